# Sampling weights. Each row's likelihood is raised to a *power*, which follows its weight. The
# spec's `sampling` has:
#   unit        what turns a weight into its power
#   effective   Kish's effective number of rows
#   basis       see `R/model-shifts.R`
#   lift        see `R/model-lift.R`; it may be absent
#   absorbed    each row's cluster, if those are absorbed
#   absorbing   the positions of the coefficients that then absorb them
# The model also has a `survey`, as in `R/input-designs.R`, with its degrees of `freedom`.

#' Has a model sampling weights that bear on it?
#' @inheritParams as_engine_model
#' @noRd
is_sampled <- function(spec) {
  !is.null(spec$sampling)
}

#' Each row's sampling weight on the scale of the powers, or `NULL`
#' @inheritParams as_engine_model
#' @noRd
population_weights <- function(spec, rows) {
  if (is_sampled(spec) && !is.null(rows$sampling)) rows$sampling * spec$sampling$unit
}

#' The power of each training row, or `NULL`
#' @inheritParams as_engine_model
#' @noRd
row_powers <- function(spec, rows) {
  if (is_sampled(spec)) population_weights(spec, rows) * row_lifts(spec, rows)
}

#' Kish's effective number of rows
#' @inheritParams new_design
#' @noRd
effective_rows <- function(weights) {
  1 / sum(proportions(weights)^2)
}

#' A model with its sampling weights, if it has any
#' @inheritParams with_guards
#' @param survey List: the survey of all the model's rows, or `NULL` if they are not sampled.
#' @noRd
with_sampling <- function(model, survey) {
  if (is.null(survey)) {
    return(model)
  }
  spec <- model$spec
  rows <- weighted_rows(model$rows)
  check_sampled_rows(spec, rows)
  model$survey <- model_survey(model, survey)
  spec$sampling <- list(
    unit = power_unit(spec, rows, rows$sampling), effective = effective_rows(rows$sampling),
    basis = describe_shifts(spec, rows, model$survey$cluster)
  )
  spec$sampling$lift <- describe_lift(spec, rows)
  replace(model, "spec", list(spec))
}

#' The factor that turns some weights into powers, before any design effect
#' @inheritParams as_engine_model
#' @inheritParams new_design
#' @noRd
power_unit <- function(spec, rows, weights) {
  if (has_fixed_powers(spec)) {
    return(1 / mean(means_by(weights, outermost_groups(rows))))
  }
  effective_rows(weights) / sum(weights)
}

#' Must the groups' powers average 1? Under a link, smaller ones would bias their sd
#' @inheritParams as_engine_model
#' @noRd
has_fixed_powers <- function(spec) {
  length(spec$groups) > 0 && !family_of(spec)$has_sigma
}

#' Each row's group in the coarsest grouping, or else its subject; `NULL` if there is neither
#' @inheritParams slice_rows
#' @noRd
outermost_groups <- function(rows) {
  groupings <- coded_groupings(rows)
  if (length(groupings) > 0) groupings[[which.min(vapply(groupings, max, 0))]]
}

#' All the groupings of some rows, their subjects last, as a list of codes
#' @inheritParams slice_rows
#' @noRd
coded_groupings <- function(rows) {
  groupings <- lapply(seq_len(ncol(rows$groups) %||% 0), function(k) rows$groups[, k])
  lapply(c(groupings, if (!is.null(rows$subject)) list(rows$subject)), subject_codes)
}

#' The survey of a model's rows that have weight. Without a design, its groups are the clusters
#' @inheritParams with_sampling
#' @noRd
model_survey <- function(model, survey) {
  survey <- domain_survey(slice_survey(survey, weighted_index(model$rows)))
  groups <- outermost_groups(weighted_rows(model$rows))
  if (is.null(survey$design)) survey$cluster <- groups %||% survey$cluster
  if (!is.null(groups) && !lies_within(groups, survey$cluster)) {
    stop_input(
      "The rows of one subject or group lie in several of the design's clusters, which it takes to
       be independent.",
      i = "Name the subjects in the design, as in {.code svydesign(ids = ~id)}. Or, for areas that
           were not sampled as a whole, put them in {.arg formula}."
    )
  }
  check_sampled_persons(model$spec, weighted_rows(model$rows), survey$cluster)
  survey$freedom <- design_freedom(survey)
  survey
}

#' Refuse the rows and groups that sampling weights do not go with
#' @inheritParams as_engine_model
#' @noRd
check_sampled_rows <- function(spec, rows) {
  refuse_if(
    any(row_copies(spec, rows) > 1), "sampling weights beside `weights` that count copies of a row",
    "Give each person a row, with their own sampling weight."
  )
  groups <- lapply(seq_along(spec$groups), function(k) rows$groups[, k])
  groups <- groups[order(-vapply(groups, max, 0))]
  refuse_if(
    !all(unlist(Map(lies_within, utils::head(groups, -1), groups[-1]))),
    "sampling weights with crossed groups",
    "Each group needs one weight. Move the coarser grouping into `formula`."
  )
}

#' The `weights` and `powers` of `engine_model()`, with the rest of its outcome
#' @inheritParams as_engine_model
#' @noRd
engine_weighted_outcome <- function(spec, rows) {
  outcome <- engine_outcome(spec, rows)
  if (is_sampled(spec)) {
    powers <- pmax(row_powers(spec, rows), 1e-9)
    outcome$weights <- powers * if (length(outcome$weights) > 0) outcome$weights else 1
    if (family_of(spec)$has_sigma) outcome$powers <- powers
  }
  outcome
}

#' The weight of each group of a term, which is the mean power of its rows; or none
#' @inheritParams as_engine_model
#' @inheritParams means_by
#' @noRd
group_powers <- function(spec, rows, group) {
  if (!is_sampled(spec)) {
    return(double())
  }
  means <- pmax(as.vector(means_by(row_powers(spec, rows), group)), 1e-9)
  if (has_fixed_powers(spec)) means / mean(means) else means
}

#' Does a model absorb its clusters?
#'
#' Each then has a random effect on some coefficients, so that their trees do not follow it. Those
#' effects count as errors: no result shows them, and sigma or the dispersion includes them.
#' @inheritParams as_engine_model
#' @noRd
is_absorbing <- function(spec) {
  !is.null(spec$sampling$absorbed)
}

#' Their terms, for `engine_model()`. A cluster's weight is in proportion to that of all its rows
#' @inheritParams as_engine_model
#' @noRd
absorbing_terms <- function(spec, rows) {
  if (!is_absorbing(spec)) {
    return(list())
  }
  cluster <- spec$sampling$absorbed
  totals <- as.vector(rowsum(row_counts(spec, rows) * row_lifts(spec, rows), cluster))
  x <- standardise(rows$x, spec$scaling)
  scale <- group_scale * family_of(spec)$spread
  lapply(spec$sampling$absorbing, function(j) {
    engine_group_term(cluster, cbind(x[, j]), scale = scale, weights = totals / mean(totals))
  })
}

#' The guards that such a model goes without
#'
#' Powers on groups leave no law for the trees of the variance. And where nothing varies, the guard
#' of dispersion would only change what the levels mean.
#' @inheritParams as_engine_model
#' @noRd
barred_guards <- function(spec) {
  c("variance"[length(spec$groups) > 0], "dispersion"[all(are_constant(spec))])
}
