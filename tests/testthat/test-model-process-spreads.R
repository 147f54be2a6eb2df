test_that("with the guard of variance, the process is larger where the map is rougher", {
  withr::local_seed(1)
  data <- data.frame(east = runif(400), north = runif(400), x = rnorm(400))
  process <- drop(rnorm(400) %*% chol(exp(-as.matrix(dist(data[1:2])) / 0.2)))
  data$y <- data$x + (1 + 3 * (data$east > 0.5)) * (process + rnorm(400, 0, 0.5))
  fit <- quick_fit(y ~ x | east + north, data, spatial = ~ east + north, guard = TRUE, burn = 100)
  spreads <- fit$spec$process$spreads
  east <- fit$design$space$places[, 1]
  expect_equal(mean(spreads^2), 1)
  expect_gt(mean(spreads[east > 0.7]) / mean(spreads[east < 0.3]), 2.5)
  new <- data.frame(east = c(0.1, 0.9), north = 1.2, x = 0)
  widths <- predict(fit, new, interval = "credible") %*% c(0, -1, 1)
  expect_gt(widths[[2]] / widths[[1]], 2)
  expect_true(all(is.finite(as.matrix(simulate(fit, 2, newdata = new, re.form = NA)))))
  expect_null(update(fit, guard = "bends")$spec$process$spreads)

  data$y <- data$x + process + rnorm(400, 0, 0.5)
  even <- update(fit, data = data, guard = FALSE)
  expect_lt(sd(log(with_uneven_process(even$spec, training_rows(even))$process$spreads)), 0.1)
})
