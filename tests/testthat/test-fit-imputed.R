skip_if_not_installed("mice")

impute <- function(data, m = 3) mice::mice(data, m, maxit = 2, seed = 1, printFlag = FALSE)
gappy_panel <- transform(weighted_panel()[c("y", "x", "z", "id", "sw")],
  x = replace(x, seq(1, 120, 4), NA), side = factor(replace(z > 0.5, seq(2, 120, 5), NA))
)
sets <- impute(gappy_panel)

test_that("a constant model agrees with Rubin's rules", {
  sets <- impute(mice::nhanes2, 5)
  peer <- summary(mice::pool(with(sets, lm(chl ~ bmi + age))))
  fit <- quick_fit(chl ~ bmi + age | 1, sets, draws = 300)
  expect_design_based(coef_average(fit), peer$estimate, peer$std.error)
  expect_output(print(fit), "5 completed data sets.*10 chains")
})

test_that("the variance between data sets is Rubin's, even with few of them", {
  frames <- lapply(c(-1, 0, 4), function(shift) transform(panel, y = shift + x / 100))
  fit <- quick_fit(y ~ 1 | 1, structure(list(imputations = frames), class = "imputationList"))
  expect_equal(coef_average(fit)$std.error^2, (1 + 1 / 3) * var(c(-1, 0, 4)), tolerance = 0.02)
  expect_equal(sd(coef_draws(fit, panel[1, ])), coef_average(fit)$std.error, tolerance = 1e-5)
})

test_that("each data set has the same scales, and its own rows and group means", {
  fit <- quick_fit(y ~ scale(x) | side, sets, random = ~ 1 | id)
  fits <- completed_fits(fit)
  first <- mice::complete(sets, 1)$x
  third <- mice::complete(sets, 3)$x
  expect_equal(c(fits[[3]]$inputs$covariates[[1]]), (third - mean(first)) / sd(first))
  expect_identical(fits[[3]]$spec$scaling, fit$spec$scaling)
  expect_false(identical(fits[[3]]$spec$guards$between, fit$spec$guards$between))
  by_set <- lapply(1:3, function(k) coef_average(fits[[k]], mice::complete(sets, k), by = side))
  expect_equal(coef_average(fit, by = side)$estimate, mean_of(lapply(by_set, `[[`, "estimate")))
  expect_message(fitted(fit), "first data set")
  expect_refusal(loo::loo(fit), "were imputed")
  expect_refusal(loo::kfold(fit), "were imputed")
})

test_that("convergence is judged within each data set", {
  frames <- lapply(c(0, 5), function(shift) transform(panel, y = y + shift))
  data <- structure(list(imputations = frames), class = "imputationList")
  fit <- quick_fit(y ~ x | 1, data, draws = 300, guard = FALSE)
  converged <- function(fit) all(subset(vcbart_checks(fit), check == "convergence")$ok)
  expect_true(converged(fit))
  fit$chains[[4]]$sigma <- 2 * fit$chains[[4]]$sigma
  expect_false(converged(fit))
})

test_that("the fit goes on, pools and is fitted again", {
  fit <- quick_fit(y ~ x | z, sets, sampling_weights = sw)
  longer <- update(fit, data = sets, draws = 20)
  expect_equal(coef_draws(extend(fit, 5), panel), coef_draws(longer, panel), tolerance = 1e-5)
  other <- update(fit, data = sets, seed = 2)
  both <- completed_fits(without_shifts(c(fit, other)))
  expect_identical(both[[2]]$chains[3:4], sampled_fits(other)[[2]]$chains)
  expect_true(has_shifts(c(fit, other)))
  expect_length(vcbart(y ~ 1 | 1, sets, draws = 5)$chains, 6)
  fit$call$data <- quote(gone)
  expect_refusal(update(fit), "imputations cannot be found")
})

test_that("imputed survey designs are pooled as mitools pools them", {
  skip_if_not_installed("mitools")
  skip_if_not_installed("survey")
  frames <- mitools::imputationList(unclass(mice::complete(sets, "all")))
  design <- survey::svydesign(~id, weights = ~sw, data = frames)
  peer <- mitools::MIcombine(with(design, survey::svyglm(y ~ x)))
  fit <- quick_fit(y ~ x | 1, design, draws = 300, guard = FALSE)
  expect_design_based(coef_average(fit), coef(peer), sqrt(diag(vcov(peer))))
})

test_that("too few data sets, and imputed subjects, are refused", {
  expect_refusal(quick_fit(y ~ x | z, impute(gappy_panel, 1)), "at least 2 completed")
  expect_refusal(quick_fit(y ~ x | z, sets, subject = id, subset = x > 0), "data set 2")
})

test_that("Rubin's rules hold beside a bend, and for differences between groups", {
  frames <- withr::with_seed(1, lapply(c(-0.5, 0, 0.5), function(shift) {
    x <- c(qnorm(ppoints(200)), rnorm(100, shift))
    data.frame(x, y = x + x^2 / 2 + rnorm(300, 0, 0.3), g = 0:1, v = 0:1 * (3 + shift) + x / 10)
  }))
  data <- structure(list(imputations = frames), class = "imputationList")
  rubin <- function(formula) summary(mice::pool(lapply(frames, lm, formula = formula)))[2, ]
  fit <- quick_fit(y ~ x | 1, data, burn = 50, draws = 50)
  expect_identical(active_guards(fit), "bends")
  expect_design_based(coef_average(fit)[2, ], rubin(y ~ x)$estimate, rubin(y ~ x)$std.error)
  own <- coef_average(quick_fit(v ~ 1 | g, data, burn = 50), by = g, reference = 0)
  expect_design_based(own, rubin(v ~ g)$estimate, rubin(v ~ g)$std.error)
})
