# What users are told of convergence.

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
  paste(c(start, figures %||% "Another seed would move too many values."), collapse = " ")
}

#' A sentence on the slow values of a fit that has converged, or `NULL`
#' @param slow Data frame from `slow_values()`.
#' @noRd
describe_slow <- function(slow) {
  if (NROW(slow) > 0) {
    paste0(
      "Some single values mix more slowly than the rest: ",
      listing(paste0(slow$term, " at row ", slow$row), "", most = 3),
      sprintf(". Their Monte Carlo error is up to %.2f", slow$mcse[[1]] / slow$std.error[[1]]),
      " of their SD. tidy() gives it for every row, as `mcse`."
    )
  }
}

#' The call that would run the chains about as long as they need, as a string
#' @inheritParams training_rows
#' @inheritParams describe_mixing
#' @noRd
extend_call <- function(fit, table) {
  more <- 1.5 * max(table$shortfall, 1, na.rm = TRUE) - 1
  draws <- nrow(fit$chains[[1]]$split_counts) * min(max(more, 1), 4)
  sprintf("extend(fit, draws = %.0f)", 1000 * ceiling(draws / 1000))
}
