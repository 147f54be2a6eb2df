# The checks that end a fit.

#' Check a new fit's errors, and warn of what puts its coefficients in doubt
#' @inheritParams training_rows
#' @param data Data frame: the data as they were given.
#' @return The fit, with its `cluster_checks()` as `clusters`.
#' @noRd
check_new_fit <- function(fit, data) {
  if (!has_checked_errors(fit)) {
    return(fit)
  }
  rows <- training_rows(fit)
  index <- training_index(fit, data)[weighted_index(rows)]
  rows <- weighted_rows(rows)
  whitened <- whitened_errors(fit, rows)
  columns <- if (!is.null(index)) Filter(function(own) is.atomic(own) && is.null(dim(own)), data)
  fit$clusters <- cluster_checks(fit, rows, whitened, lapply(columns, `[`, index))
  checks <- with_advice(fit, error_checks(fit, rows, whitened))
  failed <- checks[!checks$ok & checks$affects == "coefficients" & !duplicated(checks$advice), ]
  if (nrow(failed) > 0) {
    advice <- vapply(sprintf("Check of %s: %s", failed$check, failed$advice), verbatim, "")
    rlang::exec(
      warn_input, "The model does not suit the data, which puts its coefficients in doubt.",
      !!!rlang::set_names(advice, rep("i", length(advice))), class = "vcbart_doubt"
    )
  }
  fit
}
