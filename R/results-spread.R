# The last step of a fit with sampling weights or imputed data: its draws get their right spread.
# Under the guard of variance, they get their right centre.

#' A fit with its `shifts`, `averages` and `pooling`, if it needs any. Earlier ones are replaced
#' @inheritParams training_rows
#' @noRd
with_final_spread <- function(fit) {
  if (!needs_final_spread(fit)) {
    return(fit)
  }
  fits <- lapply(sampled_fits(fit), function(own) {
    if (is_sampled(own$spec)) {
      return(with_design_spread(own))
    }
    own <- with_even_centre(own)
    if (is_imputed(fit)) with_trace(own, "averages", training_moments(own)$draw_means) else own
  })
  fit$chains <- do.call(c, lapply(fits, `[[`, "chains"))
  if (is_imputed(fit)) with_rubin_spread(fit) else fit
}

#' Do the draws of a fit lack their spread as they are sampled?
#' @inheritParams training_rows
#' @noRd
needs_final_spread <- function(fit) {
  is_sampled(fit$spec) || is_imputed(fit) || !is.null(fit$spec$guards$variance) && !is_sharded(fit)
}

#' A fit whose levels are where they would be if its rows counted alike, if the guard weighs them
#'
#' The guard of variance would else predict too little of a skewed outcome. Every draw gets the same
#' shift, and a slope that may be exactly 0 gets none.
#' @inheritParams training_rows
#' @noRd
with_even_centre <- function(fit) {
  if (is.null(fit$spec$guards$variance)) {
    return(fit)
  }
  rows <- weighted_rows(training_rows(fit))
  working <- evenly_weighted(working_errors(fit, rows), fit, rows)
  moved <- !vapply(fit$spec$coefficients, `[[`, NA, "shrink")
  shifts <- matrix(0, count_draws(fit), length(moved))
  if (any(moved)) {
    shifts[, moved] <- rep(each = nrow(shifts), engine_ridge(
      standardise(rows$x, fit$spec$scaling)[, moved, drop = FALSE], marginal_weights(working),
      cbind(working$errors), diag(level_prior(fit$spec, length(moved)))[moved]
    ))
  }
  with_trace(fit, "shifts", shifts)
}

#' A fit to imputed data with Rubin's spread in its `averages`, and the `pooling` for all else
#'
#' Each average has its own degrees of freedom, in the user's units. To stay linear, the pooling has
#' one scale for all quantities: that of the average which needs the most.
#' @inheritParams training_rows
#' @noRd
with_rubin_spread <- function(fit) {
  sets <- length(fit$imputations)
  freedom <- complete_freedom(fit)
  levels <- pooled(fit, "averages")
  averages <- coefficients_in_units(levels, fit$spec$scaling)
  reported <- if (is_auto(fit)) variable_effects(fit) else cbind(levels[, 1], averages)
  scale <- max(rubin_scales(reported, sets, freedom), 1, na.rm = TRUE)
  own <- diag(sets)[draw_sets(nrow(levels), sets), , drop = FALSE] - 1 / sets
  added <- rubin_draws(averages, sets, freedom) - averages
  added <- t(solve(coefficient_map(fit$spec$scaling)$map, t(added), tol = 0))
  fit <- with_trace(fit, "averages", levels + added)
  with_trace(fit, "pooling", scale * rubin_noise(nrow(levels), sets) - own)
}

#' A fit whose draws are for `tidy_blocks()`, which gives each quantity its own degrees of freedom
#' @inheritParams training_rows
#' @noRd
for_tables <- function(fit) {
  # Up to format version 3, the shifts held a part of Rubin's allowance.
  without_pooling(if (is_imputed(fit) && !is_pooled(fit)) with_final_spread(fit) else fit)
}
