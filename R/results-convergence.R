# Convergence of what is reported: would another seed give the same answers? Each error parameter
# and each average must pass on its own. An average can mix well while the curve does not, so the
# coefficients are also watched at some rows, of which a few may be slow.

# A value *moves* if another run's mean differs by more than `move` posterior sds. The last two are
# the largest expected shares of the watched values that do: of all, and of one coefficient's.
mixing_limits <- list(rhat = 1.05, ess = 100, move = 0.3, all_moved = 0.02, own_moved = 0.15)
watched_rows <- 100L
diagnosed_rows <- 5L # The slowest, which get R-hat and the other diagnostics.

#' The positions of some training rows that have weight, and differ in their modifiers
#' @inheritParams slice_rows
#' @noRd
representative_rows <- function(rows) {
  counted <- weighted_index(rows)
  index <- counted[spread_positions(5 * watched_rows, length(counted))]
  distinct <- !duplicated(engine_distinct_rows(rows$z[index, , drop = FALSE]))
  utils::head(index[distinct], watched_rows)
}

#' Draws of the coefficients at those rows: draws x rows x coefficients. With automatic roles, the
#' function takes the place of them all
#' @inheritParams training_rows
#' @noRd
representative_draws <- function(fit) {
  rows <- training_rows(fit, covariates = FALSE)
  index <- representative_rows(rows)
  if (!is_auto(fit)) {
    return(coefficient_draws(fit, rows, index))
  }
  array(function_draws(fit, index), c(count_draws(fit), length(index), 1))
}

#' Draws of the average effects that a fit reports: draws x terms
#' @inheritParams parameter_draws
#' @noRd
reported_effects <- function(fit, overview = coefficient_overview(fit)) {
  if (is_auto(fit)) {
    return(variable_effects(fit))
  }
  structure(overview$average, dimnames = list(NULL, coefficient_names(fit)))
}

#' The draws by which convergence is judged: as they were sampled, and within each imputation
#' @inheritParams training_rows
#' @param values Array from `representative_draws()`.
#' @param average Matrix from `reported_effects()`, or `NULL` to leave out.
#' @return A list with a `watch()` of each error parameter but the half-life, and then of each
#'   coefficient.
#' @noRd
watched_draws <- function(fit, values = representative_draws(fit),
                          average = reported_effects(fit)) {
  if (has_shifts(fit) || is_imputed(fit)) {
    return(slowest_terms(lapply(sampled_fits(fit), watched_draws)))
  }
  chains <- length(fit$chains)
  at_rows <- function(j) matrix(values[, , j], nrow(values))
  terms <- if (is_auto(fit)) {
    effects <- lapply(seq_len(ncol(average) %||% 0), function(j) watch(average[, j], chains))
    names(effects) <- colnames(average)
    c(effects, list("fitted values" = watch(rowMeans(at_rows(1)), chains, at_rows(1))))
  } else {
    names <- coefficient_names(fit)
    lapply(rlang::set_names(seq_along(names), names), function(j) {
      watch(average[, j] %||% rowMeans(at_rows(j)), chains, at_rows(j))
    })
  }
  errors <- error_parameters(fit)
  errors$half_life <- NULL # It is phi on another scale.
  # Per unit of time, phi may be too small for a double. At the median gap it is not.
  for (k in serial_term(fit$spec)) errors$phi <- term_parameters(fit)[[k]][, 2]
  c(lapply(errors, watch, chains), terms)
}

#' Each term of several `watched_draws()`, from the one in which it is furthest from converging
#' @param watched List of those.
#' @noRd
slowest_terms <- function(watched) {
  if (length(watched) == 1) {
    return(watched[[1]])
  }
  sizes <- do.call(cbind, lapply(watched, function(own) {
    shortfalls(own) + vapply(own, worst_diagnostic, 0, posterior::rhat, max) / 1e6
  }))
  worst <- max.col(replace(sizes, is.na(sizes), Inf), "first")
  rlang::set_names(Map(`[[`, watched[worst], seq_along(worst)), names(watched[[1]]))
}

