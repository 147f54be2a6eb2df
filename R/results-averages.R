#' Average effects, and their differences between groups
#'
#' Summarises the coefficients averaged over rows, each row counting equally, or as often as its
#' trials and frequency weights say. With a link, they are on its scale. In a hazard model only the
#' rows with an event count, each at its time, unless `newdata` lacks the outcome.
#'
#' By default the interval is for the average over these very rows. `population = TRUE` makes it one
#' for the population from which they were sampled: in each draw, every subject gets a random
#' weight (the Bayesian bootstrap). Without subjects, every row does. That widens the interval if
#' the effect varies, and needs some dozens of subjects in each group. The weights are the same in
#' every call.
#'
#' Random effects do not count, unless `by` names a grouping of `random`, or other labels that it
#' has in `newdata`. Each group then gets its own intercept and slopes, as from `coef()` in lme4,
#' with those of any groups that it lies within. A group that was not in the training rows gets
#' those of a typical one.
#'
#' With sampling weights, averages are those of the weighted population. Without `newdata`, their
#' intervals are design-based, and `population` adds nothing. Groups can then differ more than
#' the curves do: see [vcbart-surveys]. With imputed data, each draw is averaged over its own
#' completed data set, and intervals have Barnard and Rubin's degrees of freedom.
#'
#' @inheritParams coef_draws
#' @param by Columns of `newdata` to average within, as strings, bare names or a one-sided formula;
#'   or `NULL` to average over all rows. Without `newdata`, they must be columns that the fit uses.
#' @param reference A value of the first column in `by`, or a named list with values of some of
#'   them. The result is then each other group's difference from that one, within the remaining
#'   columns.
#' @param population Logical: add the uncertainty of who was sampled?
#' @return A data frame with the `by` columns, `term`, `estimate` (the posterior mean), `std.error`
#'   (the posterior sd), `conf.low`, `conf.high` and `mcse` (the Monte Carlo error of the estimate,
#'   on the scale of `std.error`). A `by` column that is named as one of those gets the prefix
#'   `by_`.
#' @examples
#' # Does smoking take more off the birth weight in some groups of mothers than in others?
#' if (requireNamespace("MASS", quietly = TRUE)) {
#'   fit <- vcbart(bwt ~ smoke | factor(race) + age, MASS::birthwt, seed = 1)
#'   coef_average(fit, population = TRUE)
#'   coef_average(fit, by = race, reference = 1)
#' }
#' @export
coef_average <- function(fit, newdata = NULL, by = NULL,
                         conf.level = 0.95, # nolint: object_name_linter.
                         reference = NULL, population = FALSE, exponentiate = FALSE) {
  fit <- for_tables(check_identified(check_fit(fit)))
  band <- check_band(conf.level)
  population <- check_flag(population, "population")
  fits <- if (is.null(newdata)) completed_fits(fit) else list(fit)
  data <- lapply(fits, function(own) as_plain_frame(newdata %||% training_data(own), "newdata"))
  by <- unique(select_names(rlang::enquo(by), names(data[[1]]), "by", "a column of the data"))
  groups <- group_rows(stack_frames(lapply(data, `[`, by)))
  stored <- pooled(fit, "averages")
  resampled <- population && !is_sampled(fit$spec)
  if (all(!is.null(stored), is.null(newdata), length(by) == 0, !resampled)) {
    stored <- coefficients_in_units(stored, fit$spec$scaling)
    averages <- function(wanted) array(stored, c(nrow(stored), 1, ncol(stored)))
  } else {
    set <- factor(rep(seq_along(data), vapply(data, nrow, 0L)), seq_along(data))
    averagers <- Map(function(own, group) {
      shared <- group_averager(own, group, newdata, population)
      effects <- own_effects(own, newdata, group, by)
      function(wanted) shared(wanted) + effects(wanted)
    }, fits, split(groups$index, set))
    averages <- function(wanted) join_group_draws(lapply(averagers, function(own) own(wanted)))
  }
  if (is.null(reference)) {
    result <- tidy_blocks(fit, nrow(groups$keys), band, averages)
    return(with_keys(as_ratios(result, exponentiate), groups$keys))
  }
  base <- reference_groups(fit, groups$keys, reference, newdata)
  shown <- which(is.na(base) | base != seq_along(base))
  result <- tidy_blocks(fit, length(shown), band, function(index) {
    pairs <- list(shown[index], base[shown[index]])
    wanted <- sort(unique(unlist(pairs)))
    draws <- averages(wanted)
    Reduce(`-`, lapply(pairs, function(side) draws[, match(side, wanted), , drop = FALSE]))
  })
  with_keys(as_ratios(result, exponentiate), take_rows(groups$keys, shown))
}

