# The draws of a fit to imputed data have Rubin's allowance through the chains' `pooling`: each gets
# a weighted sum of the data sets' means added. That is linear, so it holds for sums and differences
# too. `R/results-spread.R` makes the weights.

#' The data set of each draw
#' @param count,sets Integers: the numbers of draws and of data sets.
#' @noRd
draw_sets <- function(count, sets) {
  rep(seq_len(sets), each = count / sets)
}

#' The means of draws within each data set: sets x quantities
#' @param draws Double matrix, draws x quantities.
#' @inheritParams draw_sets
#' @noRd
set_means <- function(draws, sets) {
  colMeans(array(draws, c(nrow(draws) / sets, sets, ncol(draws))))
}

#' Add that allowance to draws of quantities that are linear in the trees and the guards
#' @inheritParams training_rows
#' @param draws Double matrix or array whose first dimension is the draws.
#' @param means Function of a fit that gives their posterior means.
#' @noRd
add_pooling <- function(fit, draws, means) {
  weights <- pooled(fit, "pooling")
  values <- matrix(draws, nrow(draws))
  means <- if (is.null(fit$sets)) {
    set_means(values, ncol(weights))
  } else {
    do.call(rbind, lapply(fit$sets, function(own) as.vector(means(own))))
  }
  draws + as.vector(weights %*% means)
}

#' The result of `engine_predict()` for each draw, with any such allowance
#' @inheritParams training_rows
#' @param evaluate Function of a fit and of `average` that gives it without.
#' @noRd
pooled_values <- function(fit, evaluate) {
  draws <- evaluate(fit, FALSE)
  for (name in if (is_pooled(fit)) names(Filter(length, draws))) {
    draws[[name]] <- add_pooling(fit, draws[[name]], function(own) evaluate(own, TRUE)[[name]])
  }
  draws
}

#' The draws of the guards' coefficients, with any such allowance
#' @inheritParams training_rows
#' @noRd
pooled_guards <- function(fit) {
  draws <- pooled(fit, "guards")
  if (!is_pooled(fit)) {
    return(draws)
  }
  add_pooling(fit, draws, function(own) colMeans(pooled(own, "guards")))
}

#' As `subset_draws()`, but with the values that they have among all. It keeps the `sets` for that
#' @inheritParams subset_draws
#' @noRd
pick_draws <- function(fit, draws) {
  picked <- subset_draws(fit, draws)
  if (!is_pooled(fit)) {
    return(picked)
  }
  picked$sets <- fit$sets %||% completed_fits(fit)
  with_trace(picked, "pooling", pooled(fit, "pooling")[draws, , drop = FALSE])
}
