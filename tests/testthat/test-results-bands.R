fit <- quick_fit(draws = 200)
grid <- data.frame(z = c(1:9 / 10, NA), g = "west")

test_that("a simultaneous band holds the stated share of whole curves", {
  band <- tidy(fit, grid, 0.8, simultaneous = TRUE)
  pointwise <- tidy(fit, grid, 0.8)
  draws <- coef_draws(fit, grid[1:9, ])
  for (term in c("(Intercept)", "x")) {
    own <- band$term == term & band$row < 10
    multiple <- quantile(apply(abs(scale(draws[, , term])), 1, max), 0.8, names = FALSE)
    upper <- unname(colMeans(draws[, , term]) + multiple * apply(draws[, , term], 2, sd))
    expect_equal(band$conf.high[own], pmax(upper, pointwise$conf.high[own]))
    inside <- t(draws[, , term]) >= band$conf.low[own] & t(draws[, , term]) <= band$conf.high[own]
    expect_gte(mean(apply(inside, 2, all)), 0.8)
  }
  expect_identical(is.na(band$conf.low), band$row == 10)
  local_small_blocks()
  expect_equal(tidy(fit, grid, 0.8, simultaneous = TRUE), band)
})

test_that("a contrast that is exactly 0 keeps a band of no width", {
  band <- coef_contrast(fit, grid[1:3, ], grid[1, ], simultaneous = TRUE)
  expect_identical(band$conf.high[band$row == 1], c(0, 0))
  expect_false(anyNA(band))
  expect_identical(nrow(tidy(fit, grid[0, ], simultaneous = TRUE)), 0L)
  expect_refusal(tidy(fit, grid, simultaneous = "yes"), "simultaneous")
})

test_that("exponentiate gives ratios", {
  plain <- tidy(fit, grid)
  ratios <- tidy(fit, grid, exponentiate = TRUE)
  columns <- c("estimate", "conf.low", "conf.high")
  expect_identical(ratios, replace(plain, columns, exp(plain[columns])))
})
