test_that("coefficients get titles in words", {
  data <- panel_with(
    union = factor(panel$w > 0, labels = c("no", "yes")), size = ordered(rep(1:3, 40)),
    `a b` = rev(panel$x)
  )
  titles <- function(formula) unname(term_titles(quick_fit(formula, data)))
  expect_identical(titles(y ~ union * x + `a b` | z), c(
    "Intercept", "union: yes vs no", "x", "a b", "union: yes vs no \u00d7 x"
  ))
  expect_identical(titles(y ~ 0 + union + abs(w) | z), c("union: no", "union: yes", "abs(w)"))
  expect_identical(titles(y ~ x:union | z)[2], "x \u00d7 union: no")
  expect_identical(
    titles(y ~ size + poly(x, 2) | z)[c(2, 5)], c("size: linear trend", "poly(x, 2): 2")
  )
})

test_that("a column's label takes the place of its name, also after rows are left out", {
  data <- panel_with(k = rep(0:1, 60), y = replace(panel$y, 1, NA))
  labels <- c(x = "Income {net}", z = "Age", g = "Region", k = "Married", y = "Score")
  for (name in names(labels)) attr(data[[name]], "label") <- labels[[name]]
  fit <- quick_fit(y ~ x + factor(k) | z + g, data)
  expect_identical(unname(term_titles(fit))[2:3], c("Income {net}", "Married: 1 vs 0"))
  curves <- plot(fit, along = z)
  expect_identical(curves$labels$x, "Age")
  expect_match(curves$labels$caption, "Region = ")
  expect_identical(plot(fit, "residuals")$labels$x, "Fitted Score")
  expect_draws(curves)
})
