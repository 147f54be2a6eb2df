# Group terms against dense algebra, and the calibration of their parameters.

# Two sites of classes, crossed with raters. Rows are shuffled, and times uneven.
group_design <- function() {
  class <- sample(rep(1:7, c(1, 2, 3, 4, 4, 5, 5)))
  rows <- length(class)
  list(
    class = class, site = 1L + (class > 3), rater = sample(rep_len(1:3, rows)),
    time = 2 * runif(rows) + stats::ave(class, class, FUN = seq_along),
    u = cbind(1, rnorm(rows), rnorm(rows))
  )
}

group_terms <- function(kind, design = group_design()) {
  random <- function(group, columns) {
    engine_group_term(design[[group]], design$u[, columns, drop = FALSE])
  }
  serial <- engine_group_term(design$class, time = design$time)
  switch(kind,
    slopes = list(random("class", 1:3)),
    uncorrelated = list(random("class", 1), random("class", 2)),
    nested = list(random("site", 1), random("class", 1:2)),
    crossed = list(random("class", 1), random("rater", 1)),
    traded = list(random("class", 1), random("rater", 1:2)),
    serial = list(serial),
    all = list(random("class", 1:2), random("site", 1), serial)
  )
}

# The covariance that each term adds to the rows. `parameters` are as the engine records them.
term_covariances <- function(terms, parameters) {
  sizes <- vapply(terms, function(term) if (length(term$time)) 2 else ncol(term$columns)^2, 0)
  Map(function(term, own) {
    outer(term$group, term$group, "==") * if (length(term$time)) {
      own[1]^2 * own[2]^abs(outer(term$time, term$time, "-"))
    } else {
      term$columns %*% matrix(own, ncol(term$columns)) %*% t(term$columns)
    }
  }, terms, split(parameters, rep(seq_along(terms), sizes)))
}

for (kind in c("slopes", "uncorrelated", "nested", "serial", "all")) {
  test_that(paste("a nest inverts the covariance of the rows:", kind), {
    withr::local_seed(1)
    model <- small_model(24, FALSE, weights = rexp(24), group_terms = group_terms(kind))
    got <- probe_groups(model)
    effects <- Reduce(`+`, term_covariances(model$group_terms, got$parameters))
    covariance <- got$variance * error_covariance(model, 0) + effects
    expect_equal(got$weighted, got$variance * solve(covariance, model$x[, 1]))
  })
}

test_that("the Metropolis steps of a nest have the ratios of the stated priors", {
  withr::local_seed(1)
  steps <- c(0.7, -1.2, 0.4, -0.9, -0.6)
  # Each is a log density on the scale that is stepped along.
  half_t <- function(sd, df, scale) dt(sd / scale, df, log = TRUE) + log(sd)
  wishart <- function(sds, mixing) {
    3 / 2 * sum(log(mixing)) - 6 * sum(log(sds)) - 2 * sum(mixing / sds^2) +
      sum(dgamma(mixing, 0.5, 4, log = TRUE))
  }
  # A variance, a covariance and a mixing variable are multiplied by 2, 1 and 2 factors.
  random <- function(moved) wishart(exp(moved) / 4, exp(2 * moved) / 8) + 5 * sum(moved)
  for (half in c(FALSE, TRUE)) {
    model <- small_model(
      24, FALSE, prior = engine_prior(2L, 3, 0.6), group_terms = group_terms("all")[c(3, 1)]
    )
    model <- as_adaptive(model, half_t = half)
    sigma <- function(sd) {
      if (half) half_t(sd, 3, sqrt(0.6)) else dchisq(1.8 / sd^2, 3, log = TRUE) - 2 * log(sd)
    }
    got <- probe_nudges(model, steps)
    expect_equal(got$changes, c(
      half_t(exp(0.7) / 4, 2, 0.5) - half_t(1 / 4, 2, 0.5), log(dlogis(-1.2) / dlogis(0)),
      diff(c(random(c(0, 0)), random(c(0.4, 0)), random(c(0.4, -0.9)))), sigma(exp(-0.6)) - sigma(1)
    ))
    expect_equal(got$parameters, c(exp(0.7) / 4, plogis(-1.2), diag(exp(2 * steps[3:4]) / 16)))
    effects <- Reduce(`+`, term_covariances(model$group_terms, got$parameters))
    expect_equal(got$log_determinant, c(determinant(exp(-1.2) * diag(24) + effects)$modulus))
  }
})

