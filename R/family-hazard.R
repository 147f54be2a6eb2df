# Times to an event, whose linear predictor is the log of the hazard. The hazard is constant in each
# *piece* of follow-up, so the engine sees Poisson counts: see `R/model-follow-up.R`.
#
# A law's `linear` is at one time for each row, and its `course` says how that changes: see
# `time_course()`. A case has what that makes of the row's own follow-up: see `follow_up_case()`.

#' The family of hazards
#' @noRd
hazard_family <- function() {
  new_family(
    without_sigma(NULL, spread = 1), without_parameters(), known_as("hazard"), hazard_density(),
    engine_name = "rare_poisson", timed = TRUE, asked_as = "hazard", link = "log",
    as_stats = function(own) other_stats_family("hazard", "log"), outcome_type = follow_up_type,
    takes = c("weights", "sampling_weights"), check_call = check_hazard_call,
    check_rows = function(rows, inputs) {
      check_copies(inputs)
      check_histories(rows, inputs)
    },
    extremes = function(rows) list(rows$y == 0), scaling = hazard_scaling,
    # That of the log of a unit exponential, which the cumulative hazard at an event is.
    error_sd = function(own, sigma, spec) pi / sqrt(6),
    errors = stats::rexp, draw = event_times, subjects = NULL,
    response = function(linear, own, spec) exp(linear), centre = steady_centre,
    probabilities = hazard_curves(), predictable = character(), new_outcomes = NULL,
    interval = NULL, latent_residuals = TRUE, fitted_label = "Log hazard of",
    checks = function(rows) character(), advice = character()
  )
}

#' Refuse what a hazard model does not go with
#' @inheritParams check_combination
#' @noRd
check_hazard_call <- function(call) {
  check_strata(
    call$terms, "For a baseline hazard in each stratum, put its variables right of `|`. Use
     {.arg modifiers} to keep them out of the ratios."
  )
  refuse_if(
    call$serial, "`serial` with the hazard family",
    "For a person's own risk of repeated events, use `random = ~ 1 | id`."
  )
  refuse_if(
    call$noisy, "`measurement_error` with the hazard family",
    "True covariates are drawn for one row at a time, and follow-up takes many. Use \"lognormal\"."
  )
  refuse_if(
    call$auto, "`roles = \"auto\"` with the hazard family",
    "Time cannot be a covariate of its own hazard. Give a formula with `|`."
  )
}

#' The family's `scaling`, which centres the intercept at the overall rate
#' @inheritParams learn_scaling
#' @noRd
hazard_scaling <- function(rows, intercept, outcome) {
  if (!intercept) {
    stop_input("A hazard model needs its intercept, which is the log of the baseline hazard.")
  }
  rows$offset <- rows$offset + log(rows$exit - rows$entry)
  weights <- (rows$weights %||% rep(1, rows$n)) * (rows$sampling %||% 1)
  list(y_mean = log_rate(rows, weights)$y_mean, y_sd = 1, y_spread = 1)
}

#' Its `density` and `slopes`. An event has it on the scale of time
#'
#' The score is the martingale residual. Rows that are single pieces have their exposure in the
#' offset.
#' @noRd
hazard_density <- function() {
  expected <- function(linear, case) exp(linear) * (case$exposure %||% 1)
  by_quadrature(
    function(linear, case) case$y * (linear + (case$at_exit %||% 0)) - expected(linear, case),
    function(law, case) {
      mean <- expected(law$linear, case)
      list(score = case$y - mean, curvature = mean)
    }
  )
}

#' The piece in which each time lies. A piece holds its end, and the last goes on for ever
#' @param pieces List from `describe_follow_up()`.
#' @param times Double vector.
#' @param after Logical: take the moment after each time?
#' @noRd
piece_at <- function(pieces, times, after = FALSE) {
  findInterval(times, utils::head(pieces$ends, -1), left.open = !after) + 1L
}

#' Its `probabilities`, each a list with draws x rows for each time
#' @param keep Function of such draws that gives what is kept of them.
#' @noRd
hazard_curves <- function(keep = identity) {
  list(
    survival = function(law, own, spec, times) {
      accumulate_hazard(law, times, function(cumhaz) keep(exp(-cumhaz)))
    },
    hazard = function(law, own, spec, times) {
      lapply(times, function(time) keep(exp(law$linear + law$course$change(time))))
    },
    cumhaz = function(law, own, spec, times) accumulate_hazard(law, times, keep),
    rmst = function(law, own, spec, times) accumulate_hazard(law, times, keep, lived = TRUE)
  )
}

#' The cumulative hazard by each of some times, from the first entry on
#' @inheritParams add_errors
#' @inheritParams piece_at
#' @inheritParams hazard_curves
#' @param lived Logical: give the mean time that is lived by then instead?
#' @noRd
accumulate_hazard <- function(law, times, keep, lived = FALSE) {
  pieces <- law$course$pieces
  cumhaz <- 0 * law$linear
  mean <- cumhaz + pieces$origin
  results <- lapply(times, function(time) if (time <= pieces$origin) keep(cumhaz + lived * time))
  ends <- sort(unique(c(pieces$ends[pieces$ends < max(times)], times[times > pieces$origin])))
  widths <- diff(c(pieces$origin, ends))
  piece <- piece_at(pieces, ends)
  for (k in seq_along(ends)) {
    if (k == 1 || piece[[k]] > piece[[k - 1]]) {
      rate <- pmax(exp(law$linear + law$course$change(pieces$nodes[[piece[[k]]]])), 1e-300)
    }
    if (lived) mean <- mean - exp(-cumhaz) * expm1(-rate * widths[[k]]) / rate
    cumhaz <- cumhaz + rate * widths[[k]]
    if (ends[[k]] %in% times) results[times == ends[[k]]] <- list(keep(if (lived) mean else cumhaz))
  }
  results
}

#' The times at which the cumulative hazard since entry reaches some unit exponentials
#' @inheritParams add_errors
#' @noRd
event_times <- function(law, case, errors) {
  pieces <- law$course$pieces
  times <- array(case$entry %||% pieces$origin, dim(errors))
  ends <- c(utils::head(pieces$ends, -1), Inf)
  for (k in seq_along(ends)) {
    rate <- exp(law$linear + law$course$change(pieces$nodes[[k]]))
    step <- pmin(pmax(errors, 0) / rate, pmax(ends[[k]] - times, 0))
    errors <- errors - rate * step
    times <- times + step
  }
  times
}
