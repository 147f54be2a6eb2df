written <- withr::with_seed(1, within(data.frame(x = runif(300, 0, 10), w = rnorm(300)), {
  t <- rbinom(300, 1, 0.5)
  square <- x^2
  logged <- log(x)
  product <- x * w
  treated <- t * x
  y <- x + rnorm(300)
}))

error_ratios <- function(formula, data = written, family = gaussian()) {
  classical <- glm(formula, family, data)
  formula[[3]] <- call("|", formula[[3]], 1)
  fit <- guarded_fit(formula, data, family = family, draws = 1000)
  coef_average(fit, robust = FALSE)$std.error / sqrt(diag(vcov(classical)))
}

test_that("a curve or a product that is stored as a column keeps its classical error", {
  formulas <- c(y ~ square + x, y ~ x + logged, y ~ x + w + product, y ~ x + t + treated)
  for (formula in formulas) expect_lt(max(error_ratios(formula)), 1.3)
})

test_that("beside a stored square, a bend still takes what that misses", {
  data <- transform(written, y = y + 3 * sin(x))
  fit <- guarded_fit(y ~ x + square | 1, data)
  expect_identical(active_guards(fit), "bends")
  expect_equal(sigma(fit), sd(written$y - written$x), tolerance = 0.1)
  bend <- fit$spec$guards$bends$x
  columns <- bend_columns(bend, data$x)
  expect_lt(max(abs(cor(columns, data[c("x", "square")]))), 1e-6)
  expect_equal(sqrt(colMeans(columns^2)), bend$spreads)
})

test_that("rows that all have events, or all none, do not decide the line through a bend", {
  skip_if_not_installed("MASS")
  ratios <- error_ratios(cbind(Menarche, Total - Menarche) ~ Age, MASS::menarche, binomial())
  expect_lt(max(ratios), 2)
  rows <- list(n = 900, x = cbind(1:900), y = c(rep(0, 400), rep(0:1, 50), rep(1, 400)))
  counts <- bend_counts(list(family = "logit"), rows, 1)
  expect_equal(as.vector(rowsum(counts, findInterval(1:900, c(402, 500)))), c(100, 98, 100))
})
