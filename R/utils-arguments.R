# Checks of single arguments. Each returns its argument, in the type that the engine wants.

limits <- list(
  trees = 10000L, levels = 65535L, chains = 10000L, threads = 1024L, weight_ratio = 1e6,
  scale = 1e12, rows = 1e9, shards = 10000L
)

#' Is it a single finite number?
#' @param value Any object.
#' @noRd
is_number <- function(value) {
  is.numeric(value) && length(value) == 1 && is.finite(value)
}

#' Check a whole number
#' @inheritParams is_number
#' @param arg String: the argument's name.
#' @param min,max Numbers: the range allowed.
#' @noRd
check_count <- function(value, arg, min = 1, max = .Machine$integer.max) {
  if (!is_number(value) || value != round(value) || value < min || value > max) {
    stop_input(
      "{.arg {arg}} must be one whole number from {format_count(min)} to {format_count(max)},
       not {describe_value(value)}."
    )
  }
  as.integer(value)
}

#' Check a number between two bounds
#' @inheritParams check_count
#' @param closed Logical: is `min` itself allowed? `max` never is.
#' @noRd
check_number <- function(value, arg, min = 0, max = Inf, closed = FALSE) {
  inside <- is_number(value) && value < max && (value > min || closed && value == min)
  if (!inside) {
    wanted <- paste("one number", if (closed) "of at least" else "above", min)
    if (max < Inf) wanted <- paste(wanted, "and below", max)
    stop_input(paste0("{.arg {arg}} must be ", wanted, ", not {describe_value(value)}."))
  }
  as.double(value)
}

#' Check `TRUE` or `FALSE`
#' @inheritParams check_count
#' @noRd
check_flag <- function(value, arg) {
  if (!rlang::is_bool(value)) {
    stop_input("{.arg {arg}} must be TRUE or FALSE, not {describe_value(value)}.")
  }
  isTRUE(value)
}

#' Check a choice, which may be shortened as for `match.arg()`
#' @inheritParams check_count
#' @param choices Character vector, whose first element is the default.
#' @noRd
check_choice <- function(value, arg, choices) {
  if (identical(value, choices)) {
    return(choices[[1]])
  }
  found <- if (rlang::is_string(value)) pmatch(value, choices) else NA
  if (is.na(found)) {
    stop_input("{.arg {arg}} must be one of {listing(choices)}, not {describe_value(value)}.")
  }
  choices[[found]]
}

#' Check that names are among those that exist
#' @param names,known Character vectors.
#' @param arg String: the argument that holds `names`.
#' @param what String: what each name should be.
#' @param hint String: a template of further advice, or `NULL`.
#' @noRd
check_known <- function(names, known, arg, what, hint = NULL) {
  unknown <- setdiff(names, known)
  if (length(unknown) > 0) {
    stop_input(
      "{.arg {arg}} names {listing(unknown)}, which is not {what}.",
      i = if (length(known) > 0) "Choose from {listing(known, most = 20)}.",
      i = hint
    )
  }
  names
}

#' Check a list whose elements have distinct names; `NULL` is an empty one
#' @inheritParams check_count
#' @param example String: a valid value, as code.
#' @noRd
check_named_list <- function(value, arg, example) {
  named <- rlang::is_bare_list(value) && rlang::is_dictionaryish(value)
  if (!is.null(value) && !named) {
    stop_input("{.arg {arg}} must be a list with distinct names, such as {.code {example}}.")
  }
  as.list(value)
}

#' The two tail probabilities of a central interval
#' @param level Number: the interval's probability.
#' @inheritParams check_count
#' @noRd
interval_probs <- function(level, arg = "level") {
  level <- check_number(level, arg, max = 1)
  c(1 - level, 1 + level) / 2
}

# What to use in place of the arguments that other packages' methods have.
foreign_arguments <- c(
  se.fit = "Use `interval = \"credible\"`, or `augment(se_fit = TRUE)`.",
  random.only = "For the random effects alone, use `ranef()`.",
  use.u = "Use `by_subject`.",
  exclude = "To leave out group effects, use `re.form`.",
  allow_new_levels = "Use `allow.new.levels`, which is TRUE by default.",
  sample_new_levels = "A new group's effects always come from their normal distribution.",
  na.action = "A row with a missing value gets NA.",
  probs = "Use `level`.",
  scaled = "Divide by `sigma()`.",
  summary = "For draws, use `posterior_epred()` or `posterior_predict()`."
)

#' Refuse arguments in `...`, and name our way where they are those of another package
#' @param ... A method's further arguments.
#' @noRd
check_no_dots <- function(...) {
  foreign <- intersect(...names(), names(foreign_arguments))
  if (length(foreign) > 0) {
    stop_input(
      "This method has no argument {.arg {foreign[[1]]}}.",
      i = "{foreign_arguments[[foreign[[1]]]]}"
    )
  }
  rlang::check_dots_empty(parent.frame(), call = parent.frame())
}
