#' @rdname vcbart-methods
#' @export
# nolint start: object_name_linter.
augment.vcbart <- function(x, data = NULL, newdata = NULL,
                           interval = c("none", "credible", "prediction"), level = 0.95, ...,
                           se_fit = FALSE, type.predict = c("response", "link"),
                           conf.level = level, by_subject = FALSE, re.form = NA, re_formula = NA,
                           allow.new.levels = TRUE) {
  # nolint end
  check_no_dots(...)
  given <- given_groups(check_fit(x), environment())
  type <- check_choice(type.predict, "type.predict", c("response", "link"))
  family <- family_of(x$spec)
  if ("class" %in% names(family$probabilities) && type == "response") type <- "class"
  interval <- check_interval(interval, x, type)
  if (is.null(newdata) && !is.null(data)) newdata <- rows_used(x, data)
  readable <- blank_rows(newdata, attr(newdata, "excluded"))
  attr(newdata, "excluded") <- NULL
  rows <- prediction_rows(x, readable, interval == "prediction", given,
    also = if (family$latent_residuals) "variance", optional = "outcome"
  )
  if (!is.null(newdata) && type != "link") check_extrapolation(x, rows)
  added <- fitted_columns(x, rows, type, interval, conf.level, given, check_flag(se_fit, "se_fit"))
  if (!is.null(rows$y)) {
    added$.resid <- if (type == "response") {
      row_residuals(x, rows, given, added$.fitted)
    } else {
      row_residuals(x, rows, given)
    }
  }
  result <- newdata %||% training_data(x)
  for (name in names(added)) result[[name]] <- added[[name]]
  result
}

#' The columns of `augment()` but for the residuals, as a named list
#' @inheritParams summarise_predictions
#' @noRd
fitted_columns <- function(fit, rows, type, interval, level, given, sd) {
  if (type == "class") {
    if (sd) stop_input("A predicted level has no sd.", i = "Use {.code type.predict = \"link\"}.")
    summaries <- summarise_probabilities(fit, rows, type, NULL, "none", level, given)
    return(list(.fitted = shape_probabilities(summaries, NULL, type)))
  }
  predicted <- unname(summarise_predictions(fit, rows, type, interval, level, given, sd))
  columns <- c(.fitted = 1, if (interval != "none") c(.lower = 3, .upper = 4), .se.fit = if (sd) 2)
  lapply(columns, function(k) predicted[, k])
}

#' The rows of the training data that a fit used, and those that `na.exclude()` keeps in results
#' @inheritParams training_index
#' @noRd
rows_used <- function(fit, data) {
  index <- training_index(fit, as_plain_frame(data, "data"))
  if (is.null(index) || identical(index, seq_len(nrow(data)))) {
    return(data)
  }
  index <- stats::napredict(fit$na.action, index)
  if (!anyNA(index)) {
    return(data[index, , drop = FALSE])
  }
  index[is.na(index)] <- match(names(sort(fit$na.action)), row.names(data))
  structure(data[index, , drop = FALSE], excluded = as.integer(fit$na.action))
}

#' A data frame in which some rows are missing throughout, since their levels may be unknown
#' @inheritParams training_index
#' @param rows Integer vector, or `NULL`.
#' @noRd
blank_rows <- function(data, rows) {
  if (length(rows) == 0) {
    return(data)
  }
  take_rows(as_plain_frame(data, "data"), replace(seq_len(nrow(data)), rows, NA))
}
