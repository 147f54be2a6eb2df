test_that("blocks cover each row once, and keep groups together", {
  local_small_blocks()
  expect_identical(row_blocks(12, 100), list(1:5, 6:10, 11:12))
  expect_identical(row_blocks(0, 100), list(integer()))
  expect_identical(row_blocks(2, 1e6), list(1L, 2L))
  expect_identical(row_blocks(4, 100, c(1, 2, 1, 3), c(4, 0, 0)), list(c(1L, 3L), c(2L, 4L)))
})

test_that("results do not depend on the size of the blocks", {
  data <- panel[withr::with_seed(1, sample(120)), ]
  fit <- quick_fit(data = data, subject = id, family = "student")
  results <- function() {
    list(
      predict(fit, interval = "prediction"),
      predict(fit, interval = "prediction", by_subject = TRUE),
      coef(fit), tidy(fit), coef_contrast(fit, data, panel), coef_average(fit, by = id),
      coefficient_overview(fit), effect_sizes(fit), log_lik.vcbart(fit), posterior_epred.vcbart(fit)
    )
  }
  whole <- results()
  local_small_blocks()
  expect_equal(results(), whole)
})
