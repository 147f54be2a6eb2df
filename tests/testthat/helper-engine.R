# Small models for the engine's tests, and tests of distributions.

# A correct sampler fails one such test in 10,000, whatever the seed.
engine_alpha <- 1e-4

# A square with one diagonal and a tail: 8 spanning trees, and subgraphs that fall apart.
kite_edges <- cbind(c(0L, 1L, 2L, 0L, 0L, 3L), c(1L, 2L, 3L, 3L, 2L, 4L))

three_kinds <- function() {
  list(engine_ordered(0, 1), engine_categorical(3L), engine_categorical(5L, kite_edges))
}

gappy <- function(modifier) c(modifier, gaps = TRUE)

random_modifiers <- function(rows, modifiers) {
  vapply(modifiers, function(modifier) {
    if (modifier$kind == "ordered") {
      values <- runif(rows, modifier$lower, modifier$upper)
      if (isTRUE(modifier$gaps)) replace(values, seq_len(rows) %% 3 == 0, NA) else values
    } else {
      sample.int(modifier$levels, rows, replace = TRUE) - 1
    }
  }, double(rows))
}

# `sizes` are the subjects' numbers of rows. The rows are shuffled.
small_model <- function(sizes, exchangeable, modifiers = three_kinds(), coefficients = 1,
                        prior = engine_prior(2L, 3, 1), leaf_sd = 0.7, leaf_mean = 0, ...) {
  rows <- sum(sizes)
  coefficient <- engine_coefficient(seq_along(modifiers), leaf_sd, leaf_mean)
  engine_model(
    y = rnorm(rows), x = matrix(rnorm(rows * coefficients, 0.7), rows),
    z = random_modifiers(rows, modifiers), modifiers = modifiers,
    coefficients = rep(list(coefficient), coefficients), prior = prior,
    subject = if (exchangeable) sample(rep(seq_along(sizes), sizes)) else integer(), ...
  )
}

# The same model under the adaptive prior. `trees` are the counts of soft and of hard ones.
as_adaptive <- function(model, trees = c(2L, 2L), scale = 0.5, level_sd = 2, half_t = FALSE) {
  sums <- Map(engine_sum, trees, c(TRUE, FALSE), scale / sqrt(trees))[trees > 0]
  model$coefficients <- lapply(model$coefficients, function(own) {
    engine_adaptive_coefficient(
      own$modifiers, sums[length(own$modifiers) > 0], level_sd, own$shrink
    )
  })
  model$prior <- engine_adaptive_prior(model$prior, half_t)
  model
}

run_chain <- function(model, ..., seed = 1L) {
  engine_sample(model, engine_control(...), list(engine_start(seed, 1L)))[[1]]
}

# The covariance of the errors, for sigma = 1.
error_covariance <- function(model, rho) {
  rows <- length(model$y)
  same <- if (length(model$subject)) outer(model$subject, model$subject, "==") else diag(rows)
  scale <- if (length(model$weights)) 1 / sqrt(model$weights) else rep(1, rows)
  ((1 - rho) * diag(rows) + rho * same) * outer(scale, scale)
}

# The precision of the rows while a direction of the first group term is integrated out.
opened_precision <- function(model, loading) {
  group <- model$group_terms[[1]]$group
  pooled <- outer(group, group, "==") * tcrossprod(loading)
  tcrossprod(sqrt(model$weights)) * (diag(length(group)) - pooled)
}

# Singletons, full and ragged bundles of subjects, and one subject long enough for a span.
unbalanced <- c(1, 1, 1, rep(2:6, 4), 9, 250)
# Each section of the units takes several runs of float sums.
long_sections <- c(rep(1, 4500), rep(3, 1501), 4203, 1100)

# A function that multiplies columns by the inverse of `error_covariance()`, without weights.
exchangeable_weigh <- function(model) {
  pooling <- model$rho / (1 + (tabulate(model$subject) - 1) * model$rho)
  function(columns) {
    (columns - (pooling * rowsum(columns, model$subject))[model$subject, ]) / (1 - model$rho)
  }
}

# A chi-squared test of independent draws against named probabilities. Rare outcomes are pooled.
expect_frequencies <- function(draws, probabilities, label = NULL) {
  testthat::expect_true(all(draws %in% names(probabilities)), label = label)
  expected <- length(draws) * probabilities / sum(probabilities)
  observed <- as.vector(table(factor(draws, names(probabilities))))
  group <- ifelse(expected < 10, 0, seq_along(expected))
  expected <- rowsum(expected, group)
  statistic <- sum((rowsum(observed, group) - expected)^2 / expected)
  p_value <- pchisq(statistic, length(expected) - 1, lower.tail = FALSE)
  testthat::expect_gt(p_value, engine_alpha, label = label)
}

# `probabilities` should be uniform on (0, 1). The bins are finer in the tails.
expect_uniform <- function(probabilities, label = NULL) {
  tail <- c(0, 1e-4, 1e-3, 0.01, 0.03)
  breaks <- c(tail, 1:9 / 10, 1 - rev(tail))
  bins <- findInterval(probabilities, breaks, rightmost.closed = TRUE)
  expect_frequencies(bins, stats::setNames(diff(breaks), seq_along(breaks[-1])), label)
}

expect_same_distribution <- function(a, b, label = NULL) {
  breaks <- unique(quantile(c(a, b), 1:7 / 8, type = 1))
  bins <- findInterval(c(a, b), breaks[breaks < max(a, b)], left.open = TRUE)
  counts <- table(bins, rep(1:2, c(length(a), length(b))))
  testthat::expect_gt(chisq.test(counts)$p.value, engine_alpha, label = label)
}