# The precision of the rows that the trees' updates see, after a check of their P and h against it.
checked_precision <- function(model) {
  steps <- probe_steps(model, engine_control(0L, 1L), 60L, 20L)
  omega <- opened_precision(model, attr(steps, "loading"))
  x <- model$x[, 1]
  for (step in steps) {
    trees <- stored_trees(list(step$trees))
    design <- x * leaf_shares(trees[[step$index]], model$z, model$modifiers)
    rest <- model$y - x * sum_of_trees(trees[-step$index], model$z, model$modifiers)
    order <- step$current$order
    got <- cbind(step$current$gram[order, order, drop = FALSE], step$current$score[order])
    truth <- crossprod(design, omega %*% cbind(design, rest, deparse.level = 0))
    testthat::expect_equal(got, truth, tolerance = 1e-4)
  }
  omega
}

# The engine starts with sds of 1/4, no correlations and phi = 1/2.
starts <- list(slopes = c(diag(3) / 16), uncorrelated = c(1, 1) / 16, serial = c(0.25, 0.5))
test_that("P and h are those of the direction that is integrated out", {
  withr::local_seed(1)
  for (kind in names(starts)) {
    model <- small_model(24, FALSE, weights = rexp(24), group_terms = group_terms(kind))
    checked_precision(model)
    # If no modifier varies within a group, the covariate's own direction is integrated out.
    group <- model$group_terms[[1]]$group
    model$z <- model$z[match(group, group), ]
    effects <- Reduce(`+`, term_covariances(model$group_terms, starts[[kind]]))
    whole <- solve(error_covariance(model, 0) + effects, model$x[, 1])
    expect_equal(drop(checked_precision(model) %*% model$x[, 1]), whole)
  }
})

test_that("stored effects give the running residuals, and a saved state goes on", {
  withr::local_seed(1)
  model <- as_adaptive(
    small_model(24, FALSE, family = "student", group_terms = group_terms("nested"))
  )
  control <- engine_control(20L * 64L - 2L, 1L, warm_up = 0L)
  end <- probe_chain(model, control, 1L)
  chain <- engine_sample(model, control, list(engine_start(1L, 1L)))[[1]]
  effects <- engine_effects(chain$effects, 1:16, 16L)
  terms <- model$group_terms
  fit <- engine_predict(chain$trees, model$z, x = model$x)$linear + effects[terms[[1]]$group] +
    rowSums(terms[[2]]$columns * t(matrix(effects[-(1:2)], 2))[terms[[2]]$group, ])
  expect_lt(max(abs(end$response - end$residual - fit)), 2e-5)
  expect_error(engine_effects(list(raw(3)), 1L, 16L), "damaged")

  model$group_terms <- c(group_terms("all"), group_terms("crossed")[2])
  first <- run_chain(model, 40L, 1L, warm_up = 9L)
  again <- engine_sample(model, engine_control(0L, 50L), list(first$state))[[1]]
  expect_identical(again, run_chain(model, 41L, 50L, warm_up = 9L))
})

test_that("trees that move with a crossed term keep the residuals in step, and can be resumed", {
  withr::local_seed(1)
  terms <- group_terms("crossed")
  model <- small_model(24, FALSE, coefficients = 2, group_terms = terms)
  model$coefficients[[2]]$group_term <- 2L
  # The last sweep comes just before the residuals would be rebuilt.
  control <- engine_control(2L * 64L - 2L, 1L, warm_up = 0L)
  end <- probe_chain(model, control, 1L)
  chain <- engine_sample(model, control, list(engine_start(1L, 1L)))[[1]]
  effects <- engine_effects(chain$effects, 1:10, 10L)
  fit <- engine_predict(chain$trees, model$z, x = model$x)$linear + effects[terms[[1]]$group] +
    effects[7 + terms[[2]]$group]
  expect_lt(max(abs(end$response - end$residual - fit)), 2e-5)
  first <- run_chain(model, 40L, 1L, warm_up = 9L)
  again <- engine_sample(model, engine_control(0L, 50L), list(first$state))[[1]]
  expect_identical(again, run_chain(model, 41L, 50L, warm_up = 9L))
  model$group_terms <- c(group_terms("serial"), terms[2])
  expect_error(run_chain(model, 1L, 1L), "invalid group_term")
})

