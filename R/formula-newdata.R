# From `newdata` to rows, with the training transforms and only the columns that the answer uses.

#' The training data of a fit: the columns that it uses, as they were given
#' @inheritParams training_rows
#' @noRd
training_data <- function(fit) {
  # Users and other packages take rows of it, which needs the methods of its columns.
  for (values in fit$data) try_methods(values)
  join_columns(fit$data, fit$inputs, fit$design$columns)
}

#' The positions of a fit's rows in a data frame, or `NULL` if it is not the training data
#' @inheritParams training_rows
#' @param data Data frame.
#' @noRd
training_index <- function(fit, data) {
  trained <- training_data(fit)
  index <- match(row.names(trained), row.names(data))
  # `subset` may repeat a row, whose name then gets a suffix.
  repeated <- sub("[.][0-9]+$", "", row.names(trained)[is.na(index)])
  index[is.na(index)] <- match(repeated, row.names(data))
  columns <- intersect(names(trained), names(data))
  same <- function(name) {
    isTRUE(all.equal(take_rows(data[[name]], index), trained[[name]], check.attributes = FALSE))
  }
  if (!anyNA(index) && length(columns) > 0 && all(vapply(columns, same, NA))) index
}

#' Encode `newdata`
#' @inheritParams training_rows
#' @param newdata Data frame, or `NULL` for the training rows.
#' @param needs Character vector: the roles that are needed. `"modifiers"` means those of the
#'   coefficients, and `"variance"` those of sigma. `"timeless"` leaves out a hazard model's time.
#' @param optional Character vector: roles to use only if `newdata` has their columns.
#' @return Rows, with the `names` of the rows, and the `ids` of their groups.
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
  if (!is.null(newdata)) check_far_places(fit, inputs, rows)
  c(
    rows,
    list(names = row.names(inputs$outcome), ids = if (length(inputs$groups) > 0) inputs$groups)
  )
}

#' Warn of places that are farther from the training rows' map than it is wide
#' @inheritParams training_rows
#' @inheritParams map_inputs
#' @inheritParams slice_rows
#' @noRd
check_far_places <- function(fit, inputs, rows) {
  far <- lapply(rlang::set_names(map_modifiers(fit, names(inputs$modifiers))), function(name) {
    ends <- range(fit$inputs$modifiers[[name]], na.rm = TRUE)
    abs(inputs$modifiers[[name]] - mean(ends)) > 1.5 * diff(ends) & diff(ends) > 0
  })
  if (!is.null(rows$coordinates)) {
    centre <- colMeans(engine_points(fit$spec))
    distances <- sqrt(colSums((t(engine_points(fit$spec, rows$coordinates)) - centre)^2))
    far[names(inputs$coordinates)] <- list(distances > 1.5)
  }
  far <- Filter(length, lapply(far, which))
  if (length(far) > 0) {
    warn_input(
      "By {listing(names(far), '`')}, {length(unique(unlist(far)))} row{?s} of {.arg newdata}
       {?is/are} far outside the map of the training rows.",
      i = "Check that the unit and the reference system are the same. The data say little of such
           places.",
      class = "vcbart_extrapolation"
    )
  }
}

#' Those of some modifiers that evidently are coordinates, or are made of such
#' @inheritParams training_rows
#' @param names Character vector.
#' @noRd
map_modifiers <- function(fit, names) {
  variables <- fit$design$variables
  columns <- as.list(training_data(fit))[source_columns(fit, variables$modifiers)]
  places <- c(
    names(evident_coordinates(columns)), longitude_columns(columns),
    names(Filter(is_geometry, columns)), source_columns(fit, variables$coordinates)
  )
  Filter(function(name) {
    sources <- source_columns(fit, variables$modifiers[name])
    length(sources) == 1 && sources %in% places && is.numeric(fit$inputs$modifiers[[name]])
  }, names)
}

#' The roles that the linear predictor needs
#' @noRd
linear_roles <- c("covariates", "modifiers", "offset")

