test_that("normal draws follow their law, into the tails", {
  expect_uniform(pnorm(probe_random("normal", 2e6, 0)))
})

test_that("truncated normal draws follow their law", {
  for (lower in c(-2, 0, 0.5, 1.25, 30)) {
    draws <- probe_random("normal_above", 1e5, lower)
    expect_uniform(exp(pnorm(-draws, log.p = TRUE) - pnorm(-lower, log.p = TRUE)), lower)
  }
})

test_that("gamma draws follow their law, and stay finite for tiny shapes", {
  for (shape in c(0.05, 0.9, 1, 2.5, 5000)) {
    expect_uniform(pgamma(exp(probe_random("log_of_gamma", 1e5, shape)), shape), shape)
  }
  # As the shape goes to zero, G^shape becomes uniform.
  expect_uniform(exp(1e-9 * probe_random("log_of_gamma", 1e5, 1e-9)))
})

test_that("Polya-Gamma draws have the right Laplace transform", {
  for (tilt in c(0, 1, 3.1, -3.2, 8, 200)) {
    draws <- probe_random("polya_gamma", 5e5, tilt)
    for (t in c(0.1, 1, 4) / mean(draws)) {
      values <- exp(-t * draws)
      truth <- cosh(tilt / 2) / cosh(sqrt(tilt^2 / 4 + t / 2))
      expect_lt(abs(mean(values) - truth) / sd(values) * sqrt(5e5), -qnorm(engine_alpha / 2))
    }
  }
})

test_that("spanning trees are uniform, or in proportion to the product of their weights", {
  trees <- all_spanning_trees(0:4, kite_edges)
  expect_length(trees, 8)
  keys <- vapply(trees, function(k) sum(2^(kite_edges[k, 1] * 5 + kite_edges[k, 2])), 0)
  for (weights in list(double(), c(1, 4, 2, 0.5, 3, 1))) {
    truth <- vapply(trees, function(k) if (length(weights)) prod(weights[k]) else 1, 0)
    draws <- probe_spanning_trees(engine_categorical(5L, kite_edges, weights), 40000)
    expect_frequencies(as.character(draws), stats::setNames(truth, keys))
  }
})

test_that("normal draws between two bounds follow their law", {
  for (ends in list(c(-0.5, 0.7), c(-3, 1.5), c(2, 2.1), c(1, 4), c(-31, -30), c(-Inf, -1))) {
    draws <- probe_random("normal_between", 1e5, ends[1], ends[2])
    expect_uniform(exp(log_normal_mass(ends[1], draws) - log_normal_mass(ends[1], ends[2])), ends)
  }
})

test_that("Polya-Gamma draws of any shape have the right Laplace transform", {
  for (shape in c(0.2, 2, 3.7, 500)) {
    for (tilt in c(0, 0.02, 1, -4, 12)) {
      draws <- probe_random("polya_gamma", 2e5, tilt, shape)
      for (t in c(0.1, 1) / sd(draws)) {
        log_truth <- shape * log(cosh(tilt / 2) / cosh(sqrt(tilt^2 / 4 + t / 2)))
        ratios <- exp(-t * draws - log_truth)
        expect_lt(abs(mean(ratios) - 1) / sd(ratios) * sqrt(2e5), -qnorm(engine_alpha / 20))
      }
    }
  }
})

test_that("the normal mixture is within its stated error of the Poisson likelihood", {
  log_means <- c(-10^seq(5, 1, by = -0.01), seq(-10, 28, by = 0.0007))
  expect_lt(max(abs(probe_mixture(log_means) - 1)), 1e-4)
})

test_that("the hashes of similar keys are uniform and unrelated", {
  hashes <- cbind(engine_hash("a", 1:5000), engine_hash(as.character(1:5000), 0))
  for (k in 1:2) expect_gt(ks.test(hashes[, k], "punif")$p.value, 1e-4)
  correlations <- cor(cbind(hashes[-1, ], hashes[-5000, ]))
  expect_lt(max(abs(correlations[upper.tri(correlations)])), 4 / sqrt(5000))
})
