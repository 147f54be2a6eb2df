# With replicate weights, the constant part of a fit is estimated again under each.

# Under a link, that takes so many of Newton's steps.
replicate_steps <- 5L

#' The covariance of the levels over a fit's replicates
#' @inheritParams sandwich_parts
#' @param x,prior Double matrices: the standardised covariates, and the levels' prior precision.
#' @noRd
replicated_levels <- function(fit, rows, x, working, prior) {
  weigh <- marginal_weights(working)
  weighted <- weigh(x)
  scores <- drop(weigh(working$errors))
  curved <- !family_of(fit$spec)$plain && length(working$terms) == 0
  slopes_at <- if (curved) moved_slopes(fit, rows)
  replicate_variance(fit$survey, function(factors) {
    newton <- function(weighted, scores, change) {
      gradient <- crossprod(x, scores * factors) - prior %*% change
      change + drop(solve_ridged(crossprod(weighted * factors, x) + prior, gradient))
    }
    change <- double(ncol(x))
    if (!curved) {
      return(newton(weighted, scores, change))
    }
    for (step in seq_len(replicate_steps)) {
      moved <- slopes_at(drop(x %*% change))
      change <- newton(x * moved$curvature, moved$score, change)
    }
    change
  })
}

#' A function of a change in the mean linear predictor: each row's weighted `score` and `curvature`
#' @inheritParams row_draws
#' @noRd
moved_slopes <- function(fit, rows) {
  linear <- row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear
  case <- outcome_case(subset_draws(fit, 1L), rows)
  if (length(case$own) > 0) case$own[] <- stats::median(family_draws(fit))
  weights <- row_powers(fit$spec, rows) * (row_copies(fit$spec, rows) %||% 1)
  function(change) {
    slopes <- family_of(fit$spec)$slopes(list(linear = linear + change), case)
    lapply(slopes, function(values) as.vector(values) * weights)
  }
}
