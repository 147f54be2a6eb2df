# Likelihoods that are raised to fractional powers, against numerical integration.

# A model that is just a level, with a prior sd of 2.
level_model <- function(y, ...) {
  engine_model(
    y, cbind(1 + 0 * y), matrix(0, length(y), 0), list(),
    list(engine_adaptive_coefficient(integer(), list(), 2)),
    engine_adaptive_prior(engine_prior(1L, nu = 4, lambda = 1), FALSE), ...
  )
}
levels_of <- function(chain) c(engine_predict(chain$trees, matrix(0, 1, 0), diag(1))$coefficients)

# `points` are draws from the prior, or a grid. The means of bounded functions of each column, and
# of their squares, must agree within the Monte Carlo errors of both sides.
expect_posterior <- function(draws, points, log_weights, random = TRUE) {
  weights <- proportions(exp(log_weights - max(log_weights)))
  bounded <- function(values) cbind(tanh(values / 2), tanh(values / 2)^2)
  truth <- colSums(bounded(points) * weights)
  own <- random * colSums(weights^2 * sweep(bounded(points), 2, truth)^2)
  gaps <- (colMeans(bounded(draws)) - truth) / sqrt(own + engine_mcse(bounded(draws), 1L)^2)
  testthat::expect_lt(max(abs(gaps)), 4.2)
}

powers <- c(0.002, 0.05, 0.3, 0.5, 0.9, 1, 1.7, 2.4)
grid <- seq(-9, 7, 0.02)

test_that("logit and Poisson rows take fractional weights", {
  events <- c(1, 1, 0, 1, 0, 0, 0, 1)
  counts <- c(30, 9, 0, 4, 1, 0, 2, 1)
  for (case in list(
    list("logit", events, powers, function(at) dbinom(events, 1, plogis(at), TRUE)),
    list("logit", events, replace(powers, 7, 50.5), function(at) {
      dbinom(events, 1, plogis(at), TRUE)
    }),
    list("poisson", counts, powers, function(at) dpois(counts, exp(at), TRUE))
  )) {
    model <- level_model(case[[2]], family = case[[1]], weights = case[[3]])
    chain <- run_chain(model, 100L, 20000L)
    density <- vapply(grid, function(at) sum(case[[3]] * case[[4]](at)), 0)
    expect_posterior(cbind(levels_of(chain)), cbind(grid), density + dnorm(grid, 0, 2, TRUE), FALSE)
  }
})

test_that("so do negative binomial ones", {
  counts <- c(30, 9, 0, 4, 1, 0, 12, 1)
  chain <- run_chain(level_model(counts, family = "negbin", weights = powers), 100L, 30000L)
  points <- as.matrix(expand.grid(seq(-4, 8, 0.05), -2 * log(qexp(ppoints(400)))))
  density <- dnorm(points[, 1], 0, 2, TRUE) + Reduce(`+`, Map(function(count, power) {
    power * dnbinom(count, exp(points[, 2]), mu = exp(points[, 1]), log = TRUE)
  }, counts, powers))
  expect_posterior(cbind(levels_of(chain), log(chain$family_parameters)), points, density, FALSE)
})

# Four groups of three rows, each with a power of its own.
group <- rep(1:4, each = 3)
group_power <- c(0.2, 0.5, 0.3, 1.4)
slope <- rep(c(-1, 0.2, 1.3), 4)
y <- c(2.1, 1.5, 2.6, -1.9, -0.8, 0.7, 0.2, -0.4, 0.1, -1.5, 0.1, 1.9)

# Draws of a group term's covariance from its prior, one to a row.
prior_covariances <- function(count, size) {
  t(matrix(replicate(count, {
    solve(rWishart(1, size + 1, diag(1 / (4 * rgamma(size, 0.5, 4)), size))[, , 1])
  }), size^2))
}

# The log of the product of each group's density to its power. `shared` gives the covariance of a
# group's three errors in each draw, as draws x 9.
group_density <- function(level, shared) {
  entry <- function(a, b) shared[, a + 3 * (b - 1)]
  Reduce(`+`, lapply(1:4, function(k) {
    errors <- outer(-level, y[group == k], `+`)
    second <- entry(2, 2) - entry(1, 2)^2 / entry(1, 1)
    cross <- entry(2, 3) - entry(1, 2) * entry(1, 3) / entry(1, 1)
    left <- errors[, 2:3] - errors[, 1] * shared[, 2:3] / entry(1, 1)
    third <- entry(3, 3) - entry(1, 3)^2 / entry(1, 1) - cross^2 / second
    group_power[[k]] * (dnorm(errors[, 1], 0, sqrt(entry(1, 1)), TRUE) +
      dnorm(left[, 1], 0, sqrt(second), TRUE) +
      dnorm(left[, 2], left[, 1] * cross / second, sqrt(third), TRUE))
  }))
}

powered_chain <- function(...) {
  own <- group_power[group]
  run_chain(level_model(y, weights = own, powers = own, ...), 200L, 15000L, thin = 2L)
}

