# The prior pulls groups towards each other, most of all where the design leaves few effective rows.
# A difference between groups is to be design-based, so it comes from the regression of
# `R/results-design-levels.R`. The trees give only what its basis cannot follow.

#' A fit whose draws have the centre and the spread of that regression, along all its basis
#' @inheritParams training_rows
#' @noRd
with_free_spread <- function(fit) {
  if (!has_basis(fit$spec)) {
    return(fit)
  }
  fit <- without_lift(fit)
  rows <- weighted_rows(training_rows(fit))
  columns <- design_columns(fit, rows)
  values <- centred_draws(fit, rows, ncol(columns))
  working <- evenly_weighted(mean_working_errors(fit, rows, columns, values), fit, rows)
  free <- free_regression(fit, rows, columns, marginal_weights(working))
  own <- seq_len(ncol(free$columns))
  bread <- free$centring %*% solve_ridged(free$information, diag(length(own)))
  centre <- bread %*% crossprod(free$weighted, working$errors)
  working$errors <- left_out_errors(working$errors, free, fit$survey$cluster)
  variance <- sandwich_parts(fit, rows, free$columns, working)$variance + free$prior
  # The regression takes the guards as given, so it moves against their draws.
  guards <- crossprod(free$weighted, columns[, -own, drop = FALSE])
  scores <- normal_draws(count_draws(fit), variance, first = free_streams) -
    tcrossprod(values[, -own, drop = FALSE], guards)
  shifts <- tcrossprod(scores, bread) - values[, own] + rep(centre, each = nrow(values))
  with_trace(fit, "shifts", pooled(fit, "shifts") + shifts)
}

# Its random numbers start here, beyond any that `population_errors()` takes.
free_streams <- 1000000L
