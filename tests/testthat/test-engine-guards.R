# The engine's parts of the guards, against dense algebra and by calibration.

# Two constant coefficients with N(0, 2^2) priors. So large a nu holds sigma at 1.
constant_model <- function(y, x, ..., nu = 1e9) {
  engine_model(y, x, matrix(0, length(y), 0), list(),
    rep(list(engine_adaptive_coefficient(integer(), list(), 2)), ncol(x)),
    engine_adaptive_prior(engine_prior(1L, nu, 1)), ...
  )
}

level_draws <- function(chain, model) {
  count <- ncol(model$x)
  engine_predict(chain$trees, model$z[1, , drop = FALSE], diag(count))$coefficients[, 1, ]
}

test_that("a block and the levels have the posterior of dense algebra", {
  withr::local_seed(1)
  x <- cbind(1, rnorm(30))
  columns <- matrix(rnorm(90), 30) + x[, 2]
  weights <- rexp(30) + 0.2
  y <- drop(0.25 * columns[, 1] + x %*% c(1, -1) + rnorm(30) / sqrt(weights))
  # The first tau is 0, and the others stand for equal shares of its half-Cauchy prior.
  taus <- c(0, 0.3 * qcauchy(0.5 + ppoints(600) / 2))
  design <- cbind(x, columns)
  parts <- lapply(taus, function(tau) {
    prior <- diag(rep(c(2, tau)^2, 2:3))
    covariance <- design %*% prior %*% t(design) + diag(1 / weights)
    gain <- prior %*% t(design) %*% solve(covariance)
    list(
      log = -(determinant(covariance)$modulus + sum(y * solve(covariance, y))) / 2,
      mean = drop(gain %*% y), sd = sqrt(pmax(diag(prior - gain %*% design %*% prior), 0))
    )
  })
  # The last floor cuts off the lower half of that prior.
  for (case in list(c(-0.5, 0), c(Inf, 0), c(-0.5, 0.3))) {
    log_odds <- case[[1]]
    model <- constant_model(y, x,
      weights = weights, blocks = list(engine_block(columns, 0.3, log_odds, case[[2]]))
    )
    chain <- run_chain(model, 200L, 3000L, thin = 60L)
    mass <- c(plogis(-log_odds), plogis(log_odds) * proportions(taus[-1] > case[[2]]))
    mass <- mass * exp(vapply(parts, `[[`, 0, "log"))
    mass <- mass / sum(mass)
    on <- chain$guards[, 1] != 0
    if (is.finite(log_odds)) {
      expect_frequencies(as.character(on), c(`FALSE` = mass[[1]], `TRUE` = 1 - mass[[1]]))
    }
    draws <- cbind(level_draws(chain, model), chain$guards)[on, ]
    for (j in c(2, 3, 5)) {
      moments <- vapply(parts[-1], function(part) c(part$mean[[j]], part$sd[[j]]), double(2))
      expect_uniform(vapply(draws[, j], function(value) {
        weighted.mean(pnorm(value, moments[1, ], moments[2, ]), mass[-1])
      }, 0))
    }
  }
})

test_that("an error of the levels has its law, and leaves the rest of the posterior alone", {
  withr::local_seed(2)
  x <- cbind(1, rnorm(40))
  blocks <- lapply(1:2, function(k) engine_block(cbind(rnorm(40)), 1))
  y <- drop(blocks[[1]]$columns + rnorm(40))
  error <- engine_level_error(cbind(c(2, 1), c(0, 3)), cbind(c(1, 0.5), c(0, 2)))
  plain <- constant_model(y, x, blocks = blocks)
  chain <- run_chain(replace(plain, "level_errors", list(list(error))), 100L, 2000L, thin = 5L)
  errors <- chain$guards[, 3:4]
  expect_uniform(pnorm(errors / sqrt(rowSums((chain$guards[, 1:2] %*% error$sizes)^2))))
  without <- level_draws(run_chain(plain, 100L, 2000L, thin = 5L, seed = 2L), plain)
  restored <- level_draws(chain, plain) - tcrossprod(errors, error$root)
  for (j in 1:2) expect_same_distribution(restored[, j], without[, j])
})

