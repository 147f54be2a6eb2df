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
  times <- surv_times(only_column(inputs$outcome))
  copies <- Filter(function(values) {
    values <- as_measure(values)
    !is.null(values) && follows_time(values, times$exit) && !follows_time(values, times$entry)
  }, do.call(c, unname(inputs[setdiff(predicting_roles, "groups")])))
  if (length(copies) > 0) report_leak(inputs, unique(names(copies)))
}

#' The `entry`, which may be 0, and the `exit` of each row, and whether it is an `event`
#' @param values Object from `survival::Surv()`, or a vector of times that are not censored.
#' @noRd
surv_times <- function(values) {
  counting <- inherits(values, "Surv") && endsWith(attr(values, "type"), "counting")
  values <- if (inherits(values, "Surv")) unname(unclass(values)) else cbind(as_measure(values), 1)
  list(
    entry = values[, 1] * counting, exit = values[, 1 + counting],
    event = values[, ncol(values)] > 0
  )
}

#' A column of numbers, dates or durations as doubles; any other is `NULL`
#' @inheritParams plain_column
#' @noRd
as_measure <- function(values) {
  numbers <- is.numeric(unclass(values)) && !is.factor(values) && NCOL(values) == 1
  if (inherits(values, "POSIXlt")) as.double(values) else if (numbers) as.double(unclass(values))
}

#' The columns that grow with the time of exit, alone or from the level of another column
#'
#' The date of exit is that of entry plus the time. The date of entry is that of exit less the time,
#' so the sign tells which of the two is known beforehand.
#' @param columns Named list of columns.
#' @param suspects Character vector: the names of those to judge.
#' @param times List from `surv_times()`.
#' @return A character vector, named by column: the name of the other column, or `""`.
#' @noRd
exit_columns <- function(columns, suspects, times) {
  # Where a study ends on one day, the time of the censored follows from their entry.
  rows <- which(times$event & is.finite(times$entry + times$exit))
  rows <- rows[evenly_spaced(300, length(rows))]
  varies <- function(own) length(unique(own[is.finite(own)])) >= 4
  columns <- Filter(varies, lapply(columns, function(own) as_measure(own)[rows]))
  suspects <- intersect(suspects, names(columns))
  if (length(suspects) == 0 || !varies(times$exit[rows])) {
    return(character())
  }
  regress <- function(own, other = NULL, timed = TRUE) {
    x <- cbind(other, if (timed) times$exit[rows], times$entry[rows])
    known <- is.finite(own + rowSums(x))
    if (sum(known) < 12) {
      return(list(rest = NA * own))
    }
    x <- scale(x[known, , drop = FALSE], scale = FALSE)
    fit <- stats::lm.fit(x, own[known] - mean(own[known]))
    list(slopes = utils::head(fit$coefficients, -1), rest = replace(NA * own, known, fit$residuals))
  }
  size <- function(values) mean(abs(values), na.rm = TRUE)
  # Some room is left for dates and ages that were rounded.
  grows <- function(own, other = NULL) {
    full <- regress(own, other)
    without <- size(regress(own, other, timed = FALSE)$rest)
    rounding <- 1e-9 * size(own - mean(own, na.rm = TRUE))
    isTRUE(all(full$slopes > 0) && size(full$rest) + rounding < 0.03 * without)
  }
  rests <- vapply(columns, function(own) regress(own)$rest, double(length(rows)))
  unlist(lapply(rlang::set_names(suspects), function(name) {
    if (grows(columns[[name]])) {
      return("")
    }
    alike <- suppressWarnings(stats::cor(rests[, name], rests, use = "pairwise.complete.obs"))
    for (other in setdiff(names(columns)[which(alike > 0.98)], name)) {
      if (grows(columns[[name]], columns[[other]])) {
        return(other)
      }
    }
  }))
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
#' @param how String: how they do, or `NULL`.
#' @noRd
report_leak <- function(inputs, names, how = NULL) {
  censored <- inherits(only_column(inputs$outcome), "Surv")
  signal <- if (censored) stop_input else warn_input
  signal(
    "The outcome {.var {names(inputs$outcome)}} is also in {listing(names, '`')}, so it would
     predict itself.",
    i = verbatim(how), i = "Leave that out: a predictor must be known before the outcome is.",
    i = if (censored) {
      "With {.code family = \"hazard\"}, effects may change over follow-up. Put the time right of
       `|` just as {.fn Surv} has it, within {.fn I} if it is computed."
    }
  )
}
