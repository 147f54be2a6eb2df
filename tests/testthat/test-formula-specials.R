test_that("an offset is known with its namespace too", {
  expected <- predict(quick_fit(y ~ x + offset(w) | z), panel[1:9, ])
  for (formula in c(y ~ x + stats::offset(w) | z, y ~ (stats:::offset(object = w)) + x | z)) {
    expect_identical(predict(quick_fit(formula), panel[1:9, ]), expected)
  }
  expect_refusal(quick_fit(y ~ x | z + stats::offset(w)), "offset cannot be a modifier")
  expect_refusal(quick_fit(variance = ~ stats::offset(w)), "offset cannot be a modifier")
  expect_refusal(quick_fit(y ~ x * offset(w) | z), "term of its own")
})

test_that("groupings are not joined by a power", {
  expect_refusal(quick_fit(y ~ x | id^g), "interaction\\(id, g\\)")
  expect_refusal(quick_fit(random = ~ 1 | id^g), "id:g")
})

test_that("base::scale() keeps its training centre", {
  fit <- quick_fit(y ~ base::scale(x) | z)
  expect_equal(expect_silent(predict(fit, panel[1:3, ])), fitted(fit)[1:3])
})

test_that("ids are not computed with", {
  data <- panel_with(site = (panel$id - 1) %/% 10 + 1, id = (panel$id - 1) %% 10 + 1)
  for (subject in expression(site / id, site:id, site * id, (site + id), factor(data$site / id))) {
    expect_refusal(do.call(quick_fit, list(data = data, subject = subject)), "interaction.*random")
  }
  expected <- quick_fit(subject = id)$chains
  expect_identical(quick_fit(data = data, subject = interaction(site, id))$chains, expected)
  expect_identical(quick_fit(data = data, subject = factor(site):factor(id))$chains, expected)
  expect_identical(quick_fit(data = data, subject = 100 * site + id)$chains, expected)
})

test_that("a column taken out of a data frame is named as the cause", {
  expect_warning(fit <- quick_fit(y ~ panel$x | z), "bare\\s+names")
  expect_refusal(predict(fit, panel), "out of `panel`")
})
