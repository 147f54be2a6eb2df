# Running residuals, stored trees, saved states and the predictor.

rich_model <- function(exchangeable, soft, ...) {
  modifiers <- c(three_kinds(), list(engine_ordered(1e9, 1e9 + 1, 1e9 + c(-1, 0.2, 0.7, 2))))
  model <- small_model(c(1, 1, rep(2:7, 10), 120), exchangeable, modifiers,
    coefficients = 2, prior = engine_prior(10L, 3, 0.1, soft = soft), leaf_sd = 0.3, ...
  )
  model$y <- model$x[, 1] * sin(6 * model$z[, 1]) + model$z[, 3] / 3 + model$y / 4
  model$x[1:5, 2] <- 0
  model$coefficients[[2]][c("modifiers", "shrink")] <- list(2:4, TRUE)
  model
}

for (soft in c(FALSE, TRUE)) {
  test_that(paste("stored trees give the running residuals after a long run: soft", soft), {
    withr::local_seed(1)
    for (exchangeable in c(FALSE, TRUE)) {
      model <- rich_model(exchangeable, soft, family = "student")
      model$prior$rule_bandwidths <- exchangeable
      for (kernel in engine_kernels()) {
        # The last sweep before the residuals are next rebuilt.
        end <- probe_chain(model, engine_control(20L * 64L - 2L, 1L, kernel = kernel), 1L)
        fit <- engine_predict(list(end$draw), model$z, x = model$x)$linear
        expect_lt(max(abs(end$response - end$residual - fit)), 2e-5)
      }
    }
  })

  test_that(paste("every kernel predicts as a plain loop does: soft", soft), {
    withr::local_seed(1)
    model <- rich_model(FALSE, soft)
    model$prior$rule_bandwidths <- TRUE
    draws <- run_chain(model, 50L, 35L)$trees
    z <- random_modifiers(601, model$modifiers)[c(1:601, 1:20), ]
    z[1:4, 1] <- c(-3, 0, 1, 7)
    z[1:4, 4] <- 1e9 + c(-5, 0.2, 0.7, 5)
    x <- matrix(rnorm(2 * nrow(z)), ncol = 2)
    map <- matrix(rnorm(6), 3)
    for (kernel in engine_kernels()) {
      got <- cpp_predict(draws, z, map, 1:3, x, x[, 1], 2L, kernel)
      for (draw in c(1, 32, 35)) {
        trees <- split(stored_trees(draws[draw]), rep(1:2, each = 10))
        truth <- unname(sapply(trees, sum_of_trees, z = z, modifiers = model$modifiers))
        tolerance <- 1e-6 # Trees are summed in floats.
        expect_equal(t(got$coefficients[draw, , ]), map %*% t(truth) + 1:3, tolerance = tolerance)
        expect_equal(got$linear[draw, ], rowSums(x * truth) + x[, 1], tolerance = tolerance)
      }
    }
  })
}

for (soft in c(FALSE, TRUE)) {
  test_that(paste("a saved state goes on as the chain would have: soft", soft), {
    withr::local_seed(1)
    models <- list(
      rich_model(TRUE, soft, family = "probit"), rich_model(FALSE, soft, family = "logit"),
      rich_model(TRUE, soft, family = "student"), rich_model(FALSE, soft, variance_modifiers = 1:2)
    )
    for (k in 1:2) models[[k]]$y <- as.double(models[[k]]$y > 0.5)
    if (soft) models <- c(lapply(models, as_adaptive, half_t = TRUE), models)
    for (k in 1:2) models[[k]]$prior$rule_bandwidths <- TRUE
    for (model in models) {
      first <- run_chain(model, 40L, 1L, warm_up = 9L)
      again <- engine_sample(model, engine_control(0L, 50L), list(first$state))[[1]]
      expect_identical(again, run_chain(model, 41L, 50L, warm_up = 9L))
    }
    expect_error(
      engine_sample(models[[1]], engine_control(0L, 1L), list(first$state)), "another model"
    )
  })
}

