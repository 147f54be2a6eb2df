# Design-based intervals. With sampling weights, the centre of the posterior is right, but its
# spread is that of independent rows of known precision. So the draws are moved about their mean,
# by a linear map, until they vary as the estimate would over samples of the design (Williams and
# Savitsky 2021). `vignette("model")` has the formulas.

# The coefficients are projected on their basis at this many rows.
projected_rows <- 2000L

#' A fit with the `shifts` that give it that spread, and its `averages` over the population
#' @inheritParams training_rows
#' @noRd
with_design_spread <- function(fit) {
  rows <- weighted_rows(training_rows(fit))
  pieces <- piece_rows(fit$spec, rows)
  shifts <- design_shifts(with_piece_survey(fit, pieces), pieces)
  fit <- with_stepped_levels(with_trace(fit, "shifts", shifts))
  noise <- population_errors(fit, rows, rep(1L, rows$n), 1L)
  with_trace(fit, "averages", training_moments(fit)$draw_means + noise[, 1, ])
}

#' A fit whose shifts also hold the robust step of its levels
#'
#' Low powers shrink the curves much, and a covariate that goes with a modifier takes up what they
#' leave. So with sampling weights, every use of the draws needs that step.
#' @inheritParams training_rows
#' @noRd
with_stepped_levels <- function(fit) {
  design <- robust_design(fit)
  if (is.null(design)) {
    return(fit)
  }
  step <- level_step(design)
  moved <- which(are_supported(design, step, diag(ncol(design$x))))
  sums <- step_sums(step, diag(ncol(design$x))[moved, , drop = FALSE])
  shifts <- design$shifts
  if (length(moved) > 0) {
    plain <- training_moments(fit)$draw_means[, moved, drop = FALSE]
    stepped <- plain + step_draws(design, sums, sandwich_freedom(design, sums), plain)
    shifts[, moved] <- shifts[, moved] + with_moments_of(plain, stepped) - plain
  }
  with_trace(fit, "shifts", shifts)
}

#' Draws that are mapped linearly to the mean and the covariance of some others
#'
#' Unlike those others, they still go with the shapes of the curves as they did.
#' @param draws,target Double matrices, draws x quantities.
#' @noRd
with_moments_of <- function(draws, target) {
  map <- matrix_power(stats::cov(draws), -0.5) %*% matrix_power(stats::cov(target), 0.5)
  sweep(sweep(draws, 2, colMeans(draws)) %*% map, 2, colMeans(target), `+`)
}

#' The shifts that rescale its draws: draws x the columns of `shift_layout()`
#' @inheritParams row_draws
#' @noRd
design_shifts <- function(fit, rows) {
  columns <- design_columns(fit, rows)
  own <- seq_along(shift_layout(fit$spec)$part)
  values <- centred_draws(fit, rows, ncol(columns))
  population <- without_lift(fit)
  working <- mean_working_errors(population, rows, columns, values)
  parts <- sandwich_parts(population, rows, columns, working)
  if (is_reweighed(fit$spec)) parts <- reweighed_parts(parts, fit, rows, columns, working)
  rescaling_shifts(values, parts)[, own, drop = FALSE]
}

#' The draws of the coefficients of the `design_columns()`, less their means
#' @inheritParams row_draws
#' @inheritParams level_prior
#' @noRd
centred_draws <- function(fit, rows, size) {
  values <- projected_draws(fit, rows)
  values <- cbind(values, pooled(fit, "guards")[, seq_len(size - ncol(values)), drop = FALSE])
  sweep(values, 2, colMeans(values))
}

#' The `working_errors()`, which are those of a few draws, moved to those of all
#' @inheritParams sandwich_parts
#' @inheritParams rescaling_shifts
#' @noRd
mean_working_errors <- function(fit, rows, columns, values) {
  working <- working_errors(fit, rows)
  apart <- colMeans(values[working$draws, , drop = FALSE])
  replace(working, "errors", list(working$errors + drop(columns %*% apart)))
}

#' The columns of the shifts, each times its covariate, and then those of the guards
#' @inheritParams row_draws
#' @noRd
design_columns <- function(fit, rows) {
  owner <- shift_layout(fit$spec)$coefficient
  check_memory(6 * as.double(rows$n) * length(owner), "Narrow the `modifiers`.", "The scores")
  x <- standardise(rows$x, fit$spec$scaling)[, owner, drop = FALSE]
  guards <- lapply(engine_guards(fit$spec, rows)$blocks, `[[`, "columns")
  unname(do.call(cbind, c(list(shift_columns(rows$z, fit$spec) * x), guards)))
}

