trend <- withr::with_seed(1, within(data.frame(x = rbinom(800, 1, 0.5), z = runif(800)), {
  v <- runif(800)
  y <- x * z + rnorm(800)
}))

test_that("a contrast finds the trend that the trees have missed", {
  fit <- blind_fit(y ~ x | z + v, trend)
  at <- function(z) data.frame(z, v = 0.5)
  contrast <- slope_rows(coef_contrast(fit, at(0.9), at(0.1)))
  expect_robust(contrast, sandwich_of(lm(y ~ x * z, trend), c(`x:z` = 0.8)))
  expect_lt(abs(slope_rows(coef_contrast(fit, at(0.9), at(0.1), robust = FALSE))$estimate), 0.01)
  partial <- slope_rows(coef_partial(fit, z, at = list(z = c(0.1, 0.9))))
  expect_equal(diff(partial$estimate), contrast$estimate, tolerance = 1e-4)
})

test_that("a contrast of two levels is the difference of their groups", {
  fit <- blind_fit(y ~ x | g)
  contrast <- slope_rows(coef_contrast(fit, data.frame(g = "b"), data.frame(g = "a")))
  expect_robust(contrast, sandwich_of(lm(y ~ x * g, planned), c(`x:gb` = 1)))
})

test_that("a row does not differ from itself", {
  contrast <- coef_contrast(quick_fit(), panel[1:2, ], panel[1:2, ])
  expect_identical(c(contrast$estimate, contrast$std.error), double(8))
})
