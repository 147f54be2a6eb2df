# The spatial process against dense algebra, and the calibration of its sampler.

test_that("the nearest points are those of a full search, and the order goes from coarse to fine", {
  withr::local_seed(1)
  # Clusters, and a grid with ties.
  points <- rbind(matrix(rnorm(600)^3, ncol = 3), as.matrix(expand.grid(1:6, 1:6, 0)))
  distances <- as.matrix(dist(points)) + diag(Inf, 236)
  expect_equal(engine_nearest(points, 7L), apply(distances, 2, order)[1:7, ], ignore_attr = TRUE)
  expect_equal(
    engine_nearest(points, 2L, 50L), apply(distances[1:50, -(1:50)], 2, order)[1:2, ],
    ignore_attr = TRUE
  )
  order <- engine_place_order(points)
  expect_setequal(order, 1:236)
  # No point is much nearer to those before it than a later point is to those.
  gaps <- apply(distances[order, order], 2, cummin)
  reach <- vapply(2:236, function(k) max(gaps[k - 1, k:236]) / gaps[k - 1, k], 0)
  expect_lt(max(reach), 2 * sqrt(2))
})

probed_model <- function(rows, places, coefficients = 3) {
  model <- small_model(rows, FALSE, list(engine_ordered(0, 1)), coefficients,
    engine_prior(2L, 3, 1, soft = TRUE),
    weights = rexp(rows) + 0.1, process = random_process(rows, places)
  )
  model$y <- model$y / 3 + sin(5 * model$process$points[model$process$group, 1])
  replace(model, "z", list(round(model$z, 2)))
}

test_that("the precision is Vecchia's, which is close to that of the whole process", {
  withr::local_seed(1)
  for (places in c(6, 200)) {
    model <- probed_model(places + 20, places)
    got <- probe_process(model, engine_control(20L, 1L))
    points <- model$process$points
    expect_equal(got$root, vecchia_root(points, got$parameters[[2]]), tolerance = 1e-5)
    whitened <- got$root %*% exp(-as.matrix(dist(points)) / got$parameters[[2]]) %*% t(got$root)
    divergence <- (sum(diag(whitened)) - places - determinant(whitened)$modulus) / 2
    expect_lt(divergence / places, 0.005)
    expect_equal(
      got$log_roots, c(sum(log(diag(got$root))), -determinant(got$inverse)$modulus / 2),
      tolerance = 1e-6
    )
  }
})

for (kernel in engine_kernels()) {
  test_that(paste("an absorber's products are those of its change of variables:", kernel), {
    withr::local_seed(1)
    model <- probed_model(300, 230, 19)
    got <- probe_process(model, engine_control(20L, 1L, kernel = kernel))
    places <- diag(230)[model$process$group, ]
    smoother <- got$inverse %*% t(places * model$weights)
    prior <- got$root * sqrt(got$variance) / got$parameters[[1]]
    # The errors of the rows and the places that a change takes away, and those that there are.
    taken <- function(change) {
      smooth <- smoother %*% change
      rbind(sqrt(model$weights) * (change - places %*% smooth), prior %*% smooth)
    }
    errors <- function(state) c(sqrt(model$weights) * state$residual, prior %*% state$values)
    expect_step <- function(before, after, sums, change, columns) {
      expect_equal(errors(after), errors(before) - drop(taken(change)), tolerance = 1e-5)
      expect_equal(
        after$residual + places %*% after$values,
        before$residual + places %*% before$values - change, tolerance = 1e-6
      )
      truth <- crossprod(taken(columns), cbind(taken(columns), errors(after)))
      expect_equal(sums, c(truth), tolerance = 1e-5)
    }
    x <- model$x[, 1]
    expect_step(got$first, got$second, got$by_row, x, model$x)
    columns <- x * cbind(1, model$z)
    expect_step(got$second, got$third, got$by_unit, columns %*% c(1, -1), columns)
    # So the process is all but integrated out, even for the columns that it could take over.
    smooth <- cbind(1, model$process$points[model$process$group, ])
    covariance <- diag(1 / model$weights) + places %*% solve(crossprod(prior), t(places))
    expect_lt(max(colSums(taken(smooth)^2) / colSums(smooth * solve(covariance, smooth))), 1.1)
  })
}

