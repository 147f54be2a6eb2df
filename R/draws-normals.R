# Normal draws that are the same in every call, and leave R's random stream alone.

#' Standard normal ones: count x streams
#' @param count Integer: their number.
#' @inheritParams engine_exponentials
#' @noRd
standard_normals <- function(count, streams) {
  stats::qnorm(-engine_exponentials(count, streams), log.p = TRUE)
}

#' Ones with means of exactly 0, and with all but exactly a given covariance
#' @inheritParams standard_normals
#' @param variance Double matrix: that covariance.
#' @param first Integer: the random stream of the first column.
#' @noRd
normal_draws <- function(count, variance, first = 1L) {
  ranks <- apply(engine_exponentials(count, first - 1L + seq_len(ncol(variance))), 2, rank)
  normals <- matrix(stats::qnorm((ranks - 0.5) / count), count)
  if (count >= 4 * ncol(normals)) {
    normals <- normals %*% matrix_power(crossprod(normals) / (count - 1), -0.5)
  }
  sds <- sqrt(pmax(diag(variance), .Machine$double.xmin))
  normals %*% sweep(matrix_power(variance / sds / rep(sds, each = length(sds)), 0.5), 2, sds, `*`)
}
