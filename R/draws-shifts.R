# What the shifts of `R/model-shifts.R` add to the values of the trees.

#' Add a fit's shifts to the result of `engine_predict()`
#' @param draws List: that result.
#' @inheritParams evaluate_trees
#' @noRd
add_shifts <- function(draws, fit, z, map, x, average, weights) {
  shifts <- pooled(fit, "shifts")
  columns <- shift_columns(z, fit$spec)
  owner <- shift_layout(fit$spec)$coefficient
  if (!is.null(draws$draw_means)) {
    means <- colSums(columns * proportions(weights %||% rep(1, nrow(z))))
    draws$draw_means <- draws$draw_means + shifts %*% (t(map[, owner, drop = FALSE]) * means)
  }
  if (average) shifts <- rbind(colMeans(shifts))
  added <- function(values, columns) {
    used <- colSums(columns != 0) > 0
    if (!any(used)) {
      return(values)
    }
    values <- matrix(values, nrow(shifts))
    engine_add_products(values, shifts[, used, drop = FALSE], columns[, used, drop = FALSE])
  }
  if (!is.null(x)) draws$linear <- added(draws$linear, columns * x[, owner, drop = FALSE])
  for (k in seq_len(NROW(map))) {
    own <- columns * rep(map[k, owner], each = nrow(z))
    draws$coefficients[, , k] <- added(draws$coefficients[, , k], own)
  }
  draws
}
