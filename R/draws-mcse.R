# The Monte Carlo error of posterior means. It is what `posterior::mcse_mean()` estimates, but for
# many columns at once, since a table of coefficients may have a million.

mcse_batches <- 50L # Per chain.

#' The Monte Carlo error of the mean of each column; `NA` with fewer than 6 draws in a chain
#'
#' Geyer's (1992) initial monotone sequence, on the means of short batches. They are centred on the
#' mean of all chains, so a difference between chains counts as a correlation that never fades.
#' @param draws Double matrix or array whose first dimension is the draws, chain after chain.
#' @param chains Integer.
#' @noRd
monte_carlo_errors <- function(draws, chains) {
  each <- nrow(draws) / chains
  dim(draws) <- c(nrow(draws), length(draws) / nrow(draws))
  if (each < 6) {
    return(rep(NA_real_, ncol(draws)))
  }
  count <- min(mcse_batches, each)
  # The chains are interleaved, so that a lag is a shift of the rows.
  batch <- ceiling(count * seq_len(each) / each)
  batch <- as.vector(outer((batch - 1) * chains, seq_len(chains), `+`))
  means <- rowsum(draws, batch) / tabulate(batch)
  means <- means - rep(colMeans(means), each = nrow(means))
  # In this unit, the products can neither overflow nor vanish.
  unit <- pmax(colMeans(abs(means)), .Machine$double.xmin)
  means <- means / rep(unit, each = nrow(means))
  covariance <- function(lag, columns) {
    early <- seq_len(nrow(means) - lag * chains)
    colSums(means[early, columns, drop = FALSE] * means[early + lag * chains, columns])
  }
  variance <- colSums(means^2)
  total <- -variance
  last <- rep(Inf, ncol(means))
  for (lag in 2 * seq_len(count %/% 2) - 2) {
    open <- which(last > 0)
    pair <- covariance(lag, open) + covariance(lag + 1, open)
    last[open] <- pmin(last[open], pmax(pair, 0))
    total[open] <- total[open] + 2 * last[open]
  }
  # The share of a batch's variance that is left in the mean. Centring has hidden as much.
  share <- pmax(total / variance, 0.5) / nrow(means)
  unname(ifelse(variance > 0, unit * sqrt(variance / nrow(means) * share / (1 - share)), 0))
}
