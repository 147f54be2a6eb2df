test_that("an ordered outcome gets each level's probability, with intervals", {
  data <- transform(outcomes, x = replace(x, 2, NA))
  fit <- family_fit("ordinal", data = data, na.action = na.exclude)
  draws <- posterior_epred.vcbart(fit, data[3:5, ])
  probabilities <- predict(fit)
  expect_identical(dimnames(probabilities), list(row.names(data), levels(data$grade)))
  expect_equal(unname(rowSums(probabilities)), replace(rep(1, 120), 2, NA))
  expect_equal(probabilities[3:5, ], colMeans(draws), ignore_attr = TRUE)
  ends <- predict(fit, data[3:5, ], interval = "credible", level = 0.5)
  expect_equal(ends[, , "upr"], apply(draws, 2:3, quantile, 0.75), ignore_attr = TRUE)
  best <- predict(fit, data[1:5, ], type = "class")
  expect_identical(as.integer(best), max.col(probabilities[1:5, ]))
  expect_identical(dim(predict(fit, data[1, ])), c(1L, 4L))
  expect_identical(dim(predict(fit, data[0, ])), c(0L, 4L))
  expect_refusal(predict(fit, interval = "prediction"), "credible")
  expect_refusal(predict(fit, times = 1), "lognormal")
})

test_that("survival probabilities are those of the log-normal, and the response is the median", {
  skip_if_not_installed("survival")
  fit <- family_fit("lognormal")
  linear <- posterior_linpred.vcbart(fit, newdata = outcomes[1:3, ])
  got <- predict(fit, outcomes[1:3, ], times = c(0, 2))
  truth <- colMeans(plnorm(2, linear, as.matrix(fit)[, "sigma"], lower.tail = FALSE))
  expect_equal(got, cbind(`0` = 1, `2` = stats::setNames(truth, 1:3)))
  expect_equal(unname(predict(fit, outcomes[1:3, ])), exp(colMeans(linear)))
  expect_refusal(predict(fit, type = "survival"), "times")
  expect_refusal(predict(fit, times = -1), "0 or more")
})

test_that("marginaleffects and emmeans take levels, counts and times", {
  for (package in c("marginaleffects", "emmeans", "survival")) skip_if_not_installed(package)
  withr::local_package("rlang")
  fit <- family_fit("ordinal", side = quote(x | z))
  got <- marginaleffects::avg_predictions(fit)
  expect_equal(got$estimate, apply(apply(posterior_epred.vcbart(fit), c(1, 3), mean), 2, median),
    ignore_attr = TRUE
  )
  for (family in c("poisson", "binomial", "lognormal")) {
    fit <- family_fit(family, side = quote(x | z))
    grid <- data.frame(x = 1, z = 0.5)
    got <- summary(emmeans::emmeans(fit, "x", at = grid, type = "response"))
    expect_equal(got[[2]], median(posterior_linpred.vcbart(fit, TRUE, grid)))
  }
})
