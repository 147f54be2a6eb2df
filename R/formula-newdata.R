# From `newdata` to rows, with the training transforms and only the columns that the answer uses.

#' The training data of a fit: the columns that it uses, as they were given
#' @inheritParams training_rows
#' @noRd
training_data <- function(fit) {
  join_columns(fit$data, fit$inputs, fit$design$columns)
}

#' Encode `newdata`
#' @inheritParams training_rows
#' @param newdata Data frame, or `NULL` for the training rows.
#' @param needs Character vector: the roles that are needed. `"modifiers"` means those of the
#'   coefficients, and `"variance"` those of sigma.
#' @param optional Character vector: roles to use only if `newdata` has their columns.
#' @return Rows, with the `names` of the rows.
#' @noRd
new_rows <- function(fit, newdata, needs = "modifiers", optional = character()) {
  inputs <- fit$inputs
  if (!is.null(newdata)) {
    newdata <- as_plain_frame(newdata, "newdata")
    present <- Filter(function(role) {
      all(source_columns(fit, fit$design$variables[[role]]) %in% names(newdata))
    }, optional)
    variables <- needed_variables(fit, c(needs, present))
    inputs <- conform_inputs(evaluate_newdata(fit, variables, newdata), fit$design$types)
  }
  rows <- encode_rows(inputs, fit$design, "covariates" %in% needs)
  c(rows, list(names = row.names(inputs$outcome)))
}

#' The roles that the linear predictor needs
#' @noRd
linear_roles <- c("covariates", "modifiers", "offset")

#' The expressions of the variables in some roles
#' @inheritParams new_rows
#' @noRd
needed_variables <- function(fit, needs) {
  variables <- fit$design$variables
  used <- c(
    if ("modifiers" %in% needs) coefficient_modifiers(fit$spec),
    if ("variance" %in% needs) fit$spec$variance
  )
  c(variables[setdiff(intersect(roles, needs), "modifiers")], list(
    modifiers = variables$modifiers[unique(used)]
  ))
}

#' The columns of the training data that some expressions read
#' @inheritParams training_rows
#' @inheritParams sum_of
#' @noRd
source_columns <- function(fit, expressions) {
  intersect(unlist(lapply(expressions, all.vars)), fit$design$columns)
}

#' Evaluate a fit's variables in new data
#' @inheritParams new_rows
#' @inheritParams check_overlap
#' @noRd
evaluate_newdata <- function(fit, variables, newdata) {
  sources <- source_columns(fit, unlist(variables))
  check_columns(setdiff(sources, names(newdata)), NULL, newdata, "newdata")
  if (nrow(newdata) == 0) {
    # Some transforms, such as splines, fail on no rows.
    empty <- function(expression, name, role) take_rows(fit$inputs[[role]][[name]], 0)
    return(new_inputs(map_inputs(variables, empty), integer()))
  }
  env <- scope_environment(fit$design$scope)
  map_inputs(variables, function(expression, name, role) {
    if (is.call(expression) && role != "outcome") check_rowwise(fit, expression, name, role, env)
  })
  # Other columns must not hide the constants of the formula.
  newdata <- new_frame(unclass(newdata)[names(newdata) %in% sources], .row_names_info(newdata, 0L))
  evaluate_variables(variables, newdata, env, "newdata")
}

#' Warn of a transform such as `I(x - mean(x))`, whose value in a row depends on the other rows
#' @inheritParams training_rows
#' @inheritParams evaluate_call
#' @param role String: the variable's role.
#' @noRd
check_rowwise <- function(fit, expression, name, role, env) {
  data <- training_data(fit)
  comparable <- function(values) if (is.numeric(values)) as.double(values) else as_labels(values)
  for (row in unique(round(seq(1, nrow(data), length.out = 5)))) {
    trained <- take_rows(fit$inputs[[role]][[name]], row)
    alone <- tryCatch(
      suppressWarnings(eval(expression, data[row, , drop = FALSE], env)),
      error = function(error) trained
    )
    if (is.factor(trained)) alone <- as_labels(alone)
    if (!isTRUE(all.equal(comparable(trained), comparable(alone), tolerance = 1e-6))) {
      return(warn_input(
        "{.var {name}} depends on the other rows, so it means something else in {.arg newdata}.",
        i = "Compute it as a column before fitting, or use {.fn scale} or {.fn poly}."
      ))
    }
  }
}
