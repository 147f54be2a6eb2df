# Where errors vary far more than the model says, trees follow single clusters. A step then cannot
# undo them: a contrast would keep their noise, and under a link an average would be the effect in a
# given cluster. So the step starts from coefficients that keep their shape only as far as the
# evidence for it stands.

# That evidence is weighed only if the clusters have more than this leverage.
harmless_leverage <- 0.2

#' A design whose fit has its doubted shapes `flattened`, if there are any
#' @inheritParams sandwich_variance
#' @noRd
flattened_design <- function(design) {
  fit <- design$fit
  if (!is_adaptive(fit$spec) || is_sampled(fit$spec) || all(are_constant(fit$spec))) {
    return(design)
  }
  jackknife <- growth_limits(design, level_step(design), design$clusterings[[1]])$jackknife
  if (!any(1 - 1 / jackknife > harmless_leverage, na.rm = TRUE)) {
    return(design)
  }
  count <- ncol(design$x)
  moments <- training_moments(fit)
  tests <- variation_tests(design, diag(count), double(count))
  plain <- colMeans(moments$draw_sds > 0)
  signal <- signal_shares(fit, moments$row_means, moments$draw_sds)
  doubted <- doubted_probability(plain, count_draws(fit), signal, tests)
  evidence <- pmax(doubted, colSums(tests$modifiers))
  kept <- as.double(evidence > variation_rule$threshold | plain <= variation_rule$threshold)
  if (all(kept == 1)) {
    return(design)
  }
  fit$flattened <- list(kept = kept, levels = (1 - kept) * colMeans(moments$draw_means))
  row_design(fit, design$people, design$rows)
}

#' What flattening adds to draws of coefficients in the user's units: draws x rows x coefficients
#' @inheritParams sandwich_variance
#' @inheritParams uncorrected
#' @param differences Logical: are they differences, from which the levels cancel?
#' @noRd
flattening_steps <- function(design, plain, differences = FALSE) {
  flattened <- design$fit$flattened
  if (is.null(flattened)) {
    return(0)
  }
  back <- coefficient_map(design$fit$spec$scaling)
  centred <- t(matrix(plain, ncol = ncol(back$map))) - back$shift * !differences
  standard <- solve(back$map, centred, tol = 0)
  added <- standard * (flattened$kept - 1) + flattened$levels * !differences
  as.vector(t(back$map %*% added))
}
