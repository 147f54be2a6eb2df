# Grids of the values of modifiers.

#' Values across the range of a modifier
#' @param values Vector from `conform_column()`.
#' @param points Integer: how many, for a number.
#' @noRd
spanning_values <- function(values, points) {
  if (is.factor(values)) {
    return(factor(levels(values), levels(values), ordered = is.ordered(values)))
  }
  unique(min(values) + (max(values) - min(values)) * seq(0, 1, length.out = points))
}

#' A few values of a modifier to compare
#' @inheritParams spanning_values
#' @noRd
contrasting_values <- function(values) {
  if (is.factor(values)) {
    return(spanning_values(values))
  }
  unique(sort(values)[ceiling(c(0.1, 0.5, 0.9) * length(values))])
}

#' The median, or the most common level of a plain factor
#' @inheritParams spanning_values
#' @noRd
typical_value <- function(values) {
  if (column_kind(values) == "factor") {
    return(spanning_values(values)[which.max(tabulate(values))])
  }
  sort(values)[ceiling(length(values) / 2)]
}

#' The values that each modifier takes on a grid, as a named list
#' @inheritParams training_rows
#' @inheritParams plot.vcbart
#' @inheritParams spanning_values
#' @noRd
grid_values <- function(fit, along, by, at, points) {
  at <- conform_units(at, c(unit_columns(fit$data), fit$design$layout$units$Z_cont))
  for (name in intersect(names(at), longitude_columns(fit$inputs$modifiers))) {
    at[[name]] <- conform_longitudes(at[[name]], fit$inputs$modifiers[[name]])
  }
  labelled <- c(labelled_columns(fit$data), fit$design$layout$labelled$modifiers)
  at <- conform_codes(at, labelled, fit$design$types$modifiers)
  Map(function(values, name, type) {
    values <- values[!is.na(values)]
    if (name %in% names(at)) {
      check_at(conform_column(at[[name]], type, name), name, single = !name %in% c(along, by))
    } else if (name %in% along) {
      spanning_values(values, points)
    } else if (name %in% by) {
      contrasting_values(values)
    } else {
      typical_value(values)
    }
  }, fit$inputs$modifiers, names(fit$inputs$modifiers), fit$design$types$modifiers)
}

#' Check the values that `at` gives to one modifier
#' @inheritParams learn_type
#' @param single Logical: must there be just one?
#' @noRd
check_at <- function(values, name, single) {
  if (length(values) == 0 || anyNA(values) || single && length(values) > 1) {
    stop_input(
      "{.arg at} must give {.var {name}} one value, which is not NA.",
      i = "To compare several values, name it in {.arg by} too."
    )
  }
  unique(values)
}

#' Check the `at` argument
#' @inheritParams plot.vcbart
#' @param allowed Character vector: the modifiers that it may name.
#' @param what String: what those are.
#' @noRd
check_settings <- function(at, allowed, what = "a modifier") {
  at <- check_named_list(if (is.data.frame(at)) as.list(at) else at, "at", "list(age = 60)")
  check_known(names(at), allowed, "at", what)
  at
}

#' Every combination of some values, as a data frame
#' @param values Named list from `grid_values()`.
#' @noRd
cross_values <- function(values) {
  new_frame(expand.grid(values, KEEP.OUT.ATTRS = FALSE))
}

#' Values of a modifier as short labels
#' @inheritParams spanning_values
#' @noRd
format_values <- function(values) {
  if (is.numeric(values)) format(values, digits = 3, trim = TRUE) else as.character(values)
}