#' The expressions of the variables in some roles
#' @inheritParams new_rows
#' @noRd
needed_variables <- function(fit, needs) {
  variables <- fit$design$variables
  modifiers <- if ("timeless" %in% needs) timeless_modifiers else coefficient_modifiers
  needs <- intersect(needs, c(names(variables), "variance"))
  used <- c(
    if ("modifiers" %in% needs) modifiers(fit$spec),
    if ("variance" %in% needs) variance_modifiers(fit$spec)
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
  trained <- training_data(fit)
  check_frame_columns(trained, setdiff(sources, names(newdata)), stop_input)
  check_columns(setdiff(sources, names(newdata)), NULL, newdata, "newdata")
  if (nrow(newdata) == 0) {
    # Some transforms, such as splines, fail on no rows.
    empty <- function(expression, name, role) take_rows(fit$inputs[[role]][[name]], 0)
    return(new_inputs(map_inputs(variables, empty), integer()))
  }
  env <- scope_environment(fit$design$scope)
  # Other columns must not hide the constants of the formula.
  newdata <- new_frame(unclass(newdata)[names(newdata) %in% sources], .row_names_info(newdata, 0L))
  given <- newdata
  computed <- source_columns(fit, Filter(is.call, unlist(variables)))
  for (name in union(computed, intersect(sources, names(unit_columns(trained))))) {
    newdata[[name]] <- conform_source(newdata[[name]], trained[[name]], name)
  }
  for (name in intersect(sources, longitude_columns(trained))) {
    newdata[[name]] <- conform_longitudes(newdata[[name]], trained[[name]])
  }
  inputs <- evaluate_variables(variables, newdata, env, "newdata")
  labelled <- labelled_columns(trained)
  for (role in setdiff(names(variables), c("outcome", id_roles))) {
    own <- intersect(names(Filter(is.name, variables[[role]])), names(labelled))
    inputs[[role]][own] <- conform_codes(as.list(given)[own], labelled, fit$design$types[[role]])
  }
  map_inputs(variables, function(expression, name, role) {
    recoded <- role == "outcome" && !family_of(fit$spec)$plain
    if (!is.call(expression) || recoded) {
      return()
    }
    own <- source_columns(fit, list(expression))
    known <- list(data = trained[own], values = fit$inputs[[role]][[name]])
    new <- list(data = newdata[own], values = inputs[[role]][[name]])
    if (!is_rowwise(function(data) evaluate_call(expression, name, data, env), known, new)) {
      warn_input(
        "{.var {name}} depends on the other rows, so it means something else in {.arg newdata}.",
        i = "Compute it as a column before fitting, or use {.fn scale} or {.fn poly}."
      )
    }
  })
  inputs
}

#' Does a transform give each row a value of its own? `rank(x)` does not
#'
#' It is tried on a few training rows alone, and on training rows together with the new ones.
#' @param evaluate Function of a data frame.
#' @param known,new Lists of the `data` and of the transform's `values` there.
#' @noRd
is_rowwise <- function(evaluate, known, new) {
  comparable <- function(values) {
    values <- plain_column(values, "", as_factor = FALSE)
    if (is.numeric(unclass(values)) && !is.factor(values)) as.double(values) else as_labels(values)
  }
  # A transform that fails on these rows has shown no dependence.
  gives <- function(data, expected, rows = seq_len(nrow(data))) {
    tryCatch(
      {
        values <- comparable(take_rows(suppressWarnings(evaluate(data)), rows))
        expected <- comparable(expected)
        if (is.character(expected)) values <- as_labels(values)
        if (is.character(values)) {
          identical(values, as_labels(expected))
        } else {
          all(
            abs(values - expected) <= 1e-6 * (abs(expected) + mean(abs(expected), na.rm = TRUE)),
            na.rm = TRUE
          )
        }
      },
      error = function(error) TRUE
    )
  }
  total <- nrow(known$data)
  alone <- vapply(evenly_spaced(5, total), function(row) {
    gives(take_rows(known$data, row), take_rows(known$values, row))
  }, NA)
  some <- evenly_spaced(20000, total)
  both <- tryCatch(
    rbind(take_rows(known$data, some), new$data, make.row.names = FALSE),
    error = function(error) NULL
  )
  all(alone) && (is.null(both) || gives(both, take_rows(known$values, some), seq_along(some)) &&
    gives(both, new$values, length(some) + seq_len(nrow(new$data))))
}
