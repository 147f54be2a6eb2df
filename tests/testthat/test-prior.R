test_that("the prior reaches the engine as it is documented", {
  prior <- vcbart_prior(16, scale = 2, shrink = TRUE, nu = 5, sigma_guess = 3, sigma_quantile = 0.8)
  spec <- quick_fit(prior = prior)$spec
  expect_identical(spec$coefficients$x, engine_coefficient(1:2, 0.5, shrink = TRUE))
  expect_false(spec$coefficients[["(Intercept)"]]$shrink)
  below_guess <- stats::pchisq(5 * spec$prior$lambda / (3 / sd(panel$y))^2, 5, lower.tail = FALSE)
  expect_equal(below_guess, 0.8)
  logit <- quick_fit(event ~ x - 1 | z, family = "binomial", prior = prior)$spec
  expect_identical(logit$coefficients$x, engine_coefficient(1L, 1.2, shrink = TRUE))
})

test_that("both interfaces take their defaults from one table", {
  for (splits in names(split_defaults)) {
    ours <- quick_fit(prior = vcbart_prior(splits = splits))$spec$prior
    fit <- VCBART_ind(panel$y, Z_cont_train = panel$z, nd = 1, burn = 0, splits = splits)
    expect_identical(fit$setup$spec$prior, ours)
    expect_identical(ours$trees, split_defaults[[splits]]$trees)
  }
  expect_equal(formals(VCBART_ind)$M, split_defaults$hard$trees)
})

test_that("a prior prints its settings", {
  expect_output(print(vcbart_prior(trees = 7)), "trees: +7")
})
