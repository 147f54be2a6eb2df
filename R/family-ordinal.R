cutpoint_sd <- 10
most_outcome_levels <- 100L

#' Ordered levels, by a cumulative probit. `own` holds the cutpoints, one of which is fixed at 0
#' @noRd
ordinal_family <- function() {
  new_family(
    without_sigma(middle_cutpoint, probit_spread),
    known_as("ordinal"), asked_as = "ordinal", link = "probit",
    as_stats = function(own) other_stats_family("ordinal", "probit"),
    outcome_type = ordered_type, takes = "weights", check_call = function(call) NULL,
    check_rows = function(rows, inputs) {
      check_copies(inputs)
      check_latent_cost(rows)
    },
    extremes = function(rows) list(rows$y == 1, rows$y == max(rows$y)),
    engine_outcome = function(spec, rows, centre) {
      rows$y <- rows$y - 1
      replace(unscaled_outcome(spec, rows, centre), "outcome", list(list(
        cutpoints = length(spec$levels) - 1, fixed = spec$scaling$fixed_cut, sd = cutpoint_sd
      )))
    },
    own_field = "family_parameters", own_scales = FALSE,
    parameters = function(own, spec) {
      free <- rlang::set_names(seq_len(ncol(own)), cutpoint_names(spec))
      lapply(free[-spec$scaling$fixed_cut], function(k) own[, k])
    },
    priors = c(cut = paste0("normal(0, ", cutpoint_sd, "), in order")),
    error_sd = function(own, sigma, spec) 1,
    density = function(law, case) do.call(log_normal_mass, level_bounds(law, case)),
    slopes = function(law, case) do.call(interval_slopes, level_bounds(law, case)),
    errors = stats::rnorm, subjects = NULL,
    draw = function(law, case, errors) {
      latent <- law$linear + errors
      Reduce(function(level, k) level + (latent > case$own[, k]), seq_len(ncol(case$own)), 1)
    },
    response = function(linear, own, spec) {
      check_memory(2 * length(linear) * length(spec$levels), streaming_advice)
      values <- unlist(level_probabilities(list(linear = linear), own, spec), use.names = FALSE)
      array(values, c(dim(linear), length(spec$levels)), list(NULL, NULL, spec$levels))
    },
    centre = plain_centre,
    probabilities = list(response = level_probabilities, class = level_probabilities),
    predictable = character(), new_outcomes = NULL, interval = NULL,
    latent_residuals = TRUE, fitted_label = "Linear predictor of",
    checks = function(rows) character(), advice = character()
  )
}

#' The type of an ordered outcome
#' @inheritParams binary_type
#' @noRd
ordered_type <- function(values, name, weighted) {
  check_one_outcome(values, name)
  if (is.character(values)) {
    stop_input(
      "The outcome {.var {name}} is text, so the order of {listing(unique(values))} is not known.",
      i = "Use {.code ordered(x, levels = ...)}, with the levels from lowest to highest."
    )
  }
  labels <- if (is.factor(values)) used_labels(values) else unique(as_labels(sort(unique(values))))
  check_varies(rlang::set_names(length(labels) == 1, name), "outcome")
  if (length(labels) > most_outcome_levels) {
    stop_input(
      "The ordered outcome {.var {name}} has {format_count(length(labels))} levels, but the limit is
       {most_outcome_levels}.",
      i = "Merge levels, or treat it as a number."
    )
  }
  empty <- setdiff(as_labels(levels(values)), labels)
  if (length(empty) > 0) {
    inform_input("No row has {.var {name}} = {listing(empty)}, so the model leaves that out.")
  }
  if (is.factor(values) && !is.ordered(values)) {
    inform_input(
      "{.var {name}} is not an ordered factor, so its order is taken as
       {listing(labels, most = 20)}."
    )
  }
  list(kind = "ordered", labels = labels)
}

#' The `fixed_cut`, which is the cutpoint nearest the median, and the `y_mean` that goes with it
#'
#' An outer one may have few rows beyond it, and the intercept and all other cutpoints would then
#' have to move together.
#' @inheritParams check_latent_cost
#' @inheritParams share_on_link
#' @noRd
middle_cutpoint <- function(rows, weights) {
  centres <- vapply(seq_len(max(rows$y) - 1), function(cut) {
    share_on_link(rows$y > cut, weights, "probit")
  }, 0)
  cut <- which.min(abs(centres))
  list(y_mean = centres[[cut]] - stats::weighted.mean(rows$offset, weights), fixed_cut = cut)
}

#' The names of the cutpoints of an ordered outcome
#' @inheritParams family_of
#' @noRd
cutpoint_names <- function(spec) {
  paste0("cut_", utils::head(spec$levels, -1), "|", spec$levels[-1])
}

#' The two cutpoints around each of a case's levels, standardised under a law
#' @inheritParams add_errors
#' @noRd
level_bounds <- function(law, case) {
  bounds <- cbind(-Inf, case$own, Inf)
  lower <- seq_len(nrow(bounds)) + nrow(bounds) * (case$y - 1)
  upper <- lower + nrow(bounds)
  lapply(list(lower, upper), function(at) (bounds[at] - law$linear) / blurred_sd(law))
}

#' The probability of each level, as a named list of matrices
#' @inheritParams add_errors
#' @param own Matrix of the cutpoints.
#' @inheritParams family_of
#' @param times `NULL`.
#' @noRd
level_probabilities <- function(law, own, spec, times = NULL) {
  bounds <- cbind(-Inf, own, Inf)
  lapply(rlang::set_names(seq_along(spec$levels), spec$levels), function(level) {
    exp(log_normal_mass(bounds[, level] - law$linear, bounds[, level + 1] - law$linear))
  })
}
