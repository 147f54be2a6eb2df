# Terms that mean more than their values, here or in other packages. R knows them only by their
# bare names, and would take `stats::offset(o)` or `survival::cluster(id)` for a covariate.

smooth_advice <- "Trees find the curve themselves: put the variable alone right of `|`."
group_advice <- "Name the groups in `subject` or `random`."
foreign_specials <- c(
  s = smooth_advice, te = smooth_advice, ti = smooth_advice, t2 = smooth_advice,
  pspline = smooth_advice, cluster = group_advice, frailty = group_advice, Error = group_advice
)
special_homes <- c("stats", "mgcv", "gam", "brms", "survival")

#' One side of a formula with its offsets in their bare form
#' @param side Expression.
#' @param alone Logical: is it added to the rest, and not part of a product?
#' @noRd
read_specials <- function(side, alone = TRUE) {
  if (rlang::is_call(side, c("+", "-", "(", "*", ":", "/", "^", "%in%"))) {
    alone <- alone && rlang::is_call(side, c("+", "(", "-"))
    return(as.call(c(side[[1]], lapply(as.list(side)[-1], read_specials, alone))))
  }
  name <- special_name(side)
  if (name == "offset") {
    if (!alone || length(side) != 2) {
      stop_input("{.code {deparse1(side)}} must be a term of its own, with one argument.")
    }
    return(call("offset", side[[2]]))
  }
  side
}

#' Refuse a special term of another package; the user's own function of that name is fine
#' @inheritParams evaluate_call
#' @noRd
check_special <- function(expression, name, env) {
  advice <- foreign_specials[special_name(expression)]
  own <- is.name(expression[[1]]) &&
    is_user_function(get0(as.character(expression[[1]]), env, mode = "function"))
  if (!is.na(advice) && !own) {
    stop_input("{.var {name}} is a term of another kind of model.", i = "{advice}")
  }
}

#' The name of the function that a term calls, without the namespace of a modelling package
#' @inheritParams read_specials
#' @noRd
special_name <- function(side) {
  callee <- if (is.call(side)) side[[1]]
  if (rlang::is_call(callee, c("::", ":::")) && as.character(callee[[2]]) %in% special_homes) {
    callee <- callee[[3]]
  }
  if (is.name(callee)) as.character(callee) else ""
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
