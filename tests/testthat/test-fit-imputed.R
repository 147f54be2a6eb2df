skip_if_not_installed("mice")

impute <- function(data, m = 3) mice::mice(data, m, maxit = 2, seed = 1, printFlag = FALSE)
gappy_panel <- transform(weighted_panel()[c("y", "x", "z", "id", "sw")],
  x = replace(x, seq(1, 120, 4), NA), side = factor(replace(z > 0.5, seq(2, 120, 5), NA))
)
sets <- impute(gappy_panel)

as_imputed <- function(frames) structure(list(imputations = frames), class = "imputationList")

# A table's estimates, and the widths of its intervals, against those of `mice::pool()`.
expect_rubin <- function(table, fits, terms = TRUE, ...) {
  peer <- summary(mice::pool(fits, ...))[terms, ]
  ratios <- (table$conf.high - table$conf.low) / (2 * qt(0.975, peer$df) * peer$std.error)
  expect_lt(max(abs(table$estimate - peer$estimate) / peer$std.error), 0.3)
  expect_gt(min(ratios), 0.85)
  expect_lt(max(ratios), 1.25)
}

test_that("a constant model agrees with Rubin's rules", {
  sets <- impute(mice::nhanes2, 5)
  fit <- quick_fit(chl ~ bmi + age | 1, sets, draws = 300)
  expect_rubin(coef_average(fit), with(sets, lm(chl ~ bmi + age)))
  expect_output(print(fit), "5 completed data sets.*10 chains")
})

# Three data sets that differ in the slope of `x`, and in the effect of `g`.
apart <- withr::with_seed(1, {
  rows <- data.frame(x = rnorm(400), g = 0:1, w = runif(400, 1, 2), e = rnorm(400))
  lapply(c(-0.12, 0, 0.12), function(shift) transform(rows, y = (1 + shift) * (x + 2 * g) + e))
})
points <- data.frame(x = c(0, 2), g = 0:1)

test_that("averages, differences and contrasts have Barnard and Rubin's degrees of freedom", {
  peers <- lapply(apart, lm, formula = y ~ x + g)
  fit <- quick_fit(y ~ x | g, as_imputed(apart),
    modifiers = list(x = ~1), burn = 50, draws = 150, guard = FALSE
  )
  expect_rubin(coef_average(fit)[2, ], peers, 2)
  expect_rubin(tidy(fit, points)[3, ], peers, 2)
  expect_rubin(coef_partial(fit, g, at = list(g = 0))[2, ], peers, 2)
  expect_rubin(coef_average(fit, by = g, reference = 0)[1, ], peers, 3)
  expect_rubin(coef_contrast(fit, points[2, ], points[1, ])[1, ], peers, 3)
  expect_equal(summary(fit)$coefficients$conf.low, coef_average(fit)$conf.low)

  moved <- lapply(apart, lm, formula = y ~ I(x - 2) + I(g - 1))
  ends <- predict(fit, points, interval = "credible")
  expect_rubin(list(estimate = ends[2, 1], conf.low = ends[2, 2], conf.high = ends[2, 3]), moved, 1)
  draws <- coef_draws(fit, points)
  expect_equal(draws[, 2, 1] + 2 * draws[, 2, 2], posterior_epred.vcbart(fit, points)[, 2])
  expect_equal(coef_draws(pick_draws(fit, c(900, 3)), points), draws[c(900, 3), , ])
  average <- function(own, rows) matrix(coef_draws(own, rows), count_draws(own))
  expect_equal(corrected_average(fit, average, points, points, 2), average(fit, points))
})

test_that("so have they with sampling weights", {
  skip_if_not_installed("survey")
  designs <- lapply(apart, survey::svydesign, ids = ~1, probs = NULL, strata = NULL,
    variables = NULL, fpc = NULL, weights = ~w
  )
  peers <- lapply(designs, function(design) survey::svyglm(y ~ x + g, design))
  fit <- quick_fit(y ~ x | g, as_imputed(apart),
    sampling_weights = w, modifiers = list(x = ~1), burn = 50, draws = 150
  )
  expect_rubin(coef_average(fit)[2, ], peers, 2)
  expect_rubin(coef_average(fit, by = g, reference = 0)[1, ], peers, 3)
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

test_that("partial curves and subgroups are over the rows of all the data sets", {
  skip_if_not_installed("rpart")
  frames <- withr::with_seed(1, lapply(c(20, 180), function(ones) {
    rows <- data.frame(x = rnorm(200), z = runif(200), g = rep(1:0, c(ones, 200 - ones)))
    transform(rows, y = 4 * g * x + rnorm(200, 0, 0.3))
  }))
  fit <- quick_fit(y ~ x | g + z, as_imputed(frames), burn = 100, guard = FALSE)
  expect_equal(coef_partial(fit, z, at = list(z = 0.5))$estimate[[2]], 2, tolerance = 0.1)
  expect_equal(coef_subgroups(fit, depth = 1)[c("n", "estimate")],
    data.frame(n = 100, estimate = c(4, 0)),
    tolerance = 0.1
  )
})

test_that("convergence is judged within each data set", {
  frames <- lapply(c(0, 5), function(shift) transform(panel, y = y + shift))
  fit <- quick_fit(y ~ x | 1, as_imputed(frames), draws = 300, guard = FALSE)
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
  expect_equal(coef_average(update(fit)), coef_average(fit))
})

test_that("imputed survey designs are pooled as mice pools them", {
  skip_if_not_installed("mitools")
  skip_if_not_installed("survey")
  frames <- mitools::imputationList(unclass(mice::complete(sets, "all")))
  design <- survey::svydesign(~id, weights = ~sw, data = frames)
  fit <- quick_fit(y ~ x | 1, design, draws = 300, guard = FALSE)
  expect_rubin(coef_average(fit), with(design, survey::svyglm(y ~ x)))
})

test_that("too few data sets, and imputed subjects, are refused", {
  expect_refusal(quick_fit(y ~ x | z, impute(gappy_panel, 1)), "at least 2 completed")
  expect_refusal(quick_fit(y ~ x | z, sets, subject = id, subset = x > 0), "data set 2")
})

test_that("Rubin's rules hold beside a bend", {
  frames <- withr::with_seed(1, lapply(c(-0.3, 0, 0.3), function(shift) {
    x <- c(qnorm(ppoints(200)), rnorm(100, shift))
    data.frame(x, y = x + x^2 / 2 + rnorm(300, 0, 0.6))
  }))
  fit <- quick_fit(y ~ x | 1, as_imputed(frames), burn = 50, draws = 50)
  expect_identical(active_guards(fit), "bends")
  # The bend leaves less noise than a line does, so only the slopes are those of `lm()`.
  slopes <- vapply(frames, function(frame) coef(lm(y ~ x, frame))[[2]], 0)
  within <- vapply(sampled_fits(fit), function(own) coef_average(own)$std.error[[2]]^2, 0)
  peer <- mice::pool.scalar(slopes, within, n = 300, k = 2)
  expect_design_based(coef_average(fit)[2, ], peer$qbar, sqrt(peer$t * student_factor(peer$df)))
  picked <- posterior_epred.vcbart(pick_draws(fit, 7:8), points)
  expect_equal(picked, posterior_epred.vcbart(fit, points)[7:8, ])
})
