bad_numbers <- list(-1, NA, NA_real_, c(1, 2), "1", Inf, numeric())

test_that("counts must be single whole numbers", {
  for (value in c(bad_numbers, 1.5, 3e9)) {
    for (arg in c("chains", "burn", "draws", "thin", "cores")) {
      args <- c(list(y ~ x | z, panel), stats::setNames(list(value), arg))
      expect_refusal(do.call(vcbart, args), arg)
    }
    for (arg in c("M", "nd", "burn", "thin", "print_every")) {
      expect_refusal(do.call(quick_matrix_fit, stats::setNames(list(value), arg)), arg)
    }
    expect_refusal(vcbart_prior(trees = value), "trees")
  }
  expect_refusal(quick_fit(seed = 0.5), "seed")
  expect_refusal(quick_fit(draws = 1e5, thin = 1e5), "sweeps")
})

test_that("hyperparameters must be single numbers in range", {
  for (value in bad_numbers) {
    for (arg in c("scale", "base", "power", "nu", "sigma_guess", "sigma_quantile")) {
      expect_refusal(do.call(vcbart_prior, stats::setNames(list(value), arg)), arg)
    }
    for (arg in c("nu", "lambda", "rho")) {
      args <- c(stats::setNames(list(value), arg), fitter = VCBART_cs)
      expect_refusal(do.call(quick_matrix_fit, args), arg)
    }
  }
  expect_refusal(vcbart_prior(base = 1), "below 1")
  expect_refusal(quick_matrix_fit(tau = c(1, -1)), "tau")
  expect_refusal(quick_matrix_fit(mu0 = 0), "2 values")
  expect_refusal(quick_matrix_fit(mu0 = c(0, NA)), "mu0")
})

test_that("flags and choices are checked", {
  expect_refusal(vcbart_prior(shrink = NA), "shrink")
  expect_refusal(vcbart_prior(splits = "smooth"), "\"hard\", \"soft\"")
  expect_refusal(quick_fit(moves = "some"), "moves")
  expect_refusal(quick_fit(prior = list(trees = 5)), "vcbart_prior")
  expect_refusal(quick_matrix_fit(save_trees = "yes"), "save_trees")
})

test_that("a misspelt argument is an error", {
  expect_error(quick_fit(itter = 10), "itter")
  expect_error(quick_matrix_fit(ndraws = 10), "ndraws")
  fit <- quick_fit()
  for (method in list(predict, coef, tidy, summary, plot, fitted, sigma, augment, update)) {
    expect_error(method(fit, new_data = panel), "new_data")
  }
  expect_error(predict(quick_matrix_fit(), newdata = panel), "newdata")
})

test_that("draws too large for memory are refused up front, with the alternative", {
  fit <- quick_fit()
  fit$chains[[1]]$trees <- rep(fit$chains[[1]]$trees, 1e5)
  many <- data.frame(x = 0, z = double(1e6), g = panel$g[1])
  expect_refusal(coef_draws(fit, many), "GB of memory.*tidy")
  expect_refusal(quick_matrix_fit(nd = 2e9), "GB of memory.*save_samples")
  expect_refusal(quick_fit(draws = 2e9, chains = 100), "GB of memory.*thin")
  pooled_fit <- quick_matrix_fit()
  pooled_fit$trees <- rep(pooled_fit$trees, 1e4)
  expect_refusal(predict_betas(pooled_fit, many["z"], many["g"]), "GB of memory.*stream")
})

test_that("numbers too extreme to compute with are refused before sampling", {
  expect_refusal(vcbart_prior(scale = 1e300), "scale")
  expect_refusal(quick_fit(prior = vcbart_prior(nu = 1e-5)), "Raise `nu`")
  expect_refusal(quick_fit(y ~ x:w | z, panel_with(x = 1e200, w = 1e200)), "overflows")
  expect_refusal(quick_fit(data = panel_with(z = c(-1e308, 1e308))), "`z` overflows")
})
