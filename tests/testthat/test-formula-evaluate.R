test_that("subject is a name, a string or a vector", {
  expected <- fitted(quick_fit(subject = id))
  column <- "id"
  expect_identical(fitted(quick_fit(subject = column)), expected)
  expect_identical(fitted(quick_fit(subject = panel$id)), expected)
  expect_identical(quick_fit(subject = id, correlation = "independent")$chains, quick_fit()$chains)
  expect_refusal(quick_fit(subject = "person"), "\"person\"")
  expect_refusal(quick_fit(subject = person), "subject")
  expect_refusal(quick_fit(subject = 1:3), "3 rows")
  expect_refusal(quick_fit(correlation = "exchangeable"), "need `subject`")
})

test_that("variables may live outside the data", {
  outcome <- panel$y
  age <- panel$z
  fit <- vcbart(outcome ~ 1 | age, chains = 2, burn = 20, draws = 15, seed = 1)
  expect_identical(fitted(fit), fitted(quick_fit(y ~ 1 | z, prior = vcbart_prior())))
  expect_refusal(predict(fit, panel), "no column `age`")
})

test_that("absent and repeated columns are named", {
  expect_refusal(quick_fit(y ~ x | Z), "no column `Z`.*Did you mean \"z\"")
  expect_refusal(quick_fit(y ~ x | time), "no column `time`")
  expect_refusal(quick_fit(data = cbind(panel, x = 1)), "more than one column `x`")
  expect_refusal(quick_fit(data = as.matrix(panel)), "must be a data frame")
})

test_that("a vector that is a column of the data is found in newdata too", {
  fit <- quick_fit(subject = panel$id, weights = panel$z)
  expect_equal(predict(fit, panel, by_subject = TRUE), predict(fit, by_subject = TRUE))
  expect_refusal(quick_fit(subject = time), "`subject` could not be evaluated among `id`")
})

test_that("poly() of a column with missing values follows na.action", {
  fit <- quick_fit(y ~ poly(x, 2) | z, panel_with(x = replace(panel$x, 2, NA)))
  expect_equal(predict(fit, panel), predict(quick_fit(y ~ poly(x, 2) | z, panel[-2, ]), panel))
})
