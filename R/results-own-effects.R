# Averages by a grouping of `random` are for those very groups, so they have the groups' effects.

#' A function of some groups of rows that gives what their own effects add to their averages
#' @inheritParams coef_average
#' @inheritParams average_draws
#' @param by Character vector: the columns that make those groups.
#' @return Its result is an array, draws x groups x coefficients. It is `NULL` if no effects count.
#' @noRd
own_effects <- function(fit, newdata, group, by) {
  if (length(grouping_columns(fit, newdata, by)) == 0) {
    return(NULL)
  }
  rows <- new_rows(without_spare_groupings(fit, newdata, FALSE), newdata, "groups")
  check_new_groups(fit, rows$ids)
  terms <- Filter(function(k) {
    known <- !is.na(rows$groups[, k])
    lies_within(group[known], rows$groups[known, k])
  }, setdiff(seq_along(fit$spec$groups), serial_term(fit$spec)))
  if (length(terms) == 0) {
    return(NULL)
  }
  trained <- weighted_rows(training_rows(fit))
  loadings <- lapply(terms, effect_loadings, fit, trained)
  map <- coefficient_map(fit$spec$scaling)$map
  function(wanted) {
    shifts <- array(0, c(count_draws(fit), length(wanted), ncol(map)))
    for (k in seq_along(terms)) {
      own <- rows$groups[match(wanted, group), terms[[k]]]
      known <- which(own <= length(fit$design$groups[[terms[[k]]]]$keys))
      if (length(known) == 0) next
      shifts[, known, ] <- shifts[, known, ] +
        as.vector(level_effects(fit, terms[[k]], own[known], loadings[[k]]))
    }
    array(tcrossprod(matrix(shifts, ncol = ncol(map)), map), dim(shifts))
  }
}

#' Those of some columns that group the terms of `random`, or are unused labels of such in `newdata`
#' @inheritParams own_effects
#' @noRd
grouping_columns <- function(fit, newdata, by) {
  groupings <- unlist(lapply(Filter(Negate(is_serial), fit$design$groups), `[[`, "by"))
  own <- source_columns(fit, fit$design$variables$groups[groupings])
  columns <- Filter(is.atomic, as.list(newdata)[names(newdata) %in% c(by, own)])
  codes <- lapply(columns, function(values) match(values, values))
  grouped <- codes[intersect(own, names(codes))]
  labels <- names(Filter(function(code) any(vapply(grouped, identical, NA, code)), codes))
  intersect(by, c(own, setdiff(labels, fit$design$columns)))
}

#' What each of a term's effects adds to the standardised coefficients: coefficients x effects
#' @inheritParams effect_draws
#' @inheritParams row_draws
#' @noRd
effect_loadings <- function(k, fit, rows) {
  u <- rows$u[, random_columns(fit$design$groups)[[k]], drop = FALSE]
  regression <- qr(standardise(rows$x, fit$spec$scaling))
  slopes <- qr.coef(regression, u)
  spreads <- colSums(scale(u, scale = FALSE)^2) + 1e-12 * colSums(u^2)
  apart <- colSums(qr.resid(regression, u)^2) > 1e-8 * spreads
  if (any(apart)) {
    inform_input("A random slope of {.var {fit$design$groups[[k]]$name}} is on what is not left of
                  `|`, so it is part of no coefficient. {.fn predict} counts it.")
  }
  slopes[, apart] <- 0
  replace(slopes, is.na(slopes), 0) %*% fit$spec$groups[[k]]$mix
}

#' Draws of that for some training groups, with their guard: (draws x groups) x coefficients
#' @inheritParams effect_draws
#' @param loadings Matrix from `effect_loadings()`.
#' @noRd
level_effects <- function(fit, k, groups, loadings) {
  effects <- lapply(seq_len(ncol(loadings)), function(j) as.vector(effect_draws(fit, k, groups, j)))
  shifts <- tcrossprod(do.call(cbind, effects), loadings)
  places <- guard_places(fit$spec)
  for (j in which(vapply(fit$spec$guards$between, `[[`, 0L, "term") == k)) {
    between <- fit$spec$guards$between[[j]]
    drawn <- function(field) pooled(fit, "guards")[, places[[field]][[j]], drop = FALSE]
    means <- tcrossprod(drawn("means"), between$means[groups, , drop = FALSE])
    shifts[, 1] <- shifts[, 1] + fit$spec$intercept * as.vector(means)
    errors <- tcrossprod(drawn("errors"), between$root)
    shifts <- shifts - errors[rep(seq_len(nrow(errors)), length(groups)), , drop = FALSE]
  }
  shifts
}
