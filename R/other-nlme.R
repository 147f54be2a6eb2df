#' Random effects and their covariances
#'
#' For a fit with `random`, these give posterior means in the shapes that lme4 gives. The methods
#' are registered when nlme or lme4 loads.
#'
#' [summary.vcbart()] and [posterior::as_draws()] have the same parameters with their uncertainty:
#' `sd_<group>_<term>` and `cor_<group>_<term>_<term>`, and for `serial`, `phi` and `sd_serial`.
#'
#' @param object,x Object from [vcbart()].
#' @param sigma Number. It has no effect, and is there for the generic.
#' @param ... Must be empty.
#' @return A list with one element for each grouping. For `ranef()` that is a data frame, groups x
#'   effects. For `VarCorr()` it is a covariance matrix with the attributes `stddev` and
#'   `correlation`, and the list has the attribute `sc`, which is sigma.
#' @examplesIf requireNamespace("nlme", quietly = TRUE)
#' fit <- vcbart(height ~ age | 1, nlme::Oxboys, random = ~ age | Subject, draws = 300, seed = 1)
#' nlme::VarCorr(fit)
#' head(nlme::ranef(fit)$Subject)
#' @name vcbart-groups
NULL

# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-groups
#' @method ranef vcbart
#' @exportS3Method nlme::ranef vcbart
ranef.vcbart <- function(object, ...) {
  rlang::check_dots_empty()
  by_grouping(check_fit(object), function(terms) {
    means <- do.call(cbind, lapply(terms, mean_effects, fit = object))
    labels <- make.unique(object$design$groups[[terms[[1]]]]$labels)
    data.frame(means, row.names = labels, check.names = FALSE)
  })
}

#' @rdname vcbart-groups
#' @method VarCorr vcbart
#' @exportS3Method nlme::VarCorr vcbart
VarCorr.vcbart <- function(x, sigma = 1, ...) {
  rlang::check_dots_empty()
  matrices <- by_grouping(check_fit(x), function(terms) {
    columns <- lapply(x$design$groups[terms], `[[`, "columns")
    names <- unlist(columns)
    covariance <- matrix(0, length(names), length(names), dimnames = list(names, names))
    for (k in seq_along(terms)) {
      covariance[columns[[k]], columns[[k]]] <- colMeans(covariance_draws(x, terms[[k]]))
    }
    structure(covariance, stddev = sqrt(diag(covariance)), correlation = stats::cov2cor(covariance))
  })
  structure(matrices, sc = if (family_of(x$spec)$has_sigma) stats::sigma(x) else 1)
}
# nolint end

#' Apply a function to the positions of each grouping's random terms
#' @inheritParams training_rows
#' @param fun Function of an integer vector.
#' @noRd
by_grouping <- function(fit, fun) {
  random <- setdiff(seq_along(fit$spec$groups), serial_term(fit$spec))
  if (length(random) == 0) {
    stop_input("The fit has no random effects.", i = "Give {.arg random}, as in {.code ~ 1 | id}.")
  }
  names <- vapply(fit$design$groups[random], `[[`, "", "name")
  lapply(split(random, factor(names, unique(names))), fun)
}

#' The posterior means of a term's effects in the user's units: groups x columns
#' @inheritParams covariance_draws
#' @noRd
mean_effects <- function(fit, k) {
  term <- fit$design$groups[[k]]
  means <- stream_rows(row_blocks(length(term$keys), count_draws(fit)), function(groups) {
    do.call(cbind, lapply(seq_along(term$columns), function(column) {
      colMeans(effect_draws(fit, k, groups, column))
    }))
  })
  means <- tcrossprod(means, fit$spec$groups[[k]]$mix) * fit$spec$scaling$y_sd
  structure(means, dimnames = list(NULL, term$columns))
}
