years <- withr::with_seed(1, {
  data <- data.frame(t = rbinom(600, 1, 0.5), year = sample(2000:2020, 600, TRUE), z = runif(600))
  transform(data, y = t * (1 + 0.2 * (year - 2010)) + rnorm(600))
})

engine_covariates <- function(fit) as_engine_model(fit$spec, training_rows(fit))$x

test_that("products and powers of calendar years agree with lm", {
  for (side in c(quote(t * year), quote(t + poly(year, 3, raw = TRUE)), quote(year + I(year^2)))) {
    reference <- stats::lm(eval(bquote(y ~ .(side))), years, tol = 1e-12)
    fit <- expect_silent(quick_fit(eval(bquote(y ~ .(side) | 1)), years, draws = 1000))
    truth <- coef(summary(reference))
    ours <- coef_average(fit)
    expect_lt(max(abs(ours$estimate - truth[, 1]) / truth[, 2]), 0.15)
    expect_equal(ours$std.error / unname(truth[, 2]), rep(1, nrow(truth)), tolerance = 0.1)
    expect_equal(fitted(fit), fitted(reference), tolerance = 0.02)
  }
})

test_that("variation in a product is found, and the coefficients give the predictions", {
  data <- transform(years, y = y + t * (year - 2010) * ifelse(z > 0.5, 0.15, -0.15))
  fit <- quick_fit(y ~ t * year | z, data, burn = 500, draws = 300, guard = FALSE)
  expect_equal(unname(coef(fit, data.frame(z = c(0.2, 0.8)))[, 4]), c(0.05, 0.35), tolerance = 0.25)
  expect_true(coef_variation(fit)$varies[[4]])
  by_hand <- rowSums(coef(fit) * stats::model.matrix(~ t * year, data))
  expect_equal(by_hand, fitted(fit), tolerance = 1e-6)
})

test_that("only columns that share a variable, and allow the modifiers, are partners", {
  x <- engine_covariates(quick_fit(y ~ g + w * x | z))
  expect_equal(drop(cor(x[, 6], x[, 4:5])), c(0, 0), ignore_attr = TRUE)
  expect_equal(x[, 2:5], scale(stats::model.matrix(~ g + w + x, panel)[, -1]), ignore_attr = TRUE)
  expect_equal(sd(x[, 6]), 1)

  fit <- quick_fit(y ~ w * x | z, modifiers = list(w = ~1), burn = 0)
  expect_identical(max(apply(coef_draws(fit)[, , "w"], 1, sd)), 0)
  expect_null(quick_fit(y ~ w * x | z, prior = paper_prior())$spec$scaling$mix)
  expect_warning(quick_fit(y ~ x + I(2 * x) | z), "collinear")
})
