test_that("a random slope on calendar time gets the term that centres it", {
  data <- panel_with(year = 2011:2014, wave = 1:4)
  data$date <- as.Date("2020-01-01") + 10 * data$wave
  fit <- function(random) quick_fit(y ~ x | z, data, random = random)
  expect_message(fit(~ year | id), "I\\(year\\s+-\\s+2012\\)")
  expect_warning(fit(~ year || id), "I\\(year\\s+-\\s+2012\\)")
  expect_message(fit(~ date | id), "as.Date\\(\"2020-01-26\"\\)")
  expect_silent(fit(~ I(year - 2012) + as.numeric(date - as.Date("2020-01-26")):x || id))
  expect_silent(fit(~ wave | id))
})
