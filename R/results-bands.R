# Tables of coefficients with pointwise or simultaneous intervals, from draws made block by block.

#' Check the kind of interval: a list of the tail `probs`, and whether it is `simultaneous`
#' @inheritParams interval_probs
#' @inheritParams coef_draws
#' @noRd
check_band <- function(level, simultaneous = FALSE, arg = "conf.level") {
  list(probs = interval_probs(level, arg), simultaneous = check_flag(simultaneous, "simultaneous"))
}

#' Summarise the coefficients at rows, as `tidy()` does
#' @inheritParams row_draws
#' @param band List from `check_band()`.
#' @noRd
tidy_rows <- function(fit, rows, band) {
  fit <- for_tables(fit)
  rows <- distinct_rows(rows)
  tidy_blocks(fit, rows$n, band, function(index) coefficient_draws(fit, rows, index), rows$index)
}

#' Summarise draws x rows x coefficients that are made block by block, by Rubin's rules if need be
#' @inheritParams tidy_rows
#' @inheritParams row_blocks
#' @param draws_at Function of a block's indices that returns its draws.
#' @param shown Integer vector: the rows to report, which may repeat.
#' @param terms Character vector: the names of the draws' last dimension.
#' @param blocks List from `row_blocks()`.
#' @return A data frame. It has the column `robust` if the draws have that attribute.
#' @noRd
tidy_blocks <- function(fit, n, band, draws_at, shown = seq_len(n),
                        terms = coefficient_names(fit), blocks = coefficient_blocks(fit, n)) {
  columns <- c("estimate", "std.error", "conf.low", "conf.high", "mcse")
  farthest <- matrix(0, count_draws(fit), length(terms))
  pool <- rubin_pooler(fit)
  wide <- stream_rows(blocks, function(index) {
    draws <- draws_at(index)
    robust <- attr(draws, "robust")
    if (!is.null(robust)) columns <<- union(columns, "robust")
    draws <- pool(draws)
    summaries <- summarise_columns(draws, band$probs, fit)
    if (band$simultaneous) farthest <<- track_farthest(farthest, draws, summaries)
    summaries <- cbind(summaries, engine_mcse(draws, length(fit$chains), fit_threads(fit)))
    matrix(c(summaries, robust), length(index), length(terms) * length(columns))
  })
  long <- matrix(wide[shown, ], ncol = length(columns), dimnames = list(NULL, columns))
  term <- rep(seq_along(terms), each = length(shown))
  result <- data.frame(row = rep(seq_along(shown), length(terms)), term = terms[term], long)
  if ("robust" %in% columns) result$robust <- result$robust == 1
  if (band$simultaneous) {
    multiples <- apply(farthest, 2, stats::quantile, diff(band$probs), names = FALSE)
    margin <- multiples[term] * result$std.error
    # Where draws are skewed, a pointwise interval may reach further.
    result$conf.low <- pmin(result$conf.low, result$estimate - margin)
    result$conf.high <- pmax(result$conf.high, result$estimate + margin)
  }
  result
}

#' Each draw's largest distance from the mean so far, in sds: draws x coefficients
#' @param farthest Double matrix: the same, before this block.
#' @param draws Double array, draws x rows x coefficients.
#' @param summaries Matrix from `summarise_columns()`.
#' @noRd
track_farthest <- function(farthest, draws, summaries) {
  rows <- ncol(draws)
  dim(draws) <- c(nrow(draws), nrow(summaries))
  for (column in which(summaries[, 2] > 0)) {
    term <- (column - 1) %/% rows + 1
    distance <- abs(draws[, column] - summaries[column, 1]) / summaries[column, 2]
    farthest[, term] <- pmax(farthest[, term], distance)
  }
  farthest
}

#' Put the columns that describe each row in place of its number
#' @param result Data frame from `tidy_blocks()`.
#' @param keys Data frame with a row for each.
#' @noRd
with_keys <- function(result, keys) {
  keys <- take_rows(keys, result$row)
  clash <- names(keys) %in% names(result)[-1]
  names(keys)[clash] <- utils::tail(
    make.unique(c(names(keys), sprintf("by_%s", names(keys)[clash]))), sum(clash)
  )
  new_frame(c(keys, result[-1]), .set_row_names(nrow(result)))
}
