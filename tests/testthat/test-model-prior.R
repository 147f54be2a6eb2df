test_that("the prior reaches the engine as it is documented", {
  prior <- paper_prior(16, scale = 2, shrink = TRUE, nu = 5, sigma_guess = 3, sigma_quantile = 0.8)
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
    ours <- quick_fit(prior = paper_prior(NULL, splits))$spec$prior
    fit <- VCBART_ind(panel$y, Z_cont_train = panel$z, nd = 1, burn = 0, splits = splits)
    expect_identical(fit$setup$spec$prior, ours)
    expect_identical(ours$trees, split_defaults[[splits]]$trees)
  }
  expect_equal(formals(VCBART_ind)$M, split_defaults$hard$trees)
})

test_that("a prior prints its settings", {
  expect_output(print(vcbart_prior(trees = 7)), "trees: +7")
})

test_that("the adaptive prior gives each coefficient the sums that it can use", {
  prior <- vcbart_prior(c(hard = 9, soft = 4), scale = 6, shrink = TRUE)
  spec <- quick_fit(y ~ x + w | z + g, modifiers = list(x = ~g, w = ~1), prior = prior)$spec
  sums <- list(engine_sum(4L, TRUE, 3), engine_sum(9L, FALSE, 2))
  expect_identical(unname(spec$coefficients), list(
    engine_adaptive_coefficient(1:2, sums, 10), engine_adaptive_coefficient(2L, sums[2], 10, TRUE),
    engine_adaptive_coefficient(integer(), list(), 10, TRUE)
  ))
  expect_identical(spec$prior[c("nu", "lambda", "half_t")], list(nu = 1, lambda = 1, half_t = TRUE))
  for (given in list(list(nu = 3), list(sigma_quantile = 0.9), list(sigma_guess = sd(panel$y)))) {
    shared <- quick_fit(prior = do.call(vcbart_prior, c(5, given)))$spec$prior
    expect_false(shared$half_t)
    expect_equal(shared$lambda, quick_fit(prior = paper_prior())$spec$prior$lambda)
  }
})

test_that("splits and trees must go together", {
  expect_identical(vcbart_prior(adaptive = FALSE), vcbart_prior(50, "hard", adaptive = FALSE))
  expect_identical(vcbart_prior(7)$trees, c(soft = 7L, hard = 7L))
  expect_refusal(vcbart_prior(splits = "mixed", adaptive = FALSE), "one sum")
  for (trees in list(c(20, 50), c(soft = 5), c(soft = 5, rough = 5), c(soft = 5, hard = 0))) {
    expect_refusal(vcbart_prior(trees), "trees")
  }
  saved <- vcbart_prior(adaptive = FALSE)
  saved$adaptive <- NULL # As version 0.1.0 made it.
  expect_false(check_prior(saved)$adaptive)
})

test_that("sigma is that of lm when rows are few, noise is small, or weights are uneven", {
  withr::local_seed(1)
  data <- data.frame(x = rnorm(300), z = runif(300), e = rnorm(300), w = 10^runif(300, -3, 3))
  ratio <- function(data) {
    fit <- quick_fit(y ~ x | z, data, weights = w, burn = 300, draws = 500)
    sigma(fit) / sigma(stats::lm(y ~ x, data, weights = w))
  }
  expect_equal(ratio(transform(data, y = x + e / 100, w = 1)), 1, tolerance = 0.05)
  expect_equal(ratio(transform(data, y = x + e / sqrt(w))), 1, tolerance = 0.05)
  few <- data.frame(y = women$weight, x = women$height, z = 1, w = 1)
  expect_equal(ratio(few), 1, tolerance = 0.15)
})

test_that("an outcome without noise is fitted exactly", {
  fit <- quick_fit(data = panel_with(y = 2 + 3 * panel$x), burn = 3000)
  expect_equal(unname(coef(fit)[1, ]), 2:3, tolerance = 1e-5)
  expect_lt(sigma(fit), 1e-4)
})
