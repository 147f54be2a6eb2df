# True values that cluster, recorded with as much noise as they vary within a group.
clustered <- withr::with_seed(1, within(data.frame(id = rep(1:80, each = 6)), {
  usual <- rnorm(80, 0, 1.2)[id]
  true <- usual + rnorm(480, 0, 0.7)
  x <- true + rnorm(480, 0, 0.7)
  y <- 1.5 * true + rnorm(80, 0, 0.5)[id] + rnorm(480, 0, 0.5)
}))
noisy_fit <- function(formula, data = clustered, ...) {
  guarded_fit(formula, data, random = ~ 1 | id, measurement_error = c(x = 0.7), ...)
}
fit <- noisy_fit(y ~ x | 1)

test_that("true covariates in known groups are those of dense algebra", {
  rows <- training_rows(fit)
  noise <- fit$spec$noise
  unit <- fit$spec$scaling$x_sd[["x"]]^2
  prior <- unit * (noise$groups[[1]]$between + diag(drop(noise$within), 6))
  gain <- prior %*% solve(prior + diag(0.49, 6))
  truth <- true_covariates(fit$spec, rows, TRUE)
  records <- matrix(clustered$x - mean(clustered$x), 6)
  expect_equal(unname(truth$x[, 2]), as.vector(gain %*% records) + mean(clustered$x))
  expect_equal(drop(truth$covariance), rep(diag(prior - gain %*% prior), 80))
  classical <- nlme::VarCorr(nlme::lme(x ~ 1, clustered, ~ 1 | id, method = "ML"))[, 1]
  expect_equal(c(prior[1, 2], prior[1, 1] - prior[1, 2] + 0.49), unname(as.double(classical)),
    tolerance = 1e-3
  )
})

test_that("predictions for known groups count their means, and those for new ones do not", {
  errors <- clustered$y - predict(fit, by_subject = TRUE)
  expect_lt(abs(cor(errors, clustered$usual)), 0.1)
  new <- suppressMessages(predict(fit, transform(clustered, id = id + 80), by_subject = TRUE))
  expect_equal(new, predict(fit))
})

test_that("such a fit is checked, with a link too", {
  data <- transform(clustered, w = cos(seq_along(x)))
  data$y <- data$y + 3 * data$w * sin(data$id)
  data$count <- withr::with_seed(1, rpois(480, exp(data$y / 3)))
  failed <- function(fit) with(vcbart_checks(fit), check[!ok])
  expect_true("slopes" %in% failed(noisy_fit(y ~ x + w | 1, data)))
  expect_true("slopes" %in% failed(noisy_fit(count ~ x + w | 1, data, family = poisson())))
  expect_setequal(setdiff(failed(fit), "convergence"), character())
})

test_that("a noisy covariate is guarded against confounding between groups", {
  data <- transform(clustered, y = y - 1.5 * usual)
  within <- coef(lm(y ~ x + factor(id), data))[["x"]]
  spread <- sum((data$x - ave(data$x, data$id))^2) / 400
  average <- average_of(noisy_fit(y ~ x | 1, data), "x")
  expect_lt(abs(average$estimate - within / (1 - 0.49 / spread)), average$std.error)
})