test_that("the power is on the whole normal likelihood, of rows or of subjects", {
  withr::local_seed(1)
  level <- rnorm(1e5, 0, 2)
  variance <- 4 / rchisq(1e5, 4)
  chain <- powered_chain()
  expect_posterior(
    cbind(levels_of(chain), chain$sigma), cbind(level, sqrt(variance)),
    group_density(level, outer(variance, c(diag(3))))
  )
  rho <- runif(1e5)
  chain <- powered_chain(subject = group)
  expect_posterior(
    cbind(levels_of(chain), chain$sigma, chain$rho), cbind(level, sqrt(variance), rho),
    group_density(level, variance * (rho + outer(1 - rho, c(diag(3)))))
  )
})

test_that("with random effects, it is on the likelihood in which they are integrated out", {
  withr::local_seed(1)
  level <- rnorm(3e4, 0, 2)
  variance <- 4 / rchisq(3e4, 4)
  noise <- outer(variance, c(diag(3)))
  u <- cbind(1, slope)
  term <- function(columns, by = group, weights = group_power) {
    engine_group_term(by, columns, weights = weights)
  }
  correlated <- function(values) {
    cbind(log(values[, c(1, 4)]), 3 * values[, 2] / sqrt(values[, 1] * values[, 4]))
  }
  covariance <- prior_covariances(3e4, 2)
  chain <- powered_chain(group_terms = list(term(u)))
  expect_posterior(
    cbind(levels_of(chain), chain$sigma, correlated(chain$group_parameters)),
    cbind(level, sqrt(variance), correlated(covariance)),
    group_density(level, noise + covariance %*% t(kronecker(u[1:3, ], u[1:3, ])))
  )

  # The first two rows of each group are a smaller one.
  inner <- rep(c(1L, 1L, 2L), 4) + 2L * (group - 1L)
  variances <- matrix((0.5 * rt(6e4, 2))^2, 3e4)
  ones <- u[, 1, drop = FALSE]
  chain <- powered_chain(group_terms = list(
    term(ones, inner, rep(group_power, each = 2)), term(ones)
  ))
  same <- c(outer(inner[1:3], inner[1:3], `==`))
  expect_posterior(
    cbind(levels_of(chain), chain$sigma, log(chain$group_parameters)),
    cbind(level, sqrt(variance), log(variances)),
    group_density(level, noise + outer(variances[, 1], same) + variances[, 2])
  )
})

test_that("a power of 3 is three copies of the row, beside variance trees and absorbed clusters", {
  z <- cbind(rep(c(0, 1), 6))
  chain_of <- function(rows, ...) {
    model <- level_model(y[rows], ...,
      variance_modifiers = 1L, variance_prior = engine_variance_prior(2L, 3, 3, floor = 0.05),
      group_terms = list(engine_group_term(group[rows], cbind(slope[rows]), weights = group_power))
    )
    model[c("z", "modifiers")] <- list(z[rows, , drop = FALSE], list(engine_categorical(2L)))
    chain <- run_chain(model, 200L, 1500L, thin = 10L)
    values <- engine_predict(chain$trees, cbind(0), diag(2))$coefficients
    cbind(values[, 1, ], chain$sigma, chain$group_parameters)
  }
  copies <- 1 + 2 * z[, 1]
  powered <- chain_of(1:12, weights = copies, powers = copies, absorbing = TRUE)
  copied <- chain_of(rep(1:12, copies))
  copied[, 3] <- sqrt(copied[, 3]^2 + copied[, 4])
  for (k in 1:4) expect_same_distribution(powered[, k], copied[, k], k)
})

test_that("the dispersion of counts includes the clusters that were absorbed", {
  chains <- lapply(c(TRUE, FALSE), function(absorbing) {
    run_chain(level_model(round(exp(y)),
      family = "negbin", absorbing = absorbing,
      group_terms = list(engine_group_term(group, cbind(1 + 0 * y)))
    ), 10L, 5L)
  })
  # The counts' factorial moment over their squared mean is 1 plus the dispersion.
  moment <- function(power, variance) {
    integrate(function(u) exp(power * u + dnorm(u, 0, sqrt(variance), TRUE)), -Inf, Inf)$value
  }
  ratios <- vapply(chains[[2]]$group_parameters, function(own) moment(2, own) / moment(1, own)^2, 0)
  given <- 1 / c(chains[[2]]$family_parameters)
  expect_equal(1 + 1 / c(chains[[1]]$family_parameters), (1 + given) * ratios, tolerance = 1e-4)
})

test_that("the engine refuses the powers that it does not define", {
  for (extra in list(
    list(family = "student"), list(subject = group),
    list(group_terms = list(engine_group_term(group, cbind(slope))))
  )) {
    model <- do.call(level_model, c(list(y, weights = 1:12, powers = 1:12), extra))
    expect_error(run_chain(model, 0L, 1L), "invalid powers")
  }
})
