# What the modifiers leave of the covariates. The intercept's errors are functions of the modifiers,
# so they bias no regression on that part.

#' That part of each covariate
#' @inheritParams sandwich_variance
#' @return A list of those `values`, rows x coefficients, and of whether enough is left of each for
#'   it to be `ok`. If not, it is there whole, as is the intercept.
#' @noRd
free_covariates <- function(design) {
  spec <- design$fit$spec
  free <- list(values = design$x, ok = rep(TRUE, ncol(design$x)))
  modifiers <- spec$coefficients[[1]]$modifiers
  if (!spec$intercept || ncol(design$x) == 1 || length(modifiers) == 0) {
    return(free)
  }
  z <- rank_scale(design$rows$z, spec)
  basis <- additive_basis(spec, z, modifiers)
  columns <- cbind(1, basis_at(basis, z))
  additive <- ridge_remover(design, columns, c(1e-6, prior_rows(basis_field(basis, "order"))))
  slopes <- design$x[, -1, drop = FALSE]
  left <- additive(slopes)
  if (length(modifiers) > 1) left <- without_index_curves(design, left, slopes - left, additive)
  squares <- function(values) colSums(values * design$weigh(values))
  centred <- ridge_remover(design, columns[, 1, drop = FALSE], 0)(slopes)
  free$ok[-1] <- squares(left) >= least_support$share * squares(centred)
  free$values[, c(FALSE, free$ok[-1])] <- left[, free$ok[-1]]
  free
}

#' A function that takes from a matrix its ridge regression on some columns
#' @inheritParams sandwich_variance
#' @inheritParams engine_ridge
#' @param worth Double vector from `prior_rows()`.
#' @noRd
ridge_remover <- function(design, columns, worth) {
  precisions <- worth * mean(design$working$root^2)
  function(targets) targets - columns %*% engine_ridge(columns, design$weigh, targets, precisions)
}

index_waves <- 1:5

#' What is left of covariates beyond a curve in their additive fits, too
#'
#' A chance levels off towards 0 and 1, which no sum of the modifiers' effects can do.
#' @inheritParams sandwich_variance
#' @param left,fits Double matrices: the covariates less those fits, and the fits.
#' @param additive Function from `ridge_remover()` that left them.
#' @noRd
without_index_curves <- function(design, left, fits, additive) {
  waves <- additive(do.call(cbind, lapply(split_columns(fits), function(fit) {
    # Rounding errors would have ranks too, which go with the covariate.
    rank_waves(rank(round(fit, 8)) / (length(fit) + 1), index_waves)
  })))
  for (j in seq_len(ncol(left))) {
    own <- waves[, (j - 1) * length(index_waves) + index_waves, drop = FALSE]
    left[, j] <- ridge_remover(design, own, prior_rows(index_waves^0))(left[, j, drop = FALSE])
  }
  left
}
