# Reading `random` and `serial`. A *group term* is a list of its grouping's `name`, the names of the
# variables that it groups `by`, and the `terms` of its columns, which a serial term lacks.

#' The group terms of a call, and their variables by role
#' @inheritParams vcbart
#' @return A list of `terms`, and of `variables`: named lists of expressions.
#' @noRd
read_groups <- function(random, serial) {
  bars <- read_bars(random, "random", "~ (1 + age | id) + (1 | school)")
  process <- read_bars(serial, "serial", "~ time | id")
  time <- if (length(process) > 0) {
    tryCatch(side_variables(process[[1]][[2]]), error = function(error) NULL)
  }
  if (length(process) > 1 || length(process) == 1 && length(time) != 1) {
    stop_input(
      "{.arg serial} must have one time and one subject, as in {.code ~ time | id}.",
      i = "Put arithmetic on the time inside {.fn I}.",
      i = "For ids that are unique only within a site, write {.code ~ time | site:id}."
    )
  }
  groupings <- lapply(c(bars, process), function(bar) side_variables(bar[[3]]))
  columns <- lapply(bars, function(bar) side_terms(read_specials(bar[[2]])))
  if (any(lengths(groupings) == 0) || any(lengths(lapply(columns, attr, "offset")) > 0)) {
    stop_input("A term of {.arg random} or {.arg serial} has an offset, or lacks a grouping.")
  }
  terms <- Map(function(by, terms) {
    list(name = paste(names(by), collapse = ":"), by = names(by), terms = terms)
  }, groupings, c(columns, if (length(process) > 0) list(NULL)))
  distinct <- function(lists) {
    variables <- do.call(c, c(list(list()), lists))
    variables[!duplicated(names(variables))]
  }
  variables <- list(
    groups = distinct(groupings), random = distinct(lapply(columns, term_variables)), time = time
  )
  list(terms = terms, variables = variables)
}

#' The terms of a formula in lme4's notation, with `||` and `/` written out
#' @inheritParams as_given_formula
#' @param example String: a valid value, as code.
#' @noRd
read_bars <- function(formula, arg, example) {
  if (is.null(formula)) {
    return(list())
  }
  formula <- as_given_formula(formula, globalenv(), arg)
  only_bars <- function(side) {
    if (!rlang::is_call(side, c("+", "("))) {
      return(rlang::is_call(side, c("|", "||")) && !has_random_effect(side[[2]]))
    }
    all(vapply(as.list(side)[-1], only_bars, NA))
  }
  valid <- rlang::is_formula(formula, lhs = FALSE) && only_bars(formula[[2]])
  if (!valid || "." %in% all.vars(formula)) {
    stop_input("{.arg {arg}} must be a one-sided formula such as {.code {example}}.")
  }
  reformulas::findbars(formula)
}

#' The `random` that goes with `serial` and `subject`, when it is not given
#'
#' `subject` alone gives the rows of a subject a shared effect, and adding `serial` keeps that.
#' @inheritParams vcbart
#' @param subject List with the subject's expression, or an empty one.
#' @noRd
implied_random <- function(random, serial, subject, correlation) {
  implied <- is.null(random) && !is.null(serial) && length(subject) > 0 &&
    check_correlation(correlation) == "exchangeable"
  if (implied) as_formula(call("~", call("|", 1, subject[[1]]))) else random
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
