test_that("a part's posterior is that of numerical integration", {
  information <- matrix(c(400, 150, 150, 300), 2)
  score <- c(45, 10)
  part <- list(height = c(1, 1), log_odds = -1)
  starts <- list(engine_start(1L, 1L))
  draws <- sample_parts(score, information, list(part), 0.1, starts, 4000L, 1L)[[1]]
  given_size <- vapply(qcauchy(0.5 + ppoints(500) / 2, 0, 0.1), function(size) {
    mean <- solve(information + diag(1 / size^2, 2), score)
    c(exp(sum(score * mean) / 2 - 1) / sqrt(det(diag(2) + size^2 * information)), mean)
  }, double(3))
  odds <- mean(given_size[1, ])
  means <- c(odds, given_size[-1, ] %*% given_size[1, ] / 500) / (1 + odds)
  values <- cbind(draws[, 1] != 0, draws)
  expect_lt(max(abs(colMeans(values) - means) / engine_mcse(values, 1L)), 4)
})

test_that("the correction restores what the shards miss, and leaves constants alone", {
  data <- withr::with_seed(1, data.frame(
    z = runif(6000), g = sample(c("a", "b", "c"), 6000, TRUE), x = rnorm(6000), w = rnorm(6000),
    e = rnorm(6000)
  ))
  data$x <- data$x * (1 + data$z)
  data$z[1:200] <- NA
  slope <- function(data) (data$z > 0.5 & !is.na(data$z)) + (data$g == "b")
  data$y <- 0.2 * slope(data) * data$x + data$w + data$e
  # Trees of this scale can learn nothing, and their level is the slope of least squares.
  fit <- shard_fit(y ~ x + w | z + g, data,
    n = 3, prior = vcbart_prior(2, "hard", scale = 1e-9, adaptive = TRUE), na.action = na.pass,
    burn = 0, draws = 60, guard = FALSE
  )
  expect_lt(sd(coef(fit, data)[, "x"] - 0.2 * slope(data)), 0.04)
  average <- coef_average(fit)[2, ]
  expect_lt(abs(average$estimate - 0.2 * mean(slope(data))), 3 * average$std.error)
  plain <- coef_average(fit, robust = FALSE)
  expect_equal(plain$estimate[[2]], coef_average(fit, data)$estimate[[2]], tolerance = 1e-4)
  expect_identical(coef_variation(fit)$varies, c(FALSE, TRUE, FALSE))
})
