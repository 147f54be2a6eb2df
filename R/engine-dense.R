# The calls to the dense algebra of src/dense. V is the covariance of the rows' errors.

#' The slopes of a ridge regression: columns x targets
#' @param columns,targets Double matrices with a row for each row of the data.
#' @param weigh Function of such a matrix: `solve(V, matrix)`.
#' @param precisions Double vector: the prior precision of each column's slope.
#' @noRd
engine_ridge <- function(columns, weigh, targets, precisions) {
  explaining_failures(cpp_ridge_slopes(columns, weigh(columns), targets, precisions))
}

#' The regression of errors on some columns, by as many instruments
#' @inheritParams engine_ridge
#' @param instruments Double matrix like `columns`.
#' @return A list of the `influence` of each row's error on each coefficient, and of the `loadings`,
#'   which are V times that. Also the coefficients' `variance` under V, and the `least_variance`
#'   that they would have without instruments. A combination `l` of them can be estimated only if
#'   `l %*% unseen` is 0.
#' @noRd
engine_newton_step <- function(instruments, columns, weigh) {
  explaining_failures(cpp_newton_step(instruments, weigh(instruments), columns, weigh(columns)))
}

#' The covariance of `crossprod(influence, errors)` if clusters are independent
#' @param influence Double matrix, rows x quantities.
#' @param errors Double matrix, rows x draws. The result is the mean over those.
#' @param cluster Integer vector, numbered from 1 without gaps.
#' @noRd
engine_cluster_variance <- function(influence, errors, cluster) {
  explaining_failures(cpp_cluster_variance(influence, errors, cluster - 1L))
}
