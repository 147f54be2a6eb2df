fit <- quick_fit(y ~ x + g | z, subject = id)

test_that("as.matrix() and confint() give the averages", {
  draws <- as.matrix(fit)
  expect_identical(colnames(draws), c("sigma", "rho", colnames(coef(fit))))
  expect_equal(draws[, "x"], rowMeans(coef_draws(fit)[, , "x"]))
  average <- coef_average(fit, conf.level = 0.9)
  expected <- cbind(`5 %` = average$conf.low, `95 %` = average$conf.high)
  expect_equal(confint(fit, level = 0.9), `rownames<-`(expected, average$term))
  expect_identical(dimnames(confint(fit, 2)), dimnames(confint(lm(y ~ x, panel), 2)))
  expect_equal(confint(fit, "rho")[[1]], quantile(draws[, "rho"], 0.025, names = FALSE))
  expect_refusal(confint(fit, "z"), "not a parameter")
})

test_that("simulate() follows the fit, keeps the stream, and pads excluded rows", {
  withr::local_seed(1)
  before <- .Random.seed
  simulated <- simulate(fit, 400, seed = 3)
  expect_identical(.Random.seed, before)
  expect_identical(simulate(fit, 400, seed = 3), simulated)
  expect_identical(names(simulated)[1:2], c("sim_1", "sim_2"))
  expect_lt(max(abs(rowMeans(simulated) - fitted(fit))), 0.35)
  expect_gt(min(apply(simulated, 1, sd)), 0.8 * sigma(fit))
  gappy <- quick_fit(data = panel_with(x = replace(panel$x, 2, NA)), na.action = na.exclude)
  expect_identical(is.na(simulate(gappy)$sim_1), seq_len(120) == 2)
  expect_identical(dim(simulate(fit, 2, newdata = panel[1:3, ])), 3:2)
})

test_that("family(), terms() and model.matrix() are those of the classical fit", {
  expect_identical(family(fit)$family, "gaussian")
  expect_identical(family(quick_fit(family = "student"))$linkinv(2), 2)
  expect_identical(family(quick_fit(event ~ x | z, family = binomial("probit")))$link, "probit")
  expect_identical(labels(terms(fit)), c("x", "g", "z"))
  expect_equal(model.matrix(fit), model.matrix(lm(y ~ x + g, panel)))
  fit <- update(fit, guard = FALSE)
  expect_equal(rowSums(model.matrix(fit, panel[1:5, ]) * coef(fit)[1:5, ]), fitted(fit)[1:5],
    tolerance = 1e-6
  )
})
