# Multiple imputations.

imputed_classes <- c("mids", "imputationList", "svyimputationList")

#' The completed data sets, as a list of data frames or of survey designs
#' @param data Object of one of `imputed_classes`.
#' @noRd
completed_sets <- function(data) {
  sets <- if (inherits(data, "mids")) {
    rlang::check_installed("mice", "to read its imputations.")
    unclass(mice::complete(data, "all"))
  } else {
    data[["designs"]] %||% data[["imputations"]]
  }
  if (length(sets) < 2 || !is.list(sets)) {
    stop_input(
      "{.arg data} must hold at least 2 completed data sets, but it has {length(sets)}.",
      i = "With one, the imputed values would pass for known ones."
    )
  }
  unname(sets)
}
