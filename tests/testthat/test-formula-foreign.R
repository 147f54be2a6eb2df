test_that("the special terms of other packages are refused, but not the user's own functions", {
  expect_refusal(quick_fit(y ~ x + survival::cluster(id) | z), "`subject`")
  expect_refusal(quick_fit(y ~ x | s(z)), "variable alone")
  s <- function(values) 2 * values
  expect_equal(fitted(quick_fit(y ~ x | s(z))), fitted(quick_fit(y ~ x | z)))
})

test_that("a term is refused for what it is, wherever it stands", {
  skip_if_not_installed("survival")
  penalised <- function(values) survival::ridge(values, theta = 1)
  mark <- survival::cluster
  expect_refusal(quick_fit(y ~ x + survival::frailty.gaussian(id) | z), "`random`")
  expect_refusal(quick_fit(y ~ I(2 * survival::ridge(x, w)) | z), "shrink = TRUE")
  expect_refusal(quick_fit(y ~ penalised(x) | z), "another kind")
  expect_refusal(quick_fit(y ~ x | factor(mark(id))), "another kind")
  expect_refusal(quick_fit(y ~ log(offset(z)) | w), "of its own")
  expect_refusal(quick_fit(y ~ lag(x) | z), "leaves\\s+each\\s+value")
  expect_refusal(quick_fit(y ~ lag(ts(x), -1) | z), "leaves\\s+each\\s+value")
  expect_refusal(quick_fit(random = ~ lag(x) | id), "as\\s+columns")
  expect_refusal(quick_fit(variance = ~ scale(lag(x))), "as\\s+columns")
  data <- panel_with(t = 1:4)
  for (formula in c(y ~ x | id[t], y ~ x | id[[t]], y ~ x | factor(id)[log(t + 2)])) {
    expect_refusal(quick_fit(formula, data), "~ t \\| id")
  }
})

test_that("a term whose function is not found gets our way to write it", {
  expect_refusal(quick_fit(y ~ tt(x) | z), "follow-up")
  expect_refusal(quick_fit(y ~ I(l(x, 1)^2) | z), "lags")
  expect_refusal(quick_fit(as.formula("y ~ absent::me(x, w) | z")), "measurement_error")
  expect_refusal(quick_fit(y ~ unheard_of(x) | z), "could not be computed")
})

test_that("terms that are their values stay", {
  table <- c(2, 3, 5, 7)
  same <- function(values) values
  lag <- function(values) c(NA, utils::head(values, -1))
  data <- panel_with(t = 1:4)
  terms <- alist(
    table[t], same(x), identity(x), lag(x), ts(x, start = 2000), x[order(t)], x - mean(x[event]),
    splines::ns(x, 2), relevel(g, "west"), cbind(x, w)[, 1], vapply(x, function(d) d[1], 0)
  )
  for (term in terms) {
    expect_identical(evaluate_own_term(term, "", data, environment()), eval(term, data))
  }
})
