# The families with latent variables, measurement error and missing modifiers: posteriors against
# numerical integration, and their calibration.

# One level with a N(0, 2^2) prior. So large a nu holds any sigma at 1.
level_model <- function(y, family, ...) {
  engine_model(y, cbind(1 + 0 * y), matrix(0, length(y), 0), list(),
    list(engine_adaptive_coefficient(integer(), list(), 2)),
    engine_adaptive_prior(engine_prior(1L, 1e9, 1)),
    family = family, ...
  )
}

expect_level_posterior <- function(model, log_lik, draws = 8000L, thin = 120L) {
  chain <- run_chain(model, 500L, draws, thin = thin)
  levels <- drop(engine_predict(chain$trees, matrix(0, 1, 0), diag(1))$coefficients)
  grid <- mean(levels) + sd(levels) * seq(-9, 9, length.out = 1501)
  log_density <- vapply(grid, log_lik, 0) + dnorm(grid, 0, 2, log = TRUE)
  density <- exp(log_density - max(log_density))
  expect_uniform(approx(grid, (cumsum(density) - density / 2) / sum(density), levels)$y)
}

test_that("a Poisson level has its posterior, for rare, huge and wildly uneven counts", {
  cases <- list(
    0, c(0, 0, 1), c(3, 7), c(0, 0, 0, 400), c(2e4, 1e3, 6e4), c(5e9, 4e9), c(rep(0, 30), 1),
    c(5000, rep(0, 19))
  )
  for (y in cases) {
    offset <- log(mean(y) + 0.1) + seq_along(y) / length(y)
    copies <- rep_len(1:2, length(y))
    model <- level_model(y, "poisson", offset = offset, weights = as.double(copies))
    expect_level_posterior(model, function(at) sum(copies * dpois(y, exp(offset + at), TRUE)))
  }
})

test_that("so it has where light rows are steadied, beside heavy ones that fit badly", {
  y <- c(2000, 7500, 8, 5, 12, 7)
  model <- level_model(y, "poisson", offset = log(c(4500, 4500, 6, 6, 6, 6)))
  # The heavy rows set the floor, and the light ones alone tell the level.
  model$x[1:2, ] <- 0
  log_lik <- function(at) sum(dpois(y[-(1:2)], 6 * exp(at), TRUE))
  expect_level_posterior(model, log_lik, draws = 2000L)
})

test_that("so it has with anchors, at every reach and beyond", {
  # The fewer the events, the wider the posterior, and the longer the reach.
  for (events in c(0, 1, 4, 12, 100)) {
    y <- rep(1:0, c(events, 3 * events + 20))
    offset <- log((events + 0.5) / length(y)) - 1 + seq_along(y) %% 3
    copies <- rep_len(c(1, 0.4), length(y))
    model <- level_model(y, "rare_poisson", offset = offset, weights = copies)
    expect_level_posterior(model, function(at) {
      sum(copies * dpois(y, exp(offset + at), TRUE))
    }, thin = 40L)
  }
})

test_that("anchors make chains of rare counts mix, and a saved state goes on", {
  y <- rep(1:0, c(20, 1980))
  autocorrelations <- sapply(c("poisson", "rare_poisson"), function(family) {
    chain <- run_chain(level_model(y, family, offset = rep(-4, 2000)), 300L, 1000L)
    levels <- drop(engine_predict(chain$trees, matrix(0, 1, 0), diag(1))$coefficients)
    cor(levels[-1], levels[-1000])
  })
  expect_true(autocorrelations[[1]] > 0.95 && autocorrelations[[2]] < 0.85)
  model <- level_model(y, "rare_poisson", offset = rep(-4, 2000))
  first <- run_chain(model, 100L, 1L, warm_up = 9L)
  again <- engine_sample(model, engine_control(0L, 50L), list(first$state))[[1]]
  expect_identical(again, run_chain(model, 101L, 50L, warm_up = 9L))
})

test_that("a binomial level has its posterior, for few, many and rare events", {
  cases <- list(
    list(c(1, 2), c(2, 5)), list(c(400, 10), c(1000, 30)), list(c(0, 3), c(1e5, 2e5)),
    list(c(999, 48, 1), c(1000, 48, 1))
  )
  for (case in cases) {
    offset <- rep(qlogis(sum(case[[1]]) / sum(case[[2]])), length(case[[1]]))
    model <- level_model(case[[1]] / case[[2]], "logit", offset = offset, weights = case[[2]])
    expect_level_posterior(model, function(at) {
      sum(dbinom(case[[1]], case[[2]], plogis(offset + at), TRUE))
    })
  }
  expect_level_posterior(level_model(c(0.25, 1), "probit", weights = c(8, 3)), function(at) {
    sum(dbinom(2:3, c(8, 3), pnorm(at), TRUE))
  }, thin = 20L)
})

