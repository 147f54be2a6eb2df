#' Random effects, their covariances, and the average coefficients
#'
#' These give posterior means in the shapes that lme4 gives. The methods are registered when nlme or
#' lme4 loads. `ranef()` and `VarCorr()` need a fit with `random`.
#'
#' The coefficients of this model are functions, so `fixef()` gives their averages over the training
#' rows. [coef_average()] has the same numbers with intervals.
#'
#' The variances of `ranef()` are posterior variances. They are larger than those of lme4, which
#' takes the coefficients and the covariances as known.
#'
#' [summary.vcbart()] and [posterior::as_draws()] have the same parameters with their uncertainty:
#' `sd_<group>_<term>` and `cor_<group>_<term>_<term>`, and for `serial`, `phi`, `half_life` and
#' `sd_serial`. To use the effects in a prediction, see [vcbart-effects].
#'
#' @param object,x Object from [vcbart()]. For `as.data.frame()` and `print()`, a result of
#'   `ranef()` or `VarCorr()`.
#' @param sigma Number. It has no effect, and is there for the generic.
#' @param condVar Logical: add the covariance matrix of each group's effects?
#' @param drop Logical: give a named vector for a grouping with one effect?
#' @param whichel Character vector: the groupings to give, or `NULL` for all.
#' @param row.names Character vector of names for the rows, or `NULL`.
#' @param optional Logical. It has no effect, and is there for the generic.
#' @param order String. `"cov.last"` puts a grouping's variances before its covariances;
#'   `"lower.tri"` goes down the columns of its matrix.
#' @param digits Whole number of significant digits.
#' @param comp Character vector: the columns to print, of `"Variance"` and `"Std.Dev."`.
#' @param ... Must be empty, except for `as.data.frame()` and `print()`.
#' @return
#' * `fixef()`: a named vector.
#' * `ranef()`: a list with a data frame for each grouping, groups x effects. With `condVar`, each
#'   has the attribute `postVar`, an array of effects x effects x groups. `as.data.frame()` gives a
#'   row for each effect of each group, with `grpvar` (the grouping), `term`, `grp` (the group),
#'   `condval` (the mean) and `condsd` (the sd).
#' * `VarCorr()`: a list with a covariance matrix for each grouping, which has the attributes
#'   `stddev` and `correlation`. The list has the attribute `sc`, which is sigma, or 1 for a family
#'   without one. `as.data.frame()` gives a row for each variance and each estimated covariance,
#'   with `grp` (the grouping), `var1`, `var2`, `vcov` and `sdcor` (the sd or the correlation).
#' @examplesIf requireNamespace("nlme", quietly = TRUE)
#' fit <- vcbart(height ~ age | 1, nlme::Oxboys, random = ~ age | Subject, seed = 1)
#' nlme::fixef(fit)
#' nlme::VarCorr(fit)
#' head(as.data.frame(nlme::ranef(fit)))
#' @name vcbart-groups
NULL

# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-groups
#' @method fixef vcbart
#' @exportS3Method nlme::fixef vcbart
fixef.vcbart <- function(object, ...) {
  rlang::check_dots_empty()
  colMeans(overall_averages(check_identified(check_fit(object))))
}

#' @rdname vcbart-groups
#' @method ranef vcbart
#' @exportS3Method nlme::ranef vcbart
ranef.vcbart <- function(object, ..., condVar = TRUE, drop = FALSE, whichel = NULL) {
  rlang::check_dots_empty()
  check_flag(condVar, "condVar")
  check_flag(drop, "drop")
  groupings <- random_groupings(check_fit(object))
  check_known(whichel, names(groupings), "whichel", "a grouping of `random`")
  if (!is.null(whichel)) groupings <- groupings[names(groupings) %in% whichel]
  tables <- lapply(groupings, function(terms) {
    moments <- effect_moments(object, terms, condVar)
    labels <- make.unique(object$design$groups[[terms[[1]]]]$labels)
    if (drop && ncol(moments$means) == 1) {
      return(structure(moments$means[, 1], names = labels, postVar = c(moments$covariances)))
    }
    table <- data.frame(moments$means, row.names = labels, check.names = FALSE)
    structure(table, postVar = moments$covariances)
  })
  # The second class brings lme4's plots.
  structure(tables, class = c("vcbart_ranef", "ranef.mer", "list"))
}

#' @rdname vcbart-groups
#' @method VarCorr vcbart
#' @exportS3Method nlme::VarCorr vcbart
VarCorr.vcbart <- function(x, sigma = 1, ...) {
  rlang::check_dots_empty()
  matrices <- lapply(random_groupings(check_fit(x)), function(terms) {
    columns <- lapply(x$design$groups[terms], `[[`, "columns")
    names <- unlist(columns)
    covariance <- matrix(0, length(names), length(names), dimnames = list(names, names))
    for (k in seq_along(terms)) {
      covariance[columns[[k]], columns[[k]]] <- colMeans(covariance_draws(x, terms[[k]]))
    }
    structure(covariance, stddev = sqrt(diag(covariance)), correlation = stats::cov2cor(covariance))
  })
  scaled <- family_of(x$spec)$has_sigma
  structure(matrices,
    sc = if (scaled) stats::sigma(x) else 1, useSc = scaled, class = c("vcbart_varcorr", "list")
  )
}
# nolint end

#' The positions of each grouping's random terms, as a named list
#' @inheritParams training_rows
#' @noRd
random_groupings <- function(fit) {
  random <- setdiff(seq_along(fit$spec$groups), serial_term(fit$spec))
  if (length(random) == 0) {
    stop_input("The fit has no random effects.", i = "Give {.arg random}, as in {.code ~ 1 | id}.")
  }
  names <- vapply(fit$design$groups[random], `[[`, "", "name")
  split(random, factor(names, unique(names)))
}

#' The posterior moments of one grouping's effects
#' @inheritParams training_rows
#' @param terms Integer vector: the positions of its terms.
#' @param covariances Logical: are they needed?
#' @return A list of `means` (groups x effects) and any `covariances` (effects x effects x groups).
#' @noRd
effect_moments <- function(fit, terms, covariances) {
  names <- unlist(lapply(fit$design$groups[terms], `[[`, "columns"))
  size <- length(names)
  total <- count_draws(fit)
  count <- length(fit$design$groups[[terms[[1]]]]$keys)
  moments <- stream_rows(row_blocks(count, working_copies * total * size), function(groups) {
    draws <- do.call(cbind, lapply(terms, unscaled_effects, fit = fit, groups = groups))
    dim(draws) <- c(total, length(groups), size)
    cbind(colMeans(draws), if (covariances) {
      entries <- apply(draws, 2, stats::cov)
      matrix(entries, length(groups), byrow = TRUE)
    })
  })
  list(
    means = structure(moments[, seq_len(size), drop = FALSE], dimnames = list(NULL, names)),
    covariances = if (covariances) array(t(moments[, -seq_len(size)]), c(size, size, count))
  )
}

#' Draws of a term's effects in the user's units: (draws x groups) x columns
#' @inheritParams effect_draws
#' @noRd
unscaled_effects <- function(fit, k, groups) {
  mix <- fit$spec$groups[[k]]$mix * fit$spec$scaling$y_sd
  columns <- lapply(seq_len(ncol(mix)), function(column) c(effect_draws(fit, k, groups, column)))
  tcrossprod(do.call(cbind, columns), mix)
}