test_that("stored levels and sums give the running residuals of the adaptive prior", {
  withr::local_seed(1)
  for (exchangeable in c(FALSE, TRUE)) {
    model <- as_adaptive(rich_model(exchangeable, FALSE, family = "student"), c(4L, 10L))
    for (kernel in engine_kernels()) {
      end <- probe_chain(model, engine_control(20L * 64L - 2L, 1L, kernel = kernel), 1L)
      fit <- engine_predict(list(end$draw), model$z, x = model$x)$linear
      expect_lt(max(abs(end$response - end$residual - fit)), 2e-5)
    }
  }
})

test_that("moments and shuffles of stored draws are those of their values", {
  withr::local_seed(1)
  model <- as_adaptive(rich_model(FALSE, FALSE), c(4L, 10L))
  trees <- run_chain(model, 50L, 9L)$trees
  z <- random_modifiers(601, model$modifiers)[c(1:601, 1:20), ]
  map <- matrix(rnorm(6), 3)
  values <- engine_predict(trees, z, map)$coefficients
  moments <- engine_predict(trees, z, map, x = z[, 1:2], threads = 2L, average = TRUE)
  expect_equal(moments$draw_means, apply(values, c(1, 3), mean))
  expect_equal(moments$draw_sds, apply(values, c(1, 3), sd) * sqrt(620 / 621))
  expect_equal(moments$coefficients[1, , ], colMeans(values))
  expect_equal(moments$linear[1, ], colMeans(engine_predict(trees, z, x = z[, 1:2])$linear))

  other <- z[621:1, ]
  moves <- engine_shuffle(trees, z, other, 2L, 2L)
  at <- function(z) engine_predict(trees, z, diag(2))$coefficients
  for (k in 1:4) {
    shuffled <- z
    shuffled[, k] <- other[, k]
    expect_equal(
      moves[, k, ], sqrt(apply((at(shuffled) - at(z))^2, c(1, 3), mean) / 2), tolerance = 1e-6
    )
  }
})

test_that("the stored variance trees give each row's precision", {
  withr::local_seed(1)
  model <- rich_model(FALSE, FALSE, variance_modifiers = 1:3)
  model$weights <- rexp(length(model$y))
  end <- probe_chain(model, engine_control(500L, 1L), 1L)
  log_ratio <- engine_predict(list(end$draw), model$z, cbind(0, 0, 1))$coefficients[1, , 1]
  expect_equal(end$sigma * exp(log_ratio) / sqrt(model$weights), sqrt(end$variance) / end$scale,
    tolerance = 1e-6
  )
})

# The layout is the one that ?`vcbart-object` gives.
write_stump <- function(bandwidth, format = 1L, by_rule = FALSE) {
  put <- function(value, size) writeBin(value, raw(), size, endian = "little")
  probe_checksum(c(
    charToRaw("fVCB"), put(c(format, 1L, 0L), 2), put(c(10, 20), 8), put(c(1L, 1L), 4),
    if (bandwidth > 0) c(as.raw(1), put(if (by_rule) -1 else bandwidth, 4)) else as.raw(0),
    put(1L, 2), put(14, 8), if (by_rule) put(bandwidth, 4),
    put(0L, 2), put(-1, 4), put(0L, 2), put(3, 4)
  ))
}

test_that("a tiny bandwidth gives the hard tree's values", {
  z <- cbind(c(5, 10, 13.999, 14.001, 20, 25))
  values <- function(bandwidth) drop(engine_predict(list(write_stump(bandwidth)), z, diag(1))[[1]])
  expect_identical(values(0), c(-1, -1, -1, 3, 3, 3))
  expect_identical(values(1e-7), values(0))
  expect_equal(values(0.2), 3 - 4 / (1 + exp((pmin(pmax(z[, 1], 10), 20) - 14) / 2)),
    tolerance = 1e-6
  )
  own <- engine_predict(list(write_stump(0.2, 3L, by_rule = TRUE)), z, diag(1))[[1]]
  expect_identical(drop(own), values(0.2))
})

