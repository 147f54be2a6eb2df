# Picking some of many rows or draws, without touching R's random stream.

#' Positions that are spread evenly over 1 to n, in no regular pattern
#' @param count,n Integers.
#' @param step Irrational number. Two different ones give pairs that are spread evenly too.
#' @noRd
spread_positions <- function(count, n, step = (1 + sqrt(5)) / 2) {
  as.integer(floor(n * ((seq_len(count) * step) %% 1)) + 1)
}

#' Up to `count` positions from 1 to n, at equal steps
#' @inheritParams spread_positions
#' @noRd
evenly_spaced <- function(count, n) {
  round(seq(1, n, length.out = min(count, n)))
}

#' Equally spaced points in (0, 1), in an order that fills it evenly in any stretch
#' @inheritParams spread_positions
#' @noRd
even_points <- function(count, step = (1 + sqrt(5)) / 2) {
  (rank((seq_len(count) * step) %% 1) - 0.5) / count
}

#' The positions from 1 to n in stretches, as a list
#' @inheritParams spread_positions
#' @param size Integer: the length of each but the last.
#' @noRd
stretches <- function(n, size) {
  lapply(size * seq_len(ceiling(n / size)), function(end) seq(end - size + 1, min(end, n)))
}

#' Is each inner group within one outer group?
#' @param inner,outer Atomic vectors with one element per row.
#' @noRd
lies_within <- function(inner, outer) {
  all(outer == outer[match(inner, inner)])
}

#' Positions that are spread evenly, each about as often as its weight says
#' @inheritParams spread_positions
#' @param weights Double vector with one element per position.
#' @param ... Passed to `spread_positions()`.
#' @noRd
spread_by_weight <- function(count, weights, ...) {
  ends <- cumsum(as.double(weights))
  findInterval((spread_positions(count, 1e9, ...) - 0.5) / 1e9 * max(ends), ends) + 1L
}
