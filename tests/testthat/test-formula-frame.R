gappy <- panel_with(x = replace(panel$x, 2, NA), g = replace(panel$g, 5, NA), w = NA)

test_that("missing values follow na.action, and print counts them", {
  fit <- quick_fit(data = gappy)
  expect_identical(fitted(fit), fitted(quick_fit(data = panel[-c(2, 5), ])))
  expect_output(print(fit), "2 observations deleted")
  padded <- quick_fit(data = gappy, na.action = stats::na.exclude)
  expect_identical(which(is.na(residuals(padded))), c("2" = 2L, "5" = 5L))
  expect_refusal(quick_fit(data = gappy, na.action = stats::na.fail), "`x`, `g`")
  expect_refusal(quick_fit(data = gappy, na.action = "na.pass"), "`x` is missing")
  expect_refusal(quick_fit(y ~ w | z, gappy), "Every row has a missing value, in `w`")
  expect_identical(nobs(quick_fit(data = panel_with(id = c(NA, 1, 2)), subject = id)), 80L)
})

test_that("subset takes logicals and positions, and drops unused levels", {
  expected <- coef(quick_fit(y ~ g | z, droplevels(panel[panel$g != "west", ])))
  expect_identical(coef(quick_fit(y ~ g | z, subset = g != "west")), expected)
  expect_identical(coef(quick_fit(y ~ g | z, subset = -which(g == "west"))), expected)
  expect_refusal(quick_fit(subset = 1:500), "subset")
  expect_refusal(quick_fit(subset = z > 2), "at least 2 rows")
})