#' Each draw's standardised coefficients as their nearest sum of those functions: draws x columns
#' @inheritParams row_draws
#' @noRd
projected_draws <- function(fit, rows) {
  times <- tabulate(spread_by_weight(projected_rows, rows$sampling), rows$n)
  z <- rows$z[times > 0, , drop = FALSE]
  times <- times[times > 0]
  columns <- shift_columns(z, fit$spec)
  owner <- shift_layout(fit$spec)$coefficient
  count <- length(fit$spec$coefficients)
  values <- matrix(0, count_draws(fit), length(owner))
  for (j in seq_len(count)) {
    own <- columns[, owner == j, drop = FALSE]
    solution <- solve_ridged(crossprod(own * times, own), t(own * times))
    blocks <- row_blocks(nrow(z), count_draws(fit))
    values[, owner == j] <- stream_sum(blocks, function(index) {
      draws <- evaluate_trees(fit, z[index, , drop = FALSE], rbind(diag(count)[j, ]), 0)
      tcrossprod(matrix(draws$coefficients, ncol = length(index)), solution[, index, drop = FALSE])
    })
  }
  values
}

#' The two parts of a sandwich variance, each with the levels' prior in it
#' @inheritParams marginal_weights
#' @inheritParams row_draws
#' @param columns Matrix from `design_columns()`.
#' @return A list of their `information`, and of the design's `variance` of their scores.
#' @noRd
sandwich_parts <- function(fit, rows, columns, working) {
  weigh <- marginal_weights(working)
  levels <- seq_along(fit$spec$coefficients)
  prior <- level_prior(fit$spec, ncol(columns))
  information <- crossprod(weigh(columns), columns) + prior
  variance <- prior + design_variance(fit$survey, columns * drop(weigh(working$errors)))
  if (length(working$terms) == 0) {
    # A row pulls the fit towards itself, and so hides that share of its variance.
    x <- columns[, levels, drop = FALSE] * working$root
    hidden <- rowSums(x * t(solve_ridged(information[levels, levels, drop = FALSE], t(x))))
    root <- working$root * sqrt(pmax(hidden, 0) * row_powers(fit$spec, rows))
    variance <- variance + crossprod(columns * root)
  }
  list(information = information, variance = variance * student_factor(fit$survey$freedom))
}

#' The prior precision of the levels, as a matrix over all the `design_columns()`
#' @inheritParams as_engine_model
#' @param size Integer: their number.
#' @noRd
level_prior <- function(spec, size) {
  precisions <- vapply(spec$coefficients, function(one) 1 / (one$level_sd %||% 1)^2, 0)
  diag(c(precisions, double(size - length(precisions))), size)
}

#' The factor on a variance that makes a normal 95% interval as wide as Student's
#' @param freedom Double vector: its degrees of freedom.
#' @noRd
student_factor <- function(freedom) {
  (stats::qt(0.975, freedom) / stats::qnorm(0.975))^2
}

#' Shifts that scale the data's share of the posterior's variance by the design effect
#'
#' On a scale where the information is I, a posterior variance of L is L^2 from the noise and
#' L (1 - L) from the prior. Only the first depends on the design.
#' @param values Double matrix, draws x columns, with means of 0.
#' @param parts List from `sandwich_parts()`. If it has a `score`, the draws also move as that much
#'   more score would have moved them.
#' @noRd
rescaling_shifts <- function(values, parts) {
  root <- ridged_root(parts$information)
  white <- tcrossprod(values, root)
  spread <- eigen(crossprod(white) / nrow(white), symmetric = TRUE)
  kept <- spread$values > 1e-8
  if (!any(kept)) {
    return(0 * values)
  }
  shares <- pmin(spread$values[kept], 1)
  axes <- spread$vectors[, kept, drop = FALSE]
  back <- backsolve(root, axes * rep(sqrt(shares), each = nrow(axes)))
  target <- diag(1 - shares, sum(kept)) + crossprod(back, parts$variance %*% back)
  change <- (matrix_power(target, 0.5) - diag(sum(kept))) / sqrt(shares)
  centre <- if (!is.null(parts$score)) back %*% crossprod(back, parts$score) else 0
  white %*% (axes %*% tcrossprod(change, back)) + rep(centre, each = nrow(values))
}