test_that("a constant model has the posterior of dense algebra", {
  withr::local_seed(1)
  model <- small_model(70, FALSE, list(), 2, engine_prior(1L, 4, 0.2),
    weights = rexp(70) + 0.3, process = random_process(70, 60)
  )
  term <- model$process
  model$x[, 1] <- 1
  model$y <- model$x[, 2] + sin(4 * term$points[term$group, 1]) + model$y / 3
  chain <- run_chain(model, 300L, 1000L, thin = 60L)
  # The midpoints of equal cells in the log of each parameter.
  ends <- list(sd = c(0.02, 8), range = c(0.05, 1.5), sigma = c(0.15, 1))
  edges <- lapply(ends, function(own) seq(log(own[[1]]), log(own[[2]]), length.out = 41))
  grid <- lapply(edges, function(own) exp(own[-1] - diff(own) / 2))
  scaled <- function(values) values * sqrt(model$weights)
  log_density <- sapply(grid$range, simplify = "array", function(range) {
    process <- tcrossprod(scaled(solve(vecchia_root(term$points, range))[term$group, ]))
    sapply(grid$sd, function(sd) {
      parts <- eigen(sd^2 * process + 0.7^2 * tcrossprod(scaled(model$x)), symmetric = TRUE)
      variances <- outer(parts$values, grid$sigma^2, `+`)
      -colSums(log(variances) + drop(scaled(model$y) %*% parts$vectors)^2 / variances) / 2 +
        dchisq(0.8 / grid$sigma^2, 4, log = TRUE) - 2 * log(grid$sigma) +
        dt(sd / 0.5, 2, log = TRUE) + log(sd)
    })
  })
  mass <- proportions(exp(log_density - max(log_density)))
  draws <- list(
    sigma = chain$sigma, sd = chain$process_parameters[, 1], range = chain$process_parameters[, 2]
  )
  for (k in 1:3) {
    name <- names(draws)[[k]]
    below <- splinefun(edges[[name]], c(0, cumsum(apply(mass, k, sum))), "monoH.FC")
    expect_uniform(below(log(draws[[name]])), name)
  }
  # Given those, the coefficients and the process are normal.
  values <- cbind(
    engine_predict(chain$trees, model$z[1, , drop = FALSE], diag(2))$coefficients[, 1, ],
    engine_stored_process(chain$process, 1:60, 60L)
  )
  design <- scaled(cbind(model$x, diag(60)[term$group, ]))
  deviations <- sapply(1:200, function(k) {
    prior <- diag(1 / 0.7^2, 62)
    prior[-(1:2), -(1:2)] <- crossprod(vecchia_root(term$points, draws$range[k]) / draws$sd[k])
    precision <- prior + crossprod(design) / draws$sigma[k]^2
    mean <- solve(precision, crossprod(design, scaled(model$y)) / draws$sigma[k]^2)
    chol(precision) %*% (values[k, ] - mean)
  })
  expect_uniform(pnorm(deviations))
  expect_uniform(pnorm(deviations[1:2, ]))
})

test_that("the process has its posterior however early its solver stops", {
  withr::local_seed(1)
  model <- probed_model(40, 30)
  places <- diag(30)[model$process$group, ] * sqrt(model$weights)
  # With the larger gap the solver takes no step, and proposes to change the signs.
  for (gap in c(3, 1000)) {
    draws <- matrix(probe_process_solver(model, engine_control(3L, 300L), gap), 33)
    expect_uniform(pnorm(apply(draws, 2, function(own) {
      prior <- crossprod(vecchia_root(model$process$points, own[[3]]) / own[[2]])
      precision <- prior + crossprod(places / own[[1]])
      mean <- solve(precision, crossprod(places, model$y * sqrt(model$weights)) / own[[1]]^2)
      chol(precision) %*% (own[-(1:3)] - mean)
    })))
  }
})

