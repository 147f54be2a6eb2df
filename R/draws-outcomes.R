# Draws of expected and of simulated outcomes, at all the rows at once.

#' Draws of the expected outcome, with covariates taken as true values: draws x rows
#' @inheritParams prediction_rows
#' @param type String: `"response"` or `"link"`.
#' @param fresh Logical: do new groups and places get random effects, and not their means?
#' @noRd
expected_draws <- function(fit, newdata, type, given = FALSE, fresh = TRUE) {
  fit <- without_noise(fit)
  if (any(given) && length(fit$spec$groups) > 0) {
    if (length(given) == 1) given[seq_along(fit$spec$groups)] <- given
    rows <- grouped_rows(fit, newdata, given, errors = FALSE)
    linear <- simulate_linear(fit, without_places(rows, fresh), given, given & fresh)
  } else {
    rows <- prediction_rows(fit, newdata, given = given)
    plan <- plan_laws(fit, without_places(rows, fresh), given, FALSE)
    linear <- collect_draws(fit, rows, plan$blocks, function(index) plan$law(index)$linear)
  }
  if (fresh && !is.null(rows$place)) linear <- linear + simulate_process(fit, rows)
  if (type == "link") linear else response_draws(fit, linear)
}

#' Draws on the outcome's scale: draws x rows, and x levels if it is ordered
#' @inheritParams training_rows
#' @inheritParams plain_centre
#' @noRd
response_draws <- function(fit, linear) {
  family_of(fit$spec)$response(linear, family_draws(fit), fit$spec)
}

#' Simulated outcomes: draws x rows
#' @inheritParams training_rows
#' @inheritParams new_rows
#' @param given Logical vector from `given_groups()`.
#' @noRd
simulate_outcomes <- function(fit, newdata, given) {
  rows <- with_trials(fit, grouped_rows(fit, newdata, given, errors = TRUE), newdata)
  process <- if (has_process(fit$spec)) simulate_process(fit, rows)
  rows <- without_places(rows)
  grouped <- length(fit$spec$groups) > 0
  linear <- if (grouped) simulate_linear(fit, rows, given, fresh = given | TRUE)
  plan <- if (any(given) && !grouped) {
    plan_laws(fit, rows, given, TRUE, simulate = TRUE)
  } else {
    list(blocks = subject_blocks(fit, rows), law = function(index) {
      block <- slice_rows(rows, index)
      law <- add_subject_means(fit, block, marginal_law(fit, block, TRUE, given), FALSE, TRUE)
      if (grouped) law$linear <- linear[, index, drop = FALSE]
      if (!is.null(process)) law$linear <- law$linear + process[, index, drop = FALSE]
      law
    })
  }
  collect_draws(fit, rows, plan$blocks, function(index) {
    random_outcomes(fit, slice_rows(rows, index), plan$law(index))
  })
}

#' Random outcomes under a law: draws x rows
#' @inheritParams law_density
#' @noRd
random_outcomes <- function(fit, rows, law) {
  if (!is.null(law$variance)) {
    law$linear <- law$linear + sqrt(law$variance) * stats::rnorm(length(law$linear))
  }
  gaps <- is.na(law$linear)
  law$linear[gaps] <- 0
  law$course <- time_course(fit, rows)
  case <- outcome_case(fit, rows[names(rows) != "exit"])
  shared <- fit$spec$exchangeable && !is.null(rows$subject)
  case$subject <- if (shared) subject_codes(rows$subject) else seq_len(rows$n)
  outcomes <- family_of(fit$spec)$draw(
    law, case, random_errors(fit, case$subject, law$rho %||% pooled(fit, "rho"))
  )
  if (fit$design$types$outcome[[1]]$kind == "share") outcomes <- outcomes / case$trials
  array(replace(outcomes, gaps, NA), dim(gaps))
}

#' Random errors of scale 1: draws x rows
#' @inheritParams training_rows
#' @param subject Integer vector: each row's subject, from 1.
#' @param rho Double vector or matrix: the correlation within a subject, or none.
#' @noRd
random_errors <- function(fit, subject, rho) {
  draws <- count_draws(fit)
  random <- function(generator, columns) matrix(generator(draws * columns), draws)
  errors <- random(family_of(fit$spec)$errors, length(subject))
  if (length(rho) == 0) {
    return(errors)
  }
  sqrt(1 - rho) * errors + sqrt(rho) * random(stats::rnorm, max(subject, 0))[, subject]
}
