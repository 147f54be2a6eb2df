# Data frames and columns as users have them, turned into plain ones.

#' A plain data frame from a list of columns, without copying them
#' @param columns Named list of vectors or matrices.
#' @param row_names Row names, in the form that `.row_names_info(type = 0)` gives.
#' @noRd
new_frame <- function(columns, row_names = .set_row_names(NROW(columns[[1]]))) {
  attributes(columns) <- list(names = as.character(names(columns)))
  structure(columns, class = "data.frame", row.names = row_names)
}

#' A tibble, data.table, sf object or list as a plain data frame
#' @param data Any object.
#' @param arg String: the argument's name.
#' @noRd
as_plain_frame <- function(data, arg) {
  if (rlang::is_bare_list(data) && rlang::is_named(data) && length(unique(lengths(data))) == 1) {
    data <- new_frame(data)
  }
  if (!is.data.frame(data)) {
    stop_input("{.arg {arg}} must be a data frame, not {describe_value(data)}.")
  }
  new_frame(unclass(data), .row_names_info(data, 0L))
}

#' Some rows of a vector or matrix
#' @param values Vector, matrix or `NULL`.
#' @param index Integer or logical vector.
#' @noRd
take_rows <- function(values, index) {
  if (length(dim(values)) == 2) values[index, , drop = FALSE] else values[index]
}

#' A column of haven's, as its labels or as its values
#' @param values Vector of class `haven_labelled`.
#' @param as_factor Logical. `NA` makes a factor only if every value has a label.
#' @noRd
unlabel <- function(values, as_factor) {
  codes <- as.vector(unclass(values))
  range <- attr(values, "na_range") %||% c(NA, NA)
  codes[which(codes %in% attr(values, "na_values") | codes >= range[1] & codes <= range[2])] <- NA
  labels <- attr(values, "labels")
  labels <- labels[!is.na(labels)]
  if (is.na(as_factor)) {
    as_factor <- all(codes %in% c(labels, NA))
  }
  if (!as_factor) {
    return(codes)
  }
  levels <- sort(unique(codes))
  named <- as.character(names(labels))[match(levels, labels)]
  factor(codes, levels, ifelse(is.na(named), as_labels(levels), named))
}

#' A column without the wrappers that other packages put on it
#' @param values Any object.
#' @param name String: the column's name.
#' @inheritParams unlabel
#' @noRd
plain_column <- function(values, name, as_factor = NA) {
  if (inherits(values, "AsIs")) class(values) <- setdiff(oldClass(values), "AsIs")
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (!typeof(values) %in% c("logical", "integer", "double", "character")) {
    stop_input(
      "{.var {name}} is of class {.cls {class(values)}}, which a model cannot use.",
      i = "Convert it to numbers, dates or a factor."
    )
  }
  if (inherits(values, "haven_labelled")) {
    unlabel(values, as_factor)
  } else if (inherits(values, c("integer64", "units", "ts"))) {
    as.double(values)
  } else if (length(dim(values)) == 1) {
    as.vector(values)
  } else {
    values
  }
}