# The floor is a factor of the prior that is at most 1, so rejection draws from it.
draw_floored <- function(model) {
  truth <- draw_parameters(model)
  factor <- exp(-model$variance_prior$floor * sum(exp(-2 * truth$log_sd)) / 2)
  if (runif(1) < factor) truth else draw_floored(model)
}

guard_ranks <- function(model, seed) {
  truth <- draw_floored(model)
  values <- unlist(lapply(model$blocks, function(block) {
    tau <- block$scale * abs(rcauchy(1)) * rbinom(1, 1, plogis(block$log_odds))
    rnorm(ncol(block$columns), 0, tau)
  }))
  columns <- do.call(cbind, lapply(model$blocks, `[[`, "columns"))
  effects <- if (length(values)) drop(columns %*% values) else 0
  for (term in model$group_terms) {
    effects <- effects + rnorm(max(term$group))[term$group] * term$scale * rt(1, 2)
  }
  model$y <- draw_outcome(model, truth, effects)
  # Ranks are uniform given any data, so those that would take very long can be passed over.
  if (sd(model$y) > 4) {
    return(guard_ranks(model, seed))
  }
  chain <- run_chain(model, 600L, 9L, thin = 80L, seed = seed)
  varies <- length(model$variance_modifiers) > 0
  draws <- engine_predict(chain$trees, model$z, diag(2 + varies))$coefficients
  rank <- function(draws, value) sum(draws < value) + sample.int(1 + sum(draws == value), 1) - 1
  c(
    beta_1 = rank(draws[, 1, 1], truth$beta[1, 1]),
    beta_2 = rank(rowMeans(draws[, , 2]), mean(truth$beta[, 2])),
    block = vapply(seq_along(values), function(k) rank(chain$guards[, k], values[[k]]), 0),
    rho = if (length(chain$rho)) rank(chain$rho, truth$rho),
    sd = if (varies) {
      vapply(1:3, function(row) rank(log(chain$sigma) + draws[, row, 3], truth$log_sd[[row]]), 0)
    },
    spread = if (varies) rank(apply(draws[, , 3], 1, sd), sd(truth$log_sd))
  )
}

cases <- c(
  "gaussian blocks adaptive", "gaussian blocks exchangeable", "logit blocks random adaptive",
  "gaussian variance exchangeable", "student variance floor exchangeable blocks",
  "gaussian variance floor random"
)
for (k in seq_along(cases)) {
  test_that(paste("posteriors are calibrated:", cases[[k]]), {
    skip_on_cran()
    withr::local_seed(k)
    words <- strsplit(cases[[k]], " ")[[1]]
    model <- small_model(rep(4, 6), "exchangeable" %in% words,
      coefficients = 2, prior = engine_prior(2L, 5, 0.5), leaf_sd = 0.4, family = words[[1]],
      offset = double(24)
    )
    extras <- list(
      blocks = list(blocks = list(
        engine_block(matrix(rnorm(48), 24) + model$x[, 2], 0.3, 0.5),
        engine_block(cbind(rep(rnorm(6), 4)), 0.3)
      )),
      variance = list(variance_modifiers = 1L),
      floor = list(variance_prior = engine_variance_prior(floor = 0.04)),
      random = list(group_terms = list(engine_group_term(rep(1:6, 4), cbind(rep(1, 24)))))
    )
    for (extra in extras[names(extras) %in% words]) model[names(extra)] <- extra
    if ("adaptive" %in% words) model <- as_adaptive(model, level_sd = 1)
    expect_calibrated(model, 250, guard_ranks)
  })
}

test_that("the engine refuses blocks and errors of the wrong shape", {
  x <- cbind(1, 1:5)
  run <- function(...) run_chain(constant_model(as.double(1:5), x, ...), 1L, 1L)
  expect_error(run(blocks = list(engine_block(x[-1, ], 1))), "invalid columns")
  expect_error(run(blocks = list(engine_block(x * NA, 1))), "invalid columns")
  expect_error(run(blocks = list(engine_block(x, 1, floor = 2))), "invalid floor")
  errors <- list(engine_level_error(diag(3), diag(2)))
  expect_error(run(blocks = list(engine_block(x, 1)), level_errors = errors), "invalid sizes")
  expect_error(run(variance_prior = engine_variance_prior(floor = -1)), "invalid floor")
  expect_error(engine_add_products(x, x, diag(3)), "invalid product")
})
