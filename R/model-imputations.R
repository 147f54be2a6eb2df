# A fit to several completed data sets. Each chain has the number of its `imputation`, and they are
# in that order. The fit's `imputations` has, for each, the fields in which they may differ. Its own
# fields are those of the first, but for its bends, which are their mean.

#' Is a fit one to imputed data?
#' @inheritParams training_rows
#' @noRd
is_imputed <- function(fit) {
  !is.null(fit$imputations)
}

#' Have a fit's draws the allowance of `R/draws-pooling.R`?
#' @inheritParams training_rows
#' @noRd
is_pooled <- function(fit) {
  !is.null(fit$chains[[1]]$pooling)
}

#' A fit whose draws are those of their own data sets
#' @inheritParams training_rows
#' @noRd
without_pooling <- function(fit) {
  if (is_pooled(fit)) with_trace(fit, "pooling", NULL) else fit
}

#' A list with an ordinary fit for each completed data set. Any other fit is alone in it
#' @inheritParams training_rows
#' @noRd
completed_fits <- function(fit) {
  if (!is_imputed(fit)) {
    return(list(fit))
  }
  chains <- split(without_pooling(fit)$chains, vapply(fit$chains, `[[`, 0L, "imputation"))
  Map(function(own, chains) {
    replace(fit[names(fit) != "imputations"], c(names(own), "chains"), c(own, list(chains))) |>
      structure(class = class(fit))
  }, fit$imputations, chains)
}

#' The same, as they were sampled
#' @inheritParams training_rows
#' @noRd
sampled_fits <- function(fit) {
  completed_fits(without_shifts(fit))
}

#' One fit from such a list
#' @param fits List of objects of class `vcbart`.
#' @noRd
pool_imputations <- function(fits) {
  fit <- fits[[1]]
  if (length(fits) == 1) {
    return(fit)
  }
  fit$imputations <- lapply(fits, function(own) own[names(own) %in% completed_fields])
  fit$chains <- do.call(c, Map(function(own, k) {
    lapply(own$chains, replace, "imputation", k)
  }, fits, seq_along(fits)))
  for (k in seq_along(fit$spec$guards$bends)) {
    mixes <- lapply(fits, function(own) own$spec$guards$bends[[k]]$mix)
    fit$spec$guards$bends[[k]]$mix <- mean_of(mixes)
  }
  fit$sampling$thin <- max(vapply(fits, function(own) own$sampling$thin, 0L))
  fit
}

completed_fields <- c("inputs", "data", "spec", "survey")

#' Refuse to score a fit on rows that were partly imputed
#' @inheritParams check_single_rows
#' @noRd
check_observed <- function(fit, verb) {
  if (is_imputed(fit)) {
    stop_input(
      "{.fn {verb}} needs rows that were observed, but these were imputed with the help of their
       own outcomes.",
      i = "{held_out_advice}"
    )
  }
}

#' Say that a result by row is for the first completed data set, if it is
#' @inheritParams training_rows
#' @param newdata Data frame, or `NULL`.
#' @noRd
inform_first_set <- function(fit, newdata) {
  if (is_imputed(fit) && is.null(newdata)) {
    inform_input("Where a row's values were imputed, this takes those of the first data set.")
  }
}
