# Linear algebra on small matrices of products.

#' The Cholesky root of a matrix of products, some of whose columns may be collinear or 0
#' @param products Double matrix.
#' @noRd
ridged_root <- function(products) {
  chol(products + diag(1e-8 * max(diag(products), 1), nrow(products)))
}

#' Solve such a system
#' @inheritParams ridged_root
#' @param right Double matrix.
#' @noRd
solve_ridged <- function(products, right) {
  chol2inv(ridged_root(products)) %*% right
}

#' A power of such a matrix, on the directions in which it is not 0
#' @inheritParams ridged_root
#' @param power Number.
#' @noRd
matrix_power <- function(products, power) {
  parts <- eigen(products, symmetric = TRUE)
  kept <- parts$values > 1e-10 * max(parts$values[[1]], 0)
  axes <- parts$vectors[, kept, drop = FALSE]
  axes %*% (t(axes) * parts$values[kept]^power)
}

#' A symmetric matrix without its negative directions
#' @param difference Double matrix.
#' @param scale Double matrix of products, whose diagonal gives the units.
#' @noRd
positive_part <- function(difference, scale) {
  units <- tcrossprod(sqrt(pmax(diag(scale), 1e-300)))
  matrix_power(difference / units, 1) * units
}

#' Solve a system of such products whatever their units, on the directions in which they are not 0
#' @inheritParams solve_ridged
#' @noRd
scaled_solve <- function(products, right) {
  units <- tcrossprod(sqrt(pmax(diag(products), 1e-150)))
  (matrix_power(products / units, -1) / units) %*% right
}
