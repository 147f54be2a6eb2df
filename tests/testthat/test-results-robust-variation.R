test_that("subjects' own slopes are not called variation, though the trees follow them", {
  fit <- guarded_fit(y ~ x | z, own_slopes, random = ~ 1 | id)
  verdict <- slope_rows(coef_variation(fit))
  expect_gt(verdict$sd, 0.15)
  expect_false(verdict$varies)
  expect_false(slope_rows(modifier_selection(fit))$selected)
  expect_no_match(paste(verdict$doubt), "slopes")
  # So the step starts from a flat curve.
  contrast <- coef_contrast(fit, data.frame(z = 0.9), data.frame(z = 0.1))
  classical <- sandwich_of(lm(y ~ x * z, own_slopes), c(`x:z` = 0.8), own_slopes$id)
  expect_robust(slope_rows(contrast), classical, 0.5, c(0.85, 1.4))
})

test_that("a real trend is found beside them", {
  fit <- guarded_fit(y + 1.5 * x * z ~ x | z, own_slopes, random = ~ 1 | id)
  expect_true(slope_rows(coef_variation(fit))$varies)
  expect_true(slope_rows(modifier_selection(fit))$selected)
})

test_that("overdispersed litters are not called variation", {
  litters <- withr::with_seed(1, within(data.frame(x = rep(0:1, 150), z = runif(300)), {
    v <- runif(300)
    hits <- rbinom(300, 30, rbeta(300, 1.5 + x / 2, 2.5 - x / 2))
  }))
  fit <- guarded_fit(cbind(hits, 30 - hits) ~ x | z + v, litters, family = binomial())
  expect_gt(slope_rows(coef_variation(fit))$sd, 0.2)
  expect_identical(coef_variation(fit)$varies, c(FALSE, FALSE))
  peer <- glm(cbind(hits, 30 - hits) ~ x, binomial, litters)
  expect_robust(slope_rows(coef_average(fit)), sandwich_of(peer, c(x = 1)))
})

test_that("the test along a modifier follows the classical one", {
  fit <- blind_fit(count ~ x | g, family = poisson())
  design <- robust_design(fit)
  z <- rank_scale(design$rows$z, fit$spec)
  results <- modifier_tests(design, z, 1, diag(2), design$curves, c(0, 0))
  # With one function, the Bayes factor is a known function of the chi-squared.
  statistic <- (2 * results[1, 2] + log(11)) * 11 / 10
  score <- with(planned, {
    null <- glm(count ~ x, poisson)
    sandwich_of(lm(resid(null, "working") ~ g * x, weights = fitted(null)), c(`gb:x` = 1))
  })
  expect_equal(statistic, (score[[1]] / score[[2]])^2, tolerance = 0.25)
})

test_that("variation is negligible only if it is small beside the effect too", {
  data <- expand.grid(x = 0:1, g = c("a", "b"), copy = 1:10000)
  data$noise <- qnorm(ppoints(10000))[data$copy]
  verdict <- function(level, ...) {
    data$y <- data$x * (level + 0.1 * (data$g == "b")) + data$noise
    fit <- guarded_fit(y ~ x | g, data, guard = FALSE, burn = 100, draws = 100)
    list(varies = slope_rows(coef_variation(fit, ...))$varies, summary = summary(fit))
  }
  expect_true(verdict(0)$varies)
  expect_false(verdict(0, size = 0.1)$varies)
  data$g <- factor(data$copy %% 2, 0:1, c("a", "c"))
  expect_output(print(verdict(5)$summary), "x +negligible")
})

test_that("a constant intercept beside a slope that varies is not called varying", {
  data <- withr::with_seed(1, transform(planned, y = 3 * x * z + rnorm(1000)))
  fit <- guarded_fit(y ~ x | z, data)
  expect_identical(coef_variation(fit)$varies, c(FALSE, TRUE))
})
