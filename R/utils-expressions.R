# Formulas and terms, built from language objects: no name is ever pasted or parsed.

#' A formula that holds no caller's environment
#' @param call Call to `~`.
#' @noRd
as_formula <- function(call) {
  structure(call, class = "formula", .Environment = globalenv())
}

#' The terms of one side of a formula
#' @param side Expression.
#' @noRd
side_terms <- function(side) {
  stats::terms(as_formula(call("~", side)))
}

#' The sum of some expressions, or 1 if there are none
#' @param expressions List of expressions.
#' @noRd
sum_of <- function(expressions) {
  Reduce(function(left, right) call("+", left, right), unname(expressions)) %||% 1
}

#' Expressions joined by `:`
#' @inheritParams sum_of
#' @noRd
joined <- function(expressions) {
  Reduce(function(left, right) call(":", left, right), expressions)
}

#' Name expressions as `model.frame()` names its columns
#' @inheritParams sum_of
#' @noRd
name_expressions <- function(expressions) {
  rlang::set_names(expressions, vapply(expressions, deparse1, ""))
}

#' The variables of a terms object, as named expressions
#' @param terms Terms object.
#' @noRd
term_variables <- function(terms) {
  name_expressions(as.list(attr(terms, "variables"))[-1])
}

#' An expression's calls, each before those inside it
#' @param expression Any object.
#' @noRd
sub_calls <- function(expression) {
  if (!is.call(expression)) {
    return(list())
  }
  parts <- as.list(unclass(expression))[-1]
  c(list(expression), unlist(lapply(Filter(is.call, parts), sub_calls), recursive = FALSE))
}

#' The columns of the data that an expression reads. `d$x` and `m[, 1]` are each one of their own
#' @param expression Expression.
#' @param columns Character vector: the names of the data.
#' @noRd
columns_read <- function(expression, columns) {
  if (is.call(expression) && !rlang::is_call(expression, c("$", "[[", "["))) {
    return(unique(unlist(lapply(as.list(expression)[-1], columns_read, columns))))
  }
  if (any(all.vars(expression) %in% columns)) deparse1(expression)
}