#' Join the draws of groups' averages in the completed data sets
#' @param draws List with an array for each, draws x groups x coefficients.
#' @noRd
join_group_draws <- function(draws) {
  if (length(draws) > 1 && anyNA(draws, recursive = TRUE)) {
    inform_input("A group that has no rows in some completed data set has no average.")
  }
  Reduce(bind_draws, draws)
}

#' The rows of several data frames with the same columns, which may be none
#' @inheritParams bind_frames
#' @noRd
stack_frames <- function(frames) {
  if (length(frames) == 1) {
    return(frames[[1]])
  }
  if (length(frames[[1]]) > 0) {
    return(bind_frames(frames))
  }
  new_frame(list(), seq_len(sum(vapply(frames, nrow, 0L))))
}

#' A function of some groups that gives the draws of their averages
#' @inheritParams coef_average
#' @inheritParams average_draws
#' @noRd
group_averager <- function(fit, group, newdata, population) {
  optional <- c(counting_roles(fit), if (population) c("subject", "groups"))
  rows <- new_rows(fit, newdata, optional = optional)
  inform_sample(fit, newdata)
  if (is.null(newdata)) {
    group[rows$weights == 0] <- NA
    if (is_sampled(fit$spec)) {
      fit <- with_free_spread(fit)
      return(function(wanted) own_average_draws(fit, group[weighted_index(rows)], wanted))
    }
  } else if (is_sampled(fit$spec) && is.null(rows$sampling)) {
    inform_input("{.arg newdata} has no sampling weights, so its rows count equally.")
  }
  subjects <- if (population) sampled_subjects(fit, rows)
  function(wanted) average_draws(fit, rows, group, wanted, subjects)
}

#' The same draws for groups of the training rows that have weight, or for their population
#' @inheritParams average_draws
#' @noRd
own_average_draws <- function(fit, group, wanted) {
  rows <- weighted_rows(training_rows(fit, covariates = is_sampled(fit$spec)))
  draws <- average_draws(fit, rows, group, wanted)
  if (!is_sampled(fit$spec)) {
    return(draws)
  }
  errors <- matrix(population_errors(fit, rows, group, wanted), ncol = dim(draws)[[3]])
  draws + as.vector(tcrossprod(errors, coefficient_map(fit$spec$scaling)$map))
}

#' Draws of the coefficients' means in some groups of rows: draws x groups x coefficients
#' @inheritParams row_draws
#' @param group Integer vector: each row's group, or `NA`.
#' @param wanted Integer vector of groups.
#' @param subjects Integer vector: each row's subject, which gets a random weight. Or `NULL`.
#' @noRd
average_draws <- function(fit, rows, group, wanted, subjects = NULL) {
  members <- which(group %in% wanted)
  group <- match(group[members], wanted)
  sizes <- 0
  sums <- stream_sum(coefficient_blocks(fit, length(members)), function(index) {
    own <- members[index]
    weights <- average_weights(fit, slice_rows(rows, own), subjects[own])
    sizes <<- sizes + as.vector(engine_group_sums(weights, group[index], length(wanted)))
    draws <- coefficient_draws(fit, rows, own)
    engine_group_sums(draws * as.vector(weights), group[index], length(wanted))
  })
  sums / sizes
}

