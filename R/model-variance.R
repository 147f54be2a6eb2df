# Noise whose size varies. With `variance`, its trees split on some of the modifiers. As a guard,
# they split on the coefficients' modifiers and on the covariates, which the engine gets as further
# ones.

# The log of the guard's variance has a prior sd of 1. No row's sd is far below sigma / 30.
variance_guard <- list(trees = 10L, shape = 10, floor = 0.001)

#' A model with the guard of variance
#'
#' The guard has the `positions` of the covariates that are not modifiers already, their rules as
#' `modifiers`, and the `prior` of its trees.
#' @inheritParams as_engine_model
#' @param sigma Number: a guess of the standardised sigma.
#' @noRd
with_variance_guard <- function(spec, rows, sigma) {
  z <- rows$z[, coefficient_modifiers(spec), drop = FALSE]
  repeats <- function(values) any(colSums(z != values) %in% 0)
  positions <- Filter(function(j) !repeats(rows$x[, j]), seq_len(ncol(rows$x)))
  positions <- setdiff(positions, 1[spec$intercept])
  modifiers <- lapply(positions, function(j) {
    engine_ordered(min(rows$x[, j]), max(rows$x[, j]), quantile_cuts(rows$x[, j]))
  })
  # The floor is rounded, since the last digits of a pilot run depend on the processor.
  floor <- variance_guard$floor * 4^round(log2(sigma))
  shape <- variance_guard$shape
  prior <- engine_variance_prior(variance_guard$trees, shape, exp(digamma(shape)), floor)
  spec$guards$variance <- list(positions = positions, modifiers = modifiers, prior = prior)
  spec
}

#' Does sigma differ between the rows of a model?
#' @inheritParams as_engine_model
#' @noRd
has_uneven_noise <- function(spec) {
  length(spec$variance) > 0 || !is.null(spec$guards$variance)
}

#' The positions of the modifiers that sigma varies with
#' @inheritParams as_engine_model
#' @noRd
variance_modifiers <- function(spec) {
  if (is.null(spec$guards$variance)) spec$variance else coefficient_modifiers(spec)
}

#' The `z` of the engine: the modifiers as trees see them, the covariates of the guard of
#' variance, and any propensity scores
#' @inheritParams evaluate_trees
#' @inheritParams as_engine_model
#' @param covariates Double matrix in the user's units, or `NULL` if sigma is not wanted.
#' @noRd
engine_modifiers <- function(z, spec, covariates = NULL) {
  positions <- spec$guards$variance$positions
  z <- rank_scale(z, spec)
  if (length(positions) + length(spec$guards$propensity) == 0) {
    return(z)
  }
  further <- covariates[, positions, drop = FALSE] %||% matrix(0, nrow(z), length(positions))
  cbind(z, unname(replace(further, is.na(further), 0)), propensity_columns(spec, z))
}

#' The parts of `engine_model()` that describe the modifiers and the variance
#' @inheritParams as_engine_model
#' @noRd
engine_variance <- function(spec, rows) {
  guard <- spec$guards$variance
  scores <- lapply(spec$guards$propensity, `[[`, "rules")
  list(
    z = engine_modifiers(rows$z, spec, rows$x),
    modifiers = unname(c(spec$modifiers, guard$modifiers, scores)),
    variance_modifiers = c(
      variance_modifiers(spec), length(spec$modifiers) + seq_along(guard$modifiers)
    ),
    variance_prior = guard$prior %||% engine_variance_prior()
  )
}
