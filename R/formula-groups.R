# Reading `random`, `serial` and `spatial`. A *group term* is a list of its grouping's `name`, the
# names of the variables that it groups `by`, and the `terms` of its columns, which a serial term
# lacks. One that comes from `||` is `uncorrelated`. A serial term that groups by nothing is a
# single series.

#' The group terms of a call, and their variables by role
#' @inheritParams vcbart
#' @inheritParams implied_random
#' @return A list of `terms`, and of `variables`: named lists of expressions.
#' @noRd
read_groups <- function(random, serial, subject = list()) {
  bars <- read_bars(random, "random", "~ (1 + age | id) + (1 | school)")
  process <- read_serial(serial, subject)
  groupings <- lapply(bars, function(bar) side_variables(bar[[3]]))
  columns <- lapply(bars, function(bar) side_terms(bar[[2]]))
  if (any(lengths(groupings) == 0) || any(lengths(lapply(columns, attr, "offset")) > 0)) {
    stop_input("A term of {.arg random} has an offset, or lacks a grouping.")
  }
  if (!is.null(process)) groupings <- c(groupings, list(process$by))
  terms <- Map(function(by, terms) {
    list(name = paste(names(by), collapse = ":"), by = rlang::names2(by), terms = terms)
  }, groupings, c(columns, if (!is.null(process)) list(NULL)))
  for (k in which(vapply(bars, rlang::is_call, NA, "||"))) terms[[k]]$uncorrelated <- TRUE
  distinct <- function(lists) {
    variables <- do.call(c, c(list(list()), lists))
    variables[!duplicated(names(variables))]
  }
  variables <- list(
    groups = distinct(groupings), random = distinct(lapply(columns, term_variables)),
    time = process$time
  )
  list(terms = terms, variables = variables)
}

#' The `time` of `serial`, and the variables that it groups `by`; `NULL` if it is not given
#'
#' Under `site/id` a series is an id within a site. Without `|`, it is a subject, or else all rows.
#' @inheritParams implied_random
#' @noRd
read_serial <- function(serial, subject) {
  if (is.null(serial)) {
    return(NULL)
  }
  serial <- as_given_formula(serial, globalenv(), "serial")
  if (!rlang::is_formula(serial, lhs = FALSE) || "." %in% all.vars(serial)) {
    stop_input("{.arg serial} must be a one-sided formula such as {.code ~ time | id}.")
  }
  side <- serial[[2]]
  by <- subject
  if (any(vapply(sub_calls(side), rlang::is_call, NA, c("|", "||")))) {
    bars <- read_bars(serial, "serial", "~ time | id")
    groupings <- lapply(bars, function(bar) side_variables(bar[[3]]))
    by <- groupings[[which.max(lengths(groupings))]]
    single <- length(written_bars(side)) == 1 && length(unique(lapply(bars, `[[`, 2))) == 1
    side <- if (single && length(by) > 0) bars[[1]][[2]]
  }
  time <- tryCatch(side_variables(side), error = function(error) NULL)
  if (length(time) != 1) {
    stop_input(
      "{.arg serial} must have one time and one subject, as in {.code ~ time | id}.",
      i = "Put arithmetic on the time inside {.fn I}.",
      i = "For ids that are unique only within a site, write {.code ~ time | site/id}. For a single
           series, write {.code ~ time}."
    )
  }
  list(time = time, by = by)
}

#' The variables of `spatial`, as a named list of expressions
#' @inheritParams vcbart
#' @noRd
read_spatial <- function(spatial) {
  if (is.null(spatial)) {
    return(list())
  }
  spatial <- as_given_formula(spatial, globalenv(), "spatial")
  valid <- rlang::is_formula(spatial, lhs = FALSE) && !"." %in% all.vars(spatial) &&
    !has_random_effect(spatial[[2]])
  variables <- if (valid) side_variables(spatial[[2]])
  if (!length(variables) %in% 1:2) {
    stop_input(
      "{.arg spatial} must be a one-sided formula of two coordinates, as in {.code ~ long + lat}.",
      i = "For an {.cls sf} object, name its geometry, as in {.code ~ geometry}."
    )
  }
  variables
}

