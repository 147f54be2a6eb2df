test_that("the size of the variation is that of the coefficients' draws", {
  fit <- quick_fit(y ~ x * w | z + g, panel_with(x = 5 * panel$x + 3), draws = 100)
  sds <- apply(coef_draws(fit), c(1, 3), sd) * sqrt(119 / 120)
  variation <- coef_variation(fit)
  expect_named(variation, c("term", "probability", "sd", "sd.high", "varies", "doubt"))
  expect_equal(variation$sd, unname(colMeans(sds)))
  expect_equal(variation$sd.high, unname(apply(sds, 2, quantile, 0.95)))
})

test_that("negligible variation is measured in error sds per sd of the covariate", {
  data <- panel_with(x = 100 * panel$x + 7)
  fit <- quick_fit(data = data)
  sizes <- apply(coef_draws(fit)[, , "x"], 1, sd) * sqrt(119 / 120) * sd(data$x) /
    error_parameters(fit)$sigma
  overview <- coefficient_overview(fit)
  bounds <- negligible_sds(fit, overview, mean(sort(sizes)[10:11]))
  expect_identical(sum(overview$sds[, 2] > bounds[, 2]), 20L)
  expect_true(coef_variation(fit, size = min(sizes) / 2)$varies[[2]])
  expect_lt(coef_variation(fit, size = 2 * max(sizes))$probability[[2]], 0.01)
})

test_that("an effect that steps varies, and a constant one is bounded", {
  data <- make_panel(400)
  data$y <- data$y + data$w
  fit <- quick_fit(y ~ x + w | z + g, data, subject = id, burn = 500, draws = 500)
  variation <- coef_variation(fit)
  expect_identical(variation$varies, c(TRUE, TRUE, FALSE))
  expect_equal(variation$sd[[2]], 1, tolerance = 0.05)
  expect_lt(variation$sd.high[[3]], 0.1)
  expect_output(print(summary(fit)), "x +yes +1.00 .* z.*\nw +not shown.*could still be")
})

test_that("a few rows neither show variation nor rule it out", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(12), z = runif(12), y = rnorm(12))
  variation <- coef_variation(quick_fit(y ~ x | z, data, burn = 500, draws = 2000))
  expect_false(any(variation$varies))
  expect_true(all(variation$sd.high > 0.3))
})

test_that("the paper's prior does not claim to know", {
  fit <- quick_fit(modifiers = list(x = ~1), prior = paper_prior())
  expect_message(variation <- coef_variation(fit), "cannot tell")
  expect_identical(variation$varies, c(NA, FALSE))
  expect_output(print(summary(fit)), "assumes that every coefficient varies")
  expect_refusal(coef_variation(fit, size = 0), "size")
})
