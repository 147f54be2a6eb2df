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
  new_frame(lapply(unclass(data), whole_numbers), .row_names_info(data, 0L))
}

#' Load the package whose methods give a column its meaning, as after `readRDS()` it may not be
#' @inheritParams plain_column
#' @noRd
load_methods <- function(values, name) {
  homes <- c(integer64 = "bit64", units = "units", Surv = "survival", sfc = "sf")
  for (package in homes[inherits(values, names(homes), which = TRUE) > 0]) {
    if (!requireNamespace(package, quietly = TRUE)) {
      stop_input("{.var {name}} can only be read by the package {.pkg {package}}. Install it.")
    }
  }
  # Labels can be read without haven, but only vctrs keeps them when rows are taken.
  if (inherits(values, "haven_labelled") && !requireNamespace("haven", quietly = TRUE)) {
    requireNamespace("vctrs", quietly = TRUE)
  }
}

#' The same, for a column that is refused only if it is used
#' @inheritParams plain_column
#' @noRd
try_methods <- function(values) {
  if (is.object(values)) tryCatch(load_methods(values, ""), vcbart_error = identity)
}

#' 64-bit integers as doubles, which every function can read, unless they would lose digits
#' @inheritParams plain_column
#' @noRd
whole_numbers <- function(values) {
  try_methods(values)
  if (!inherits(values, "integer64") || !isNamespaceLoaded("bit64")) {
    return(values)
  }
  numbers <- suppressWarnings(as.double(values))
  if (any(abs(numbers) >= 2^53, na.rm = TRUE)) {
    return(values)
  }
  structure(numbers, dim = dim(values), dimnames = dimnames(values))
}

#' Subject ids without their wrappers. Those too long for a double become text
#' @inheritParams plain_column
#' @noRd
plain_ids <- function(values, name, as_factor = FALSE) {
  load_methods(values, name)
  values <- whole_numbers(values)
  if (inherits(values, "integer64")) as.character(values) else plain_column(values, name, as_factor)
}

#' Some rows of a vector, matrix or data frame, whose columns keep their classes
#' @param values Vector, matrix, data frame or `NULL`.
#' @param index Integer or logical vector.
#' @noRd
take_rows <- function(values, index) {
  for (column in if (is.data.frame(values)) values else list(values)) try_methods(column)
  if (length(dim(values)) == 2) values[index, , drop = FALSE] else values[index]
}

#' Is a column what an empty one in a file is read as?
#' @inheritParams take_rows
#' @noRd
is_blank <- function(values) {
  is.logical(values) && all(is.na(values))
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
  load_methods(values, name)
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
    structure(
      as.double(values), dim = if (is.matrix(values)) dim(values), dimnames = dimnames(values)
    )
  } else if (length(dim(values)) == 1) {
    as.vector(values)
  } else {
    values
  }
}

#' The labels that haven and others put on columns, named by column; `NULL` if there are none
#' @param data Data frame.
#' @noRd
column_labels <- function(data) {
  labels <- lapply(data, attr, "label", exact = TRUE)
  unlist(lapply(Filter(function(label) rlang::is_string(label) && nzchar(label), labels), as_utf8))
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

#' Refuse columns that are absent, or there twice
#' @param absent,repeated Character vectors.
#' @inheritParams as_plain_frame
#' @noRd
check_columns <- function(absent, repeated, data, arg) {
  if (length(absent) > 0) {
    hint <- near_match(absent, as_utf8(names(data))) %||%
      paste0("Its columns are ", listing(names(data), "`", 10), ".")
    stop_input(
      "{.arg {arg}} has no column {listing(absent, '`')}.",
      i = verbatim(hint), i = file_hint(data, absent)
    )
  }
  if (length(repeated) > 0) {
    stop_input("{.arg {arg}} has more than one column {listing(repeated, '`')}.", i = "Rename one.")
  }
}
