test_both("numbers and dates read as text are refused, with a value", {
  commas <- sub(".", ",", format(panel$z, digits = 3), fixed = TRUE)
  stray <- replace(as.character(panel$z), 7, "n/a")
  expect_refusal(fit_to(panel_with(z = commas)), "`z` holds numbers as text, such as \"0,")
  expect_refusal(fit_to(panel_with(z = stray)), "`z`.*\"n/a\"")
  expect_refusal(fit_to(panel_with(z = factor(stray))), "`z`.*\"n/a\"")
  expect_refusal(fit_to(panel_with(x = stray)), "`x`.*\"n/a\"")
  expect_refusal(fit_to(panel_with(y = stray)), "\"n/a\"")
  expect_refusal(fit_to(panel_with(g = c("1", "2", "n/a"))), "`g`.*\"n/a\"")
  expect_refusal(fit_to(panel_with(z = format(as.Date("2020-01-01") + 1:120))), "`z` holds dates")
  expect_refusal(predict_at(fit_to(panel), panel_with(z = stray)), "`z`.*\"n/a\"")
})

test_both("labels that are digits on purpose stay labels", {
  expected <- fitted_to(panel)
  expect_identical(fitted_to(panel_with(g = c("01", "02", "03")[panel$g])), expected)
  expect_identical(fitted_to(panel_with(g = factor(c(1.5, 2.5, 3.5)[panel$g]))), expected)
})

test_that("a failed transform points to the text in its column", {
  expect_refusal(quick_fit(y ~ log(x) | z, panel_with(x = c("1,5", "2,5"))), "`x`.*\"1,5\"")
})

test_both("the same label in Latin-1 and UTF-8 is one level", {
  labels <- c("a", "Gen\u00e8ve", "Z\u00fcrich")[panel$g]
  latin1 <- iconv(labels, "UTF-8", "latin1")
  mixed <- c(labels[1:60], latin1[61:120])
  fit <- fit_to(panel_with(g = mixed))
  expected <- fitted_to(panel_with(g = labels))
  expect_identical(predict_at(fit, panel_with(g = latin1)), expected)
  skip_if_not(l10n_info()[["UTF-8"]])
  Encoding(latin1) <- "unknown"
  expect_identical(predict_at(fit, panel_with(g = latin1)), expected)
  expect_identical(fitted_to(panel_with(g = latin1)), expected)
})

test_both("labels that are probably slips get a warning", {
  labels <- as.character(panel$g)
  expect_warning(fit_to(panel_with(g = replace(labels, 1, "North "))), "case or spaces")
  expect_warning(fit_to(panel_with(g = replace(labels, 1, ""))), "label \"\"")
})

test_both("labels are never interpolated", {
  expect_refusal(predict_at(fit_to(panel), panel_with(g = "{stop('run')}")), "\\{stop\\('run'\\)")
  odd <- fit_to(panel_with(g = c("{stop('run')}", "}{?s}`")))
  expect_refusal(predict_at(odd, panel), "levels are .*\\{stop\\('run'\\)\\}")
})

test_that("a number has one label, however it is stored", {
  for (values in list(1e5, 100000L, factor(1e5), "100000")) {
    expect_identical(as_labels(values), "100000")
  }
  expect_identical(as_labels(c(2^53 - 1, -0, 0.5, NA)), c("9007199254740991", "0", "0.5", NA))
})

test_both("a factor of dates, or of numbers and a mark, gets a warning that shows a value", {
  dates <- factor(format(as.Date("2020-01-01") + panel$id %% 5))
  expect_warning(fit_to(panel_with(g = dates)), "`g` looks like dates.*2020-01-01")
  for (odd in c(".", "NA", "?", "2,5")) {
    marked <- factor(rep(c("1", "2", "3", odd), 30), exclude = NULL)
    expect_warning(fit_to(panel_with(g = marked)), paste0("level\\s+\"[", odd, "]+\""))
    expect_warning(fit_to(panel_with(x = marked)), "`x` looks like numbers")
  }
})

test_that("a factor that the formula makes is meant", {
  expect_silent(quick_fit(y ~ x | factor(day), panel_with(day = as.Date("2020-01-01") + 0:2)))
})

test_both("labels that look the same but are stored differently get a warning", {
  labels <- replace(as.character(panel$g), panel$g == "east", "Gen\u00e8ve")
  fit <- fit_to(panel_with(g = labels))
  for (twin in c("Gene\u0300ve", "north.", "\uff57\uff45\uff53\uff54")) {
    data <- panel_with(g = replace(labels, 1, twin))
    expect_warning(fit_to(data), "kept\\s+apart")
    expect_refusal(predict_at(fit, data), "Did you mean")
  }
  expect_no_warning(fit_to(panel_with(g = replace(labels, 1, "Gen\u00e9ve"))))
})
