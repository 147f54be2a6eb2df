# Draws at many rows are never held at once: they are made and summarised in blocks of rows.

# Work on errors holds about this many matrices of draws x rows at once.
working_copies <- 4

#' The threads for prediction
#' @param fit Object of class `vcbart`, or `NULL`.
#' @noRd
fit_threads <- function(fit = NULL) {
  check_count(getOption("mc.cores", fit$sampling$cores %||% 2L), "mc.cores", max = limits$threads)
}

#' Split rows into blocks
#' @param n Integer: the number of rows.
#' @param width Number: the doubles that one row takes.
#' @param group Integer vector from 1 without gaps, of rows that must share a block, or `NULL`.
#' @param extra Integer vector: for each group, the further rows that it brings in.
#' @return A list of integer vectors; one empty block if there are no rows.
#' @noRd
row_blocks <- function(n, width, group = NULL, extra = 0) {
  bytes <- check_number(getOption("fastVCBART.block_bytes", 2^26), "fastVCBART.block_bytes")
  size <- max(1, bytes %/% (8 * max(width, 1)))
  if (is.null(group) || n == 0) {
    firsts <- seq(0, max(n - 1, 0), by = size)
    return(lapply(firsts, function(first) as.integer(first) + seq_len(min(size, n - first))))
  }
  loads <- tabulate(group) + extra
  check_memory(max(loads) * width, "One subject's rows must fit in memory. Keep fewer draws.")
  unname(split(seq_len(n), as.integer((cumsum(loads) - loads) %/% size)[group]))
}

#' Compute one row of results for each row, block by block
#' @param blocks List from `row_blocks()`.
#' @param fun Function of a block's indices that returns a matrix with one row for each.
#' @noRd
stream_rows <- function(blocks, fun) {
  result <- do.call(rbind, lapply(blocks, fun))
  result[order(unlist(blocks)), , drop = FALSE]
}

#' Add up a result over blocks
#' @inheritParams stream_rows
#' @param fun Function of a block's indices that returns an array.
#' @noRd
stream_sum <- function(blocks, fun) {
  Reduce(function(total, index) total + fun(index), blocks, 0)
}

#' Draws of averages over all rows, at the cost of some rows
#'
#' Every draw is averaged over some rows. A few draws are averaged over all, and the mean of what
#' that adds corrects the rest.
#' @inheritParams training_rows
#' @param average Function of a fit and of rows, in any form, that gives draws x averages.
#' @param some,all Those rows. `all` is `NULL` if it is no more than `some`.
#' @param few Integer: the number of those draws.
#' @noRd
corrected_average <- function(fit, average, some, all, few) {
  draws <- average(fit, some)
  # A difference that is 0 in a draw is so at any rows.
  active <- which(rowSums(draws != 0) > 0)
  if (!is.null(all) && length(active) > 0) {
    chosen <- active[evenly_spaced(few, length(active))]
    part <- subset_draws(fit, chosen)
    # A subset has no pooling, so both sides must then come from it.
    missed <- average(part, all) -
      if (is_pooled(fit)) average(part, some) else draws[chosen, , drop = FALSE]
    draws[active, ] <- sweep(draws[active, , drop = FALSE], 2, colMeans(missed), `+`)
  }
  draws
}

#' Fill a matrix of draws x rows, block by block
#' @inheritParams stream_rows
#' @inheritParams linear_draws
#' @param fun Function of a block's indices that returns its draws.
#' @noRd
collect_draws <- function(fit, rows, blocks, fun) {
  check_memory(count_draws(fit) * rows$n, streaming_advice)
  draws <- matrix(NA_real_, count_draws(fit), rows$n)
  for (index in blocks) draws[, index] <- fun(index)
  draws
}

#' The mean, sd and quantiles of draws, for each row and then each output
#' @param draws Double matrix or array whose first dimension is the draws.
#' @param probs Double vector of probabilities.
#' @inheritParams fit_threads
#' @noRd
summarise_columns <- function(draws, probs, fit = NULL) {
  if (length(draws) == 0) {
    return(matrix(0, 0, 2 + length(probs)))
  }
  engine_summarize(draws, probs, fit_threads(fit))
}
