#' Times whose logs are normal, and which may be censored
#' @noRd
lognormal_family <- function() {
  moments <- function(rows, outcome) censored_moments(log_bounds(rows, rows$offset), outcome)
  new_family(
    with_sigma(moments), without_parameters(),
    known_as("lognormal"), asked_as = "lognormal", link = "log",
    as_stats = function(own) other_stats_family("lognormal", "log"),
    outcome_type = time_outcome_type, plain = FALSE, takes = "variance",
    check_call = function(call) {
      check_strata(call$terms, "For a scale in each stratum, put its variables in {.arg variance}.")
    },
    extremes = function(rows) list(rows$latest == Inf, rows$y == 0),
    engine_outcome = function(spec, rows, centre) {
      bounds <- log_bounds(rows, centre, spec$scaling$y_sd)
      list(y = bounds$inside, outcome = bounds)
    },
    density = time_density, slopes = time_slopes, subjects = NULL,
    draw = function(law, case, errors) exp(add_errors(law, case, errors)),
    response = function(linear, own, spec) exp(linear),
    mean = function(response, scale) response * exp(scale^2 / 2),
    # Beyond the follow-up, the mean of the draws of a time would be that of its few wildest.
    centre = function(linear, means) exp(colMeans(linear)),
    probabilities = list(survival = function(law, own, spec, times) {
      lapply(log(times), function(time) stats::pnorm((law$linear - time) / law$scale))
    }),
    predictable = c("response", "link"), new_outcomes = normal_outcomes,
    interval = function(linear, own, ends) ends(exp(linear)),
    latent_residuals = TRUE, fitted_label = "Linear predictor of",
    as_normal = NULL, influence = NULL, completed = completed_errors,
    checks = function(rows) "variance",
    advice = character()
  )
}

#' The type of times
#' @inheritParams binary_type
#' @noRd
time_outcome_type <- function(values, name, weighted) {
  if (!is_censored(values)) check_one_outcome(values, name)
  list(kind = "survival", labels = NULL)
}

#' Refuse `strata()`, which in survival's models does not give each stratum a level
#' @param terms Named list of the expressions of the covariates and the modifiers.
#' @param advice String: a template for cli.
#' @noRd
check_strata <- function(terms, advice) {
  for (name in names(Filter(function(term) rlang::is_call(term, "strata"), terms))) {
    stop_input("{.var {name}} is a term of another kind of model.", i = advice)
  }
}

#' The two bounds of a case's log times, standardised under a law
#' @inheritParams add_errors
#' @noRd
time_bounds <- function(law, case) {
  lapply(list(case$y, case$latest), function(end) (log(end) - law$linear) / blurred_sd(law))
}

#' Standard errors of log times. A censored one is drawn between its bounds, at even quantiles
#' @inheritParams add_errors
#' @noRd
completed_errors <- function(law, case) {
  bounds <- time_bounds(law, case)
  shares <- array((seq_along(case$y) * (1 + sqrt(5)) / 2) %% 1, dim(law$linear))
  ends <- lapply(bounds, stats::pnorm)
  errors <- stats::qnorm(ends[[1]] + shares * (ends[[2]] - ends[[1]]))
  # Far in a tail, the quantile is lost in rounding.
  pmin(pmax(pmin(pmax(errors, -8), 8), bounds[[1]]), bounds[[2]])
}

#' The log density of times. An event has it on the scale of time
#' @inheritParams add_errors
#' @noRd
time_density <- function(law, case) {
  ends <- time_bounds(law, case)
  events <- stats::dnorm(ends[[1]], log = TRUE) - log(blurred_sd(law) * case$y)
  ifelse(ends[[1]] == ends[[2]], events, do.call(log_normal_mass, ends))
}

#' Its score and curvature
#' @inheritParams add_errors
#' @noRd
time_slopes <- function(law, case) {
  ends <- time_bounds(law, case)
  slopes <- do.call(interval_slopes, ends)
  exact <- ends[[1]] == ends[[2]]
  list(
    score = ifelse(exact, ends[[1]], slopes$score) / blurred_sd(law),
    curvature = ifelse(exact, 1, slopes$curvature) / blurred_sd(law)^2
  )
}

#' The `lower` and `upper` bounds of standardised log times, and a finite `inside` point of each
#' @inheritParams slice_rows
#' @param centre,unit Double vectors, which are recycled.
#' @noRd
log_bounds <- function(rows, centre, unit = 1) {
  lower <- (log(rows$y) - centre) / unit
  upper <- (log(rows$latest) - centre) / unit
  inside <- ifelse(upper == Inf, lower, ifelse(lower == -Inf, upper, lower / 2 + upper / 2))
  list(lower = lower, upper = upper, inside = inside)
}

#' The mean and the sd of log times, with the censoring allowed for
#' @param bounds List from `log_bounds()`.
#' @inheritParams learn_scaling
#' @noRd
censored_moments <- function(bounds, outcome) {
  if (all(bounds$upper == Inf) || all(bounds$lower == -Inf)) {
    stop_input(
      "Every row of {.var {outcome}} is censored on the same side, so no time can be estimated.",
      i = "In {.fn Surv}, a status of 1 or TRUE is an event."
    )
  }
  start <- mean_and_sd(bounds$inside)
  if (start[[2]] == 0) {
    return(start)
  }
  standard <- lapply(bounds, function(values) (values - start[[1]]) / start[[2]])
  exact <- standard$lower == standard$upper
  # The penalty keeps the answer finite where the likelihood has no maximum.
  loss <- function(at) {
    ends <- lapply(standard, function(values) (values - at[[1]]) / exp(at[[2]]))
    sum(at^2) / 8 - sum(stats::dnorm(ends$lower[exact], log = TRUE) - at[[2]]) -
      sum(log_normal_mass(ends$lower[!exact], ends$upper[!exact]))
  }
  best <- stats::optim(c(0, 0), loss, control = list(reltol = 1e-6))$par
  c(start[[1]] + start[[2]] * best[[1]], start[[2]] * exp(best[[2]]))
}
