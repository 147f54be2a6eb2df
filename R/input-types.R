# A column's *type* is a list of its `kind` and its `labels`: the levels of a factor, the units of a
# duration or the columns of a matrix. It is learnt from the training rows and imposed on new ones.

kind_names <- c(numeric = "numeric", date = "a Date", time = "a POSIXct", duration = "a difftime")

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
  labels <- if (kind == "duration") units(values) else if (NCOL(values) > 1) matrix_labels(values)
  if (kind == "factor") check_text(values, name)
  if (kind == "date") check_years(values, name)
  if (kind %in% c("factor", "ordered")) {
    if (is.factor(values)) check_factor(values, name)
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
  values <- conform_shape(values, if (type$kind == "numeric") type$labels, name)
  if (has_levels(type)) {
    return(conform_factor(values, type, name))
  }
  if (is_blank(values)) {
    return(values + 0)
  }
  if (column_kind(values) != type$kind || is.character(values)) {
    if (is.character(values) || is.factor(values)) check_text(values, name)
    stop_input(
      "{.var {name}} must be {kind_names[[type$kind]]}, but it is of class
       {.cls {class(values)}}, with values such as {listing(values[1])}.",
      i = "Convert it first."
    )
  }
  if (type$kind == "duration") units(values) <- type$labels
  check_finite(values, name)
}

#' The names of a matrix's columns, or their numbers
#' @inheritParams column_kind
#' @noRd
matrix_labels <- function(values) {
  make.unique(colnames(values) %||% as.character(seq_len(NCOL(values))))
}

#' A column as a vector, or as a matrix with the training columns in their order
#' @inheritParams plain_column
#' @param columns Character vector from `matrix_labels()`, or `NULL` for a vector.
#' @noRd
conform_shape <- function(values, columns, name) {
  if (is.null(columns)) {
    return(single_column(values, name))
  }
  if (!setequal(matrix_labels(values), columns)) {
    stop_input("{.var {name}} must be a matrix with the training columns {listing(columns)}.")
  }
  values[, match(columns, matrix_labels(values)), drop = FALSE]
}

#' A one-column matrix as a vector
#' @inheritParams learn_type
#' @noRd
single_column <- function(values, name) {
  if (NCOL(values) != 1) {
    stop_input("{.var {name}} has {NCOL(values)} columns, but must have one.")
  }
  if (is.matrix(values)) as.vector(values) else values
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
    stop_input(
      "{.var {name}} has a level unknown to the model: {listing(unknown)}.",
      i = verbatim(hint)
    )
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
