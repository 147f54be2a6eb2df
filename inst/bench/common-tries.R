# Rates over many tries. `--tries=<number>` changes their number, and `--from=<number>` the seed of
# the first.

#' The means of a measurement over samples, two at a time
#' @param count Integer: their default number.
#' @inheritParams over_data_sets
#' @param numbered Logical: is `measure` given the number of its sample?
over_samples <- function(count, measure, numbered = FALSE) {
  seeds <- as.integer(setting("from", 1)) - 1 + seq_len(as.integer(setting("tries", count)))
  results <- parallel::mclapply(seeds, function(seed) {
    set.seed(seed)
    if (numbered) measure(seed) else measure()
  }, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
  for (result in results) if (!is.numeric(result) && !is.logical(result)) stop(result)
  Reduce(`+`, results) / length(results)
}

#' Two chains of 300 + 500 sweeps, without messages
#' @param ... Passed to `vcbart()`.
short_fit <- function(...) {
  suppressMessages(suppressWarnings(vcbart(..., chains = 2, burn = 300, draws = 500, cores = 1)))
}

#' Do intervals hold the truth?
#' @param table Data frame with `conf.low` and `conf.high`.
#' @param truth Numeric vector.
covers <- function(table, truth) table$conf.low <= truth & truth <= table$conf.high
