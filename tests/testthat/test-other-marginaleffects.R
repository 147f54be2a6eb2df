skip_if_not_installed("marginaleffects")
skip_if_not_installed("collapse", "2.0.18")

# marginaleffects 1.0.0 expects the `%||%` that base R has only from 4.4.
withr::local_package("rlang")

fit <- quick_fit(y ~ x + event | log(z) + g, subject = id)

test_that("predictions are those of the draws", {
  theirs <- marginaleffects::predictions(fit)
  expect_equal(theirs$conf.low, unname(predict(fit, interval = "credible")[, "lwr"]))
  grid <- marginaleffects::datagrid(z = c(0.2, 0.8), model = fit)
  medians <- apply(posterior_epred.vcbart(fit, grid), 2, stats::median)
  expect_equal(marginaleffects::predictions(fit, newdata = grid)$estimate, medians)
})

test_that("average slopes and comparisons are average coefficients", {
  average <- coef_average(fit)
  slopes <- marginaleffects::avg_slopes(fit)
  expect_setequal(slopes$term, c("x", "event", "z", "g"))
  expect_equal(slopes$conf.high[match(c("x", "event"), slopes$term)], average$conf.high[2:3])
  by_level <- marginaleffects::avg_comparisons(fit, variables = "x", by = "g")
  expect_equal(by_level$conf.low, subset(coef_average(fit, by = g), term == "x")$conf.low)
})

test_that("a binary fit answers on either scale", {
  binary <- quick_fit(event ~ x | z, family = "binomial")
  for (type in c("response", "link")) {
    ours <- predict(binary, type = type, interval = "credible")[, "upr"]
    expect_equal(marginaleffects::predictions(binary, type = type)$conf.high, unname(ours))
  }
})

test_that("numbers that the model reads as labels are compared as labels", {
  data <- panel_with(a = as.integer(panel$g), b = rep(c(2, 4), 60))
  fits <- list(
    quick_fit(y ~ x | factor(a) + factor(b), data),
    quick_fit(y ~ x | a + b, data, adjacency = list(a = cbind(1:2, 2:3)))
  )
  for (fit in fits) {
    at <- function(level) rowMeans(rstantools::posterior_epred(fit, transform(data, a = level)))
    theirs <- marginaleffects::avg_comparisons(fit, variables = "a")
    expect_equal(theirs$estimate, c(median(at(2) - at(1)), median(at(3) - at(1))))
    expect_identical(nrow(marginaleffects::predictions(fit, newdata = "mean")), 1L)
  }
})

test_that("a grid holds the offset, and hypotheses() of the fit is refused", {
  for (fit in list(quick_fit(y ~ x + offset(w) | z), quick_fit(y ~ x | z, offset = w))) {
    grid <- marginaleffects::datagrid(z = 0.5, model = fit)
    expect_equal(grid$w, mean(panel$w))
    ours <- predict(fit, grid, interval = "credible")[[1, "lwr"]]
    expect_equal(marginaleffects::predictions(fit, newdata = grid)$conf.low, ours)
  }
  expect_error(marginaleffects::hypotheses(fit), "are\\s+functions")
})
