test_that("a long tail in a modifier does no harm to soft trees", {
  data <- withr::with_seed(1, data.frame(x = rnorm(600), z = rnorm(600), e = rnorm(600)))
  data$y <- sin(2 * data$z) * data$x + data$e / 2
  error <- function(formula, prior = vcbart_prior(splits = "soft")) {
    fit <- quick_fit(formula, data, prior = prior, burn = 500, draws = 300)
    mean((coef(fit)[, "x"] - sin(2 * data$z))^2)
  }
  expect_lt(error(y ~ x | exp(4 * z)), 2 * error(y ~ x | z))
  expect_lt(error(y ~ x | exp(4 * z)), error(y ~ x | exp(4 * z), paper_prior(20, "soft")) / 2)
})

test_that("ranks are interpolated, and values beyond the range count as its edge", {
  spec <- quick_fit(y ~ x | z, panel_with(z = rep(c(0, 0, 1, 101), 30)))$spec
  expect_equal(
    drop(rank_scale(cbind(c(-5, 0.5, 1, 51, 900, NA)), spec)),
    (c(0, 0.3, 0.6, 0.8, 1, NA) + c(0, 0.5, 1, 51, 101, NA) / 101) / 2
  )
})

test_that("a few knots give the ranks of many values, and keep every cut", {
  values <- withr::with_seed(1, c(double(2000), rlnorm(8000, sdlog = 4)))
  for (cuts in c("quantile", "uniform")) {
    plain <- describe_modifier(values, list(kind = "numeric"), "z", cuts, NULL)
    ranked <- rank_modifier(plain, values)
    ranks <- interpolate_ranks(values, ranked$knots)
    expect_lte(length(ranked$knots$values), max_knots)
    expect_lt(max(abs(2 * ranks - values / max(values) - (rank(values) - 1000.5) / 8999.5)), 0.01)
    grid <- if (cuts == "quantile") plain$cuts else max(values) * 1:1023 / 1024
    expect_identical(findInterval(ranks, ranked$cuts), findInterval(values, grid))
  }
})
