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
  columns <- design_columns(fit, rows)
  values <- projected_draws(fit, rows)
  own <- seq_len(ncol(values))
  values <- cbind(values, pooled(fit, "guards")[, seq_len(ncol(columns) - length(own))])
  values <- sweep(values, 2, colMeans(values))
  working <- working_errors(fit, rows)
  sampled <- with_absorbed_terms(working, fit, rows)
  shifts <- rescaling_shifts(values, sandwich_parts(fit, rows, columns, sampled))
  # The errors are those of a few draws, and must be those of all.
  apart <- colMeans(values[checked_draws(fit, rows), , drop = FALSE])
  working$errors <- working$errors + drop(columns %*% apart)
  even <- evenly_weighted(working, fit, rows)
  shifts <- shifts + mended_levels(fit, rows, columns, even, values + shifts)
  fit <- with_trace(fit, "shifts", shifts[, own, drop = FALSE])
  noise <- population_errors(fit, rows, rep(1L, rows$n), 1L)
  with_trace(fit, "averages", training_moments(fit)$draw_means + noise[, 1, ])
}

# In the regression below, the basis has these wide prior sds. A covariate with less than this
# `share` of its variance left by the basis owes its level to the prior, and is left as it is.
free_basis <- list(intercept = 1, slopes = 0.25, share = 0.1)

#' Shifts that give the levels the centre and the spread of a design-based regression
#'
#' The prior shrinks the curves, and a covariate that goes with a modifier takes up what it leaves.
#' Low powers make that worse. So in this regression the basis is all but free.
#' @inheritParams sandwich_parts
#' @inheritParams rescaling_shifts
#' @noRd
mended_levels <- function(fit, rows, columns, working, values) {
  levels <- seq_along(fit$spec$coefficients)
  weigh <- marginal_weights(working)
  turn <- freeing_turn(fit, rows, columns, weigh)
  turned <- columns
  turned[, levels] <- x <- columns %*% turn[, levels, drop = FALSE]
  # The covariates' own scores are 0 already, unless the sampler absorbed the clusters.
  open <- if (is_absorbing(fit$spec)) x else x - columns[, levels]
  centre <- drop(solve_ridged(crossprod(weigh(x), x), crossprod(open, weigh(working$errors))))
  working$errors <- working$errors - drop(x %*% centre)
  spread <- level_shifts(
    t(solve(turn, t(values))), sandwich_parts(fit, rows, turned, working, levels)
  )
  tcrossprod(spread + rep(centre, each = nrow(spread)), turn[, levels, drop = FALSE])
}

#' The matrix that takes from the covariates their regression on the basis
#'
#' That is centred, so that the levels stand for the averages.
#' @inheritParams sandwich_parts
#' @param weigh Function from `marginal_weights()`.
#' @noRd
freeing_turn <- function(fit, rows, columns, weigh) {
  layout <- shift_layout(fit$spec)
  own <- which(layout$part > 0)
  turn <- diag(ncol(columns))
  if (length(own) == 0) {
    return(turn)
  }
  owner <- layout$coefficient[own]
  means <- colSums(shift_columns(rows$z, fit$spec) * proportions(row_counts(fit$spec, rows)))
  centred <- turn[, own, drop = FALSE]
  centred[cbind(owner, seq_along(own))] <- -means[own]
  basis <- columns[, own, drop = FALSE] - columns[, owner] * rep(means[own], each = rows$n)
  levels <- seq_along(fit$spec$coefficients)
  x <- columns[, levels, drop = FALSE]
  sds <- ifelse(fit$spec$intercept & owner == 1, free_basis$intercept, free_basis$slopes)
  prior <- diag(1 / (sds * family_of(fit$spec)$spread)^2, length(own))
  weighted <- weigh(basis)
  products <- crossprod(weighted, x)
  slopes <- solve_ridged(crossprod(weighted, basis) + prior, products)
  free <- 1 - colSums(products * slopes) / colSums(weigh(x) * x) >= free_basis$share
  turn[, levels[free]] <- turn[, levels[free]] - centred %*% slopes[, free, drop = FALSE]
  turn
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
    solution <- qr.coef(qr(own * sqrt(times)), diag(sqrt(times), length(times)))
    solution[is.na(solution)] <- 0
    blocks <- row_blocks(nrow(z), count_draws(fit))
    values[, owner == j] <- stream_sum(blocks, function(index) {
      draws <- evaluate_trees(fit, z[index, , drop = FALSE], rbind(diag(count)[j, ]), 0)
      tcrossprod(matrix(draws$coefficients, ncol = length(index)), solution[, index, drop = FALSE])
    })
  }
  values
}

