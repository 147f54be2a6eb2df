# Exact normal posteriors of variance 1 about some means, one data set after another.
set_draws <- function(means, count = 400) cbind(rep(means, each = count) + qnorm(ppoints(count)))

test_that("the interval is that of mice::pool.scalar()", {
  skip_if_not_installed("mice")
  for (means in list(c(-2, -1, 0, 1, 2), c(0, 0.2, 1), qnorm(ppoints(20)))) {
    for (freedom in c(30, Inf)) {
      variances <- rep(1 / student_factor(freedom), length(means))
      peer <- mice::pool.scalar(means, variances, n = freedom + 1)
      draws <- rubin_draws(set_draws(means, 4000), length(means), freedom)
      expect_equal(mean(draws), peer$qbar)
      width <- diff(quantile(draws, c(0.025, 0.975), names = FALSE))
      expect_equal(width, 2 * qt(0.975, peer$df) * sqrt(peer$t), tolerance = 0.03)
    }
  }
})

test_that("five imputations with 70% missing information cover", {
  means <- withr::with_seed(1, matrix(rnorm(5 * 2000), 5) + rep(rnorm(2000), each = 5)) *
    sqrt(7 / 3)
  truths <- withr::with_seed(2, rnorm(2000))
  draws <- rubin_draws(apply(means, 2, set_draws, 200), 5, Inf)
  ends <- summarise_columns(draws, c(0.025, 0.975))
  expect_equal(mean(ends[, 3] < truths & truths < ends[, 4]), 0.945, tolerance = 0.02)
})

test_that("draws stay as they are where the sets agree, or a set has none", {
  draws <- cbind(set_draws(c(1, 1, 1)), 2, set_draws(c(0, NA, 5)))
  expect_equal(rubin_draws(draws, 3, 10), draws)
  once <- rubin_draws(set_draws(1:3), 3, 10)
  expect_equal(rubin_draws(once, 3, 10), once)
})
