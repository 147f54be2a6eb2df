# Terms that mean more than their values. R knows an offset only by its bare name, and would take
# `stats::offset(o)` for a covariate.

#' One side of a formula with its offsets in their bare form
#' @param side Expression.
#' @param alone Logical: is it added to the rest, and not part of a product?
#' @noRd
read_specials <- function(side, alone = TRUE) {
  if (rlang::is_call(side, "^", n = 2) && !is.numeric(side[[3]])) {
    stop_input(
      "In a formula, {.code {deparse1(side)}} neither joins two groupings nor takes a power.",
      i = "For the groups that both make, write
           {.code {deparse1(call('interaction', side[[2]], side[[3]]))}}, or in {.arg random}
           {.code {deparse1(call(':', side[[2]], side[[3]]))}}. For a power, use {.fn I}."
    )
  }
  if (rlang::is_call(side, c("+", "-", "(", "*", ":", "/", "^", "%in%"))) {
    alone <- alone && rlang::is_call(side, c("+", "(", "-"))
    return(as.call(c(side[[1]], lapply(as.list(side)[-1], read_specials, alone))))
  }
  if (callee_name(side) == "offset") {
    if (!alone || length(side) != 2) {
      stop_input("{.code {deparse1(side)}} must be a term of its own, with one argument.")
    }
    return(call("offset", side[[2]]))
  }
  side
}

#' Refuse a grouping that is written as a formula would nest or cross it
#'
#' R would do arithmetic on the ids, and merge subjects without a word. Factors may be joined by
#' `:`, and an expression with a number in it, such as `1000 * site + id`, is meant as arithmetic.
#' @inheritParams column_argument
#' @noRd
check_grouping <- function(quosure, data, arg) {
  parts <- sub_calls(rlang::quo_get_expr(quosure))
  if (any(vapply(parts, function(part) any(vapply(as.list(part), is.numeric, NA)), NA))) {
    return(invisible())
  }
  operators <- c("/", "*", "+", "-", ":", "^", "%in%", "|", "||")
  for (part in Filter(function(part) rlang::is_call(part, operators, n = 2), rev(parts))) {
    ids <- lapply(as.list(part)[-1], function(operand) {
      evaluate_argument(rlang::quo_set_expr(quosure, operand), data, arg)
    })
    crossed <- rlang::is_call(part, ":") && all(vapply(ids, is.factor, NA))
    if (all(lengths(ids) == nrow(data)) && !crossed) {
      stop_input(
        "{.arg {arg}} is one column of ids, but {.code {deparse1(part)}} would compute with them.",
        i = "For ids that are unique only together, use
             {.code {deparse1(call('interaction', part[[2]], part[[3]]))}}. For nested or crossed
             groups, use {.arg random}."
      )
    }
  }
}

#' Say what goes wrong when a formula takes a column from a data frame, as in `d$x`
#' @inheritParams column_argument
#' @param names Character vector: the variables that the formula reads.
#' @param signal Function: `warn_input` or `stop_input`.
#' @noRd
check_frame_columns <- function(data, names, signal) {
  frames <- Filter(function(name) is.data.frame(data[[name]]), intersect(names, names(data)))
  if (length(frames) > 0) {
    signal(
      "The formula takes columns out of {listing(frames, '`')}, as {.code {frames[1]}$x} does, so it
       cannot take them from {.arg newdata}.",
      i = "Write the columns' bare names, and pass {.code data = {frames[1]}}."
    )
  }
}