test_that("the serial process given Gaussian outcomes is that of dense algebra", {
  withr::local_seed(1)
  design <- group_design()
  known <- 1:24
  subject <- c(design$class, 6L, 6L, 6L, 9L)
  time <- c(design$time, design$time[design$class == 6][1], 2.5, 30, 1)
  y <- rnorm(24)
  scale <- rexp(24) + 0.1
  request <- function(kind, draws = 1) {
    rows <- if (kind == "others") known else seq_along(time)
    list(
      kind = kind, linear = matrix(0.3, draws, 24), scale = matrix(scale, draws, 24, byrow = TRUE),
      sd = rep(1.5, draws), phi = rep(0.7, draws), family = NULL, subject = subject[rows],
      time = time[rows], seed = 1L
    )
  }
  prior <- term_covariances(list(list(group = subject, time = time)), c(1.5, 0.7))[[1]]
  given <- function(rows, seen) {
    gain <- prior[rows, seen] %*% solve(prior[seen, seen] + diag(scale[seen]^2))
    list(
      mean = drop(gain %*% (y[seen] - 0.3)),
      covariance = prior[rows, rows] - gain %*% prior[seen, rows]
    )
  }
  truth <- given(25:28, known)
  got <- engine_serial(y, "gaussian", request("moments"))
  expect_equal(lapply(got, drop), list(mean = truth$mean, variance = diag(truth$covariance)))
  others <- engine_serial(y, "gaussian", request("others"))
  alone <- sapply(known, function(row) unlist(given(row, known[-row])))
  expect_equal(rbind(others$mean, others$variance), alone, ignore_attr = TRUE)
  draws <- engine_serial(y, "gaussian", request("draw", 4000), 2L)$mean
  expect_uniform(pnorm(backsolve(chol(truth$covariance), t(draws) - truth$mean, transpose = TRUE)))
})

test_that("the serial process given other outcomes is that of importance sampling", {
  withr::local_seed(1)
  time <- c(1, 2, 3.5, 4)
  prior <- matrix(rnorm(4e5 * 4), ncol = 4) %*% chol(1.5^2 * 0.7^abs(outer(time, time, "-")))
  cases <- list(
    probit = list(y = c(1, 1, 0), density = function(y, at) pnorm((2 * y - 1) * at)),
    logit = list(y = c(1, 1, 0), density = function(y, at) plogis((2 * y - 1) * at)),
    student = list(y = c(1, 6, -1), density = function(y, at) dt(y - at, 3), own = 3),
    poisson = list(y = c(4, 9, 0), density = function(y, at) dpois(y, exp(at))),
    negbin = list(y = c(4, 9, 0), density = function(y, at) dnbinom(y, 3, mu = exp(at)), own = 3),
    skew_normal = list(y = c(1, 3, -1), own = 3, density = function(y, at) {
      t <- ((y - at) * sqrt(10 - 18 / pi) + 3 * sqrt(2 / pi)) / sqrt(10)
      dnorm(t) * pnorm(3 * t)
    })
  )
  for (family in names(cases)) {
    case <- cases[[family]]
    weights <- exp(colSums(log(case$density(case$y, t(prior[, 1:3]) + 0.3))))
    draws <- engine_serial(case$y, family, list(
      kind = "draw", linear = matrix(0.3, 4000, 3), scale = matrix(1, 4000, 3), sd = rep(1.5, 4000),
      phi = rep(0.7, 4000), family = if (!is.null(case$own)) matrix(case$own, 4000),
      subject = rep(1L, 4), time = time, seed = 1L
    ))$mean
    expect_same_distribution(drop(draws), sample(prior[, 4], 4000, TRUE, weights), family)
  }
})