test_that("spreads multiply the process's sd, in the sampler and in kriging", {
  withr::local_seed(1)
  model <- probed_model(40, 15)
  spreads <- exp(rnorm(17, 0, 0.5))
  model$process$spreads <- spreads[1:15]
  points <- rbind(model$process$points, matrix(runif(4), 2))
  got <- probe_process(model, engine_control(20L, 1L))
  even <- vecchia_root(points[1:15, ], got$parameters[[2]])
  expect_equal(got$root, sweep(even, 2, spreads[1:15], `/`), tolerance = 1e-5)
  stored <- run_chain(model, 30L, 1L)$process
  covariance <- exp(-as.matrix(dist(points)) / 0.5) * tcrossprod(1.5 * spreads)
  gain <- solve(covariance[1:15, 1:15], covariance[1:15, 16:17])
  got <- engine_krige(points, 15L, stored, cbind(1.5, 0.5), 16:17, spreads = spreads)
  mean <- engine_stored_process(stored, 1:15, 15L) %*% gain
  expect_equal(got$mean, unname(mean), tolerance = 1e-5)
  left <- diag(covariance[16:17, 16:17] - covariance[16:17, 1:15] %*% gain)
  expect_equal(c(got$variance), unname(left), tolerance = 1e-5)
  model$process$spreads <- spreads
  expect_error(run_chain(model, 1L, 1L), "invalid spreads")
})

test_that("the stored process gives the running residuals, and a saved state goes on", {
  withr::local_seed(1)
  group <- engine_group_term(rep(1:6, 10), cbind(rep(1, 60)))
  model <- as_adaptive(small_model(60, FALSE,
    coefficients = 2, family = "student", process = random_process(60, 40),
    group_terms = list(group), blocks = list(engine_block(matrix(rnorm(120), 60), 0.5))
  ))
  # The last sweep comes just before the residuals would be rebuilt.
  control <- engine_control(2L * 64L - 2L, 1L, warm_up = 0L)
  end <- probe_chain(model, control, 1L)
  chain <- engine_sample(model, control, list(engine_start(1L, 1L)))[[1]]
  fit <- engine_predict(chain$trees, model$z, x = model$x)$linear +
    engine_effects(chain$effects, group$group, 6L) +
    tcrossprod(chain$guards, model$blocks[[1]]$columns) +
    engine_stored_process(chain$process, model$process$group, 40L)
  expect_lt(max(abs(end$response - end$residual - fit)), 1e-4)
  for (own in list(model, replace(model, c("family", "group_terms"), list("gaussian", list())))) {
    first <- run_chain(own, 40L, 1L, warm_up = 9L)
    again <- engine_sample(own, engine_control(0L, 50L), list(first$state))[[1]]
    expect_identical(again, run_chain(own, 41L, 50L, warm_up = 9L))
  }
  expect_error(engine_stored_process(chain$process, 1L, 41L), "damaged")
  changes <- list(list(points = matrix(NaN, 40)), list(group = 1:60), list(most_range = 0.01))
  for (change in changes) {
    expect_error(run_chain(modifyList(model, list(process = change)), 1L, 1L), "invalid")
  }
})