#' Working errors that count alike whatever their size, as in the levels that are recorded
#' @inheritParams marginal_weights
#' @inheritParams row_draws
#' @noRd
evenly_weighted <- function(working, fit, rows) {
  if (!is.null(fit$spec$guards$variance)) {
    sds <- row_sigmas(subset_draws(fit, evenly_spaced(200, count_draws(fit))), rows) / sigma(fit)
    working$root <- working$root * sds
    for (k in seq_along(working$terms)) {
      working$terms[[k]]$columns <- working$terms[[k]]$columns / sds
    }
  }
  working
}

#' The two parts of a sandwich variance, each with the levels' prior in it
#' @inheritParams evenly_weighted
#' @param columns Matrix from `design_columns()`.
#' @param own Integer vector: the columns whose scores are wanted, starting with the levels.
#' @return A list of the `information`, `own` x all columns, and of the design's `variance` of
#'   those scores.
#' @noRd
sandwich_parts <- function(fit, rows, columns, working, own = seq_len(ncol(columns))) {
  weigh <- marginal_weights(working)
  scored <- columns[, own, drop = FALSE]
  levels <- seq_along(fit$spec$coefficients)
  prior <- matrix(0, length(own), ncol(columns))
  prior[cbind(levels, levels)] <- vapply(fit$spec$coefficients, function(one) {
    1 / (one$level_sd %||% 1)^2
  }, 0)
  information <- crossprod(weigh(scored), columns) + prior
  variance <- prior[, own] + if (has_replicates(fit$survey) && identical(own, levels)) {
    bread <- information[, own, drop = FALSE]
    bread %*% replicated_levels(fit, rows, scored, working, prior[, own, drop = FALSE]) %*% bread
  } else {
    design_variance(fit$survey, scored * drop(weigh(working$errors)))
  }
  if (length(working$terms) == 0) {
    # A row pulls the fit towards itself, and so hides that share of its variance.
    x <- columns[, levels, drop = FALSE] * working$root
    hidden <- rowSums(x * t(solve_ridged(information[levels, levels, drop = FALSE], t(x))))
    root <- working$root * sqrt(pmax(hidden, 0) * row_powers(fit$spec, rows))
    variance <- variance + crossprod(scored * root)
  }
  list(information = information, variance = variance * few_cluster_factor(fit$survey))
}

#' The factor on a variance that makes a normal 95% interval as wide as Student's
#' @inheritParams new_design
#' @noRd
few_cluster_factor <- function(survey) {
  (stats::qt(0.975, survey$freedom) / stats::qnorm(0.975))^2
}

#' Shifts that scale the data's share of the posterior's variance by the design effect
#'
#' On a scale where the information is I, a posterior variance of L is L^2 from the noise and
#' L (1 - L) from the prior. Only the first depends on the design.
#' @param values Double matrix, draws x columns, with means of 0.
#' @param parts List from `sandwich_parts()`.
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
  white %*% (axes %*% tcrossprod(change, back))
}

#' Shifts of the levels that give the constant part of the fit exactly its sandwich variance
#' @inheritParams rescaling_shifts
#' @noRd
level_shifts <- function(values, parts) {
  levels <- seq_len(nrow(parts$information))
  root <- ridged_root(parts$information[, levels, drop = FALSE])
  whiten <- function(products) backsolve(root, products, transpose = TRUE)
  white <- tcrossprod(values, whiten(parts$information))
  target <- whiten(t(whiten(parts$variance)))
  map <- matrix_power(crossprod(white) / nrow(white), -0.5) %*% matrix_power(target, 0.5)
  t(backsolve(root, t(white %*% map - white)))
}
