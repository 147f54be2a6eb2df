# Labels of levels, subjects and vertices, and the signs that text is not what it seems.

#' Text in UTF-8. What is not valid in its own encoding is read as UTF-8, or else as Latin-1
#' @param text Character vector.
#' @noRd
as_utf8 <- function(text) {
  invalid <- !validEnc(text) | Encoding(text) == "unknown" & is.na(iconv(text, "", "UTF-8"))
  bytes <- text[invalid]
  text[invalid] <- ifelse(
    validUTF8(bytes), iconv(bytes, "UTF-8", "UTF-8"), iconv(bytes, "latin1", "UTF-8")
  )
  enc2utf8(text)
}

#' Values as labels, such that 100000L, 1e5 and `factor(1e5)` get the same one
#' @param values Atomic vector or factor.
#' @noRd
as_labels <- function(values) {
  distinct <- unique(values)
  labels <- as_utf8(as.character(distinct))
  numbers <- rep(NA_real_, length(labels))
  if (rlang::is_bare_numeric(distinct)) {
    numbers <- distinct + 0 # Adding 0 turns -0 into 0.
  } else {
    scientific <- grepl("^-?[0-9](\\.[0-9]+)?e\\+[0-9]+$", labels)
    numbers[scientific] <- as.numeric(labels[scientific])
  }
  whole <- which(numbers == round(numbers))
  labels[whole] <- sprintf("%.0f", numbers[whole])
  labels[is.na(labels)] <- "<NA>" # The level that addNA() makes.
  labels[is.na(distinct)] <- NA
  labels[match(values, distinct)]
}

#' The labels that occur, in the order that `factor()` gives them
#' @inheritParams as_labels
#' @noRd
used_labels <- function(values) {
  distinct <- unique(values)
  unique(as_labels(sort(if (is.character(distinct)) as_utf8(distinct) else distinct)))
}

#' Labels without their case and spaces
#' @param labels Character vector.
#' @noRd
fold_labels <- function(labels) {
  tolower(gsub("[[:space:]\u00a0\u200b\ufeff]", "", labels))
}

# Each combining accent, some letters, and the single characters that they make with it.
accented_letters <- list(
  c("\u0300", "aeiou", "\u00e0\u00e8\u00ec\u00f2\u00f9"),
  c("\u0301", "aeiouycnsz", "\u00e1\u00e9\u00ed\u00f3\u00fa\u00fd\u0107\u0144\u015b\u017a"),
  c("\u0302", "aeiou", "\u00e2\u00ea\u00ee\u00f4\u00fb"),
  c("\u0303", "ano", "\u00e3\u00f1\u00f5"),
  c("\u0308", "aeiouy", "\u00e4\u00eb\u00ef\u00f6\u00fc\u00ff"),
  c("\u030a", "au", "\u00e5\u016f"),
  c("\u030c", "cenrsz", "\u010d\u011b\u0148\u0159\u0161\u017e"),
  c("\u0327", "cs", "\u00e7\u015f")
)

#' Labels as a reader tells them apart
#'
#' Besides case and spaces, that leaves out a full stop after a word, the full-width forms of East
#' Asian keyboards, and whether an accent is a character of its own, as macOS may store it.
#' @inheritParams fold_labels
#' @noRd
label_looks <- function(labels) {
  looks <- fold_labels(labels)
  odd <- which(grepl("[\u0300-\u036f\uff01-\uff5e]", looks, perl = TRUE))
  if (length(odd) > 0) {
    plain <- chartr(intToUtf8(0xff01:0xff5e), intToUtf8(0x21:0x7e), looks[odd])
    for (accent in accented_letters) {
      pairs <- strsplit(accent[2:3], "")
      for (k in seq_along(pairs[[1]])) {
        plain <- gsub(paste0(pairs[[1]][[k]], accent[[1]]), pairs[[2]][[k]], plain, fixed = TRUE)
      }
    }
    looks[odd] <- tolower(plain)
  }
  sub("([[:alpha:]])[.]$", "\\1", looks)
}

#' A sentence that offers the near match of an unknown label, or `NULL`
#' @param unknown,known Character vectors.
#' @noRd
near_match <- function(unknown, known) {
  near <- known[match(label_looks(unknown), label_looks(known))]
  first <- which(!is.na(near))[1]
  if (!is.na(first)) {
    paste0("Did you mean ", listing(near[first]), " for ", listing(unknown[first]), "?")
  }
}

#' Which labels are ways to write a missing value?
#' @inheritParams fold_labels
#' @noRd
is_missing_mark <- function(labels) {
  marks <- c("", ".", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "missing")
  fold_labels(labels) %in% marks
}

blank_labels <- c("", "n/a", "#n/a")

