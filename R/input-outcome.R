# Outcomes as users have them. A family gives the outcome a type, of one of these kinds:
#   numeric, count, ordered   one number or level
#   binary                    0 or 1; `share` with weights, and `trials` from `cbind()`
#   survival                  a matrix of the `bound_names`, which are equal for an event
#   follow_up                 the same, with any times of entry as a third column

bound_names <- c("(earliest)", "(latest)")
largest_count <- 1e12

#' An outcome without its wrappers
#' @inheritParams plain_column
#' @noRd
plain_outcome <- function(values, name) {
  if (inherits(values, "Surv")) {
    return(survival_bounds(values, name))
  }
  values <- plain_column(values, name, as_factor = FALSE)
  paired <- NCOL(values) == 2 || is_censored(values)
  if (paired && !is.character(values)) values else single_column(values, name)
}

#' The times between which each event lies
#' @param values Object from `survival::Surv()`.
#' @inheritParams plain_column
#' @noRd
survival_bounds <- function(values, name) {
  type <- attr(values, "type")
  if (length(attr(values, "states")) > 1) {
    stop_input(
      "{.var {name}} has several kinds of event, but the model does not take competing risks.",
      i = "Fit one cause at a time, as in {.code Surv(time, status == \"relapse\")}. The other
           causes then count as censored."
    )
  }
  values <- unname(unclass(values))
  counting <- endsWith(type, "counting")
  time <- values[, 1 + counting]
  # As in an interval: 0 is right-censored, 1 an event, 2 left-censored, and 3 between two times.
  status <- if (type == "left") 2 - values[, 2] else values[, ncol(values)]
  bounds <- cbind(
    ifelse(status == 2, 0, time), ifelse(status == 0, Inf, ifelse(status == 3, values[, 2], time))
  )
  colnames(bounds) <- bound_names
  cbind(bounds, "(entry)" = if (counting) values[, 1])
}

#' Is it a matrix of the bounds of times?
#' @inheritParams learn_type
#' @noRd
is_censored <- function(values) {
  identical(colnames(values)[1:2], bound_names)
}

#' Has such a matrix the times of entry?
#' @inheritParams learn_type
#' @noRd
has_entry <- function(values) {
  is_censored(values) && ncol(values) == 3
}

#' Refuse censored times
#' @inheritParams learn_type
#' @noRd
check_uncensored <- function(values, name) {
  if (is_censored(values)) {
    stop_input(
      "{.var {name}} is a censored time, which needs {.code family = \"hazard\"} or
       {.code family = \"lognormal\"}."
    )
  }
}

#' Refuse an outcome of two columns
#' @inheritParams learn_type
#' @noRd
check_one_outcome <- function(values, name) {
  check_uncensored(values, name)
  if (is.matrix(values)) {
    stop_input(
      "{.var {name}} has 2 columns, but must have one.",
      i = "{.code cbind(successes, failures)} needs {.code family = binomial()} in {.fn vcbart}."
    )
  }
}

#' A family's `outcome_type`, if that is always one column of one kind
#' @param kind String.
#' @noRd
single_type <- function(kind) {
  function(values, name, weighted) {
    check_one_outcome(values, name)
    list(kind = kind, labels = NULL)
  }
}

#' Impose its type on the outcome; the second level of a binary one is 1
#' @inheritParams conform_column
#' @noRd
conform_outcome <- function(values, type, name) {
  values <- plain_outcome(values, name)
  if (type$kind == "follow_up") {
    return(check_follow_up(values, type, name))
  }
  if (type$kind == "ordered") {
    return(conform_factor(values, type, name))
  }
  if (!is.null(type$labels)) {
    return(as.integer(conform_factor(values, type, name)) - 1)
  }
  if (is.logical(values) || inherits(values, "difftime")) {
    values <- structure(as.double(values), dim = dim(values))
  }
  if (!is.matrix(values) || !type$kind %in% c("trials", "survival")) {
    values <- conform_column(values, list(kind = "numeric"), name)
  }
  switch(type$kind,
    numeric = values,
    count = check_counts(values, name),
    trials = check_trials(values, name),
    survival = check_times(values, name),
    binary = check_shares(values, name, FALSE),
    share = check_shares(values, name, TRUE),
    stop_unknown_kind(type$kind)
  )
}

#' Stop at a kind of outcome that some function has not been taught
#' @param kind String.
#' @noRd
stop_unknown_kind <- function(kind) {
  cli::cli_abort("Outcomes of the kind {.val {kind}} cannot be read.")
}

#' Refuse an outcome that is not 0 or 1, or with weights a share
#' @inheritParams learn_type
#' @param shares Logical: may it lie between?
#' @noRd
check_shares <- function(values, name, shares) {
  other <- unique(values[which(if (shares) values < 0 | values > 1 else values != 0 & values != 1)])
  if (length(other) > 0) {
    stop_input(
      "The binary outcome {.var {name}} has the value {listing(other, '')}.",
      i = "Code it as 0 and 1, as logical, or as a factor with two levels. Give counts as
           {.code cbind(successes, failures)}."
    )
  }
  values
}

#' Counts as whole numbers, or an error
#' @inheritParams learn_type
#' @param advice String, or `NULL`.
#' @noRd
check_counts <- function(values, name, advice = rate_advice) {
  faults <- list(
    negative = values < 0, "above the limit of 1e12" = values > largest_count,
    "not a whole number" = abs(values - round(values)) > 1e-7 * pmax(abs(values), 1)
  )
  for (fault in names(Filter(function(flags) any(flags, na.rm = TRUE), faults))) {
    stop_input(
      "The count {.var {name}} is {fault} in row {first_row(faults[[fault]])}.",
      i = if (startsWith(fault, "not")) advice
    )
  }
  round(values)
}

rate_advice <- "For a rate, model the count with {.code offset(log(exposure))}."

#' Check successes and failures
#' @inheritParams learn_type
#' @noRd
check_trials <- function(values, name) {
  if (any(values[, 2] < 0, na.rm = TRUE)) {
    stop_input(
      "{.var {name}} has more successes than trials in row {first_row(values[, 2] < 0)}.",
      i = "Its second column is the failures, and is negative there."
    )
  }
  check_counts(values, name, NULL)
}

#' Check times, and give them as bounds
#' @inheritParams learn_type
#' @noRd
check_times <- function(values, name) {
  if (has_entry(values)) {
    stop_input(
      "{.var {name}} has delayed entry, which needs {.code family = \"hazard\"}.",
      i = "For an event between two times, use {.code Surv(from, to, type = \"interval2\")}."
    )
  }
  values <- matrix(values, NROW(values), 2, dimnames = list(NULL, bound_names))
  wrong <- values[, 1] < 0 | values[, 2] <= 0 | values[, 1] == 0 & values[, 2] == Inf
  if (any(wrong, na.rm = TRUE)) {
    stop_input(
      "{.var {name}} has a time of 0 or less in row {first_row(wrong)}, which has no log.",
      i = "Drop rows without follow-up. An event before the first visit is left-censored:
           {.code Surv(NA, visit, type = \"interval2\")}."
    )
  }
  check_finite(values[, 1], name)
  # An interval whose ends differ by rounding is an event.
  exact <- which(values[, 2] <= values[, 1] * (1 + 1e-10))
  values[exact, 2] <- values[exact, 1]
  values
}
