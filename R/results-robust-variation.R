# The probability that a coefficient varies, whatever its errors. There are two kinds of evidence,
# and the stronger counts. One is the posterior's, less what it owes to errors that vary more than
# the model says. The other is a score test along each modifier, with a sandwich variance.

# A test has up to so many `waves`. Its alternative adds `signal` to the mean chi-squared.
variation_test <- list(waves = 4L, signal = 10)

# To find a shape costs the trees about this much log probability: in all, and for each of its
# effective parameters.
search_cost <- c(all = 8, each = 1.5)

#' The probabilities that a fit's coefficients vary by more than a negligible amount
#' @inheritParams parameter_draws
#' @param bounds Matrix from `negligible_sds()`.
#' @param designs List with the `robust_design()` of each completed data set.
#' @return A list of the `probability` of each, and of that which the tests give it for each of its
#'   `modifiers`: modifiers x coefficients.
#' @noRd
variation_evidence <- function(fit, overview, bounds, designs) {
  large <- overview$sds > bounds
  none <- matrix(0, length(fit$spec$modifiers), ncol(large))
  if (!is_adaptive(fit$spec) || any(lengths(designs) == 0) || all(are_constant(fit$spec))) {
    return(list(probability = colMeans(large), modifiers = none))
  }
  # Two sums of trees never quite cancel. So a coefficient that is a mix of several, as the
  # intercept is, varies by the posterior only in the draws in which the others do not.
  map <- coefficient_map(fit$spec$scaling)$map
  others <- sqrt(tcrossprod(overview$standard_sds^2, (map - diag(diag(map), nrow(map)))^2))
  alone <- colSums(large & others <= overview$sds / 3) / pmax(colSums(large), 1)
  signal <- signal_shares(fit, overview$means, overview$sds)
  sets <- lapply(designs, function(design) {
    tests <- variation_tests(design, map, colMeans(bounds))
    doubted <- alone * doubted_probability(colMeans(large), count_draws(fit), signal, tests)
    list(probability = pmax(doubted, colSums(tests$modifiers)), modifiers = tests$modifiers)
  })
  lapply(c(probability = "probability", modifiers = "modifiers"), function(field) {
    mean_of(lapply(sets, `[[`, field))
  })
}

#' The share of each coefficient's variance over the rows that is in its posterior mean
#' @inheritParams row_spreads
#' @param sds Double matrix, draws x coefficients: their sds over the rows.
#' @noRd
signal_shares <- function(fit, values, sds) {
  pmin(row_spreads(fit, values)^2 / colMeans(sds^2), 1)
}

#' The posterior's probability of variation, had it known how much the errors vary
#'
#' The shape that it found raises the log likelihood by half its `energy`. That is divided by the
#' design effect. Where every draw varies, the odds come from the energy and the cost of the search.
#' @param shares Double vector: each coefficient's share of the draws in which it varies.
#' @param draws Integer: their number.
#' @param signal Double vector, from `signal_shares()`.
#' @param tests List from `variation_tests()`.
#' @noRd
doubted_probability <- function(shares, draws, signal, tests) {
  gain <- tests$energy / signal / 2
  cost <- search_cost[["all"]] + search_cost[["each"]] * tests$energy * (1 / signal - 1)
  log_odds <- ifelse(shares < 1, stats::qlogis(shares), pmax(log(draws), gain - cost, na.rm = TRUE))
  ifelse(tests$effect > 1, stats::plogis(log_odds - gain * (1 - 1 / tests$effect)), shares)
}

#' Test each coefficient along each of its modifiers
#' @inheritParams sandwich_variance
#' @param map Double matrix that makes the coefficients from the standardised ones.
#' @param bounds Double vector: each coefficient's largest negligible sd.
#' @return A list of the probabilities of the `modifiers`, as above. Also, for each coefficient, the
#'   `energy` of its fitted shape, which is the model's chi-squared, and the design `effect` on it.
#' @noRd
variation_tests <- function(design, map, bounds) {
  spec <- design$fit$spec
  curves <- tcrossprod(design$curves, map / diag(map))
  z <- rank_scale(design$rows$z, spec)
  fields <- c("log_factor", "large", "effect", "fitted")
  results <- vapply(seq_along(spec$modifiers), function(k) {
    modifier_tests(design, z, k, map / diag(map), curves, bounds / abs(diag(map)))
  }, matrix(0, length(fields), ncol(map)))
  results <- lapply(rlang::set_names(seq_along(fields), fields), function(field) {
    t(matrix(results[field, , ], ncol(map)))
  })
  # At even odds, one of the modifiers matters.
  log_odds <- sweep(results$log_factor, 2, log(pmax(colSums(!is.na(results$log_factor)), 1)))
  log_odds <- rbind(replace(log_odds, is.na(log_odds), -Inf), 0)
  shares <- proportions(exp(sweep(log_odds, 2, apply(log_odds, 2, max))), 2)
  shares <- shares[-nrow(shares), , drop = FALSE] * results$large
  effect <- colSums(results$effect * results$fitted, TRUE) / colSums(results$fitted, TRUE)
  list(
    modifiers = replace(shares, is.na(shares), 0), effect = pmax(effect, 1, na.rm = TRUE),
    energy = shape_energies(design, curves)
  )
}

