overlap_of <- function(fit) {
  checks <- vcbart_checks(fit)
  checks[checks$check == "overlap", ]
}

test_that("the check counts the rows without a counterpart", {
  mild <- overlap_of(quick_fit(y ~ x | ., confounded_trial(0.7, 2000)))
  expect_true(mild$ok)
  data <- confounded_trial(3, 2000)
  strong <- overlap_of(quick_fit(y ~ x | ., data))
  chance <- pnorm(3 * rowSums(data[-(1:2)]) / sqrt(20))
  alone <- ifelse(data$x == 1, 1 - chance, chance) < 1 / 21
  expect_equal(strong$value, mean(alone), tolerance = 0.1)
  expect_false(strong$ok)
  expect_match(strong$advice, "So is its average over the rows of either value")
  expect_identical(nrow(overlap_of(quick_fit(y ~ x | z + g, planned))), 0L)
})

test_that("a few treated among many unlike them get a warning that names their average", {
  data <- withr::with_seed(1, within(data.frame(x = rep(1:0, c(100, 1900))), {
    z <- ifelse(x == 1, rnorm(2000, 2, 0.4), rnorm(2000))
    y <- z + rnorm(2000)
  }))
  local_fit_checks()
  expect_warning(fit <- quick_fit(y ~ x | z, data), "overlap", class = "vcbart_doubt")
  expect_match(overlap_of(fit)$advice, "over the rows in which `x` is 1")
})
