test_that("the simulation has the stated structure", {
  data <- withr::with_seed(1, simulate_vcbart(2e4, rows = 2, modifiers = 6, sigma = 2, rho = 0.6))
  expect_named(data, c("subject", "y", paste0("x", 1:5), paste0("z", 1:6), "beta"))
  x <- as.matrix(data[paste0("x", 1:5)])
  expect_lt(max(abs(stats::cov(x) - 0.5^abs(outer(1:5, 1:5, `-`)))), 0.03)
  expect_gt(stats::ks.test(data$z6, "punif")$p.value, 0.001)
  errors <- matrix(data$y - rowSums(data$beta * cbind(1, x)), ncol = 2, byrow = TRUE)
  expect_equal(stats::cov(errors), 4 * matrix(c(1, 0.6, 0.6, 1), 2), tolerance = 0.03)
})

test_that("the true coefficients are the paper's", {
  expected <- c(1, sin(2.5) / 5 + 1.5^4, 0, 1, 5 + 2.5 + 1, exp(sin(1.332^10)) + 1.25)
  expect_equal(as.vector(true_coefficients(1, 1, 1, 0.25, 0.2)), expected)
  expect_equal(true_coefficients(0.16, 0, 0, 0, 0)[c(1, 3)], c(0.48 + 2 * sin(0.16 * pi), -4))
})

test_that("panels may be unbalanced, and a dot skips the true coefficients", {
  data <- withr::with_seed(1, simulate_vcbart(3, rows = c(1, 9, 5), modifiers = 5))
  expect_identical(tabulate(data$subject), c(1L, 9L, 5L))
  fit <- quick_fit(y ~ x1 + x2 + x3 + x4 + x5 | ., data, subject = subject)
  expect_named(fit$spec$modifiers, paste0("z", 1:5))
  expect_refusal(simulate_vcbart(3, rows = 1:2), "rows")
  expect_refusal(simulate_vcbart(3, modifiers = 4), "modifiers")
})