test_that("damaged draws are refused, even with a checksum that fits", {
  withr::local_seed(1)
  model <- small_model(5, FALSE)
  draw <- run_chain(model, 20L, 1L)$trees[[1]]
  try_draw <- function(bytes) {
    tryCatch(is.list(engine_predict(list(bytes), model$z, diag(1))), error = function(e) FALSE)
  }
  expect_true(try_draw(draw))
  flipped <- lapply(seq_along(draw), function(k) replace(draw, k, !draw[k]))
  expect_false(any(vapply(flipped, try_draw, NA)))
  body <- utils::head(draw, -8)
  cut_short <- lapply(seq_along(body) - 1, function(n) probe_checksum(body[seq_len(n)]))
  expect_false(any(vapply(cut_short, try_draw, NA)))
  # A changed leaf value can pass, but a changed count cannot.
  resealed <- vapply(flipped, function(x) try_draw(probe_checksum(utils::head(x, -8))), NA)
  expect_false(any(resealed[1:10]))
  expect_error(engine_predict(list(write_stump(0, 4L)), cbind(1), diag(1)), "format version 4")
})

test_that("draws do not depend on the number of threads, and streams differ", {
  withr::local_seed(1)
  model <- rich_model(TRUE, FALSE)
  starts <- lapply(1:3, engine_start, seed = 5L)
  chains <- engine_sample(model, engine_control(5L, 5L, threads = 1L), starts)
  expect_identical(engine_sample(model, engine_control(5L, 5L, threads = 2L), starts), chains)
  expect_false(any(chains[[1]]$sigma == chains[[2]]$sigma))
})

test_that("summaries match mean, sd and quantile", {
  withr::local_seed(1)
  probs <- c(0, 0.025, 0.3, 0.5, 0.975, 1)
  for (draws in c(1, 2, 7, 1000)) {
    values <- matrix(c(rnorm(draws), rcauchy(draws), rep(2, draws), rpois(draws, 1)), draws)
    truth <- apply(values, 2, function(x) c(mean(x), sd(x), quantile(x, probs, names = FALSE)))
    expect_equal(engine_summarize(values, probs, 2L), t(truth))
  }
  expect_true(all(is.na(engine_summarize(cbind(c(1, NA), c(1, Inf)), 0.5))))
})

test_that("the mean of stored draws of any form predicts the mean of their predictions", {
  data <- panel_with(z = replace(panel$z, 1:9, NA))
  fits <- lapply(c("soft", "hard", "mixed"), function(splits) {
    quick_fit(
      y ~ x | z + w + g, data,
      prior = vcbart_prior(5, splits), na.action = na.pass, guard = splits == "mixed"
    )
  })
  trees <- lapply(fits, function(fit) fit$chains[[1]]$trees[[15]])
  z <- engine_modifiers(training_rows(fits[[1]])$z, fits[[1]]$spec)
  expect_equal(
    engine_predict(list(engine_average(trees)), z, diag(2))$coefficients[1, , ],
    colMeans(engine_predict(trees, z, diag(2))$coefficients),
    tolerance = 1e-5
  )
  steps <- rbind(c(1, 0, 0, 2), c(2, 1, 0.4, 3), c(2, 3, 1, -1))
  at_rows <- function(...) engine_predict(list(engine_average(trees, ...)), z, diag(2))$coefficients
  added <- cbind(2, 3 * (z[, 1] >= 0.4 & !is.na(z[, 1])) - (z[, 3] == 1))
  expect_equal((at_rows(steps) - at_rows())[1, , ], added, tolerance = 1e-5)
  for (step in list(c(3, 1, 0, 1), c(1, 4, 0, 1), c(1, 3, 3, 1))) {
    expect_error(engine_average(trees, rbind(step)), "one model")
  }
  expect_error(engine_average(c(trees, quick_fit()$chains[[1]]$trees[1])), "one model")
  expect_error(engine_average(list(trees[[1]][-20])), "damaged")
  expect_error(engine_average(list()), "one model")
})