test_that("copies of rows give the posteriors of ordered outcomes and negative binomial counts", {
  copies <- c(3, 5, 2)
  cuts <- seq(0.005, 8, by = 0.01)
  model <- level_model(c(0, 1, 2), "ordinal",
    weights = copies, outcome = list(cutpoints = 2, fixed = 1, sd = 1.5)
  )
  expect_level_posterior(model, function(at) {
    middle <- (pnorm(cuts - at) - pnorm(-at))^5 * pnorm(at - cuts)^2
    3 * pnorm(-at, log.p = TRUE) + log(sum(middle * dnorm(cuts, 0, 1.5)))
  })
  sizes <- 1 / qexp(ppoints(400))^2
  for (y in list(c(0, 2, 9), c(100, 900, 2500))) {
    model <- level_model(y, "negbin", weights = copies, offset = rep(log(mean(y)), 3))
    expect_level_posterior(model, function(at) {
      log_lik <- dnbinom(y, rep(sizes, each = 3), mu = mean(y) * exp(at), log = TRUE)
      log(mean(exp(colSums(matrix(copies * log_lik, 3)))))
    })
  }
})

draw_own <- function(model) {
  sizes <- function(count) sort(abs(rnorm(count, 0, model$outcome$sd)))
  switch(model$family,
    negbin = 1 / qexp(runif(1, pexp(1e-9^0.5), pexp(1e3^0.5)))^2,
    skew_normal = rnorm(1, 0, 4),
    ordinal = c(-rev(sizes(1)), 0, sizes(2))
  )
}

# The true covariates, each given the predictors and those before it.
draw_true_covariates <- function(model) {
  predictors <- model$noise$predictors
  for (k in model$noise$coefficients) {
    deviations <- rnorm(nrow(predictors)) / sqrt(rgamma(1, 1, 0.1))
    for (grouping in model$noise$groupings) {
      means <- rnorm(max(grouping$group)) / sqrt(rgamma(1, 1, 0.1))
      deviations <- deviations + means[grouping$group]
    }
    model$x[, k] <- predictors %*% rnorm(ncol(predictors)) + deviations
    predictors <- cbind(predictors, model$x[, k])
  }
  model$x
}

with_outcome <- function(model, linear, sd, own) {
  rows <- length(linear)
  link <- linear + model$offset
  trials <- if (length(model$weights)) model$weights else 1
  errors <- rnorm(rows)
  if (model$family == "skew_normal") errors <- errors + own * (abs(rnorm(rows)) - sqrt(2 / pi))
  model$y <- switch(model$family,
    rare_poisson = ,
    poisson = rpois(rows, exp(link)),
    negbin = rnbinom(rows, own, mu = exp(link)),
    logit = rbinom(rows, trials, plogis(link)) / trials,
    probit = rbinom(rows, trials, pnorm(link)) / trials,
    ordinal = findInterval(link + errors, own),
    linear + sd * errors / sqrt(trials)
  ) + 0
  if (model$family == "lognormal") {
    # A third of the rows are exact. The others lie below, between or above two visits.
    bounds <- c(-Inf, -0.4, 0.5, Inf)
    place <- replace(findInterval(model$y, bounds), seq_len(rows) %% 3 == 0, NA)
    ends <- lapply(0:1, function(k) ifelse(is.na(place), model$y, bounds[place + k]))
    model$outcome <- list(lower = ends[[1]], upper = ends[[2]])
    model$y <- pmin(pmax(0, ends[[1]]), ends[[2]])
  }
  model
}

draw_process <- function(term, sd, phi) {
  correlation <- outer(term$group, term$group, "==") * phi^abs(outer(term$time, term$time, "-"))
  sd * drop(rnorm(length(term$time)) %*% chol(correlation))
}

family_ranks <- function(model, seed) {
  truth <- draw_parameters(model)
  own <- draw_own(model)
  data <- model
  data$x <- draw_true_covariates(model)
  linear <- rowSums(data$x * truth$beta)
  serial <- NULL
  for (term in model$group_terms) {
    if (length(term$time)) {
      serial <- c(abs(rt(1, 2)) * term$scale, runif(1))
      linear <- linear + draw_process(term, serial[[1]], serial[[2]])
    } else {
      linear <- linear + rnorm(max(term$group))[term$group] * term$scale * rt(1, 2)
    }
  }
  data <- suppressWarnings(with_outcome(data, linear, exp(truth$log_sd), own))
  noisy <- model$noise$coefficients
  data$x[, noisy] <- data$x[, noisy] + model$noise$sd * rnorm(length(model$noise$sd))
  # Ranks are uniform given any data, so wild data sets, on which chains are slow, can be passed
  # over.
  if (!isTRUE(sd(if (grepl("poisson|negbin", model$family)) log1p(data$y) else data$y) < 2.5)) {
    return(family_ranks(model, seed))
  }
  chain <- run_chain(data, 1000L, 9L, thin = 150L, seed = seed)
  values <- engine_predict(chain$trees, model$z, diag(2))$coefficients
  spread <- if (model$family == "skew_normal") sqrt(1 + own^2 * (1 - 2 / pi)) else 1
  free <- which(own != 0)
  c(
    beta = colSums(values[, 3, ] < rep(truth$beta[3, ], each = 9)),
    average = colSums(apply(values, c(1, 3), mean) < rep(colMeans(truth$beta), each = 9)),
    sigma = if (length(chain$sigma)) sum(chain$sigma < spread * exp(mean(truth$log_sd))),
    serial = if (length(serial)) colSums(chain$group_parameters < rep(serial, each = 9)),
    own = vapply(free, function(k) sum(chain$family_parameters[, k] < own[k]), 0)
  )
}

