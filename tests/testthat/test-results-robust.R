test_that("an average is rid of the confounding that the trees have missed", {
  data <- confounded_trial()
  fit <- blind_fit(y ~ x | ., data)
  classical <- sandwich_of(lm(y ~ ., data), c(x = 1))
  plain <- slope_rows(coef_average(fit, robust = FALSE))
  expect_gt(abs(plain$estimate - classical[[1]]) / classical[[2]], 5)
  expect_false(plain$robust)
  row <- slope_rows(coef_average(fit))
  expect_true(row$robust)
  expect_lt(abs(row$estimate - classical[[1]]) / row$std.error, 1 / 3)
  # These trees also leave the traits' effect in the errors, which widens the interval.
  expect_gt(row$std.error / classical[[2]], sigma(fit) / sigma(lm(y ~ ., data)))
})

test_that("summaries, intervals and covariances are those of the averages", {
  fit <- guarded_fit(y ~ x | z, own_slopes, subject = id, draws = 100)
  averages <- coef_average(fit)
  columns <- c("term", "estimate", "std.error", "conf.low", "conf.high")
  expect_equal(summary(fit)$coefficients[columns], averages[columns])
  expect_equal(unname(confint(fit)), cbind(averages$conf.low, averages$conf.high))
  expect_equal(sqrt(diag(vcov(fit))), setNames(averages$std.error, averages$term))
  expect_equal(unname(nlme::fixef(fit)), averages$estimate)
  expect_equal(coef_average(fit, own_slopes)[columns], averages[columns])
  expect_equal(unname(colMeans(as.matrix(fit))[3:4]), coef_average(fit, robust = FALSE)$estimate)
})

test_that("a correction leaves R's random numbers alone, and is the same each time", {
  fit <- quick_fit()
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(coef_average(fit, by = g), coef_average(fit, by = g))
  expect_identical(.Random.seed, before)
})

test_that("the correction does not hide chains that are stuck", {
  expect_gt(max(summary(stuck_fit())$coefficients$rhat), 1.1)
})

test_that("a covariate that the modifiers fix is left as it is", {
  data <- transform(planned, x = as.double(g == "b"))
  fit <- quick_fit(y ~ x | g + z, data, guard = FALSE)
  expect_identical(slope_rows(coef_average(fit)), slope_rows(coef_average(fit, robust = FALSE)))
})

test_that("covariates with errors of measurement are not corrected", {
  fit <- quick_fit(measurement_error = c(x = 0.3))
  expect_identical(coef_average(fit), coef_average(fit, robust = FALSE))
})

test_that("`robust` must be a flag", {
  expect_refusal(coef_average(quick_fit(), robust = "yes"), "`robust`")
})