test_that("the process at further points is that of kriging", {
  withr::local_seed(1)
  points <- matrix(runif(38), 19)
  chain <- run_chain(small_model(15, FALSE, process = engine_process(1:15, points[1:15, ], 0.1, 1)),
    30L, 1L
  )
  values <- drop(engine_stored_process(chain$process, 1:15, 15L))
  # This range is a node, and so few places are all neighbours.
  covariance <- 1.5^2 * exp(-as.matrix(dist(points)) / 0.5)
  given <- function(wanted, known) {
    gain <- covariance[wanted, known] %*% solve(covariance[known, known])
    list(
      mean = drop(gain %*% values[known]),
      covariance = covariance[wanted, wanted] - gain %*% covariance[known, wanted]
    )
  }
  krige_at <- function(targets, draws = 1, seed = NULL) {
    stored <- rep(chain$process, draws)
    engine_krige(points, 15L, stored, cbind(rep(1.5, draws), 0.5), targets, seed, 2L)
  }
  truth <- given(16:19, 1:15)
  others <- given(3, c(1:2, 4:15))
  got <- krige_at(c(16:19, 3L))
  expect_equal(c(got$mean), unname(c(truth$mean, others$mean)), tolerance = 1e-5)
  expect_equal(
    c(got$variance), unname(c(diag(truth$covariance), others$covariance)), tolerance = 1e-5
  )
  draws <- krige_at(16:19, 4000, 1L)$mean
  expect_uniform(pnorm(backsolve(chol(truth$covariance), t(draws) - truth$mean, transpose = TRUE)))
  fresh <- engine_krige(points, 0L, NULL, cbind(rep(1.5, 1000), 0.5), 1:19, 1L)$mean
  expect_uniform(pnorm(backsolve(chol(covariance), t(fresh), transpose = TRUE)))
  expect_error(krige_at(17:19, seed = 1L), "invalid targets")
})

process_ranks <- function(model, seed) {
  truth <- draw_parameters(model)
  term <- model$process
  parameters <- c(abs(rt(1, 2)) * term$scale, exp(runif(1, log(0.05), log(1.5))))
  process <- parameters[[1]] * solve(vecchia_root(term$points, parameters[[2]]), rnorm(18))
  if (length(term$spreads) > 0) process <- process * term$spreads
  effects <- if (length(model$group_terms)) rnorm(6, 0, abs(rt(1, 2)) / 2)[rep(1:6, 4)] else 0
  model$y <- draw_outcome(model, truth, process[term$group] + effects)
  # Ranks are uniform given any data, so wild data sets can be passed over.
  if (sd(model$y) > 3) {
    return(process_ranks(model, seed))
  }
  chain <- run_chain(model, 300L, 9L, thin = 60L, seed = seed)
  values <- engine_predict(chain$trees, model$z, diag(2))$coefficients
  c(
    parameter = colSums(t(t(chain$process_parameters) < parameters)),
    process = sum(engine_stored_process(chain$process, 18L, 18L) < process[[18]]),
    beta = colSums(values[, 1, ] < rep(truth$beta[1, ], each = 9)),
    average = colSums(apply(values, c(1, 3), mean) < rep(colMeans(truth$beta), each = 9)),
    sigma = if (length(chain$sigma)) sum(chain$sigma < exp(mean(truth$log_sd)))
  )
}

for (family in c("gaussian", "student", "logit")) {
  test_that(paste("a spatial process is calibrated:", family), {
    skip_on_cran()
    withr::local_seed(1)
    model <- small_model(24, FALSE,
      coefficients = 2, prior = engine_prior(2L, 5, 0.5, soft = TRUE), leaf_sd = 0.5,
      family = family, process = random_process(24, 18), offset = double(24)
    )
    model$x[, 1] <- 1
    model$z[, 1] <- model$process$points[model$process$group, 1]
    if (family == "gaussian") {
      model <- as_adaptive(replace(model, "weights", list(rexp(24) + 0.2)), level_sd = 1)
      model$process$spreads <- exp(model$process$points[, 1] - model$process$points[, 2])
    }
    if (family == "student") {
      model$group_terms <- list(engine_group_term(rep(1:6, 4), model$x[, 1, drop = FALSE]))
    }
    expect_calibrated(model, 300, process_ranks)
  })
}
