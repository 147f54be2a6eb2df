# Columns that repeat the outcome under another name.

# The roles of the variables that a row's outcome is predicted from.
predicting_roles <- c("covariates", "modifiers", "offset", "random", "groups", "time")

#' Warn of a predictor that holds the outcome's values; refuse one that holds part of a `Surv`
#' @inheritParams map_inputs
#' @noRd
check_outcome_copies <- function(inputs) {
  outcome <- only_column(inputs$outcome)
  numbers <- function(values) {
    if (typeof(values) %in% c("logical", "integer", "double") && !is.factor(values)) {
      as.double(unclass(values))
    }
  }
  parts <- if (is.matrix(outcome)) {
    # The time of entry is known before the outcome.
    entry <- inherits(outcome, "Surv") && identical(colnames(outcome)[1], "start")
    lapply(setdiff(seq_len(ncol(outcome)), 1[entry]), function(j) numbers(unclass(outcome)[, j]))
  } else {
    list(numbers(outcome))
  }
  # A few rows may agree by chance.
  varies <- function(part) length(part) >= 20 && !all(part == part[[1]], na.rm = TRUE)
  parts <- Filter(varies, parts)
  copies <- Filter(function(values) {
    any(vapply(parts, identical, NA, numbers(values)))
  }, do.call(c, unname(inputs[setdiff(predicting_roles, "groups")])))
  if (length(copies) > 0) report_leak(inputs, unique(names(copies)))
}

#' Refuse a predictor that is the time of exit on another scale, such as in years
#'
#' One that the time of entry tells as well is known beforehand.
#' @inheritParams map_inputs
#' @noRd
check_time_copies <- function(inputs) {
  times <- unclass(only_column(inputs$outcome))
  copies <- Filter(function(values) {
    values <- if (!is.factor(values) && is.null(dim(values))) unclass(values)
    is.numeric(values) && follows_time(as.double(values), times[, ncol(times) - 1]) &&
      !(ncol(times) == 3 && follows_time(as.double(values), times[, 1]))
  }, do.call(c, unname(inputs[setdiff(predicting_roles, "groups")])))
  if (length(copies) > 0) report_leak(inputs, unique(names(copies)))
}

#' Are some values a monotone function of a time, in too many steps for that to be chance?
#' @param values,time Double vectors.
#' @noRd
follows_time <- function(values, time) {
  known <- !is.na(values + time)
  steps <- diff(values[known][order(time[known])])
  sum(known) >= 20 && sum(steps != 0) >= 4 && (all(steps >= 0) || all(steps <= 0)) &&
    all(steps[diff(sort(time[known])) == 0] == 0)
}

#' Say that the outcome would predict itself
#' @inheritParams map_inputs
#' @param names Character vector: the predictors that give it away.
#' @noRd
report_leak <- function(inputs, names) {
  censored <- inherits(only_column(inputs$outcome), "Surv")
  signal <- if (censored) stop_input else warn_input
  signal(
    "The outcome {.var {names(inputs$outcome)}} is also in {listing(names, '`')}, so it would
     predict itself.",
    i = "Leave that out: a predictor must be known before the outcome is.",
    i = if (censored) {
      "With {.code family = \"hazard\"}, effects may change over follow-up. Put the time right of
       `|` just as {.fn Surv} has it, within {.fn I} if it is computed."
    }
  )
}
