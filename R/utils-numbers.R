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

#' The mean of several vectors or arrays, element by element
#' @param parts List.
#' @noRd
mean_of <- function(parts) {
  Reduce(`+`, parts) / length(parts)
}

#' The weighted means of a matrix's columns within groups: groups x columns
#' @param values Double matrix or vector.
#' @param group Integer vector: each row's group, numbered from 1 without gaps.
#' @param weights Double vector.
#' @noRd
means_by <- function(values, group, weights = rep(1, length(group))) {
  rowsum(values * weights, group) / drop(rowsum(weights, group))
}

#' A vector or a matrix as a list of vectors of doubles
#' @param values Numeric vector or matrix.
#' @noRd
split_columns <- function(values) {
  if (is.matrix(values)) {
    return(lapply(seq_len(ncol(values)), function(j) as.double(values[, j])))
  }
  list(as.double(values))
}
