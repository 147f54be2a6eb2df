# The checks that end a fit.

#' Check a new fit's errors, and warn of what puts its coefficients in doubt
#' @inheritParams training_rows
#' @param data Data frame: the data as they were given.
#' @return The fit, with its `spatial_checks()` and `cluster_checks()` as `clusters`.
#' @noRd
check_new_fit <- function(fit, data) {
  if (!has_checked_errors(fit)) {
    return(fit)
  }
  checks <- first_checks(sampled_fits(fit)[[1]], data)
  kept <- checks$check %in% c("clusters", "spatial")
  fit$clusters <- checks[kept, c("check", "term", "value", "ok")]
  failed <- checks[!checks$ok & checks$affects == "coefficients" & !duplicated(checks$advice), ]
  if (nrow(failed) > 0) {
    advice <- verbatim(sprintf("Check of %s: %s", failed$check, failed$advice))
    warn_input(
      "The model does not suit the data, which puts its coefficients in doubt.",
      rlang::set_names(advice, rep("i", length(advice))),
      class = "vcbart_doubt"
    )
  }
  fit
}

#' All the checks of a fit's errors, with their advice
#' @inheritParams check_new_fit
#' @noRd
first_checks <- function(fit, data) {
  rows <- training_rows(fit)
  index <- training_index(fit, data)[weighted_index(rows)]
  rows <- weighted_rows(rows)
  whitened <- whitened_errors(fit, rows)
  columns <- if (!is.null(index)) Filter(function(own) is.atomic(own) && is.null(dim(own)), data)
  fit$clusters <- rbind(
    spatial_checks(fit, rows, whitened, if (!is.null(index)) data, index),
    cluster_checks(fit, rows, whitened, as.list(columns), index)
  )
  with_advice(fit, error_checks(fit, rows, whitened))
}
