# A column of new data must mean what it meant in training *before* any term is computed from it:
# `as.numeric()` would forget a unit, a time zone or the order of a factor's levels.

#' A column of new data, in the units, time zone, CRS or levels of the training column
#' @inheritParams plain_column
#' @param trained Vector: the training column, or none of its rows.
#' @noRd
conform_source <- function(values, trained, name) {
  load_methods(values, name)
  load_methods(trained, name)
  if (is_blank(values)) {
    return(if (is.null(dim(trained))) trained[rep(NA_integer_, length(values))] else values)
  }
  if (inherits(trained, c("units", "difftime")) || inherits(values, c("units", "difftime"))) {
    conform_unit(values, trained, name)
  } else if (is_geometry(trained) && is_geometry(values)) {
    conform_geometry(values, trained, name)
  } else if (inherits(trained, c("Date", "POSIXt")) || inherits(values, c("Date", "POSIXt"))) {
    conform_time(values, trained, name)
  } else {
    conform_labels(values, trained, name)
  }
}

#' A measurement or a duration in the training unit
#' @inheritParams conform_source
#' @noRd
conform_unit <- function(values, trained, name) {
  has_unit <- function(x) inherits(x, c("units", "difftime"))
  if (!has_unit(trained) || !has_unit(values)) {
    inform_input(
      "{.var {name}} has a unit in only one of the training data and the new data, so its numbers
       are taken as they are."
    )
    return(values)
  }
  if (inherits(values, "difftime")) class(values) <- "difftime" # hms has a fixed unit.
  tryCatch(`units<-`(values, units(trained)), error = function(error) {
    stop_input(
      "{.var {name}} is in {as.character(units(values))}, which cannot be converted to the
       {as.character(units(trained))} of the training data."
    )
  })
}

#' A date, or a time in the training zone
#' @inheritParams conform_source
#' @noRd
conform_time <- function(values, trained, name) {
  kinds <- vapply(list(values, trained), function(x) column_kind(plain_column(x, name)), "")
  if (kinds[[1]] != kinds[[2]] && !kinds[[2]] %in% c("factor", "ordered")) {
    conform_column(values, list(kind = kinds[[2]]), name)
  }
  if (!all(kinds == "time")) {
    return(values)
  }
  structure(as.POSIXct(values), tzone = attr(as.POSIXct(trained), "tzone"))
}

#' Labels with the training levels in their order, or numbers where a factor or text holds them
#' @inheritParams conform_source
#' @noRd
conform_labels <- function(values, trained, name) {
  if (is.factor(trained) && is.atomic(values) && is.null(dim(values))) {
    labels <- as_labels(plain_column(values, name))
    known <- as_labels(levels(trained))
    new <- setdiff(labels, c(known, NA))
    codes <- match(labels, c(known, new))
    return(structure(codes, levels = c(levels(trained), new), class = class(trained)))
  }
  if (inherits(trained, "haven_labelled") && is_code_like(values, trained)) {
    return(with_labels(values, trained))
  }
  if (is.factor(values)) unfactor(values, trained, name) else values
}

#' A factor as the text or the numbers that it stood for in training
#' @inheritParams conform_source
#' @noRd
unfactor <- function(values, trained, name) {
  if (is.character(trained)) {
    return(as.character(values))
  }
  if (!is.numeric(trained) || inherits(trained, "haven_labelled")) {
    return(values)
  }
  numbers <- suppressWarnings(as.numeric(levels(values)))[values]
  if (anyNA(numbers[!is.na(values)])) conform_column(values, list(kind = "numeric"), name)
  numbers
}

#' No rows of the columns that have a unit, to record those units
#' @param columns Named list of columns.
#' @noRd
unit_columns <- function(columns) {
  lapply(Filter(function(values) inherits(values, "units"), as.list(columns)), `[`, 0)
}

#' Convert the columns that had a unit in training
#' @inheritParams unit_columns
#' @param trained List from `unit_columns()`, or `NULL`.
#' @noRd
conform_units <- function(columns, trained) {
  for (name in intersect(names(trained), names(columns))) {
    columns[[name]] <- conform_source(columns[[name]], trained[[name]], name)
  }
  columns
}