#' The parts that one side of a formula adds up, without their parentheses
#' @inheritParams side_terms
#' @noRd
written_bars <- function(side) {
  if (!rlang::is_call(side, c("+", "("))) {
    return(list(side))
  }
  do.call(c, lapply(as.list(side)[-1], written_bars))
}

#' The terms of a formula in lme4's notation, with `/` written out
#'
#' `||` gives a term for each of its variables. Those keep the `||`, since a factor has several
#' columns.
#' @inheritParams as_given_formula
#' @param example String: a valid value, as code.
#' @noRd
read_bars <- function(formula, arg, example) {
  if (is.null(formula)) {
    return(list())
  }
  formula <- as_given_formula(formula, globalenv(), arg)
  bars <- if (rlang::is_formula(formula, lhs = FALSE)) written_bars(formula[[2]])
  valid <- length(bars) > 0 && all(vapply(bars, function(bar) {
    rlang::is_call(bar, c("|", "||")) && !has_random_effect(bar[[2]])
  }, NA))
  if (!valid || "." %in% all.vars(formula)) {
    stop_input("{.arg {arg}} must be a one-sided formula such as {.code {example}}.")
  }
  do.call(c, lapply(bars, function(bar) {
    bar[-1] <- lapply(as.list(bar)[-1], read_specials)
    lapply(reformulas::findbars(as_formula(call("~", call("(", bar)))), function(part) {
      as.call(list(bar[[1]], part[[2]], part[[3]]))
    })
  }))
}

#' The `random` that goes with `subject` and a process, when it is not given
#'
#' `subject` alone gives the rows of a subject a shared effect, and adding a process keeps that.
#' @param grouping List: that of a request.
#' @param subject List with the subject's expression, or an empty one.
#' @noRd
implied_random <- function(grouping, subject) {
  implied <- is.null(grouping$random) && !is.null(grouping$serial %||% grouping$spatial) &&
    length(subject) > 0 && check_correlation(grouping$correlation) == "exchangeable"
  if (implied) as_formula(call("~", call("|", 1, subject[[1]]))) else grouping$random
}

#' Check the `correlation` argument
#' @inheritParams vcbart
#' @noRd
check_correlation <- function(correlation) {
  check_choice(correlation, "correlation", c("exchangeable", "independent"))
}

#' Are the errors exchangeable? Group terms take their place
#' @param frame List from `formula_frame()`.
#' @inheritParams vcbart
#' @noRd
is_exchangeable <- function(frame, correlation) {
  if (check_correlation(correlation) != "exchangeable") {
    return(FALSE)
  }
  asked <- length(correlation) == 1
  subject <- names(frame$inputs$subject)
  if (length(frame$group_terms) > 0) {
    if (!any(subject %in% names(frame$inputs$groups))) check_replaced(subject, asked)
    return(FALSE)
  }
  if (asked && length(subject) == 0) {
    stop_input("Exchangeable errors need {.arg subject}, the column that groups the rows.")
  }
  length(subject) > 0
}

#' Say that group terms replace the exchangeable errors that a call seems to want
#' @param subject Character vector: the subject's name, if there is one.
#' @param asked Logical: did the call give `correlation`?
#' @noRd
check_replaced <- function(subject, asked) {
  if (asked) {
    stop_input(
      "{.arg random} and {.arg serial} take the place of exchangeable errors.",
      i = "Drop {.arg correlation}. The term {.code (1 | id)} in {.arg random} does the same."
    )
  }
  if (length(subject) > 0) {
    inform_input(
      "{.arg random} replaces exchangeable errors, so rows of {.var {subject}} share no effect.",
      i = "To give them one, add a term for {.var {subject}} to {.arg random}."
    )
  }
}
