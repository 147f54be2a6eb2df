fit <- quick_fit(random = ~ 1 | id, draws = 200)
binary <- quick_fit(event ~ x | z, family = "binomial")

test_that("intervals and linear predictors agree with rstantools' own, from the draws", {
  skip_if_not_installed("rstantools")
  withr::local_seed(1)
  expect_equal(
    rstantools::posterior_interval(fit, 0.8), rstantools::posterior_interval(as.matrix(fit), 0.8)
  )
  simulated <- rstantools::posterior_predict(fit, panel[1:9, ], draw_ids = rep(1:400, 20))
  ends <- rstantools::predictive_interval(fit, newdata = panel[1:9, ])
  expect_identical(colnames(ends), c("5%", "95%"))
  expect_lt(max(abs(ends - rstantools::predictive_interval(simulated))), 0.15)
  linear <- rstantools::posterior_linpred(binary)
  expect_equal(colMeans(linear), unname(predict(binary, type = "link")))
  expect_equal(plogis(linear), rstantools::posterior_linpred(binary, transform = TRUE))
  expect_equal(plogis(linear), rstantools::posterior_epred(binary))
})

test_that("bayes_R2() is that of rstantools, and weights count", {
  skip_if_not_installed("rstantools")
  local_small_blocks()
  default <- function(fit, y, ...) rstantools::bayes_R2(rstantools::posterior_epred(fit, ...), y)
  expect_equal(rstantools::bayes_R2(fit), default(fit, panel$y))
  expect_equal(rstantools::bayes_R2(fit, re_formula = NA), default(fit, panel$y, re_formula = NA))
  expect_equal(rstantools::bayes_R2(binary), default(binary, as.double(panel$event)))
  weights <- rep(0:2, 40)
  weighted <- quick_fit(weights = weights)
  repeated <- panel[rep(1:120, weights), ]
  expect_equal(rstantools::bayes_R2(weighted), default(weighted, repeated$y, newdata = repeated))
})

test_that("prior_summary() names every parameter, under both priors", {
  skip_if_not_installed("rstantools")
  full <- quick_fit(random = ~ x | id, serial = ~ w | id, family = "student")
  priors <- rstantools::prior_summary(full)
  expect_setequal(priors$parameter, colnames(as.matrix(full)))
  expect_match(priors$prior[2], "normal(0, 10) + 10 soft trees with sd 0 or half-Cauchy(0.5)",
    fixed = TRUE
  )
  expect_match(rstantools::prior_summary(binary)$prior, "normal(0, 2.5)", fixed = TRUE)
  old <- readRDS(test_path("fixtures", "saved-fits-v1.rds"))$fits$hard
  expect_identical(rstantools::prior_summary(old)$prior[1], "5 hard trees with sd 0.5")
})

test_that("waic() is loo's, on the log likelihood", {
  skip_if_not_installed("loo")
  skip_if_not_installed("rstantools")
  expect_identical(
    suppressWarnings(loo::waic(fit))$estimates,
    suppressWarnings(loo::waic(rstantools::log_lik(fit)))$estimates
  )
})

test_that("pp_check() draws bayesplot's plots", {
  skip_if_not_installed("bayesplot")
  withr::local_seed(1)
  # Old versions of bayesplot use what new ones of ggplot2 deprecate.
  check <- function(...) suppressWarnings(suppressMessages(bayesplot::pp_check(...)))
  overlay <- check(fit, ndraws = 7)$data
  expect_identical(overlay$value[overlay$is_y], panel$y)
  expect_identical(sum(!overlay$is_y), 7L * 120L)
  expect_identical(check(binary)$data$y_obs, as.vector(table(panel$event)))
  expect_setequal(check(fit, "stat_grouped", group = "g", stat = "sd")$data$group, panel$g)
  expect_refusal(check(fit, "nothing"), "not a plot")
  expect_refusal(check(fit, "intervals", x = "w"), "not a column")
})
