# On a grid of 2^-10, a shift of 1e9 is exact.
exact <- panel_with(y = round(panel$y * 1024) / 1024, x = round(panel$x * 1024) / 1024)

test_both("rescaling or shifting y or x gives the same fit, rescaled", {
  expected <- fitted_to(exact)
  for (factor in c(1e-8, 1e8)) {
    expect_equal(fitted_to(transform(exact, y = y * factor)) / factor, expected, tolerance = 1e-5)
    expect_equal(fitted_to(transform(exact, x = x * factor)), expected, tolerance = 1e-5)
  }
  expect_equal(fitted_to(transform(exact, y = y + 1e9)) - 1e9, expected, tolerance = 1e-5)
  expect_equal(fitted_to(transform(exact, x = x + 1e9)), expected, tolerance = 1e-5)
})

test_that("coefficients and sigma follow any change of units", {
  fit <- quick_fit(subject = id)
  withr::local_seed(1)
  for (trial in 1:5) {
    scale <- 2^sample(-30:30, 2)
    shift <- round(rnorm(2, sd = 10))
    data <- transform(panel, y = scale[1] * (y + shift[1]), x = scale[2] * (x + shift[2]))
    moved <- quick_fit(data = data, subject = id)
    slope <- coef(fit)[, 2]
    expect_equal(coef(moved)[, 2] * scale[2] / scale[1], slope, tolerance = 1e-5)
    intercept <- coef(fit)[, 1] + shift[1] - shift[2] * slope
    expect_equal(coef(moved)[, 1] / scale[1], intercept, tolerance = 1e-5)
    expect_equal(sigma(moved) / scale[1], sigma(fit), tolerance = 1e-5)
  }
})

test_that("a constant intercept stays constant when a slope varies", {
  fit <- quick_fit(y ~ x + w | z, panel_with(x = panel$x + 2), modifiers = list(
    "(Intercept)" = ~1, w = ~1
  ))
  spread <- apply(coef(fit), 2, sd)
  expect_equal(spread[c("(Intercept)", "w")], c("(Intercept)" = 0, w = 0))
  expect_gt(spread[["x"]], 0.1)
})

test_that("a covariate that is far from 0 and cannot be centred gets a warning", {
  data <- panel_with(x = panel$x + 50)
  expect_warning(quick_fit(data = data, modifiers = list("(Intercept)" = ~g)), "`x` are far from 0")
})

test_that("without an intercept, the slopes reach the outcome's level", {
  data <- panel_with(y = 100 + 5 * as.integer(panel$g) + panel$w)
  fit <- quick_fit(y ~ g - 1 | 1, data, draws = 200)
  expect_equal(coef(fit)[1, ], coef(stats::lm(y ~ g - 1, data)), tolerance = 0.002)
})

test_that("collinear covariates are named, except under shrinkage", {
  data <- panel_with(twin = 2 * panel$x + 1)
  expect_warning(quick_fit(y ~ x + w + twin | z, data), "`x`, `twin` are")
  expect_warning(quick_matrix_fit(X_train = data[c("x", "w", "twin")]), "`x`, `twin` are")
  expect_silent(quick_fit(y ~ x + twin | z, data, prior = vcbart_prior(5, shrink = TRUE)))
  expect_silent(quick_fit(y ~ year + I(year^2) | z, panel_with(year = 2001:2020)))
})

test_that("one wild outcome does not set the scale of a Student-t fit", {
  slopes <- function(wild) {
    data <- panel_with(y = replace(panel$y, 1, wild))
    coef(quick_fit(data = data, family = "student", burn = 300, draws = 300))[, "x"]
  }
  truth <- 1 + 2 * (panel$z > 0.5)
  for (wild in c(1e2, 1e5)) expect_lt(mean((slopes(wild) - truth)^2), var(truth) / 4)
})
