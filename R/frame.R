# From a formula's variables and a data frame to the training inputs.

#' The expression for `subject` or `weights`, as a named list that is empty if there is none
#' @param quosure Quosure: a bare column name, its name as a string, or a vector.
#' @param data Data frame.
#' @param arg String: the argument's name.
#' @return A list of `variables`, and of the `data` with a column added for a loose vector.
#' @noRd
column_argument <- function(quosure, data, arg) {
  value <- evaluate_argument(quosure, data, arg)
  expression <- rlang::quo_get_expr(quosure)
  if (is.null(value)) {
    return(list(variables = list(), data = data))
  }
  if (rlang::is_string(value) && !rlang::is_symbol(expression, names(data))) {
    expression <- as.name(check_known(value, names(data), arg, "a column of `data`"))
  } else if (!is.language(expression) || !all(all.vars(expression) %in% names(data))) {
    expression <- as.name(paste0("(", arg, ")"))
    data[[as.character(expression)]] <- check_length(value, arg, nrow(data))
  }
  list(variables = name_expressions(list(expression)), data = data, used = all.vars(quosure))
}

#' Evaluate an argument among the columns of the data; a missing one is `NULL`
#' @inheritParams column_argument
#' @noRd
evaluate_argument <- function(quosure, data, arg) {
  if (rlang::quo_is_missing(quosure)) {
    return(NULL)
  }
  columns <- as.list(data)[nzchar(names(data)) & !duplicated(names(data))]
  tryCatch(rlang::eval_tidy(quosure, columns), error = function(error) {
    stop_input("{.arg {arg}} could not be evaluated in the data.", parent = error)
  })
}

#' Refuse a column of the wrong length
#' @inheritParams plain_column
#' @param n Integer: the number of rows.
#' @noRd
check_length <- function(values, name, n) {
  if (NROW(values) != n) {
    stop_input("{.var {name}} has {NROW(values)} row{?s}, but the rest of the data have {n}.")
  }
  values
}

#' Add to the data the variables that have one value per row but live in the formula's environment
#' @inheritParams column_argument
#' @param names Character vector of variables.
#' @param env Environment of the formula.
#' @noRd
add_loose_variables <- function(data, names, env) {
  for (name in setdiff(names, names(data))) {
    value <- get0(name, env)
    if (!is.function(value) && !is.null(value) && NROW(value) == nrow(data)) data[[name]] <- value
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
    if (is.name(expression)) {
      return(data[[as.character(expression)]])
    }
    check_length(evaluate_call(expression, name, data, env), name, nrow(data))
  })
  new_inputs(columns, .row_names_info(data, 0L))
}

#' Refuse columns that are absent, or there twice
#' @param absent,repeated Character vectors.
#' @inheritParams column_argument
#' @noRd
check_columns <- function(absent, repeated, data, arg) {
  if (length(absent) > 0) {
    hint <- near_match(absent, as_utf8(names(data))) %||%
      paste0("Its columns are ", listing(names(data), "`", 10), ".")
    stop_input("{.arg {arg}} has no column {listing(absent, '`')}.", i = "{hint}")
  }
  if (length(repeated) > 0) {
    stop_input("{.arg {arg}} has more than one column {listing(repeated, '`')}.", i = "Rename one.")
  }
}

#' Evaluate a transformation, and look for the cause in its columns if it fails
#' @param expression Call.
#' @param name String: the variable's name.
#' @inheritParams evaluate_variables
#' @noRd
evaluate_call <- function(expression, name, data, env) {
  if (rlang::is_call(expression, "offset")) expression <- expression[[2]]
  tryCatch(eval(expression, data, env), error = function(error) {
    for (source in intersect(all.vars(expression), names(data))) {
      values <- data[[source]]
      if (is.character(values)) check_text(values, source) else check_finite(values, source)
    }
    stop_input("{.var {name}} could not be computed from the data.", parent = error)
  })
}

#' The rows that `subset` and `na.action` keep
#' @inheritParams map_inputs
#' @param subset Logical, integer or character vector, or `NULL`.
#' @param na_action Function or its name.
#' @return A list of `index`, which is `NULL` for all rows, and `na.action`, as in an `lm` fit.
#' @noRd
select_rows <- function(inputs, subset, na_action) {
  index <- if (!is.null(subset)) subset_index(subset, inputs$outcome)
  columns <- unlist(unname(lapply(inputs, as.list)), recursive = FALSE)
  gaps <- new_frame(Filter(anyNA, columns), .row_names_info(inputs$outcome, 0L))
  if (length(gaps) == 0) {
    return(list(index = index))
  }
  index <- index %||% seq_len(nrow(gaps))
  kept <- tryCatch(match.fun(na_action)(gaps[index, , drop = FALSE]), error = function(error) {
    stop_input("{.arg na.action} refused the NA in {listing(names(gaps), '`')}.", parent = error)
  })
  dropped <- attr(kept, "na.action")
  if (length(dropped) == length(index)) {
    stop_input("Every row has a missing value, in {listing(names(gaps), '`')}.")
  }
  list(index = if (length(dropped) > 0) index[-dropped] else index, na.action = dropped)
}

#' The positions that `subset` picks
#' @inheritParams select_rows
#' @param frame Data frame.
#' @noRd
subset_index <- function(subset, frame) {
  if (is.logical(subset)) {
    return(which(check_length(subset, "subset", nrow(frame))))
  }
  if (is.character(subset)) subset <- match(subset, row.names(frame))
  index <- if (is.numeric(subset)) seq_len(nrow(frame))[subset] else NA
  if (anyNA(index)) {
    stop_input("{.arg subset} must be logical, or hold numbers or names of rows of {.arg data}.")
  }
  index
}

#' Evaluate the training inputs, and keep what is needed to do the same for new rows
#' @inheritParams evaluate_variables
#' @inheritParams select_rows
#' @return A list of `inputs`, the `data` that they came from, `na.action`, and the `variables` and
#'   `scope` that repeat the training transforms.
#' @noRd
training_frame <- function(variables, data, env, subset, na_action) {
  sources <- free_names(unlist(variables, use.names = FALSE))$variables
  data <- add_loose_variables(data, sources, env)
  inputs <- evaluate_variables(variables, data, env, "data")
  variables <- map_inputs(variables, function(expression, name, role) {
    stats::makepredictcall(inputs[[role]][[name]], expression)
  })
  scope <- capture_scope(unlist(variables, use.names = FALSE), env, names(data))
  inputs <- plain_inputs(inputs)
  data <- data[intersect(names(data), sources)]
  rows <- select_rows(inputs, subset, na_action)
  if (!is.null(rows$index)) {
    shared <- share_columns(data, inputs)
    inputs <- lapply(inputs, take_rows, rows$index)
    data <- join_columns(take_rows(shared, rows$index), inputs, names(data))
  }
  list(
    inputs = inputs, data = data, na.action = rows$na.action, variables = variables, scope = scope
  )
}

#' The columns of the data that the inputs do not already hold
#' @inheritParams column_argument
#' @inheritParams map_inputs
#' @noRd
share_columns <- function(data, inputs) {
  held <- do.call(c, unname(inputs))
  data[!vapply(names(data), function(name) identical(data[[name]], held[[name]]), NA)]
}

#' Undo `share_columns()`
#' @param rest Data frame from `share_columns()`.
#' @inheritParams map_inputs
#' @param names Character vector: the columns of the data.
#' @noRd
join_columns <- function(rest, inputs, names) {
  new_frame(do.call(c, c(list(rest), unname(inputs)))[names], .row_names_info(rest, 0L))
}
