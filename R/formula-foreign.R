# Terms of other packages' models, whose values do not say what they mean there. They are known by
# what they are. Their names only choose the advice.

foreign_advice <- list(
  list(
    names = c("s", "te", "ti", "t2", "pspline", "lo", "pb", "gp", "mo", "cs"),
    text = "Trees find the curve themselves: put the variable alone right of `|`."
  ),
  list(
    names = c(
      "cluster", "Error", "gr", "mm", "random", "frailty",
      paste0("frailty.", c("gamma", "gaussian", "t"))
    ),
    text = "Name the groups in `subject` or `random`, as in `random = ~ 1 | id`."
  ),
  list(
    names = "ridge",
    text = "Give the bare covariates. To shrink them, use `prior = vcbart_prior(shrink = TRUE)`."
  ),
  list(
    names = "tt",
    text = "For a ratio that changes over follow-up, give the bare covariate, and put the time right
      of `|`, as in `Surv(time, event) ~ age | time`."
  ),
  list(
    names = "strata",
    text = "Put the bare variable right of `|`, or for a scale in each stratum, in `variance`."
  ),
  list(
    names = c("lag", "lead", "l", "f", "d"),
    text = "Compute lags, leads and differences as columns first, in each subject's order of time."
  ),
  list(
    names = c("[", "[["),
    text = "For a slope in each group, write `random = ~ t | id`, or `y ~ t | factor(id)`.
      To look values up, compute the column first."
  ),
  list(
    names = c("i", "sunab"),
    text = "Use `factor()`. For an effect that differs by a variable, put that right of `|`."
  ),
  list(
    names = c("Within", "Between", "between"),
    text = "Give the bare covariate, and name the groups in `subject`. For means, use `ave()`."
  ),
  list(names = c("sw", "sw0", "csw", "csw0", "mvsw"), text = "Fit each model in its own call."),
  list(names = c("me", "mi"), text = "Use `measurement_error`, or imputed data as `data`."),
  list(names = c("ar", "ma", "arma", "cosy", "unstr"), text = "Use `serial = ~ time | id`."),
  list(names = c("car", "sar"), text = "Use `spatial`, or a modifier with an `adjacency`."),
  list(names = "offset", text = "An offset must be a term of its own, left of `|`.")
)

#' The name of the function that an expression calls, without its namespace; or else `""`
#' @inheritParams outside_names
#' @noRd
callee_name <- function(expression) {
  (if (rlang::is_call_simple(expression)) rlang::call_name(expression)) %||% ""
}

#' Our way to write what a call means elsewhere, or `NULL`
#' @param call Call.
#' @noRd
advice_for <- function(call) {
  Find(function(advice) callee_name(call) %in% advice$names, foreign_advice)$text
}

#' Evaluate a training term, unless it or a call in it belongs to another kind of model
#' @inheritParams evaluate_call
#' @noRd
evaluate_own_term <- function(expression, name, data, env) {
  if (rlang::is_call(expression, "offset")) expression <- expression[[2]]
  attempt <- function(code) tryCatch(quietly(eval(code, data, env)), error = identity)
  values <- tryCatch(evaluate_call(expression, name, data, env), vcbart_error = identity)
  failure <- if (inherits(values, "error")) values
  for (call in rev(sub_calls(expression))) {
    callee <- if (is.name(call[[1]])) {
      get0(as.character(call[[1]]), env, mode = "function")
    } else {
      attempt(call[[1]])
    }
    # Calls are computed again only if their value is asked for.
    delayedAssign("own", if (identical(call, expression)) values else attempt(call))
    fault <- if (rlang::is_call(call, c("[", "[["))) {
      if (indexes_column(call, attempt, data)) "would take one column as positions in another"
    } else if (!is.primitive(callee) && !identical(environment(callee), .BaseNamespaceEnv)) {
      foreign_fault(call, callee, own, attempt, !is.null(failure))
    }
    if (!is.null(fault)) {
      advice <- advice_for(call) %||% "Give the bare variable, or compute the term as a column."
      stop_input("{.code {deparse1(call)}} {fault}.", i = verbatim(advice), parent = failure$parent)
    }
  }
  if (is.null(failure)) values else stop(failure)
}

#' What is wrong with one call, in words; or `NULL`
#' @inheritParams advice_for
#' @param callee The function that it calls, or anything else if that is not found.
#' @param value Its value, or an error.
#' @param attempt Function that gives the value of an expression, or an error.
#' @param failed Logical: did the whole term fail?
#' @noRd
foreign_fault <- function(call, callee, value, attempt, failed) {
  packaged <- !is_user_function(callee)
  specified <- any(grepl("^(coxph[.]penalty|smooth)$|[.]smooth[.]spec$", class(value)))
  unusable <- if (inherits(value, "error")) failed else is.list(value)
  if (specified || packaged && only_marks(callee)) {
    "is a term of another kind of model"
  } else if (all(packaged, unusable, !is.null(advice_for(call)))) {
    "gives no column, and seems to be a term of another kind of model"
  } else if (shifts_only_time(value, attempt(as.list(call)[2][[1]]))) {
    "shifts the dates of a time series, and leaves each value in its row"
  }
}

#' Does a function do nothing but hand back an argument, for its package's models to find?
#' @inheritParams foreign_fault
#' @noRd
only_marks <- function(callee) {
  code <- if (rlang::is_closure(callee)) body(callee)
  while (rlang::is_call(code, c("{", "return", "invisible"), n = 1)) code <- code[[2]]
  is.name(code) && as.character(code) %in% names(formals(callee))
}

#' Is a value its argument with other dates, as from `stats::lag()`?
#' @inheritParams foreign_fault
#' @param argument Any object.
#' @noRd
shifts_only_time <- function(value, argument) {
  !is.null(attr(value, "tsp")) && stats::is.ts(value) == stats::is.ts(argument) &&
    identical(as.vector(value), as.vector(argument)) &&
    !identical(attr(value, "tsp"), attr(stats::hasTsp(argument), "tsp"))
}

#' Is a column indexed by another, as in `id[t]`? Positions that are computed are meant as such
#' @inheritParams foreign_fault
#' @inheritParams evaluate_call
#' @noRd
indexes_column <- function(call, attempt, data) {
  column <- function(part) {
    values <- if (any(all.vars(part) %in% names(data))) attempt(part)
    if (all(is.atomic(values), is.null(dim(values)), length(values) == nrow(data))) values
  }
  if (length(call) < 3 || is.null(column(call[[2]]))) {
    return(FALSE)
  }
  index <- unclass(column(call[[3]]))
  is.numeric(index) &&
    any(is.name(call[[3]]), rlang::is_call(call[[3]], "I"), index %% 1 != 0, na.rm = TRUE)
}
