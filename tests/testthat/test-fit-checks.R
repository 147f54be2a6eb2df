local_fit_checks()
data <- flawed[names(flawed) != "id"]

test_that("a check that doubts the coefficients is a warning, and shows beside the verdict", {
  expect_warning(
    fit <- guarded_fit(curved ~ income | z, data, guard = FALSE), "Check\\s+of\\s+linearity",
    class = "vcbart_doubt"
  )
  variation <- coef_variation(fit)
  expect_named(variation, c("term", "probability", "sd", "sd.high", "varies", "doubt"))
  expect_match(variation$doubt, "linearity")
  expect_identical(summary(fit)$variation, variation)
  expect_output(print(summary(fit)), "verdicts are in doubt")
  expect_silent(guarded <- update(fit, guard = TRUE, draws = 2000, thin = 2))
  expect_identical(coef_variation(guarded)$doubt, c(NA_character_, NA))
})

test_that("heavy tails put only the predictions in doubt", {
  wild <- transform(data, y = qt(pnorm(noise), 3))
  expect_silent(fit <- guarded_fit(y ~ treated | 1, wild))
  failed <- subset(vcbart_checks(fit), !ok)
  expect_named(failed, c("check", "term", "value", "ok", "advice", "affects"))
  expect_identical(c(failed$check, failed$affects), c("tails", "predictions"))
})

test_that("where no guard applies, a check speaks of the predictions alone", {
  withr::local_seed(1)
  data$hits <- rbinom(480, 20, plogis(data$noise))
  calls <- alist(
    dispersion = guarded_fit(cbind(hits, 20 - hits) ~ treated | z, data, family = binomial()),
    variance = guarded_fit(uneven ~ treated | z, data, family = "skew_normal"),
    variance = guarded_fit(
      survival::Surv(exp(pmin(uneven, 2)), uneven < 2) ~ treated | z, data, family = "lognormal"
    )
  )
  for (k in seq_along(calls)) {
    fit <- expect_no_warning(eval(calls[[k]]), class = "vcbart_doubt")
    failed <- subset(vcbart_checks(fit), !ok & check == names(calls)[[k]])
    expect_identical(unique(failed$affects), "predictions")
    expect_false(coef_variation(fit)$varies[[2]])
  }
})

test_that("censoring that differs between rows does not pass for uneven noise", {
  data <- transform(data, y = noise + 2 * treated)
  formula <- survival::Surv(exp(pmin(y, 1)), y < 1) ~ treated | z
  expect_silent(fit <- guarded_fit(formula, data, family = "lognormal"))
  expect_true("variance" %in% vcbart_checks(fit)$check)
})

test_that("chains that have not mixed put their own coefficient in doubt", {
  fit <- suppressWarnings(
    quick_fit(noise ~ treated + degree | z, data, modifiers = list(degree = ~1))
  )
  expect_identical(grepl("convergence", coef_variation(fit)$doubt), c(TRUE, TRUE, FALSE))
})

test_that("a fit without `data` is checked too", {
  local_fit_checks()
  fit <- expect_no_warning(with(panel, quick_fit(y ~ x | z, NULL, random = ~ 1 | id, burn = 200)))
  expect_s3_class(fit$clusters, "data.frame")
})

test_that("a curve that the guard has in some of its draws is not called missed", {
  fit <- vcbart(mpg ~ wt | hp, mtcars, burn = 500, seed = 1)
  share <- mean(pooled(fit, "guards")[, 1] != 0)
  expect_true(share > 0.2 && share < 0.8)
  expect_true(subset(vcbart_checks(fit), check == "linearity")$ok)
})
