# The last step of a fit with sampling weights or imputed data: its draws get their right spread.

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
    with_trace(own, "averages", training_moments(own)$draw_means)
  })
  fit$chains <- do.call(c, lapply(fits, `[[`, "chains"))
  if (is_imputed(fit)) with_rubin_spread(fit) else fit
}

#' Do the draws of a fit lack their spread as they are sampled?
#' @inheritParams training_rows
#' @noRd
needs_final_spread <- function(fit) {
  is_sampled(fit$spec) || is_imputed(fit)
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
