#' The mean and the sd, which is 0 if the values differ only by rounding
#' @param values Double vector.
#' @noRd
mean_and_sd <- function(values) {
  size <- max(-min(values), max(values))
  # A power of two rescales exactly, and keeps the squares from overflowing or vanishing.
  unit <- if (size > 0) 2^floor(log2(size)) else 1
  spread <- stats::sd(values / unit)
  c(mean(values), if (spread > 2 * .Machine$double.eps) spread * unit else 0)
}