#' Warn of labels that are probably slips
#' @inheritParams fold_labels
#' @param name String: the column's name.
#' @noRd
check_labels <- function(labels, name) {
  folded <- label_looks(labels)
  twins <- labels[folded %in% folded[anyDuplicated(folded)]]
  if (length(twins) > 0) {
    warn_input(
      "{.var {name}} has labels that differ only in case or spaces, a full stop, or how a letter is
       stored: {listing(twins)}.",
      i = "They are kept apart. If they mean the same, recode them."
    )
  }
  blank <- labels[folded %in% blank_labels]
  if (length(blank) > 0) {
    warn_input(
      "{.var {name}} has the label {listing(blank)}, which is treated like any other.",
      i = "If it marks missing values, set them to NA."
    )
  }
}

#' Which labels are numbers as people write them, such as "1,5", "$1 200" or "12%"?
#' @inheritParams fold_labels
#' @noRd
looks_numeric <- function(labels) {
  bare <- gsub("[$\u20ac\u00a3%'\u2019\u202f]", "", fold_labels(labels))
  grepl("^[-+\u2212(<>]?[.,]?[0-9][0-9.,]*(e[-+]?[0-9]+)?[-)]?$", bare)
}

#' Which labels are dates as people write them?
#' @inheritParams fold_labels
#' @noRd
looks_like_date <- function(labels) {
  grepl("^\\s*[0-9]{1,4}[-/.]([0-9]{1,2}|[[:alpha:]]{3})[-/.][0-9]{1,4}([ T].*)?$", labels)
}

#' Warn of a factor that was probably dates or numbers before it was read from a file
#'
#' One that the formula itself makes with `factor()` is meant.
#' @param values Factor.
#' @inheritParams check_labels
#' @noRd
check_factor <- function(values, name) {
  labels <- used_labels(values)
  marks <- is_missing_mark(labels)
  dates <- looks_like_date(labels)
  numeric <- looks_numeric(labels) & !dates
  if (grepl("^(base::)?(as\\.)?factor\\(", name) || all(marks)) {
    return(invisible())
  }
  kind <- if (all(dates | marks)) "dates" else if (all(numeric | marks)) "numbers"
  # `check_labels()` reports blanks.
  odd <- labels[marks & !fold_labels(labels) %in% blank_labels]
  if (!is.ordered(values)) {
    odd <- c(odd, labels[dates | numeric & is.na(suppressWarnings(as.numeric(labels)))])
  }
  if (!is.null(kind) && length(odd) > 0) {
    warn_input(
      "{.var {name}} looks like {kind}, but is a factor with the level {listing(odd[1])}, so its
       values are taken as mere labels.",
      i = "Convert it, with missing values as NA. If they are labels, wrap it in {.fn factor} in the
           formula."
    )
  }
}

#' A value that shows that a column holds numbers read as text, or `NULL`
#'
#' A few whole numbers, or codes with leading zeros, are labels. A factor was made on purpose,
#' unless it has many levels and the marks of a failed import.
#' @param values Character vector or factor.
#' @noRd
misread_number <- function(values) {
  labels <- used_labels(values)
  numeric <- looks_numeric(labels)
  marks <- is_missing_mark(labels)
  if (!any(numeric) || mean(numeric[!marks]) < 0.8) {
    return(NULL)
  }
  stray <- is.na(suppressWarnings(as.numeric(labels)))
  misread <- if (is.factor(values)) {
    length(labels) > 20 && any(marks | numeric & stray)
  } else {
    !all(grepl("^[0-9]+$", labels)) || length(labels) > 10 && !any(grepl("^0[0-9]", labels))
  }
  if (misread) c(labels[!numeric], labels[stray], labels)[[1]]
}

#' Refuse numbers and dates that were read as text
#' @inheritParams misread_number
#' @inheritParams check_labels
#' @noRd
check_text <- function(values, name) {
  labels <- if (is.character(values)) used_labels(values)
  dates <- looks_like_date(labels)
  if (any(dates) && mean(dates) >= 0.8) {
    stop_input(
      "{.var {name}} holds dates as text, such as {listing(labels[dates][1])}.",
      i = "Convert it with {.fn as.Date} and its {.arg format}, or with {.fn factor} if these are
           categories."
    )
  }
  example <- misread_number(values)
  if (!is.null(example)) {
    stop_input(
      paste(
        "{.var {name}} holds numbers as text,",
        if (looks_numeric(example)) "such as" else "perhaps because of", "{listing(example)}."
      ),
      i = "Convert it to numbers, or read the file again with {.arg dec} and {.arg na.strings}.",
      i = if (is.character(values)) "If these are categories, convert it with {.fn factor}."
    )
  }
}

#' Warn of dates whose day was most likely read as their year
#' @inheritParams learn_type
#' @noRd
check_years <- function(values, name) {
  early <- which(values < as.Date("0100-01-01"))
  if (length(early) > 0) {
    warn_input(
      "{.var {name}} has dates before the year 100, such as {format(values[[early[[1]]]])}.",
      i = "Give {.fn as.Date} the {.arg format} of the text, such as {.val %d/%m/%Y}."
    )
  }
}
