test_that("an extended fit is the fit that a longer run gives", {
  short <- quick_fit(subject = id, draws = 6, thin = 3)
  expect_true(identical(extend(short, 9)$chains, quick_fit(subject = id, thin = 3)$chains))
  expect_refusal(extend(short, 0), "draws")
})

test_that("c() pools chains", {
  first <- quick_fit()
  second <- quick_fit(seed = 2, chains = 1, cores = 1)
  both <- c(first, second)
  expect_identical(coef_draws(both), bind_draws(coef_draws(first), coef_draws(second)),
    ignore_attr = "dimnames"
  )
  expect_identical(extend(both, 3)$chains[[3]], extend(second, 3)$chains[[1]])
})

test_that("c() refuses other models, other lengths and shared streams", {
  fit <- quick_fit()
  expect_refusal(c(fit, quick_fit(chains = 1)), "share random streams")
  expect_refusal(c(fit, quick_fit(y ~ x | z, seed = 2)), "one model")
  expect_refusal(c(fit, quick_fit(data = panel[120:1, ], seed = 2)), "different data")
  expect_refusal(c(fit, quick_fit(prior = vcbart_prior(11), seed = 2)), "prior")
  expect_refusal(c(fit, quick_fit(family = "student", seed = 2)), "one model")
  expect_refusal(c(fit, quick_fit(draws = 3, seed = 2)), "extend")
  expect_refusal(c(fit, 1), "must come from")
})