# Parameters from their prior, as the engine records them.
draw_term <- function(term) {
  if (length(term$time)) {
    return(c(abs(rt(1, 2)) * term$scale, runif(1)))
  }
  size <- ncol(term$columns)
  mixing <- rgamma(size, 0.5, 1 / term$scale^2)
  c(solve(rWishart(1, size + 1, diag(1 / (4 * mixing), size))[, , 1], tol = 0))
}

group_ranks <- function(model, seed) {
  truth <- draw_parameters(model)
  parameters <- unlist(lapply(model$group_terms, draw_term))
  parts <- eigen(Reduce(`+`, term_covariances(model$group_terms, parameters)), symmetric = TRUE)
  effects <- drop(parts$vectors %*% (sqrt(pmax(parts$values, 0)) * rnorm(24)))
  model$y <- draw_outcome(model, truth, effects)
  # Ranks are uniform given any data, so wild data sets, on which chains are slow, can be passed
  # over.
  if (sd(model$y) > 3) {
    return(group_ranks(model, seed))
  }
  chain <- run_chain(model, 500L, 9L, thin = 70L, seed = seed)
  values <- engine_predict(chain$trees, model$z, diag(2))$coefficients
  c(
    parameter = colSums(t(t(chain$group_parameters) < parameters)),
    beta = colSums(values[, 1, ] < rep(truth$beta[1, ], each = 9)),
    average = colSums(apply(values, c(1, 3), mean) < rep(colMeans(truth$beta), each = 9)),
    sigma = if (length(chain$sigma)) sum(chain$sigma < exp(mean(truth$log_sd)))
  )
}

cases <- data.frame(
  kind = c("slopes", "uncorrelated", "nested", "crossed", "serial", "all", "all", "traded"),
  family = c("gaussian", "logit", "gaussian", "probit", "student", "gaussian", "logit", "gaussian"),
  adaptive = c(FALSE, FALSE, TRUE, FALSE, FALSE, TRUE, FALSE, TRUE)
)
for (k in seq_len(nrow(cases))) {
  case <- cases[k, ]
  test_that(paste("group terms are calibrated:", toString(case)), {
    skip_on_cran()
    withr::local_seed(k)
    model <- small_model(24, FALSE,
      coefficients = 2, prior = engine_prior(2L, 5, 0.5), leaf_sd = 0.5, family = case$family,
      group_terms = group_terms(case$kind), offset = double(24)
    )
    model$x[, 1] <- 1
    if (family_named(case$family)$has_sigma) model$weights <- rexp(24) + 0.2
    if (case$kind == "slopes") model$variance_modifiers <- 1L
    if (case$adaptive) model <- as_adaptive(model, level_sd = 1, half_t = case$kind == "all")
    if (case$kind == "traded") model$coefficients[[1]]$group_term <- 2L
    expect_calibrated(model, 300, group_ranks)
  })
}

test_that("a coefficient keeps its posterior where effects dwarf the noise", {
  withr::local_seed(1)
  group <- rep(1:6, each = 3)
  # So large a nu holds sigma at 0.001. With one tree and one cut, the two sides have a normal
  # posterior.
  model <- small_model(18, FALSE, list(engine_ordered(0, 1, 0.5)),
    prior = engine_prior(1L, 1e9, 1e-6, base = 1 - 1e-9, power = 60),
    group_terms = list(engine_group_term(group, cbind(rep(1, 18))))
  )
  model$x[] <- 1
  model$z[] <- group > 3
  model$y <- rnorm(6)[group]
  chain <- run_chain(model, 2000L, 600L, thin = 400L)
  sides <- engine_predict(chain$trees, cbind(c(0, 1)), diag(1))$coefficients[, , 1]
  precision <- 1 / 0.7^2 + 3 / drop(chain$group_parameters)
  means <- outer(1 / drop(chain$group_parameters), drop(rowsum(model$y / 3, model$z))) / precision
  expect_uniform(pnorm((sides - means) * sqrt(precision)))
})
