fit <- quick_fit(subject = id, draws = 200)

test_that("posterior reads the chains", {
  draws <- posterior::as_draws(fit)
  expect_identical(posterior::variables(draws), c("sigma", "rho", "(Intercept)", "x"))
  slope <- posterior::extract_variable_matrix(draws, "x")
  expect_equal(slope, matrix(rowMeans(coef_draws(fit)[, , "x"]), 200), ignore_attr = TRUE)
  expect_equal(mean(posterior::as_draws_df(fit)$sigma), sigma(fit))
})

test_that("rstantools finds the methods", {
  skip_if_not_installed("rstantools")
  expect_equal(colMeans(rstantools::posterior_epred(fit, panel)), unname(fitted(fit)))
  independent <- quick_fit(data = panel_with(w = 0:2), weights = w)
  means <- rstantools::posterior_epred(independent)
  sds <- error_parameters(independent)$sigma / sqrt(2)
  log_lik <- rstantools::log_lik(independent)
  expect_equal(log_lik[, 3], stats::dnorm(panel$y[3], means[, 3], sds, log = TRUE))
  expect_identical(log_lik[, 1], double(30))
})

test_that("simulated errors have the model's scale and correlation", {
  skip_if_not_installed("rstantools")
  withr::local_seed(1)
  errors <- rstantools::posterior_predict(fit) - rstantools::posterior_epred(fit)
  errors <- errors / error_parameters(fit)$sigma
  first <- seq(1, 116, by = 4)
  # Each mean is of 11,600 products, so its standard error is about 0.01.
  expect_lt(abs(mean(errors^2) - 1), 0.04)
  expect_lt(abs(mean(errors[, first] * errors[, first + 1]) - mean(pooled(fit, "rho"))), 0.04)
  expect_lt(abs(mean(errors[, first] * errors[, first + 4])), 0.04)
})

test_that("simulated t errors and events have the model's law", {
  withr::local_seed(1)
  student <- quick_fit(family = "student", draws = 200)
  parameters <- error_parameters(student)
  errors <- (posterior_predict.vcbart(student) - posterior_epred.vcbart(student)) / parameters$sigma
  expect_gt(stats::ks.test(as.vector(stats::pt(errors, parameters$df)), "punif")$p.value, 0.001)
  for (family in list(stats::binomial("probit"), stats::binomial())) {
    binary <- quick_fit(event ~ x | z, family = family, draws = 500)
    expect_lt(max(abs(colMeans(posterior_predict.vcbart(binary)) - fitted(binary))), 0.07)
    probability <- posterior_epred.vcbart(binary)[7, ]
    expect_equal(exp(log_lik.vcbart(binary)[7, ]), stats::dbinom(panel$event, 1, probability))
  }
})

test_that("loo agrees with the exact leave-one-out of a linear model", {
  skip_if_not_installed("loo")
  linear <- quick_fit(y ~ x | 1, prior = vcbart_prior(1, scale = 10), draws = 1000, guard = FALSE)
  reference <- stats::lm(y ~ x, panel)
  studentised <- stats::rstudent(reference)
  scale <- stats::rstandard(reference, type = "predictive") / studentised
  exact <- stats::dt(studentised, 117, log = TRUE) - log(scale)
  # One outlying row may get a Pareto warning, and is compared like the rest.
  ours <- suppressWarnings(loo::loo(linear))
  expect_equal(ours$pointwise[, "elpd_loo"], unname(exact), tolerance = 0.01)
})

test_that("the generics of rstantools take some of the draws", {
  skip_if_not_installed("rstantools")
  fit <- quick_fit(subject = id, family = "student")
  for (method in c(rstantools::posterior_epred, rstantools::log_lik)) {
    expect_identical(method(fit, draw_ids = c(17, 2), re.form = NA), method(fit)[c(17, 2), ])
  }
  expect_identical(
    dim(rstantools::posterior_predict(fit, ndraws = 1, re_formula = ~0)), c(1L, 120L)
  )
  expect_refusal(rstantools::posterior_epred(fit, ndraws = 31), "ndraws")
  expect_refusal(rstantools::posterior_epred(fit, draw_ids = 0), "draw_ids")
})

test_that("tidybayes adds draws to data", {
  skip_if_not_installed("tidybayes")
  fit <- quick_fit(subject = id)
  added <- tidybayes::add_epred_draws(panel[1:3, ], fit, ndraws = 30, re_formula = NA)
  expect_equal(as.vector(tapply(added$.epred, added$.row, mean)), unname(fitted(fit)[1:3]))
  expect_identical(nrow(tidybayes::add_predicted_draws(panel[1:3, ], fit, ndraws = 7)), 21L)
  expect_equal(mean(tidybayes::spread_draws(fit, sigma)$sigma), sigma(fit))
})

test_that("loo takes its arguments, and knows the outcome", {
  skip_if_not_installed("loo")
  loo_of <- function(formula, ...) suppressWarnings(loo::loo(quick_fit(formula, draws = 200), ...))
  first <- loo_of(y ~ x | 1, r_eff = rep(0.5, 120), save_psis = TRUE)
  expect_equal(attr(first$psis_object, "r_eff"), rep(0.5, 120))
  expect_silent(loo::loo_compare(first, loo_of(y ~ w | 1)))
  expect_warning(loo::loo_compare(first, loo_of(exp(y) ~ x | 1)), "same y")
  expect_error(loo_of(y ~ x | 1, moment_match = TRUE), "moment_match")
})
