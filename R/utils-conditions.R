# Messages for users. Templates are always literals: names and labels enter only through
# `verbatim()`, or as values inside `{}`, which cli does not interpolate again.

#' Stop because of bad input
#' @param ... Strings: a cli template, then named bullets.
#' @param .envir Environment in which the template is filled in.
#' @param parent Condition that caused this one, or `NULL`.
#' @noRd
stop_input <- function(..., .envir = parent.frame(), parent = NULL) {
  cli::cli_abort(c(...), class = "vcbart_error", call = NULL, .envir = .envir, parent = parent)
}

#' Warn about doubtful input
#' @inheritParams stop_input
#' @param class Character vector: further classes of the condition.
#' @noRd
warn_input <- function(..., .envir = parent.frame(), class = NULL) {
  cli::cli_warn(c(...), class = c(class, "vcbart_warning"), .envir = .envir)
}

#' Evaluate code that may give the same warning many times, and let only the first through
#' @param code Expression.
#' @noRd
warn_once <- function(code) {
  seen <- character()
  withCallingHandlers(code, vcbart_warning = function(warning) {
    if (conditionMessage(warning) %in% seen) invokeRestart("muffleWarning")
    seen <<- c(seen, conditionMessage(warning))
  })
}

#' Say what follows from the input
#' @inheritParams stop_input
#' @noRd
inform_input <- function(..., .envir = parent.frame()) {
  cli::cli_inform(c(...), class = "vcbart_message", .envir = .envir)
}

#' Text as a template that cli shows as it is
#' @param text String, or `NULL` for no text.
#' @noRd
verbatim <- function(text) {
  gsub("([{}])", "\\1\\1", text)
}

#' The first few of some values, as one string
#' @param values Atomic vector.
#' @param quote String: the quotation mark.
#' @param most Integer: how many to show.
#' @noRd
listing <- function(values, quote = "\"", most = 5L) {
  shown <- encodeString(as.character(utils::head(values, most)), quote = quote)
  first_few(shown, most, length(values))
}

#' The first of some strings, and how many more there are
#' @param texts Character vector, which is shown as it is.
#' @inheritParams listing
#' @param count Integer: how many there are in all.
#' @noRd
first_few <- function(texts, most = 5L, count = length(texts)) {
  paste0(toString(utils::head(texts, most)), if (count > most) paste(" and", count - most, "more"))
}

#' A short account of any value
#' @param value Any object.
#' @noRd
describe_value <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.atomic(value) && length(value) == 1) {
    listing(value, quote = if (is.character(value)) "\"" else "")
  } else {
    paste("a", class(value)[[1]], "object of length", length(value))
  }
}

#' A count with its thousands marked
#' @param count Number.
#' @noRd
format_count <- function(count) {
  formatC(count, format = "f", digits = 0, big.mark = ",", decimal.mark = ".")
}

#' Print names and values in two columns
#' @param fields Named character vector.
#' @noRd
print_fields <- function(fields) {
  labels <- format(paste0("  ", names(fields), ": "))
  indent <- nchar(labels[[1]], "width")
  for (i in seq_along(fields)) {
    lines <- strwrap(fields[[i]], max(getOption("width") - indent, 20))
    cat(labels[[i]], paste(lines, collapse = paste0("\n", strrep(" ", indent))), "\n", sep = "")
  }
}

#' Run code without its messages and warnings
#' @param code Expression.
#' @noRd
quietly <- function(code) {
  suppressMessages(suppressWarnings(code))
}
