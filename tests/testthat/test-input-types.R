test_both("modifiers may be on any scale, or be dates or times", {
  days <- round(panel$z * 1024)
  expected <- fitted_to(panel_with(z = days))
  expect_equal(fitted_to(panel_with(z = 5e4 + 1024 * days)), expected)
  expect_equal(fitted_to(panel_with(z = as.Date("2020-01-01") + days)), expected)
  expect_equal(fitted_to(panel_with(z = as.POSIXct("2020-01-01", "UTC") + 3600 * days)), expected)
})

test_both("new times are converted or refused, never misread", {
  days <- as.difftime(round(panel$z * 100), units = "days")
  fit <- fit_to(panel_with(z = days))
  hours <- as.difftime(24 * as.numeric(days), units = "hours")
  expect_identical(predict_at(fit, panel_with(z = hours)), predict_at(fit, panel_with(z = days)))
  fit <- fit_to(panel_with(z = as.Date("2020-01-01") + days))
  expect_refusal(predict_at(fit, panel_with(z = Sys.time())), "`z` must be a Date")
})

test_both("a modifier beyond its training range is at the edge", {
  fit <- fit_to(panel)
  expect_identical(
    predict_at(fit, panel_with(z = c(-1e6, 1e300))), predict_at(fit, panel_with(z = range(panel$z)))
  )
})

test_both("text and logicals are factors", {
  expect_identical(fitted_to(panel_with(g = as.character(panel$g))), fitted_to(panel))
  north <- panel$g == "north"
  expect_identical(fitted_to(panel_with(g = north)), fitted_to(panel_with(g = factor(north))))
})

test_both("ordered factors split in order", {
  data <- panel_with(g = factor(panel$g, c("west", "east", "north"), ordered = TRUE))
  fit <- as_fit(fit_to(data))
  z <- rank_scale(cbind(0, 0:2), fit$spec)[, 2]
  expect_identical(findInterval(z, fit$spec$modifiers$g$cuts), 0:2)
  expect_identical(training_rows(fit)$z[, 2], c(1, 2, 0)[panel$g])
})

test_both("new levels may be reordered or a subset", {
  fit <- fit_to(panel)
  expected <- predict_at(fit, panel)
  expect_identical(predict_at(fit, panel_with(g = stats::relevel(panel$g, "west"))), expected)
  west <- panel$g == "west"
  expect_equal(predict_at(fit, droplevels(panel[west, ])), expected[west])
})

test_both("an unseen level is named, with its near match", {
  fit <- fit_to(panel_with(g = factor(panel$g, c(levels(panel$g), "south"))))
  expect_refusal(predict_at(fit, panel_with(g = "south")), "`g`.*\"south\"")
  expect_refusal(predict_at(fit, panel_with(g = "North ")), "Did you mean \"north\"")
})

test_both("infinite values and lists are refused by name", {
  expect_refusal(fit_to(panel_with(x = replace(panel$x, 3, Inf))), "`x` is infinite in row 3")
  expect_refusal(fit_to(panel_with(z = replace(panel$z, 4, -Inf))), "`z` is infinite in row 4")
  expect_refusal(fit_to(panel_with(y = replace(panel$y, 5, Inf))), "(y|Y_train)` is infinite")
  expect_refusal(predict_at(fit_to(panel), panel_with(z = Inf)), "`z` is infinite")
  expect_refusal(fit_to(panel_with(z = as.list(panel$z))), "`z` is of class <list>")
})
