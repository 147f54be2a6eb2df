test_that("a monotone change of a modifier leaves the fit as it is", {
  fit <- quick_fit()
  expect_equal(fitted(quick_fit(data = panel_with(z = exp(30 * panel$z)))), fitted(fit))
})

test_that("ranks are interpolated, and values beyond the range count as its edge", {
  spec <- quick_fit(y ~ x | z, panel_with(z = rep(c(0, 0, 1, 101), 30)))$spec
  expect_equal(drop(rank_scale(cbind(c(-5, 0.5, 1, 51, 900, NA)), spec)), c(0, 0.3, 0.6, 0.8, 1, NA))
})

test_that("a few knots give the ranks of many values, and keep every cut", {
  values <- withr::with_seed(1, c(double(2000), rlnorm(8000, sdlog = 4)))
  for (cuts in c("quantile", "uniform")) {
    plain <- describe_modifier(values, list(kind = "numeric"), "z", cuts, NULL)
    ranked <- rank_modifier(plain, values)
    ranks <- interpolate_ranks(values, ranked$knots)
    expect_lte(length(ranked$knots$values), max_knots)
    expect_lt(max(abs(ranks - (rank(values) - 1000.5) / 8999.5)), 0.01)
    grid <- if (cuts == "quantile") plain$cuts else max(values) * 1:1023 / 1024
    expect_identical(findInterval(ranks, ranked$cuts), findInterval(values, grid))
  }
})
