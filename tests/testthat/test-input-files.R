test_that("a file that was read with the wrong separator gets a hint", {
  for (separator in c(";", "\t")) {
    file <- withr::local_tempfile()
    utils::write.table(panel, file, sep = separator, row.names = FALSE, quote = FALSE)
    data <- utils::read.csv(file)
    expect_refusal(quick_fit(data = data), "wrong separator")
    expect_refusal(quick_fit(data = data, subject = id), "wrong separator")
    expect_refusal(quick_fit(data = data, subject = "id"), "wrong separator")
    expect_refusal(predict(quick_fit(), data), "wrong separator")
    expect_refusal(quick_fit(adjacency = list(g = data)), "wrong separator")
  }
})

# The panel as `read.csv()` gives it, from a file with further lines.
read_panel <- function(above = NULL, below_names = NULL, last = NULL, ...) {
  lines <- utils::capture.output(utils::write.csv(panel[1:6], row.names = FALSE))
  utils::read.csv(text = c(above, lines[1], below_names, lines[-1], last), ...)
}

test_that("names under a title or another header are found, with the skip that mends it", {
  fit <- quick_fit()
  for (above in list("Details,{Values},,,,", c("Report,,,,,", ",,,,,"))) {
    data <- read_panel(above)
    hint <- paste0("Row ", length(above), " holds `.*`skip = ", length(above), "`")
    expect_refusal(quick_fit(data = data), hint)
    expect_refusal(quick_fit(log(y + 9) ~ x | z, data), hint)
    expect_refusal(quick_fit(data = data, subject = id), hint)
    expect_refusal(quick_fit(data = data, subject = "id"), hint)
    expect_refusal(quick_fit(data = data, subset = w > 0), hint)
    expect_refusal(predict(fit, data), hint)
    expect_refusal(predict(quick_matrix_fit(), data[2], panel["z"], panel["g"]), hint)
    expect_equal(predict(fit, read_panel(above, skip = length(above))), fitted(fit))
  }
  # Under a title with one field too few, the first column becomes the row names.
  single <- utils::read.csv(text = c("Report,,", "id,y,x,z", "1,3,4,5", "2,6,7,9"))
  expect_refusal(quick_fit(data = single, subject = id), "Row 1 holds `id`")
  expect_refusal(quick_fit(data = panel, subject = ID), 'Did you mean "id"')
  expect_null(header_hint(panel, "north"))
})

test_both("a row of units under the names is named as the cause", {
  data <- read_panel(below_names = "no.,cm,,m,,kg", stringsAsFactors = FALSE)
  expect_warning(expect_refusal(fit_to(data), "as text"), "Row 1 looks like a second header")
})

test_that("a row of units that is dropped does not make a factor in silence", {
  data <- rbind(NA, panel_with(z = rep(1:4, 30)))
  data$z[[1]] <- "years"
  expect_warning(quick_fit(data = data), '`z`\\s+has\\s+"years"')
  expect_no_warning(quick_fit(data = data, subset = -1))
})

test_both("a row of totals gets a warning", {
  data <- rbind(panel, panel[1, ])
  data[121, c("x", "z", "y")] <- round(colSums(panel[c("x", "z", "y")]), 2)
  expect_warning(fit_to(data), "row of totals")
  expect_no_warning(fit_to(panel_with(y = c(rep(c(-1, 1), 59), 1, 1))))
})
