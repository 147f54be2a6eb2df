# An average over sampled rows is not quite that over their population, even with the true curves.

#' A function of some groups of the training rows that gives those errors, in the user's units
#' @inheritParams average_draws
#' @noRd
sampling_errors <- function(fit, group) {
  rows <- training_rows(fit)
  map <- coefficient_map(fit$spec$scaling)$map
  function(wanted) {
    errors <- population_errors(fit, weighted_rows(rows), group[weighted_index(rows)], wanted)
    array(tcrossprod(matrix(errors, ncol = ncol(map)), map), dim(errors))
  }
}

#' Draws of how far the standardised averages over some groups of rows are from the population's
#'
#' Another sample would have other modifiers. It would also draw another line through each bend.
#' @inheritParams average_draws
#' @return An array, draws x groups x coefficients.
#' @noRd
population_errors <- function(fit, rows, group, wanted) {
  count <- length(fit$spec$coefficients)
  some <- subset_draws(fit, evenly_spaced(200, count_draws(fit)))
  values <- evaluate_trees(some, rows$z, diag(count), double(count), average = TRUE)
  values <- matrix(values$coefficients, rows$n)
  shares <- outer(group, wanted, `==`) * row_counts(fit$spec, rows)
  shares <- proportions(replace(shares, is.na(shares), 0), 2)
  bends <- bend_influence(fit, rows)
  influence <- do.call(cbind, lapply(seq_len(count), function(j) {
    shares * outer(values[, j], colSums(shares * values[, j]), `-`) + bends[, j]
  }))
  used <- which(colSums(abs(influence)) > 1e-6)
  errors <- matrix(0, count_draws(fit), ncol(influence))
  if (length(used) > 0) {
    variance <- design_variance(fit$survey, influence[, used, drop = FALSE])
    errors[, used] <- normal_draws(nrow(errors), variance * student_factor(fit$survey$freedom))
  }
  array(errors, c(nrow(errors), length(wanted), count))
}

#' What each row adds to the least-squares lines through the bends: rows x coefficients
#' @inheritParams row_draws
#' @noRd
bend_influence <- function(fit, rows) {
  x <- standardise(rows$x, fit$spec$scaling)
  counts <- row_counts(fit$spec, rows)
  parts <- Map(function(bend, place) {
    curve <- bend_at_rows(bend, rows) %*% colMeans(pooled(fit, "guards")[, place, drop = FALSE])
    own <- c(1, bend$position)
    weighted <- x[, own] * counts
    influence <- 0 * x
    influence[, own] <- t(solve_ridged(crossprod(weighted, x[, own]), t(weighted * drop(curve))))
    influence
  }, fit$spec$guards$bends, guard_places(fit$spec)$bends)
  Reduce(`+`, parts, 0 * x)
}
