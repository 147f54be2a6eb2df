#' Simulate the panel of the VCBART paper
#'
#' Draws from the simulation of Deshpande and others (2024), with R's random stream. There are five
#' standard normal covariates, and modifiers that are uniform from 0 to 1. Only the first five
#' modifiers matter. With brackets for indicators, the coefficients are:
#'
#' ```
#' (Intercept) = 3 z1 + (2 - 5 [z2 > 0.5]) sin(pi z1) - 2 [z2 > 0.5]
#' x1 = sin(2 z1 + 0.5) / (4 z1 + 1) + (2 z1 - 0.5)^4
#' x2 = (3 - 3 z1^2 cos(6 pi z1)) [z1 > 0.6] - 10 sqrt(z1) [z1 < 0.25]
#' x3 = 1
#' x4 = 10 sin(pi z1 z2) + 20 (z3 - 0.5)^2 + 10 z4 + 5 z5
#' x5 = exp(sin((0.9 (z1 + 0.48))^10)) + z2 z3 + z4
#' ```
#'
#' @param subjects Whole number of subjects.
#' @param rows Whole number of rows per subject, or a vector with one for each subject.
#' @param modifiers Whole number of modifiers, at least 5.
#' @param sigma Number, at least 0: the error sd.
#' @param rho Number from 0 to below 1: the correlation of the errors within a subject.
#' @param covariate_correlation,modifier_correlation Numbers between -1 and 1. Columns `j` and `k`
#'   have this correlation to the power `abs(j - k)`; for modifiers, on the normal scale.
#' @return A data frame with `subject`, `y`, `x1` to `x5`, `z1` and onwards, and `beta`: a matrix
#'   column of the true coefficients, in the shape that [coef.vcbart()] gives. `.` in a formula
#'   skips it.
#' @examples
#' set.seed(1)
#' panel <- simulate_vcbart(100)
#' # This signal is so strong that chains mix slowly. To be quick, this run stops far too early, and
#' # it warns of that.
#' fit <- vcbart(y ~ x1 + x2 + x3 + x4 + x5 | ., panel, subject = subject,
#'               chains = 1, burn = 300, draws = 200)
#' colMeans((coef(fit) - panel$beta)^2)
#' @export
simulate_vcbart <- function(subjects, rows = 4, modifiers = 20, sigma = 1, rho = 0,
                            covariate_correlation = 0.5, modifier_correlation = 0) {
  subjects <- check_count(subjects, "subjects")
  if (!length(rows) %in% c(1, subjects)) {
    stop_input("{.arg rows} must be one number, or one for each of the {subjects} subjects.")
  }
  lapply(unique(rows), check_count, "rows")
  modifiers <- check_count(modifiers, "modifiers", min = 5)
  sigma <- check_number(sigma, "sigma", closed = TRUE)
  rho <- check_number(rho, "rho", max = 1, closed = TRUE)
  check_number(covariate_correlation, "covariate_correlation", min = -1, max = 1)
  check_number(modifier_correlation, "modifier_correlation", min = -1, max = 1)

  subject <- rep(seq_len(subjects), rep_len(rows, subjects))
  n <- length(subject)
  x <- correlated_normals(n, 5, covariate_correlation, "x")
  z <- lapply(correlated_normals(n, modifiers, modifier_correlation, "z"), stats::pnorm)
  beta <- true_coefficients(z$z1, z$z2, z$z3, z$z4, z$z5)
  errors <- sqrt(rho) * stats::rnorm(subjects)[subject] + sqrt(1 - rho) * stats::rnorm(n)
  y <- rowSums(beta * do.call(cbind, c(1, x))) + sigma * errors
  new_frame(c(list(subject = subject, y = y), x, z, list(beta = beta)))
}

#' A named list of standard normal columns that form an autoregression
#' @param n,count Integers: rows and columns.
#' @param correlation Number: that of neighbouring columns.
#' @param prefix String: the start of the names.
#' @noRd
correlated_normals <- function(n, count, correlation, prefix) {
  columns <- list(stats::rnorm(n))
  for (j in seq_len(count - 1)) {
    columns[[j + 1]] <- correlation * columns[[j]] + sqrt(1 - correlation^2) * stats::rnorm(n)
  }
  stats::setNames(columns, paste0(prefix, seq_len(count)))
}

#' The coefficients of the simulation
#' @param z1,z2,z3,z4,z5 Double vectors.
#' @noRd
true_coefficients <- function(z1, z2, z3, z4, z5) {
  cbind(
    "(Intercept)" = 3 * z1 + (2 - 5 * (z2 > 0.5)) * sin(pi * z1) - 2 * (z2 > 0.5),
    x1 = sin(2 * z1 + 0.5) / (4 * z1 + 1) + (2 * z1 - 0.5)^4,
    x2 = (3 - 3 * z1^2 * cos(6 * pi * z1)) * (z1 > 0.6) - 10 * sqrt(z1) * (z1 < 0.25),
    x3 = 1,
    x4 = 10 * sin(pi * z1 * z2) + 20 * (z3 - 0.5)^2 + 10 * z4 + 5 * z5,
    x5 = exp(sin((0.9 * (z1 + 0.48))^10)) + z2 * z3 + z4
  )
}
