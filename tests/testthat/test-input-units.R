test_both("a column with units is converted to the training ones", {
  skip_if_not_installed("units")
  in_unit <- function(unit, factor) {
    measure <- function(values) units::as_units(factor * values, unit)
    panel_with(x = measure(panel$x), z = measure(panel$z))
  }
  fit <- fit_to(in_unit("km", 1))
  expect_equal(predict_at(fit, in_unit("m", 1000)), predict_at(fit, in_unit("km", 1)))
  expect_refusal(predict_at(fit, in_unit("s", 1)), "cannot be converted")
})

test_that("units, durations and time zones are converted before any term is computed", {
  skip_if_not_installed("units")
  data <- panel_with(
    t = as.difftime(panel$x, units = "days"), far = units::as_units(panel$w, "km"),
    when = as.POSIXct("2020-01-01", "UTC") + 86400 * panel$z
  )
  fit <- quick_fit(y ~ as.numeric(t) + as.numeric(far) | I(as.POSIXlt(when)$hour), data)
  new <- data
  units(new$t) <- "hours"
  units(new$far) <- "m"
  attr(new$when, "tzone") <- "Asia/Tokyo"
  expect_equal(predict(fit, new), fitted(fit))
  expect_refusal(predict(fit, transform(new, when = as.Date(when))), "`when` must be a POSIXct")
  expect_message(predict(fit, transform(data, t = panel$x)), "unit in only one")
})
