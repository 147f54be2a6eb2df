# A term such as `I(x - mean(x))` takes a summary of the rows. New rows must get that of the
# training rows, as they do in `scale(x)`.

#' A frame whose `variables` have such summaries written in
#' @inheritParams formula_options
#' @noRd
with_fixed_summaries <- function(frame) {
  env <- scope_environment(frame$scope)
  frame$variables <- map_inputs(frame$variables, function(expression, name, role) {
    sources <- intersect(all.vars(expression), names(frame$data))
    if (length(sub_calls(expression)) < 2 || !all(sources %in% names(frame$given))) {
      return(expression)
    }
    data <- frame$given[sources]
    fixed <- fix_summaries(expression, data, env)
    if (identical(fixed, expression)) {
      return(expression)
    }
    # A lag may be made with `length(x)`, which must go on counting the rows that it is given.
    evaluate <- function(data) evaluate_call(fixed, name, data, env)
    known <- list(data = data, values = quietly(evaluate_call(expression, name, data, env)))
    some <- lapply(known, take_rows, evenly_spaced(nrow(data) %/% 2, nrow(data)))
    works <- tryCatch(NROW(quietly(evaluate(some$data))) == nrow(some$data), error = identity)
    if (isTRUE(works) && is_rowwise(evaluate, known, some)) fixed else expression
  })
  frame
}

#' An expression in which each call that sums up columns in a few values is those values
#'
#' A table that is looked up, as in `tapply(x, g, mean)[g]`, stays a call: it would lack new groups.
#' @inheritParams evaluate_call
#' @noRd
fix_summaries <- function(expression, data, env) {
  looked_up <- rlang::is_call(expression, "[") && any(all.vars(expression[-2]) %in% names(data))
  for (k in seq_along(expression)[-seq_len(1 + looked_up)]) {
    if (!is.call(expression[[k]]) || rlang::is_call(expression[[k]], c("function", "~"))) next
    part <- expression[[k]]
    if (!any(all.vars(part) %in% names(data))) next
    value <- tryCatch(quietly(eval(part, data, env)), error = function(error) NULL)
    summary <- is.atomic(value) && length(value) > 0 && length(value) < nrow(data) / 2
    expression[[k]] <- if (summary) value else fix_summaries(part, data, env)
  }
  expression
}
