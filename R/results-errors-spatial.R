# The errors of a fit with a spatial process, which follows single rows and so hides their flaws.

#' Whitened errors in which to look for a curve, with any spatial process integrated out
#'
#' Given the process, next to nothing is left of a curve. So a column is judged as the sampler's
#' absorber judges it: by what the process leaves of it at each row, and by the innovations of what
#' it takes. That needs one sigma and one range, so only the draws with a typical sigma count.
#' @inheritParams subject_checks
#' @noRd
curve_errors <- function(fit, rows, whitened) {
  if (!has_process(fit$spec)) {
    return(as_population(whitened))
  }
  if (family_of(fit$spec)$has_sigma) {
    away <- abs(pooled(fit, "sigma") - stats::median(pooled(fit, "sigma")))
    typical <- utils::head(order(away), max(length(away) %/% 3, 20))
    whitened <- whitened_errors(subset_draws(fit, sort(typical)), rows, krige = FALSE)
  }
  typical <- typical_process(whitened$fit)
  sd <- typical$sd
  root <- rep_len(whitened$root, rows$n)
  weights <- drop(rowsum((sd * root)^2, rows$place))
  factors <- typical$factors(weights)
  innovations <- function(process) as.matrix(factors$root %*% process) / sd
  whiten <- function(x) {
    taken <- factors$solve(rowsum((sd * root)^2 * x, rows$place))
    rbind(root * (x - taken[rows$place, , drop = FALSE]), innovations(taken))
  }
  process <- t(stored_process(whitened$fit, seq_along(weights)))
  errors <- rbind(whitened$errors, innovations(process))
  c(as_whitened(errors, whiten, whitened$fit), list(count = rows$n))
}

#' One process that stands for all draws: its `sd`, and its `factors` as a function of their weights
#' @inheritParams training_rows
#' @noRd
typical_process <- function(fit) {
  own <- process_parameters(fit)
  range <- stats::median(own$range)
  # The data tell little more than the variance over the range.
  list(sd = sqrt(range * mean(own$sd_spatial^2 / own$range)), factors = function(weights) {
    engine_process_factors(
      engine_points(fit$spec), range / fit$spec$process$size, weights,
      as.double(fit$spec$process$spreads)
    )
  })
}

#' A few draws of the errors that are left by the process at the other places; or `NULL`
#'
#' The process follows a lone row, and so hides how large its error is.
#' @inheritParams row_draws
#' @noRd
unfitted_errors <- function(fit, rows) {
  if (!has_process(fit$spec) || length(serial_term(fit$spec)) > 0) {
    return(NULL)
  }
  fit <- subset_draws(fit, evenly_spaced(21, count_draws(fit)))
  law <- law_given_effects(fit, with_lone_places(fit, rows))
  law$scale <- blurred_sd(law)
  family_of(fit$spec)$as_normal(t(standard_errors(law, rows$y)), family_draws(fit))
}
