# Stored trees at rows, in the user's units. A row with a missing value gets missing draws, unless
# the trees have learnt where to send it.

#' Evaluate the trees
#' @param fit Object of class `vcbart`.
#' @param z Matrix from `modifier_matrix()`.
#' @param map,shift,x,offset,average,weights,loadings Matrices, vectors and a logical, as for
#'   `engine_predict()`. Shifts do not count in its `draw_totals`.
#' @param used Integer vector: the columns of `z` that the answer depends on.
#' @inheritParams engine_modifiers
#' @noRd
evaluate_trees <- function(fit, z, map = NULL, shift = double(), x = NULL, offset = double(),
                           used = coefficient_modifiers(fit$spec), average = FALSE,
                           weights = NULL, covariates = NULL, loadings = NULL) {
  check_trees(pooled(fit, "trees"))
  gaps <- integer()
  if (anyNA(z) || anyNA(x) || anyNA(offset)) {
    complete <- setdiff(seq_len(ncol(z)), modifiers_with_gaps(fit$spec))
    used <- intersect(used, complete)
    gaps <- which(rowSums(is.na(cbind(z[, used, drop = FALSE], x, offset))) > 0)
    z[is.na(z) & col(z) %in% complete] <- 0
    if (!is.null(x)) x[gaps, ] <- offset[gaps] <- 0
  }
  coefficients <- flattened_outputs(fit, map, shift)
  linear <- flattened_outputs(fit, x, offset)
  evaluate <- function(own, average) {
    draws <- engine_predict(
      pooled(own, "trees"), engine_modifiers(z, fit$spec, covariates), coefficients$factors,
      coefficients$starts, linear$factors, linear$starts, fit_threads(fit), average, weights,
      loadings
    )
    if (has_shifts(own)) add_shifts(draws, own, z, map, x, average, weights) else draws
  }
  draws <- if (average) evaluate(fit, TRUE) else pooled_values(fit, evaluate)
  if (length(gaps) > 0) with_gaps_missing(draws, gaps) else draws
}

#' Outputs that are `factors` times the ensembles plus `starts`, if some of those are constants
#'
#' Only `flattened_design()` makes such fits.
#' @inheritParams evaluate_trees
#' @param factors Double matrix, outputs x ensembles, or `NULL`.
#' @param starts Double vector.
#' @noRd
flattened_outputs <- function(fit, factors, starts) {
  own <- seq_along(fit$flattened$kept)
  if (length(own) > 0 && !is.null(factors)) {
    starts <- starts + drop(factors[, own, drop = FALSE] %*% fit$flattened$levels)
    factors[, own] <- sweep(factors[, own, drop = FALSE], 2, fit$flattened$kept, `*`)
  }
  list(factors = factors, starts = starts)
}

#' The result of `engine_predict()` with some rows missing
#' @inheritParams add_shifts
#' @param gaps Integer vector.
#' @noRd
with_gaps_missing <- function(draws, gaps) {
  if (!is.null(draws$coefficients)) draws$coefficients[, gaps, ] <- NA
  if (!is.null(draws$linear)) draws$linear[, gaps] <- NA
  draws
}

#' Draws of the coefficients and of the linear predictor, from one pass over the trees
#'
#' The linear predictor comes from standardised covariates, so a large shift in one loses nothing.
#' @inheritParams evaluate_trees
#' @param rows List from `encode_rows()`.
#' @param coefficients,linear Logicals: which to compute.
#' @noRd
row_draws <- function(fit, rows, coefficients = TRUE, linear = TRUE, average = FALSE) {
  scaling <- fit$spec$scaling
  back <- if (coefficients) coefficient_map(scaling)
  x <- if (linear) standardise(rows$x, scaling, scaling$y_sd)
  offset <- if (linear) rows$offset + scaling$y_mean
  draws <- evaluate_trees(
    fit, rows$z, back$map, as.double(back$shift), x, as.double(offset),
    average = average
  )
  if (linear && has_guard_columns(fit$spec)) {
    if (is_pooled(fit)) fit <- with_trace(fit, "guards", pooled_guards(fit))
    draws$linear <- add_guards(fit, rows, draws$linear, average)
  }
  draws
}

#' Draws of the linear predictor: draws x rows
#' @inheritParams row_draws
#' @noRd
linear_draws <- function(fit, rows) {
  row_draws(fit, rows, coefficients = FALSE)$linear
}

#' Draws of the coefficients at some of the rows: draws x rows x coefficients
#' @inheritParams row_draws
#' @param index Integer vector.
#' @noRd
coefficient_draws <- function(fit, rows, index) {
  row_draws(fit, slice_rows(rows["z"], index), linear = FALSE)$coefficients
}

#' Blocks of rows that are the right size for `coefficient_draws()`
#' @inheritParams row_draws
#' @inheritParams row_blocks
#' @noRd
coefficient_blocks <- function(fit, n) {
  row_blocks(n, count_draws(fit) * length(fit$spec$scaling$x_sd))
}

#' The `draw_means` and `draw_sds` of `engine_predict()`, and the `row_means`, over the training
#' rows that have weight
#' @inheritParams evaluate_trees
#' @noRd
training_moments <- function(fit, map = diag(length(fit$spec$coefficients))) {
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  moments <- evaluate_trees(fit, rows$z, map, double(nrow(map)),
    average = TRUE, weights = row_counts(fit$spec, rows)
  )
  # Where these are not all the rows that an average is over, the fit has its own.
  averages <- pooled(fit, "averages")
  if (!is.null(averages)) moments$draw_means <- tcrossprod(averages, map)
  c(moments[c("draw_means", "draw_sds")], list(row_means = mean_draws(moments$coefficients)))
}

#' Draws of sigma at weight 1: draws x rows, or one per draw if it does not vary
#' @inheritParams row_draws
#' @noRd
sigma_draws <- function(fit, rows) {
  sigma <- error_parameters(fit)$sigma
  if (!has_uneven_noise(fit$spec)) {
    return(sigma)
  }
  last <- matrix(0, rows$n, length(fit$spec$coefficients) + 1)
  last[, ncol(last)] <- 1
  # A missing covariate of the guard makes the offset missing, and so the row's sigma.
  offset <- 0 * rowSums(cbind(double(rows$n), rows$x[, fit$spec$guards$variance$positions]))
  draws <- evaluate_trees(without_pooling(fit), rows$z,
    x = last, offset = offset, used = variance_modifiers(fit$spec), covariates = rows$x
  )
  sigma * exp(draws$linear)
}

#' Draws of the scale of each row's error: draws x rows
#' @inheritParams row_draws
#' @noRd
scale_draws <- function(fit, rows) {
  draws <- count_draws(fit)
  scale <- sigma_draws(fit, rows)
  if (!is.null(rows$weights)) scale <- scale / rep(sqrt(rows$weights), each = draws)
  if (is.matrix(scale)) scale else array(scale, c(draws, rows$n))
}

#' The means of draws, with their first dimension dropped
#' @inheritParams summarise_columns
#' @noRd
mean_draws <- function(draws) {
  array(if (nrow(draws) == 1) draws else summarise_columns(draws, double())[, 1], dim(draws)[-1])
}

#' Name a large array. `dimnames(x) <- names` would copy it; called like this, R shares its values
#' @param array Array.
#' @param names List with one element per dimension.
#' @noRd
with_dimnames <- function(array, names) {
  `dimnames<-`(array, names)
}
