# An outcome of the kind `follow_up`: each row is at risk from its `entry` to its `exit`, where it
# has an event or is censored.

#' The type of such an outcome. Its `zero` stands in for a time of 0, which leaves no time at risk
#' @inheritParams binary_type
#' @noRd
follow_up_type <- function(values, name, weighted) {
  check_is_surv(is_censored(values), name)
  times <- values[is.finite(values) & values > 0]
  list(kind = "follow_up", labels = NULL, zero = if (length(times) > 0) min(times) / 2 else 1)
}

#' Refuse an outcome of a hazard model that does not come from `Surv()`
#' @param is_surv Logical.
#' @inheritParams learn_type
#' @noRd
check_is_surv <- function(is_surv, name) {
  if (!is_surv) {
    stop_input(
      "The outcome of a hazard model must come from {.fn Surv}, and {.var {name}} does not.",
      i = "Write {.code Surv(time, event)} or {.code Surv(start, stop, event)}, after
           {.code library(survival)}."
    )
  }
}

#' Check the bounds of follow-up
#' @inheritParams conform_column
#' @noRd
check_follow_up <- function(values, type, name) {
  check_is_surv(is_censored(values), name)
  values[which(abs(values) < 1e-8 * type$zero)] <- 0 # New rows may miss it by rounding.
  between <- values[, 1] < values[, 2] & values[, 2] < Inf
  if (any(between, na.rm = TRUE)) {
    stop_input(
      "{.var {name}} has an event whose time is not known, in row {first_row(between)}.",
      i = "For censoring on the left or in an interval, use {.code family = \"lognormal\"}."
    )
  }
  negative <- rowSums(values < 0, na.rm = TRUE) > 0
  if (any(negative)) {
    stop_input(
      "{.var {name}} has a negative time in row {first_row(negative)}.",
      i = "Count time from the start of follow-up, or from before it."
    )
  }
  check_finite(values[, 1], name)
  values
}

#' The outcome's part of rows: `y` is 1 for an event, and there are `entry` and `exit`
#' @param bounds Double matrix from `survival_bounds()`.
#' @inheritParams conform_column
#' @noRd
encode_follow_up <- function(bounds, type) {
  exit <- bounds[, 1]
  list(
    y = as.double(bounds[, 2] < Inf), entry = if (has_entry(bounds)) bounds[, 3] else 0 * exit,
    exit = replace(exit, which(exit == 0), type$zero)
  )
}

#' Refuse follow-up without events, with spells left out, or in which a person is at risk twice
#' @inheritParams map_inputs
#' @param rows List from `encode_rows()`.
#' @noRd
check_histories <- function(rows, inputs) {
  if (!any(rows$y * (rows$weights %||% 1) > 0)) {
    stop_input(
      "{.var {names(inputs$outcome)}} has no events, so no hazard can be estimated.",
      i = "In {.fn Surv}, a status of 1 or TRUE is an event, or 2 if the codes are 1 and 2."
    )
  }
  check_risk_sets(rows, names(inputs$outcome))
  overlap <- if (length(inputs$subject) > 0) first_overlap(rows, rows$subject)
  if (length(overlap) > 0) {
    stop_input(
      "Rows {row.names(inputs$outcome)[overlap]} are of one {.var {names(inputs$subject)}}, and
       their times overlap.",
      i = "Each row of {.code Surv(start, stop, event)} may start only once the last has stopped.",
      i = "For spells that each have a clock of their own, such as those of two eyes, give the
           person as {.code random = ~ 1 | id} and not as {.arg subject}."
    )
  }
}