#' The weight of each row in each draw of an average: draws x rows
#' @inheritParams average_draws
#' @noRd
average_weights <- function(fit, rows, subjects) {
  total <- count_draws(fit)
  counts <- matrix(as.double(row_counts(fit$spec, rows) %||% 1), total, rows$n, byrow = TRUE)
  if (is.null(subjects)) {
    return(counts)
  }
  random <- engine_exponentials(total, subjects)
  copies <- rep(pmax(row_copies(fit$spec, rows), 1), each = total)
  # Copies that were sampled one by one have the mean of their own weights.
  if (any(copies > 1, na.rm = TRUE) && !has_subjects(fit)) {
    random[] <- stats::qgamma(-random, copies, copies, lower.tail = FALSE, log.p = TRUE)
  }
  counts * random
}

#' The roles that say how often a row counts
#' @inheritParams training_rows
#' @noRd
counting_roles <- function(fit) {
  counted <- fit$design$types$outcome[[1]]$kind %in% c("trials", "follow_up")
  own <- if (!family_of(fit$spec)$has_sigma) c("weights", if (counted) "outcome")
  c(own, if (is_sampled(fit$spec)) "sampling_weights")
}

#' Number the subjects of some rows, or the rows themselves if they have none
#' @inheritParams row_draws
#' @noRd
sampled_subjects <- function(fit, rows) {
  if (length(rows$subject) == rows$n && !all(is.na(rows$subject))) {
    return(subject_codes(rows$subject))
  }
  if ((has_subjects(fit) || anyDuplicated(fit$survey$cluster)) && rows$n > 0) {
    groups <- if (has_subjects(fit)) "subjects" else "clusters"
    inform_input(paste0(
      "{.arg newdata} has no ", groups, ", so each row counts as sampled on its own."
    ))
  }
  seq_len(rows$n)
}

#' The position of the group that each is compared with, or `NA` if that has no rows
#' @inheritParams coef_average
#' @inheritParams with_keys
#' @noRd
reference_groups <- function(fit, keys, reference, newdata) {
  if (length(keys) == 0) {
    stop_input("{.arg reference} is a group, so it needs {.arg by}, as in {.code by = sex}.")
  }
  if (!is.list(reference)) reference <- rlang::set_names(list(reference), names(keys)[[1]])
  reference <- check_named_list(as.list(reference), "reference", "list(sex = \"male\")")
  check_known(names(reference), names(keys), "reference", "a column in `by`")
  is_base <- Reduce(`&`, Map(is_value, keys[names(reference)], reference, names(reference)), TRUE)
  modifying <- source_columns(fit, needed_variables(fit, "modifiers")$modifiers)
  grouping <- grouping_columns(fit, newdata, names(reference))
  for (name in setdiff(names(reference), c(modifying, grouping))) {
    inform_input(
      "{.var {name}} is not a modifier, so its groups differ only as far as their modifiers do.",
      i = "To let the effects differ with it, put it right of `|`."
    )
  }
  stratum <- group_rows(keys[setdiff(names(keys), names(reference))])$index
  which(is_base)[match(stratum, stratum[is_base])]
}

#' Which elements of a column are the reference? It may be a value or its label
#' @inheritParams plain_column
#' @param value Atomic vector of length 1.
#' @noRd
is_value <- function(values, value, name) {
  labels <- as_labels(plain_column(values, name))
  codes <- as_labels(plain_column(values, name, as_factor = FALSE))
  single <- is.atomic(value) && length(value) == 1
  found <- if (single) labels %in% as_labels(value) | codes %in% as_labels(value)
  if (!any(found)) {
    stop_input(
      "{.arg reference} must be one value of {.var {name}}, not {describe_value(value)}.",
      i = "Choose from {listing(unique(labels), most = 20)}."
    )
  }
  found
}

#' The sorted distinct rows of a data frame, as `keys`, and each row's `index` among them
#' @param frame Data frame, which may have no columns.
#' @noRd
group_rows <- function(frame) {
  index <- rep(1L, nrow(frame))
  for (values in frame) {
    codes <- match(values, sort(unique(values), na.last = TRUE))
    combined <- (index - 1) * max(codes, 0) + codes
    index <- match(combined, sort(unique(combined)))
  }
  list(index = index, keys = take_rows(frame, match(seq_len(max(index, 0)), index)))
}