#' The model's chi-squared for some shapes of the coefficients, beyond a constant
#' @inheritParams modifier_tests
#' @noRd
shape_energies <- function(design, curves) {
  x <- design$free$values
  weighted <- design$weigh(x * curves)
  pmax(colSums(x * curves * weighted) - colSums(x * weighted)^2 / colSums(x * design$weigh(x)), 0)
}

#' The `shape_test()` of each coefficient along one modifier, or `NA`: a matrix with a column each
#' @inheritParams variation_tests
#' @inheritParams basis_part
#' @param curves Double matrix: the fitted coefficients about their means, rows x coefficients.
#'   They, the `map` and the `bounds` are for one sd of each covariate.
#' @noRd
modifier_tests <- function(design, z, k, map, curves, bounds) {
  spec <- design$fit$spec
  results <- matrix(NA_real_, 4, ncol(curves))
  uses <- vapply(unname(spec$coefficients), function(own) k %in% own$modifiers, NA)
  waves <- min(variation_test$waves, nrow(z) %/% (contrast_sizes$rows * ncol(curves)) - 1)
  if (!any(uses) || waves < 1) {
    return(results)
  }
  shape <- basis_at(list(basis_part(spec, z, k, waves)), z)
  shape <- sweep(shape, 2, colMeans(shape))
  level <- rep(1, nrow(z))
  step <- newton_step(design, lapply(uses, function(used) cbind(level, if (used) shape)))
  place <- sequence(tabulate(step$owner)) - 1
  for (j in which(uses)) {
    combinations <- outer(seq_len(ncol(shape)), place, `==`) *
      rep(map[j, step$owner], each = ncol(shape))
    kept <- are_supported(design, step, combinations)
    if (any(kept)) {
      results[, j] <- shape_test(
        design, step, combinations[kept, , drop = FALSE], shape[, kept, drop = FALSE],
        list(x = design$x[, j], curve = curves[, j], bound = bounds[[j]]),
        line = spec$modifiers[[k]]$kind == "ordered" && kept[[1]]
      )
    }
  }
  results
}

#' Test whether one coefficient follows some functions of a modifier
#' @inheritParams are_supported
#' @param shape Double matrix: those functions, with a column for each of the `combinations`.
#' @param own List of the coefficient's covariate `x`, its `curve` and its `bound`.
#' @param line Logical: is the first function a line, which is also tested alone?
#' @return The log of a Bayes factor; the probability that such variation is beyond the bound; the
#'   design effect; and the variance of the part of the curve that those functions fit.
#' @noRd
shape_test <- function(design, step, combinations, shape, own, line) {
  sums <- step_sums(step, combinations)
  influence <- sums$influence
  # Trees that follow single clusters leave a pattern in the errors, so they go back in as well.
  share <- own_noise_share(design, sums)
  put_back <- (1 - share) * own$x * own$curve + share * rowSums(design$x * design$curves)
  slopes <- drop(crossprod(influence, design$working$errors + put_back))
  given <- guard_draws(design) %*% crossprod(design$guards, influence)
  variance <- sandwich_variance(design, sums, put_back) + stats::cov(given)
  factors <- vapply(unique(list(seq_along(slopes), 1L)[c(TRUE, line)]), function(used) {
    statistic <- sum(slopes[used] * scaled_solve(variance[used, used, drop = FALSE], slopes[used]))
    ratio <- variation_test$signal / length(used)
    (statistic * ratio / (1 + ratio) - length(used) * log1p(ratio)) / 2
  }, 0)
  left <- sandwich_variance(design, sums, put_back - own$x * drop(shape %*% slopes))
  modelled <- combinations %*% tcrossprod(step$variance, combinations)
  clusters <- max(design$clusterings[[1]]$cluster)
  effect <- mean(diag(scaled_solve(modelled, left))) * clusters / max(clusters - ncol(shape), 1)
  # One standard error of it is put down to chance.
  effect <- effect / (1 + sqrt(2 / mean(sandwich_freedom(design, sums))))
  products <- crossprod(shape) / nrow(shape)
  noise <- sum(products * left)
  size <- sqrt(sum(products * tcrossprod(slopes)) + noise)
  fitted <- crossprod(influence, own$x * own$curve)
  c(
    max(factors) + log(mean(exp(factors - max(factors)))),
    stats::pnorm(size, own$bound, sqrt(noise / ncol(shape))), effect,
    sum(products * tcrossprod(fitted))
  )
}
