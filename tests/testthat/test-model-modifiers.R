test_that("cuts are midpoints between distinct values", {
  expect_identical(quantile_cuts(c(4, 1, 1, 2)), c(1.5, 3))
  close <- c(1, 1 + .Machine$double.eps)
  expect_identical(close < quantile_cuts(close), c(TRUE, FALSE))
})

test_that("many values get 1,023 cuts with equal counts between them", {
  values <- exp(seq(0, 30, length.out = 10240))
  expect_identical(tabulate(findInterval(values, quantile_cuts(values)) + 1), rep(10L, 1024))
})

test_that("a heap of ties is cut off from the rest", {
  expect_identical(min(quantile_cuts(c(double(1e5), 1:2000))), 0.5)
  expect_identical(max(quantile_cuts(c(double(1e5), -(1:2000)))), -0.5)
})

test_that("uniform cuts span the training range", {
  uniform <- engine_ordered(min(panel$z), max(panel$z))
  expect_identical(quick_fit(prior = paper_prior(cuts = "uniform"))$spec$modifiers$z, uniform)
  expect_identical(quick_matrix_fit()$setup$spec$modifiers$z, uniform)
})