cases <- c(
  "poisson", "poisson rare adaptive random", "poisson large constant", "negbin adaptive",
  "negbin large random", "logit trials", "probit trials random", "ordinal",
  "ordinal adaptive random", "lognormal variance", "lognormal adaptive random",
  "skew_normal weights", "skew_normal adaptive half-t random", "gaussian noisy constant",
  "gaussian noisy adaptive random", "poisson noisy", "gaussian gaps",
  "gaussian gaps adaptive variance", "gaussian noisy clustered constant random",
  "probit serial", "ordinal serial", "poisson serial", "negbin serial", "lognormal serial",
  "skew_normal serial", "rare_poisson rare adaptive random", "rare_poisson rare adaptive along"
)
for (k in seq_along(cases)) {
  test_that(paste("posteriors are calibrated:", cases[[k]]), {
    skip_on_cran()
    withr::local_seed(k)
    words <- strsplit(cases[[k]], " ")[[1]]
    modifiers <- three_kinds()
    if ("gaps" %in% words) {
      modifiers <- list(engine_ordered(0, 1, 1:4 / 5), engine_categorical(6L, kite_edges))
      modifiers <- lapply(modifiers, gappy)
    }
    model <- small_model(24, FALSE, modifiers,
      coefficients = 2, prior = engine_prior(2L, 5, 0.5), leaf_sd = 0.4, family = words[[1]],
      offset = rnorm(24, 7 * ("large" %in% words) - 2 * ("rare" %in% words), 0.3),
      outcome = list(cutpoints = 4, fixed = 2, sd = 1)
    )
    extras <- list(
      trials = list(weights = rep(c(1, 2, 7, 60), 6), offset = rep(c(0, -3, 3), 8)),
      weights = list(weights = rexp(24) + 0.2), variance = list(variance_modifiers = 1L),
      random = list(group_terms = list(engine_group_term(rep(1:6, 4), cbind(rep(1, 24))))),
      serial = list(group_terms = list(engine_group_term(rep(1:4, 6), time = sqrt(1:24) * 2))),
      noisy = list(noise = list(
        coefficients = 2:1, sd = matrix(c(0, 0.3, 0.8), 24, 2),
        predictors = matrix(rnorm(48), 24) / 2
      ))
    )
    for (extra in extras[names(extras) %in% words]) model[names(extra)] <- extra
    if ("clustered" %in% words) {
      model$noise$groupings <- list(list(group = rep(1:6, 4)), list(group = rep(1:3, c(2, 6, 16))))
    }
    if ("constant" %in% words) {
      model$coefficients <- lapply(model$coefficients, replace, "modifiers", list(integer()))
    }
    if ("adaptive" %in% words) {
      model <- as_adaptive(model, level_sd = 1, half_t = "half-t" %in% words)
    }
    if ("along" %in% words) {
      model$coefficients[[1]]$sums[[3]] <- engine_sum_along(2L, 0.6, 1L, fixed = TRUE)
      model$coefficients[[2]]$sums[[3]] <- engine_sum_along(2L, 0.3, 1L, fixed = FALSE)
    }
    expect_calibrated(model, 250, family_ranks)
  })
}

test_that("stored trees send missing values as their rules say, under every kernel", {
  withr::local_seed(1)
  modifiers <- list(gappy(engine_ordered(0, 1, 1:600 / 601)), engine_ordered(0, 1))
  model <- as_adaptive(small_model(90, FALSE, modifiers), trees = c(5L, 5L))
  model$y <- model$y + 4 * model$x[, 1] * ifelse(is.na(model$z[, 1]), 1, model$z[, 1] > 0.5)
  for (kernel in engine_kernels()) {
    end <- probe_chain(model, engine_control(300L, 1L, kernel = kernel), 1L)
    truth <- sum_of_trees(stored_trees(list(end$draw)), model$z, modifiers)
    got <- cpp_predict(list(end$draw), model$z, diag(1), 0, NULL, double(), 1L, kernel)
    expect_equal(drop(got$coefficients), truth, tolerance = 1e-5)
    expect_equal(end$residual, model$y - model$x[, 1] * truth, tolerance = 1e-4)
  }
})
