test_that("cuts are midpoints between distinct values", {
  expect_identical(quantile_cuts(c(4, 1, 1, 2)), c(1.5, 3))
  close <- c(1, 1 + .Machine$double.eps)
  expect_identical(close < quantile_cuts(close), c(TRUE, FALSE))
})

test_that("many values get 1,023 cuts with equal counts between them", {
  values <- exp(seq(0, 30, length.out = 10240))
  expect_identical(tabulate(findInterval(values, quantile_cuts(values)) + 1), rep(10L, 1024))
})

test_that("a heap of ties is cut off from the rest", {
  expect_identical(min(quantile_cuts(c(double(1e5), 1:2000))), 0.5)
  expect_identical(max(quantile_cuts(c(double(1e5), -(1:2000)))), -0.5)
})

test_that("uniform cuts span the training range", {
  uniform <- engine_ordered(min(panel$z), max(panel$z))
  expect_identical(quick_fit(prior = paper_prior(cuts = "uniform"))$spec$modifiers$z, uniform)
  expect_identical(quick_matrix_fit()$setup$spec$modifiers$z, uniform)
})

gappy_panel <- withr::with_seed(1, within(make_panel(100), {
  y <- y + 3 * x * (w > 0.8)
  z[w > 0.8] <- NA
  g[sample(400, 60)] <- NA
}))

test_that("na.pass keeps rows with missing modifiers, whose effect may be their own", {
  edges <- data.frame(from = c("east", "north"), to = c("north", "west"))
  models <- list(
    list(), list(prior = paper_prior(cuts = "uniform"), adjacency = list(g = edges)),
    list(prior = vcbart_prior(10, "soft"), subject = "id", variance = NULL),
    list(random = ~ 1 | id, variance = ~z)
  )
  rows <- data.frame(z = c(0.1, 0.9, NA), g = c("east", NA, NA), x = 1)
  for (model in models) {
    run <- function(...) {
      do.call(quick_fit, c(list(data = gappy_panel, na.action = na.pass, burn = 300, ...), model))
    }
    fit <- extend(run(draws = 50), 50)
    expect_identical(tidy(fit), tidy(run(draws = 100)))
    expect_identical(nobs(fit), 400L)
    expect_lt(max(abs(coef(fit, rows)[, "x"] - c(1, 3, 5))), 0.7)
    expect_identical(predict(fit, transform(rows[3, ], z = NA, g = NA)), predict(fit, rows)[3])
    expect_true(all(is.finite(log_lik.vcbart(fit))))
    expect_output(print(summary(fit)), "60\\s+missing")
  }
  expect_draws(plot(fit, along = "z", by = "g"))
  expect_false(anyNA(coef_partial(fit, g)))
  skip_if_not_installed("rpart")
  expect_match(coef_subgroups(fit)$rule[[1]], "z is missing")
})

test_that("only modifiers may be missing, and only those that training rows lack", {
  holed <- function(...) quick_fit(data = panel_with(...), na.action = na.pass)
  expect_refusal(holed(x = replace(panel$x, 3, NA)), "row 3.*Only modifiers")
  expect_refusal(holed(z = NA), "every row")
  fit <- holed(z = ifelse(panel$z > 0.5, 1, NA))
  expect_gt(diff(coef(fit, data.frame(z = c(NA, 1), g = "east"))[, "x"]), 1)
  expect_true(is.na(predict(fit, data.frame(x = 1, z = 1, g = NA))))
})
