noisy_data <- withr::with_seed(1, {
  data <- data.frame(z = runif(1500), w = rnorm(1500), id = rep(1:300, 5), error = c(0.4, 0.9))
  data$true <- 5 + data$z + 0.5 * data$w + rnorm(300)[data$id] + 0.7 * rnorm(1500)
  data$x <- data$true + data$error * rnorm(1500)
  transform(data, y = 2 * true - w + rnorm(1500))
})

noisy_fit <- function(formula = y ~ x + w | z, ..., errors = list(x = "error"), data = noisy_data) {
  quick_fit(formula, data, measurement_error = errors, ...)
}

test_that("the slope is that of the true covariate, also within groups", {
  for (random in list(NULL, ~ 1 | id)) {
    fit <- noisy_fit(random = random, burn = 500, draws = 500)
    effects <- coef_average(fit)[-1, ]
    expect_lt(max(abs(effects$estimate - c(2, -1)) / effects$std.error), 3.5)
    expect_lt(max(effects$std.error), 0.15)
  }
})

test_that("two noisy covariates inform each other, in either order", {
  withr::local_seed(1)
  first <- rnorm(3000)
  second <- first + 0.7 * rnorm(3000)
  data <- data.frame(a = first + 0.7 * rnorm(3000), b = second + 0.2 * rnorm(3000))
  data$y <- first + rnorm(3000)
  for (errors in list(list(a = 0.7, b = 0.2), list(b = 0.2, a = 0.7))) {
    fit <- noisy_fit(y ~ a + b | 1, errors = errors, data = data, burn = 500, draws = 500)
    effects <- coef_average(fit)[-1, ]
    expect_lt(max(abs(effects$estimate - c(1, 0)) / effects$std.error), 3.5)
    expect_lt(max(effects$std.error), 0.2)
  }
})

test_that("a grouping that is also a modifier does not undo the correction", {
  sites <- transform(noisy_data, site = factor(id %% 10))
  fit <- noisy_fit(y ~ x + w | z + site, random = ~ 1 | site, data = sites, burn = 300, draws = 300)
  expect_lt(abs(coef_average(fit)$estimate[[2]] - 2), 0.2)
})

test_that("predictions allow for the noise, and expected values take covariates as true", {
  fit <- noisy_fit(burn = 300, draws = 300)
  ends <- predict(fit, noisy_data, interval = "prediction", level = 0.8)
  covered <- tapply(ends[, 2] < noisy_data$y & noisy_data$y < ends[, 3], noisy_data$error, mean)
  expect_lt(max(abs(covered - 0.8)), 0.05)
  exact <- transform(noisy_data[1:5, ], error = 0)
  expected <- posterior_epred.vcbart(fit, exact[c("x", "w", "z")])
  expect_equal(unname(predict(fit, exact)), colMeans(expected))
  # The true values do cluster, which this fit leaves out.
  expect_identical(with(vcbart_checks(fit), setdiff(check[!ok], "convergence")), "clusters")
  expect_output(print(fit), "x \\(sd error\\)")
})

test_that("true covariates are predicted as dense algebra says", {
  fit <- noisy_fit(errors = list(x = "error", w = 0.3))
  rows <- slice_rows(training_rows(fit), 1:2)
  got <- true_covariates(fit$spec, rows)
  regression <- lm(cbind(x, w) ~ z, noisy_data)
  noise <- function(sd) diag(c(sd, 0.3)^2)
  prior <- crossprod(residuals(regression)) / 1498 - (noise(0.4) + noise(0.9)) / 2
  gain <- prior %*% solve(prior + noise(0.9))
  mean <- fitted(regression)[2, ] + drop(gain %*% residuals(regression)[2, ])
  expect_equal(got$x[2, -1], mean)
  expect_equal(got$covariance[2, , ], prior - gain %*% prior, ignore_attr = TRUE)
})

test_that("measurement error works with other families and the paper's prior, and goes on", {
  for (family in names(family_outcomes)) {
    if (family == "lognormal") skip_if_not_installed("survival")
    run <- function(...) {
      family_fit(family, ...,
        measurement_error = c(x = 0.3), prior = paper_prior(), random = ~ 1 | id
      )
    }
    fit <- extend(run(draws = 10), 5)
    expect_identical(tidy(fit), tidy(run()))
    expect_true(all(is.finite(log_lik.vcbart(fit) + posterior_predict.vcbart(fit))))
    expect_output(print(summary(fit)), "Measurement error")
  }
})

test_that("a noisy covariate must enter once, as a plain number", {
  expect_refusal(noisy_fit(y ~ x * w | z), "a product")
  expect_refusal(noisy_fit(y ~ x + I(x^2) | z), "a transformation")
  expect_refusal(noisy_fit(y ~ abs(x) | z), "a transformation")
  expect_refusal(suppressMessages(noisy_fit(y ~ x | z + x)), "the modifiers")
  expect_refusal(noisy_fit(random = ~ x | id), "random slope")
  expect_refusal(noisy_fit(errors = list(z = 0.1)), "not a covariate")
  expect_refusal(noisy_fit(errors = list(x = -1)), "one sd")
  expect_refusal(noisy_fit(errors = list(x = "w")), "negative")
  expect_refusal(noisy_fit(errors = list(x = 3)), "as large as")
  expect_refusal(noisy_fit(errors = list(0.3)), "distinct names")
  expect_refusal(noisy_fit(y ~ error | z, errors = list(error = 0.1)), "continuous")
  expect_refusal(noisy_fit(subject = id), "exchangeable")
  expect_refusal(noisy_fit(serial = ~ z | id), "serial")
  once <- transform(noisy_data, x = x[id])
  expect_refusal(noisy_fit(data = once, random = ~ 1 | id), "same in all rows of a group")
  expect_identical(names(noisy_fit(y ~ x | . - true - id)$spec$modifiers), c("z", "w"))
})

test_that("with groups, each record counts once, and the groups' means undo the attenuation", {
  withr::local_seed(1)
  data <- data.frame(id = rep(1:400, each = 4))
  true <- rnorm(400, 0, 3)[data$id] + rnorm(1600)
  data$x <- true + rnorm(1600)
  data$y <- true + rnorm(400, 0, 10)[data$id] + rnorm(1600, 0, 0.5)
  fit <- quick_fit(y ~ x | 1, data,
    random = ~ 1 | id, measurement_error = c(x = 1), burn = 500, draws = 1000
  )
  noise <- engine_noise(fit$spec, training_rows(fit))
  expect_identical(ncol(noise$predictors), 1L)
  # Half of the variance within groups is noise, though only a tenth of the whole is.
  within <- lapply(data[c("x", "y")], function(values) values - ave(values, data$id))
  moments <- sum(within$x * within$y) / (sum(within$x^2) - 1200)
  slope <- coef_average(fit)[2, ]
  expect_lt(abs(slope$estimate - moments), slope$std.error)
  expect_lt(slope$std.error, 0.1)
})
