# Convergence of what is reported. An average over rows can mix well while the curve does not, so
# each coefficient is judged by the slowest of its average and its values at some rows.

mixing_limits <- list(rhat = 1.05, ess = 100)
watched_rows <- 20L

#' The positions of some training rows that have weight, and differ in their modifiers
#' @inheritParams slice_rows
#' @noRd
representative_rows <- function(rows) {
  counted <- weighted_index(rows)
  index <- counted[spread_positions(10 * watched_rows, length(counted))]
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

#' The draws by which convergence is judged
#' @inheritParams training_rows
#' @param values Array from `representative_draws()`.
#' @param average Matrix from `reported_effects()`, or `NULL` to leave out.
#' @return A list with an array, iterations x chains x values, for each error parameter but the
#'   half-life, and then for each coefficient.
#' @noRd
watched_draws <- function(fit, values = representative_draws(fit),
                          average = reported_effects(fit)) {
  by_chain <- function(draws) {
    draws <- as.matrix(draws)
    draws <- draws[, !duplicated(colSums(draws)), drop = FALSE]
    array(draws, c(nrow(draws) / length(fit$chains), length(fit$chains), ncol(draws)))
  }
  at_rows <- lapply(seq_len(dim(values)[[3]]), function(j) matrix(values[, , j], nrow(values)))
  terms <- if (is_auto(fit)) {
    effects <- lapply(seq_len(ncol(average) %||% 0), function(j) average[, j])
    c(rlang::set_names(effects, colnames(average)), "fitted values" = at_rows[ncol(values) > 0])
  } else {
    positions <- rlang::set_names(seq_along(at_rows), coefficient_names(fit))
    lapply(positions, function(j) cbind(at_rows[[j]], average[, j]))
  }
  errors <- error_parameters(fit)
  errors$half_life <- NULL # It is phi on another scale.
  # Per unit of time, phi may be too small for a double. At the median gap it is not.
  for (k in serial_term(fit$spec)) errors$phi <- term_parameters(fit)[[k]][, 2]
  lapply(c(errors, terms), by_chain)
}

#' The worst value of a diagnostic
#' @param draws Array from `watched_draws()`.
#' @param diagnostic Function from the posterior package.
#' @param worst Function: `max` or `min`.
#' @noRd
worst_diagnostic <- function(draws, diagnostic, worst) {
  # posterior warns when it caps a sample size, which is of no concern here.
  worst(suppressWarnings(apply(draws, 3, diagnostic)))
}

#' The `term`, `rhat`, `ess_bulk` and `ok` of each parameter and coefficient
#' @param watched List from `watched_draws()`.
#' @noRd
convergence_table <- function(watched) {
  rhat <- unname(vapply(watched, worst_diagnostic, 0, posterior::rhat, max))
  ess_bulk <- unname(vapply(watched, worst_diagnostic, 0, posterior::ess_bulk, min))
  # A slope that is shrunk to zero in nearly every draw of each chain has an interval of just that.
  vanished <- unname(vapply(watched, function(draws) all(colMeans(draws == 0) > 0.95), NA))
  ok <- (rhat <= mixing_limits$rhat & ess_bulk >= mixing_limits$ess) %in% TRUE | vanished
  data.frame(term = names(watched), rhat, ess_bulk, ok)
}

#' Does everything pass? This stops at the first that fails
#' @inheritParams convergence_table
#' @noRd
has_converged <- function(watched) {
  is.na(Position(function(k) !convergence_table(watched[k])$ok, seq_along(watched)))
}

#' A sentence on the parameters that have not converged
#' @param table Data frame from `convergence_table()`.
#' @noRd
describe_mixing <- function(table) {
  poor <- table[!table$ok, ]
  figures <- c(
    if (anyNA(poor)) "There are too few distinct draws to tell.",
    if (any(poor$rhat > mixing_limits$rhat, na.rm = TRUE)) {
      worst <- max(poor$rhat, na.rm = TRUE)
      digits <- if (round(worst, 2) > mixing_limits$rhat) 2L else 4L
      sprintf("R-hat is up to %.*f, and should be at most %s.", digits, worst, mixing_limits$rhat)
    },
    if (any(poor$ess_bulk < mixing_limits$ess, na.rm = TRUE)) {
      worst <- floor(min(poor$ess_bulk, na.rm = TRUE))
      sprintf("ESS is down to %.0f, and should be at least %s.", worst, mixing_limits$ess)
    }
  )
  start <- paste0("The chains have not mixed well for ", listing(poor$term, "`"), ".")
  paste(c(start, figures), collapse = " ")
}

#' The call that would run the chains about as long as they need, as a string
#' @inheritParams training_rows
#' @inheritParams describe_mixing
#' @noRd
extend_call <- function(fit, table) {
  shortfall <- 1.5 * mixing_limits$ess / min(table$ess_bulk, mixing_limits$ess, na.rm = TRUE) - 1
  draws <- nrow(fit$chains[[1]]$split_counts) * min(max(shortfall, 1), 4)
  sprintf("extend(fit, draws = %.0f)", 1000 * ceiling(draws / 1000))
}
