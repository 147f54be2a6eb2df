# A labelled column of haven's has codes and labels. New rows may give either.

#' No rows of the labelled columns, to record their codes
#' @inheritParams unit_columns
#' @noRd
labelled_columns <- function(columns) {
  labelled <- Filter(function(values) inherits(values, "haven_labelled"), as.list(columns))
  lapply(labelled, take_rows, 0)
}

#' Are values plain numbers or text, as the codes of a labelled column are?
#' @inheritParams conform_source
#' @noRd
is_code_like <- function(values, trained) {
  plain <- if (is.character(trained)) rlang::is_bare_character else rlang::is_bare_numeric
  plain(values) && is.null(dim(values))
}

#' Codes with the labels and the missing codes of the training column
#' @inheritParams conform_source
#' @noRd
with_labels <- function(values, trained) {
  meaning <- attributes(trained)
  meaning <- meaning[names(meaning) %in% c("labels", "na_values", "na_range", "class")]
  # haven wants the codes and their labels to be of one type.
  if (is.numeric(values)) {
    values <- as.double(values)
    for (part in setdiff(names(meaning), "class")) storage.mode(meaning[[part]]) <- "double"
    meaning$class[meaning$class == "integer"] <- "double"
  }
  attributes(values) <- meaning
  values
}

#' Read the codes in the columns that were labelled in training
#' @inheritParams unit_columns
#' @param trained List from `labelled_columns()`, or `NULL`.
#' @param types Named list of the columns' types.
#' @noRd
conform_codes <- function(columns, trained, types) {
  for (name in intersect(names(trained), names(columns))) {
    values <- columns[[name]]
    if (!is.atomic(values) || NCOL(values) > 1 || inherits(values, "haven_labelled")) next
    if (has_levels(types[[name]])) {
      columns[[name]] <- decode(values, trained[[name]], types[[name]]$labels, name)
    } else if (is_code_like(values, trained[[name]])) {
      columns[[name]] <- with_labels(values, trained[[name]])
    }
  }
  columns
}

#' Values as labels. They are read as codes unless they are all levels already
#' @inheritParams conform_source
#' @param levels Character vector: the labels that the model knows.
#' @noRd
decode <- function(values, trained, levels, name) {
  given <- as_labels(as.vector(values))
  codes <- if (is.character(trained)) given else suppressWarnings(as.numeric(given))
  decoded <- as_labels(unlabel(with_labels(codes, trained), as_factor = TRUE))
  is_code <- !is.na(codes) & (decoded %in% levels | is.na(decoded))
  if (!all(given %in% c(levels, NA))) {
    # A code without rows in training is then reported by its label.
    return(ifelse(is_code | !is.na(codes) & !given %in% levels, decoded, given))
  }
  twofold <- which(is_code & decoded != given)
  if (length(twofold) > 0 && is_code_like(values, trained)) {
    warn_input(
      "{listing(given[twofold[1]])} is both a label of {.var {name}} and the code of its label
       {listing(decoded[twofold[1]])}. It is read as a label.",
      i = "To be clear, give labels as a factor, or codes as a labelled column."
    )
  }
  given
}

#' Say when a labelled variable of a random slope is read as a factor, since it may be a time
#' @param columns Data frame: those variables, as they were given.
#' @noRd
check_labelled_slopes <- function(columns) {
  for (name in names(labelled_columns(columns))) {
    levels <- nlevels(unlabel(columns[[name]], as_factor = NA))
    if (levels > 2 && !is.character(columns[[name]])) {
      inform_input(
        "Every value of {.var {name}} has a label, so in {.arg random}, as in {.arg formula}, it is
         a factor with {levels} levels.",
        i = "For one slope on its codes, wrap it in {.fn as.numeric}."
      )
    }
  }
}
