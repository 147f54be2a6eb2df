# From a formula's variables and a data frame to the training inputs.

#' The rows that `subset` and `na.action` keep
#' @inheritParams map_inputs
#' @param subset Logical, integer or character vector, or `NULL`.
#' @param na_action Function or its name.
#' @return A list of `index`, which is `NULL` for all rows, and `na.action`, as in an `lm` fit.
#' @noRd
select_rows <- function(inputs, subset, na_action) {
  index <- if (!is.null(subset)) subset_index(subset, inputs$outcome)
  # To drop a row for want of a sampling weight or of a place would bias the rest in silence.
  columns <- lapply(inputs[!names(inputs) %in% c("sampling_weights", "coordinates")], as.list)
  columns <- unlist(unname(columns), recursive = FALSE)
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

#' The columns of a `subset` that are constant in the rows it keeps, and so of no use in `.`
#' @inheritParams column_argument
#' @param kept The value of `subset`.
#' @noRd
fixed_by_subset <- function(quosure, kept, data) {
  if (is.null(kept)) {
    return(character())
  }
  index <- subset_index(kept, data)
  Filter(function(name) {
    NROW(unique(take_rows(data[[name]], index))) == 1
  }, intersect(all.vars(quosure), names(data)))
}

#' Evaluate the training inputs, and keep what is needed to do the same for new rows
#' @inheritParams evaluate_variables
#' @inheritParams select_rows
#' @inheritParams with_fixed_status
#' @return A list of `inputs`, the `data` that they came from, `na.action`, the `variables` and
#'   `scope` that repeat the training transforms, and the name of any time of `follow_up`.
#' @noRd
training_frame <- function(variables, data, env, subset, na_action, timed = FALSE) {
  sources <- free_names(unlist(variables, use.names = FALSE))$variables
  data <- add_loose_variables(data, sources, env)
  check_frame_columns(data, sources, warn_input)
  variables$outcome[[1]] <- with_fixed_status(variables$outcome[[1]], data, env, timed)
  time <- if (timed) follow_up_variable(variables, data, env)
  variables$modifiers[names(time)] <- time
  inputs <- evaluate_variables(variables, data, env, "data")
  check_leaks(variables, inputs, data, env, names(time))
  Map(check_modifier_term, inputs$modifiers, variables$modifiers, list(names(data)))
  variables <- map_inputs(variables, function(expression, name, role) {
    repeatable_call(expression, inputs[[role]][[name]])
  })
  scope <- capture_scope(unlist(variables, use.names = FALSE), env, names(data))
  check_labelled_slopes(inputs$random)
  inputs <- plain_inputs(inputs)
  if (timed) inputs$outcome[[1]] <- merge_follow_up(inputs$outcome[[1]], names(inputs$outcome))
  if (is.null(subset) || 1 %in% subset_index(subset, inputs$outcome)) check_first_row(inputs)
  data <- data[intersect(names(data), sources)]
  rows <- select_rows(inputs, subset, na_action)
  gaps <- names(Filter(anyNA, c(inputs$groups, inputs$time)))
  if (length(gaps) > 0 && length(rows$na.action) > 0) {
    inform_input("Rows in which {listing(gaps, '`')} is missing (NA) are left out.")
  }
  if (!is.null(rows$index)) {
    shared <- share_columns(data, inputs)
    inputs <- lapply(inputs, take_rows, rows$index)
    data <- join_columns(take_rows(shared, rows$index), inputs, names(data))
  }
  check_last_row(inputs)
  list(
    inputs = inputs, data = data, na.action = rows$na.action, variables = variables, scope = scope,
    follow_up = names(time)
  )
}

#' An expression with the constants that repeat its transform at other rows
#' @inheritParams check_modifier_term
#' @noRd
repeatable_call <- function(expression, values) {
  # R would not know `base::scale()` for a transform that it can repeat.
  if (rlang::is_call(expression, "scale", ns = "base")) expression[[1]] <- quote(scale)
  stats::makepredictcall(values, expression)
}

#' Refuse a basis, such as a spline, as a modifier
#' @inheritParams plain_column
#' @param expression The modifier's expression.
#' @param columns Character vector: the names of the data.
#' @noRd
check_modifier_term <- function(values, expression, columns) {
  if (is.call(expression) && is.matrix(values) && ncol(values) > 1) {
    stop_input(
      "{.code {deparse1(expression)}} has {ncol(values)} columns, but a modifier must have one.",
      i = "Trees find curves and products themselves, so they need only
           {listing(intersect(all.vars(expression), columns), '`')}."
    )
  }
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
