test_that("Monte Carlo errors are those of an autoregression, and of posterior", {
  withr::local_seed(1)
  for (phi in c(0.1, 0.7, 0.95)) {
    draws <- replicate(60, c(replicate(4, stats::arima.sim(list(ar = phi), 1000, n.start = 500))))
    errors <- engine_mcse(draws, 4)
    expect_equal(sqrt(mean(errors^2)) * sqrt(4000) * (1 - phi), 1, tolerance = 0.1)
    theirs <- apply(draws, 2, function(own) posterior::mcse_mean(matrix(own, 1000)))
    expect_lt(max(abs(log(errors / theirs))), log(1.5))
  }
})

test_that("chains that are stuck apart have the standard error of their means, in any units", {
  means <- c(1, 4, 2, 7)
  for (unit in c(1, 1e-200, 1e200)) {
    expect_equal(engine_mcse(cbind(rep(means, each = 100) * unit), 4) / unit, sd(means) / 2)
  }
})

test_that("a constant has no error, and missing or few draws an unknown one", {
  expect_identical(engine_mcse(cbind(rep(3, 40), NA), 2), c(0, NA))
  expect_identical(engine_mcse(cbind(1:10), 2), NA_real_)
  expect_length(engine_mcse(matrix(0, 40, 0), 2), 0)
})

test_that("tables of coefficients end with the error of each estimate", {
  fit <- quick_fit(y ~ x | z, draws = 300)
  draws <- coef_draws(fit)
  expect_equal(tidy(fit)$mcse, engine_mcse(draws, 2), tolerance = 1e-4)
  averages <- apply(draws, c(1, 3), mean)
  expect_equal(coef_average(fit, robust = FALSE)$mcse, engine_mcse(averages, 2), tolerance = 1e-4)
})
