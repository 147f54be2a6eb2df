# One column as users have it, turned into numbers, times or a factor. A column's *type* is a list
# of its `kind` and its `labels`. It is learnt from the training rows and imposed on new ones.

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

#' The kind of a plain column
#' @param values Vector or matrix from `plain_column()`.
#' @noRd
column_kind <- function(values) {
  classes <- c(
    ordered = "ordered", factor = "factor", factor = "character", factor = "logical",
    date = "Date", time = "POSIXct", duration = "difftime"
  )
  c(names(classes)[inherits(values, classes, which = TRUE) > 0], "numeric")[[1]]
}

#' Learn the type of a training column
#' @inheritParams column_kind
#' @inheritParams plain_column
#' @noRd
learn_type <- function(values, name) {
  kind <- column_kind(values)
  labels <- if (kind == "duration") units(values)
  if (kind == "factor") check_text(values, name)
  if (kind %in% c("factor", "ordered")) {
    labels <- used_labels(values)
    check_labels(labels, name)
  }
  list(kind = kind, labels = labels)
}

#' Is it the type of a factor?
#' @param type List from `learn_type()`.
#' @noRd
has_levels <- function(type) {
  type$kind %in% c("factor", "ordered")
}

#' Impose a type on a column
#' @inheritParams plain_column
#' @inheritParams has_levels
#' @noRd
conform_column <- function(values, type, name) {
  values <- plain_column(values, name, as_factor = has_levels(type))
  if (has_levels(type)) {
    return(conform_factor(values, type, name))
  }
  if (is.logical(values) && all(is.na(values))) {
    return(values + 0)
  }
  if (column_kind(values) != type$kind || is.character(values)) {
    if (is.character(values) || is.factor(values)) check_text(values, name)
    wanted <- c(numeric = "numeric", date = "a Date", time = "a POSIXct", duration = "a difftime")
    stop_input(
      "{.var {name}} must be {wanted[[type$kind]]}, but it is of class {.cls {class(values)}},
       with values such as {listing(values[1])}.",
      i = "Convert it first."
    )
  }
  if (type$kind == "duration") units(values) <- type$labels
  check_finite(values, name)
}

#' A column as a factor with the levels of its type
#' @inheritParams conform_column
#' @noRd
conform_factor <- function(values, type, name) {
  classes <- c(if (type$kind == "ordered") "ordered", "factor")
  if (identical(levels(values), type$labels) && identical(class(values), classes)) {
    return(values)
  }
  labels <- as_labels(values)
  codes <- match(labels, type$labels)
  unknown <- unique(labels[is.na(codes) & !is.na(labels)])
  if (length(unknown) > 0) {
    hint <- near_match(unknown, type$labels) %||%
      paste0("Recode or drop those rows. Its levels are ", listing(type$labels), ".")
    stop_input("{.var {name}} has a level unknown to the model: {listing(unknown)}.", i = "{hint}")
  }
  structure(codes, levels = type$labels, class = classes)
}

#' Refuse infinite values
#' @inheritParams learn_type
#' @noRd
check_finite <- function(values, name) {
  # The sum is a quick first look that allocates nothing.
  suspect <- is.double(values) && !is.finite(sum(unclass(values), na.rm = TRUE))
  if (suspect && any(is.infinite(values))) {
    stop_input(
      "{.var {name}} is infinite in row {first_row(is.infinite(values))}.",
      i = "Drop or recode such rows. The log of 0 is a common cause."
    )
  }
  values
}

#' The first row with a `TRUE`
#' @param flags Logical vector or matrix.
#' @noRd
first_row <- function(flags) {
  (which(flags)[[1]] - 1L) %% NROW(flags) + 1L
}
