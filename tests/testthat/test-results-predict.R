test_that("predictions summarise the draws of x times beta", {
  fit <- quick_fit(guard = FALSE)
  beta <- coef_draws(fit)
  draws <- beta[, , 1] + sweep(beta[, , 2], 2, panel$x, `*`)
  expected <- cbind(colMeans(draws), t(apply(draws, 2, stats::quantile, c(0.1, 0.9))))
  colnames(expected) <- c("fit", "lwr", "upr")
  expect_equal(predict(fit, panel, interval = "credible", level = 0.8), expected)
  expect_equal(predict(fit), expected[, "fit"])
  expect_refusal(predict(fit, level = 95), "level")
  expect_refusal(predict(fit, by_subject = TRUE), "fitted with `subject`")
})

test_that("prediction intervals hold their share of the posterior predictive law", {
  for (family in c("gaussian", "student")) {
    fit <- quick_fit(family = family, weights = z, variance = ~g, draws = 2000)
    new <- panel[1:10, ]
    bounds <- predict(fit, new, interval = "prediction", level = 0.9)
    law <- marginal_law(fit, prediction_rows(fit, new, errors = TRUE))
    df <- error_parameters(fit)$df %||% Inf
    below <- function(y) colMeans(stats::pt(standard_errors(law, y), df))
    # Three standard errors of a tail share among 4,000 independent draws.
    expect_lt(max(abs(c(below(bounds[, "lwr"]) - 0.05, below(bounds[, "upr"]) - 0.95))), 0.01)
  }
})

test_that("95% prediction intervals cover held-out rows", {
  data <- withr::with_seed(1, simulate_vcbart(500, rows = 5, modifiers = 5, rho = 0.6))
  held_out <- !duplicated(data$subject)
  fit <- vcbart(y ~ x1 + x2 + x3 + x4 + x5 | ., data[!held_out, ], subject,
    chains = 2, burn = 500, draws = 500, seed = 1
  )
  new <- data[held_out, ]
  widths <- vapply(c(FALSE, TRUE), function(by_subject) {
    bounds <- predict(fit, new, interval = "prediction", by_subject = by_subject)
    covered <- mean(new$y > bounds[, "lwr"] & new$y < bounds[, "upr"])
    expect_gte(covered, 0.93)
    expect_lte(covered, 0.99)
    mean(bounds[, "upr"] - bounds[, "lwr"])
  }, 0)
  expect_lt(widths[[2]], widths[[1]])
})

test_that("sigma and prediction intervals follow uneven noise", {
  data <- make_panel(500)
  data$y <- data$x + data$w * ifelse(data$z > 0.5, 3, 0.3)
  fit <- quick_fit(y ~ x | g, data[1:1000, ], variance = ~z, burn = 300, draws = 300)
  ratios <- sigma(fit, data.frame(z = c(0.25, 0.75))) / c(0.3, 3)
  expect_equal(unname(ratios), c(1, 1), tolerance = 0.2)
  new <- data[1001:2000, ]
  bounds <- predict(fit, new, interval = "prediction")
  covered <- tapply(new$y > bounds[, "lwr"] & new$y < bounds[, "upr"], new$z > 0.5, mean)
  expect_lt(max(abs(covered - 0.95)), 0.03)
})

test_that("new rows without weights get weight 1, with a warning", {
  fit <- quick_fit(data = panel_with(w = 1:4), weights = w)
  expect_warning(bounds <- predict(fit, panel[-3], interval = "prediction"), "weight of 1")
  expect_identical(bounds, predict(fit, panel_with(w = 1), interval = "prediction"))
})

test_that("counts and times far outside the data get a warning, and lie in their intervals", {
  skip_if_not_installed("survival")
  new <- data.frame(x = c(1, 100, 1e5), z = 0.5, g = "east", exposure = 1)
  for (family in c("poisson", "negbin", "lognormal")) {
    fit <- family_fit(family, burn = 200, draws = 200)
    expect_silent(near <- predict(fit, new[1, ]))
    for (interval in c("credible", "prediction")) {
      warnings <- capture_warnings(ends <- predict(fit, new, interval = interval, level = 0.8))
      expect_match(warnings[[1]], "`x` is far outside its training range in 2 rows")
      expect_true(all(ends[, "lwr"] <= ends[, "fit"] & ends[, "fit"] <= ends[, "upr"]))
    }
    expect_identical(suppressWarnings(predict(fit, new)), ends[, "fit"])
    expect_identical(ends[1, "fit"], near[[1]])
    warnings <- capture_warnings(augment(fit, newdata = transform(new[1, ], x = 9)))
    expect_match(warnings[[1]], "`x` is far outside its training range")
  }
})

test_that("a count whose mean rests on a few draws is its median, and one warning says so", {
  local_small_blocks()
  fit <- family_fit("poisson", burn = 200, draws = 200)
  new <- data.frame(x = rep(100, 3), z = 0.5, g = "east", exposure = 1)
  expect_identical(sum(grepl("medians", capture_warnings(got <- predict(fit, new)))), 1L)
  expect_equal(log(got[[1]]), median(posterior_linpred.vcbart(fit, newdata = new[1, ])))
})
