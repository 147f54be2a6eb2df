# The standardised scale on which the priors live, and the way back from it.

#' Learn the centres and scales of the outcome and the covariates
#' @param rows List from `encode_rows()`: the rows that have weight.
#' @param centred Logical vector: which covariates to centre.
#' @param intercept Logical: is the first covariate the intercept?
#' @param outcome String: the outcome's name.
#' @param family Object from `new_family()`.
#' @noRd
learn_scaling <- function(rows, centred, intercept, outcome, family) {
  moments <- vapply(seq_len(ncol(rows$x)), function(j) mean_and_sd(rows$x[, j]), double(2))
  colnames(moments) <- colnames(rows$x)
  if (intercept) moments[, 1] <- c(0, 1)
  check_varies(moments[2, ] == 0, "covariate")
  if (intercept) check_uncentred(moments[, !centred, drop = FALSE])
  c(
    family$scaling(rows, intercept, outcome),
    list(
      x_mean = moments[1, ] * centred, x_sd = rlang::set_names(moments[2, ], colnames(moments)),
      weight_mean = if (is.null(rows$weights)) 1 else mean(rows$weights)
    )
  )
}

#' Warn when an intercept must make up for a covariate that is far from 0 and cannot be centred
#' @param moments Matrix with the mean and the sd of each such covariate, in named columns.
#' @noRd
check_uncentred <- function(moments) {
  far <- colnames(moments)[abs(moments[1, ]) > 3 * moments[2, ]]
  if (length(far) > 0) {
    warn_input(
      "Values of {listing(far, '`')} are far from 0, so the intercept's prior may bias the fit.",
      i = "A covariate is not centred if it has a modifier that the intercept lacks. Subtract a
           typical value from it, or let the intercept use that modifier."
    )
  }
}

#' Standardise covariates, within any `fences`, and orthogonalise products if there is a `mix`
#' @param x Double matrix, rows x coefficients.
#' @param scaling List from `learn_scaling()`.
#' @param unit Number: the sd that each column gets.
#' @noRd
standardise <- function(x, scaling, unit = 1) {
  for (j in seq_len(ncol(x))) {
    fences <- scaling$fences[, j]
    if (any(is.finite(fences))) x[, j] <- pmin(pmax(x[, j], fences[[1]]), fences[[2]])
    x[, j] <- (x[, j] - scaling$x_mean[[j]]) / scaling$x_sd[[j]] * unit
  }
  if (!is.null(scaling$mix)) x[] <- x %*% scaling$mix
  x
}

#' The `map` and `shift` that take the ensembles' values to coefficients in the user's units
#'
#' The intercept takes up the centring. Without one, nothing was centred.
#' @inheritParams standardise
#' @noRd
coefficient_map <- function(scaling) {
  slopes <- unname(scaling$y_sd / scaling$x_sd)
  map <- diag(slopes, length(slopes))
  map[1, ] <- map[1, ] - slopes * scaling$x_mean
  if (!is.null(scaling$mix)) map <- map %*% scaling$mix
  list(map = map, shift = c(scaling$y_mean, double(length(slopes) - 1)))
}

#' What takes the engine's sigma to that of a row with weight 1, in the user's units
#' @inheritParams standardise
#' @noRd
sigma_unit <- function(scaling) {
  scaling$y_sd * sqrt(scaling$weight_mean)
}

#' Warn of covariates that are linear combinations of others
#' @inheritParams standardise
#' @inheritParams learn_scaling
#' @noRd
check_collinear <- function(x, scaling, intercept) {
  if (intercept) scaling$x_mean <- c(0, colMeans(x)[-1])
  x <- standardise(x, scaling)
  names <- colnames(x)[collinear_columns(x)]
  if (length(names) > 0) {
    warn_input(
      "The covariates {listing(names, '`', 10)} are exactly collinear, so only the prior tells their
       coefficients apart.",
      i = "Drop one of them, or use {.code vcbart_prior(shrink = TRUE)}."
    )
  }
}

#' The positions of the columns that take part in a linear dependence
#' @inheritParams standardise
#' @noRd
collinear_columns <- function(x) {
  root <- suppressWarnings(chol(stats::cov2cor(crossprod(x)), pivot = TRUE, tol = 1e-12))
  basis <- seq_len(attr(root, "rank"))
  if (length(basis) == ncol(x)) {
    return(integer())
  }
  loadings <- backsolve(root[basis, basis, drop = FALSE], root[basis, -basis, drop = FALSE])
  involved <- c(rowSums(abs(loadings)) > 1e-6, rep(TRUE, ncol(x) - length(basis)))
  sort(attr(root, "pivot")[involved])
}

#' Coefficients in the user's units
#' @param values Double matrix with a column for each standardised coefficient.
#' @inheritParams standardise
#' @noRd
coefficients_in_units <- function(values, scaling) {
  back <- coefficient_map(scaling)
  unname(t(back$map %*% t(values) + back$shift))
}
