# Evaluating a formula's variables, and the arguments that name columns, in a data frame.

#' Read `subject`, `weights` or `offset`
#' @param quosure Quosure: a bare column name, its name as a string, or a vector.
#' @param data Data frame.
#' @param arg String: the argument's name.
#' @return A list of `variables`, with its named expression if it was given, and of the `data`, to
#'   which a vector from elsewhere is added.
#' @noRd
column_argument <- function(quosure, data, arg) {
  if (arg == "subject" && !rlang::quo_is_missing(quosure)) check_grouping(quosure, data, arg)
  value <- evaluate_argument(quosure, data, arg)
  expression <- rlang::quo_get_expr(quosure)
  if (is.null(value)) {
    return(list(variables = list(), data = data))
  }
  if (rlang::is_formula(value)) {
    stop_input("{.arg {arg}} must be a column's name, without {.code ~}.")
  }
  if (rlang::is_string(value) && !rlang::is_symbol(expression, names(data))) {
    check_known(value, names(data), arg, "a column of `data`", file_hint(data, value))
    expression <- as.name(value)
  } else if (length(all.vars(expression)) == 0 || !all(all.vars(expression) %in% names(data))) {
    # A vector such as `data$id` is known by its column, so that `newdata` can have it too.
    name <- c(names(Filter(function(column) identical(column, value), data)), paste0("(", arg, ")"))
    data[[name[[1]]]] <- check_length(value, arg, nrow(data))
    expression <- as.name(name[[1]])
  }
  list(variables = name_expressions(list(expression)), data = data)
}

#' Evaluate an argument among the columns of the data; a missing one is `NULL`
#' @inheritParams column_argument
#' @noRd
evaluate_argument <- function(quosure, data, arg) {
  if (rlang::quo_is_missing(quosure)) {
    return(NULL)
  }
  columns <- as.list(data)[nzchar(names(data)) & !duplicated(names(data))]
  refuse <- function(error = NULL) {
    absent <- setdiff(all.vars(quosure), names(data))
    stop_input(
      "{.arg {arg}} could not be evaluated among {listing(names(columns), '`', 10)}.",
      i = verbatim(near_match(absent, as_utf8(names(data)))), i = file_hint(data, absent),
      parent = error
    )
  }
  value <- tryCatch(rlang::eval_tidy(quosure, columns), error = refuse)
  if (is.function(value)) refuse() else value
}

#' Add to the data the variables that have one value per row but live in the formula's environment
#' @inheritParams column_argument
#' @param names Character vector of variables.
#' @param env Environment of the formula.
#' @noRd
add_loose_variables <- function(data, names, env) {
  for (name in setdiff(names, names(data))) {
    value <- get0(name, env)
    if (!is.function(value) && !is.null(value) && NROW(value) == nrow(data)) {
      data[[name]] <- whole_numbers(value)
    }
  }
  data
}

#' Evaluate variables in a data frame
#' @inheritParams check_overlap
#' @inheritParams column_argument
#' @param env Environment for what the data lack.
#' @noRd
evaluate_variables <- function(variables, data, env, arg) {
  repeated <- names(data)[duplicated(names(data))]
  columns <- map_inputs(variables, function(expression, name, role) {
    sources <- free_names(list(expression))$variables
    absent <- setdiff(sources, names(data))
    found <- vapply(absent, exists, NA, envir = env) & !is.name(expression)
    check_columns(absent[!found], intersect(sources, repeated), data, arg)
    for (source in intersect(sources, names(data))) load_methods(data[[source]], source)
    if (is.name(expression)) {
      if (role == "outcome") check_lost_surv(data[[as.character(expression)]], name)
      return(data[[as.character(expression)]])
    }
    evaluate <- if (arg == "data") evaluate_own_term else evaluate_call
    check_length(evaluate(expression, name, data, env), name, nrow(data))
  })
  new_inputs(columns, .row_names_info(data, 0L))
}

#' Refuse a `Surv` column that has lost its class, and with it the side on which it is censored
#' @inheritParams plain_column
#' @noRd
check_lost_surv <- function(values, name) {
  layouts <- list(c("time", "status"), c("time1", "time2", "status"), c("start", "stop", "status"))
  if (is.matrix(values) && !inherits(values, "Surv") && list(colnames(values)) %in% layouts) {
    stop_input(
      "{.var {name}} looks like a column from {.fn Surv} that has lost its class, so how it is
       censored is not known.",
      i = "R drops the class if rows are taken while {.pkg survival} is not loaded. Call
           {.code library(survival)} before you take them, or use {.arg subset}."
    )
  }
}

#' Evaluate a transformation, and look for the cause in its columns if it fails
#' @param expression Call.
#' @param name String: the variable's name.
#' @inheritParams evaluate_variables
#' @noRd
evaluate_call <- function(expression, name, data, env) {
  if (rlang::is_call(expression, "offset")) expression <- expression[[2]]
  sources <- intersect(all.vars(expression), names(data))
  tryCatch(eval(expression, data, env), error = function(error) {
    for (source in sources) {
      values <- data[[source]]
      if (is.character(values)) check_text(values, source) else check_finite(values, source)
    }
    complete <- stats::complete.cases(data[sources])
    if (all(complete) || !any(complete) || any(vapply(data[sources], is.data.frame, NA))) {
      stop_input(
        "{.var {name}} could not be computed from the data.",
        i = file_hint(data, all.vars(expression)), parent = error
      )
    }
    # poly() fails on missing values, which are for `na.action` to deal with.
    spread_rows(evaluate_call(expression, name, take_rows(data, complete), env), complete)
  })
}

#' Put `NA` in the rows that were left out, and keep the attributes that describe a transform
#' @inheritParams take_rows
#' @param kept Logical vector with one element per row of the result.
#' @noRd
spread_rows <- function(values, kept) {
  spread <- take_rows(values, ifelse(kept, cumsum(kept), NA))
  described <- setdiff(names(attributes(values)), names(attributes(spread)))
  attributes(spread)[described] <- attributes(values)[described]
  spread
}
