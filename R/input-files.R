# The signs that a data frame holds more, or less, than the table in its file.

most_title_rows <- 30L

#' A template that says how to read a file again so that it has some columns, or `NULL`
#' @param data Data frame.
#' @param wanted Character vector: the columns that were looked for.
#' @noRd
file_hint <- function(data, wanted) {
  header_hint(data, setdiff(wanted, names(data))) %||% separator_hint(data)
}

#' A template that names the row in which the names of absent columns stand, or `NULL`
#' @inheritParams file_hint
#' @noRd
header_hint <- function(data, wanted) {
  top <- seq_len(min(nrow(data), most_title_rows))
  text <- Filter(function(x) is.null(dim(x)) && (is.character(x) || is.factor(x)), as.list(data))
  # Under a title with fewer fields, the first column has become the row names.
  if (is.character(.row_names_info(data, 0L))) text <- c(list(row.names(data)), text)
  found <- lapply(top, function(row) {
    cells <- as_utf8(vapply(text, function(x) as.character(x[row]), ""))
    cells <- trimws(c(cells, unlist(strsplit(cells, "[,;\t]"))))
    cells <- cells[!is.na(cells) & nzchar(cells)]
    intersect(wanted, c(cells, make.names(cells)))
  })
  row <- which.max(lengths(found))
  # Among the real data, a label may happen to be the name of a column.
  if (length(row) == 0 || length(found[[row]]) == 0 || has_numbers(data, row)) {
    return(NULL)
  }
  verbatim(paste0(
    "Row ", row, " holds ", listing(found[[row]], "`"), ", so the file seems to have a title or ",
    "another header above its names. Read it again with `skip = ", row, "`, plus one for each ",
    "blank line above the names."
  ))
}

#' Does a row have a value in some numeric column? A row of names cannot
#' @inheritParams file_hint
#' @param row Integer.
#' @noRd
has_numbers <- function(data, row) {
  any(vapply(data, function(x) rlang::is_bare_numeric(x) && !is.na(x[row]), NA))
}

#' A template that says how to read a file that was split at the wrong separator, or `NULL`
#' @param data Data frame.
#' @noRd
separator_hint <- function(data) {
  narrow <- is.data.frame(data) && length(data) %in% 1:2
  text <- if (narrow) Filter(function(x) is.character(x) || is.factor(x), data)
  text <- c(names(text), if (length(text) > 0) row.names(data)[1], unlist(lapply(text, function(x) {
    as.character(utils::head(x, 5))
  })))
  readers <- c(
    ";" = "read.csv2()", "\t" = "read.delim()", "|" = "read.csv(sep = \"|\")", "," = "read.csv()"
  )
  found <- Filter(
    function(mark) any(grepl(mark, text, fixed = TRUE, useBytes = TRUE)), names(readers)
  )
  if (length(found) > 0 && any(grepl("[.;\t|,]", names(data), useBytes = TRUE))) {
    paste0(
      "It looks like a file that was read with the wrong separator. If that is ",
      listing(found[[1]]), ", use `", readers[[found[[1]]]], "`."
    )
  }
}

#' The outcome, covariates and modifiers that have one column, as one named list of vectors
#' @inheritParams map_inputs
#' @noRd
table_columns <- function(inputs) {
  columns <- do.call(c, unname(inputs[c("outcome", "covariates", "modifiers")]))
  Filter(function(values) is.null(dim(values)), columns[!duplicated(names(columns))])
}

#' Is a column text in its first row, and numerals in all the others?
#' @param values Vector.
#' @noRd
has_text_on_top <- function(values) {
  is_text <- is.character(values) | is.factor(values)
  first <- if (is_text && length(values) >= 10) setdiff(as.character(values[1]), c(NA, ""))
  if (length(first) == 0) {
    return(FALSE)
  }
  is_numeral <- function(text) !is.na(suppressWarnings(as.numeric(as_utf8(text))))
  rest <- setdiff(as.character(unique(values[-1])), c(NA, ""))
  !is_numeral(first) && length(rest) > 1 && all(is_numeral(rest))
}

#' Say when the first row is a second header, such as units, which has made text of numbers
#'
#' Such a row is often dropped for its empty cells, and then nothing else would show the cause.
#' @inheritParams map_inputs
#' @noRd
check_first_row <- function(inputs) {
  columns <- table_columns(inputs)
  spoilt <- Filter(has_text_on_top, columns)
  gaps <- vapply(columns, function(values) is.na(values[1]) || values[1] %in% "", NA)
  if (length(spoilt) == 0 || length(spoilt) == 1 && !any(gaps)) {
    return(invisible())
  }
  warn_input(
    "Row 1 looks like a second header, such as units: {.var {names(spoilt)[[1]]}} has
     {listing(spoilt[[1]][1])} there, and numbers in all other rows.",
    i = "To drop it and read the rest as numbers, use
         {.code type.convert(data[-1, ], as.is = TRUE)}."
  )
}

#' Warn when the last row holds the totals of the others
#'
#' Sums near 0 can agree by chance, so some total must also stand far outside its column.
#' @inheritParams map_inputs
#' @noRd
check_last_row <- function(inputs) {
  n <- nrow(inputs$outcome)
  totals <- Filter(function(values) {
    rlang::is_bare_numeric(values) && n > 4 && is.finite(values[n]) &&
      isTRUE(abs(sum(values, -2 * values[n], na.rm = TRUE)) < 1e-3 * abs(values[n]))
  }, table_columns(inputs))
  far <- function(values) abs(values[n]) > 3 * max(abs(values[-n]), na.rm = TRUE)
  if (any(names(inputs$outcome) %in% names(totals)) && any(vapply(totals, far, NA))) {
    warn_input(
      "The last row looks like a row of totals: in {listing(names(totals), '`')} it is the sum of
       all the others.",
      i = "It is fitted like any other row. If it is not an observation, drop it."
    )
  }
}
