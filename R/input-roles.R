# The validation layer that both interfaces share. *Inputs* are a list of data frames with the same
# rows, one for each role that a column can have. A role that is not used has no columns.

# Three are for group terms: their ids, the variables of random effects, and serial time. `noise`
# holds the sds of measurement errors, and `coordinates` the places of a spatial process.
roles <- c(
  "outcome", "covariates", "modifiers", "offset", "weights", "subject", "groups", "random", "time",
  "noise", "sampling_weights", "coordinates"
)
id_roles <- c("subject", "groups")
matrix_roles <- c("covariates", "random")

#' Gather columns into inputs
#' @param columns Named list of named lists of columns, by role.
#' @inheritParams new_frame
#' @noRd
new_inputs <- function(columns, row_names) {
  lapply(rlang::set_names(roles), function(role) new_frame(as.list(columns[[role]]), row_names))
}

#' Apply a function to every column of the inputs
#' @param inputs List from `new_inputs()`.
#' @param fun Function of a column, its name and its role.
#' @noRd
map_inputs <- function(inputs, fun) {
  Map(function(frame, role) Map(fun, frame, names(frame), role), inputs, names(inputs))
}

#' The one column of a role, or `NULL`
#' @param frame Data frame: one role of the inputs.
#' @noRd
only_column <- function(frame) {
  if (length(frame) > 0) frame[[1]]
}

#' Unwrap every training column, and check its shape
#' @inheritParams map_inputs
#' @noRd
plain_inputs <- function(inputs) {
  columns <- map_inputs(inputs, function(values, name, role) {
    if (role %in% id_roles) values <- plain_ids(values, name)
    if (role == "outcome") {
      return(plain_outcome(values, name))
    }
    # Their units and reference system are still to be learnt.
    if (role == "coordinates") {
      return(values)
    }
    check_shape(values, name, role)
    values <- plain_column(values, name, if (role %in% c(matrix_roles, "modifiers")) NA else FALSE)
    if (role %in% matrix_roles && is.numeric(values)) values else single_column(values, name)
  })
  new_inputs(columns, .row_names_info(inputs$outcome, 0L))
}

#' Refuse a term of several columns where one is needed, with the likely cause
#' @inheritParams plain_column
#' @param role String: one of `roles`.
#' @noRd
check_shape <- function(values, name, role) {
  if (inherits(values, "Surv")) {
    stop_input(
      "{.var {name}} is a censored time from {.fn Surv}, which only {.fn vcbart} takes, as its
       outcome."
    )
  }
  if (is.matrix(values) && ncol(values) > 1 && !role %in% matrix_roles) {
    advice <- switch(role,
      outcome = "For successes and failures, use {.fn vcbart} with {.code family = binomial()}.",
      modifiers = "Trees find curves and products themselves, so they need only the variables,
        each as a term of its own."
    )
    stop_input("{.var {name}} has {ncol(values)} columns, but must have one.", i = advice)
  }
}

#' Refuse missing values
#' @inheritParams map_inputs
#' @param gaps Logical: may modifiers have some?
#' @noRd
check_complete <- function(inputs, gaps = FALSE) {
  map_inputs(inputs, function(values, name, role) {
    if (gaps && role == "modifiers") {
      if (all(is.na(values))) stop_input("{.var {name}} is missing (NA) in every row.")
    } else if (role != "coordinates" && anyNA(values)) {
      stop_input(
        "{.var {name}} is missing (NA) in row {first_row(is.na(values))}.",
        i = if (gaps) "Only modifiers may be missing.", i = "Drop or impute such rows."
      )
    }
  })
  invisible(inputs)
}

#' Learn the type of every training column
#' @inheritParams map_inputs
#' @param family Object from `new_family()`.
#' @param given Named list of the types of modifiers that are already known.
#' @noRd
learn_types <- function(inputs, family, given) {
  map_inputs(inputs, function(values, name, role) {
    switch(role,
      covariates = ,
      random = learn_type(values, name),
      time = time_type(values, name),
      coordinates = coordinate_type(values, name),
      modifiers = given[[name]] %||% learn_type(values, name),
      outcome = family$outcome_type(values, name, length(inputs$weights) > 0),
      groups = ,
      subject = subject_type(values, name),
      list(kind = "numeric", labels = NULL)
    )
  })
}

#' The type of subject ids, which stay as they are
#' @inheritParams learn_type
#' @noRd
subject_type <- function(values, name) {
  if (is.character(values) || is.factor(values)) check_labels(unique(as_labels(values)), name)
  list(kind = "id", labels = NULL)
}

#' The type of the time of a serial process
#' @inheritParams learn_type
#' @noRd
time_type <- function(values, name) {
  type <- learn_type(values, name)
  if (has_levels(type)) {
    stop_input(
      "The time {.var {name}} in {.arg serial} must be numbers or dates, since gaps count.",
      i = "If its levels are equally far apart, use {.fn as.integer} of it."
    )
  }
  type
}

#' Impose the training types on inputs, which may have only some of the columns
#' @inheritParams map_inputs
#' @param types List from `learn_types()`.
#' @noRd
conform_inputs <- function(inputs, types) {
  columns <- map_inputs(inputs, function(values, name, role) {
    type <- types[[role]][[name]]
    switch(role,
      groups = ,
      subject = plain_ids(values, name),
      outcome = conform_outcome(values, type, name),
      coordinates = conform_coordinates(values, type, name),
      weights = check_weights(conform_column(values, type, name), name),
      sampling_weights = check_sampling_weights(conform_column(values, type, name), name),
      noise = check_noise_sds(conform_column(values, type, name), name),
      conform_column(values, type, name)
    )
  })
  new_inputs(columns, .row_names_info(inputs$outcome, 0L))
}

#' Refuse negative weights
#' @inheritParams learn_type
#' @noRd
check_weights <- function(values, name) {
  if (any(values < 0, na.rm = TRUE)) {
    stop_input(
      "The weight {.var {name}} is negative in row {first_row(values < 0)}.",
      i = "Weights are precisions or counts, so they must be 0 or more."
    )
  }
  values
}

#' Refuse negative sds of measurement errors
#' @inheritParams learn_type
#' @noRd
check_noise_sds <- function(values, name) {
  if (any(values < 0, na.rm = TRUE)) {
    stop_input("The sd {.var {name}} is negative in row {first_row(values < 0)}.")
  }
  values
}

#' Refuse a column that does not vary
#' @param constant Logical vector, named by column.
#' @param what String: the columns' role.
#' @noRd
check_varies <- function(constant, what) {
  if (any(constant)) {
    stop_input(
      "The {what} {listing(names(constant)[constant], '`')} is constant over the rows used.",
      i = "Nothing can be learnt about a constant {what}. Check the data, or leave it out.",
      i = if (what == "covariate") "The intercept needs no column of its own."
    )
  }
}