#' What is watched of one term
#' @param whole Double vector: the draws of a parameter, or of an average.
#' @inheritParams engine_mcse
#' @param values Double matrix, draws x rows, or `NULL`.
#' @return A list of `whole` as iterations x chains, and for each distinct one of the `rows`, its
#'   `values`, their `sds`, and their `error`: the Monte Carlo error in those sds.
#' @noRd
watch <- function(whole, chains, values = NULL) {
  values <- values %||% matrix(0, length(whole), 0)
  rows <- which(!duplicated(colSums(values)))
  if (length(rows) == 1) rows <- integer() # The coefficient is constant.
  values <- values[, rows, drop = FALSE]
  sds <- summarise_columns(values, double())[, 2]
  error <- as.double(ifelse(sds > 0, engine_mcse(values, chains) / sds, 0))
  list(whole = matrix(whole, ncol = chains), rows = rows, values = values, sds = sds, error = error)
}

#' The worst value of a diagnostic, among a term and its slowest rows
#' @param term List from `watch()`.
#' @param diagnostic Function from the posterior package.
#' @param worst Function: `max` or `min`.
#' @param rows Integer: how many of those rows.
#' @noRd
worst_diagnostic <- function(term, diagnostic, worst, rows = diagnosed_rows) {
  slowest <- lapply(utils::head(order(-term$error), rows), function(k) {
    matrix(term$values[, k], nrow(term$whole))
  })
  # posterior warns when it caps a sample size, which is of no concern here.
  worst(suppressWarnings(vapply(c(list(term$whole), slowest), diagnostic, 0)))
}

#' For each term, the factor by which the run must grow for it to pass: 1 if it does, and `NA` if
#' there are too few draws to tell
#' @param watched List from `watched_draws()`.
#' @param margin Number: the values at rows must pass even with a run this many times shorter.
#' @noRd
shortfalls <- function(watched, margin = 1) {
  rhat <- vapply(watched, worst_diagnostic, 0, posterior::rhat, max, rows = 0)
  ess <- vapply(watched, worst_diagnostic, 0, posterior::ess_bulk, min, rows = 0)
  own <- pmax((rhat^2 - 1) / (mixing_limits$rhat^2 - 1), mixing_limits$ess / ess, 1)
  # A slope that is shrunk to zero in nearly every draw of each chain has an interval of just that.
  vanished <- vapply(watched, function(term) {
    all(colMeans(matrix(c(term$whole, term$values) == 0, nrow(term$whole))) > 0.95)
  }, NA)
  own[vanished] <- 1
  curves <- !vanished & lengths(lapply(watched, `[[`, "rows")) > 0
  errors <- lapply(watched[curves], function(term) term$error * sqrt(margin))
  own[curves] <- pmax(own[curves], row_shortfalls(errors))
  unname(own)
}

#' The same for the coefficients' values at rows
#' @param errors List of double vectors: each coefficient's `error`.
#' @noRd
row_shortfalls <- function(errors) {
  factors <- 2^seq(0, 10, by = 1 / 8)
  moved <- vapply(errors, function(error) {
    colMeans(2 * stats::pnorm(-mixing_limits$move / sqrt(2 * outer(error^2, factors, `/`))))
  }, factors)
  overall <- rowMeans(moved, na.rm = TRUE)
  passes <- moved <= mixing_limits$own_moved & pmin(moved, overall) <= mixing_limits$all_moved
  vapply(seq_along(errors), function(j) factors[which(passes[, j])[1]], 0)
}

#' The `term`, `rhat`, `ess_bulk`, `shortfall` and `ok` of each parameter and coefficient
#' @inheritParams shortfalls
#' @param shortfall Double vector from `shortfalls()`.
#' @noRd
convergence_table <- function(watched, shortfall = shortfalls(watched)) {
  rhat <- unname(vapply(watched, worst_diagnostic, 0, posterior::rhat, max))
  ess_bulk <- unname(vapply(watched, worst_diagnostic, 0, posterior::ess_bulk, min))
  data.frame(term = names(watched), rhat, ess_bulk, shortfall, ok = shortfall %in% 1)
}

#' The watched values whose Monte Carlo error is too large for an average, the slowest first
#' @inheritParams training_rows
#' @inheritParams shortfalls
#' @return A data frame of their `term`, `row`, `std.error` and `mcse`.
#' @noRd
slow_values <- function(fit, watched) {
  index <- representative_rows(training_rows(fit, covariates = FALSE))
  table <- do.call(rbind, unname(Map(function(term, name) {
    slow <- which(term$error > 1 / sqrt(mixing_limits$ess))
    sds <- term$sds[slow]
    data.frame(
      term = rep(name, length(slow)), row = index[term$rows[slow]], std.error = sds,
      mcse = sds * term$error[slow]
    )
  }, watched, names(watched))))
  table <- data.frame(table[order(table$std.error / table$mcse), ], row.names = NULL)
  count_excluded(table, fit, NULL)
}
