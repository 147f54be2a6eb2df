fit <- quick_fit()
beta <- coef_draws(fit)

# What tidy() should say of draws x rows x coefficients.
summaries_of <- function(draws, level = 0.95) {
  over_draws <- function(fun, ...) as.vector(apply(draws, 2:3, fun, ...))
  data.frame(
    term = rep(c("(Intercept)", "x"), each = ncol(draws)),
    estimate = over_draws(mean), std.error = over_draws(sd),
    conf.low = over_draws(stats::quantile, (1 - level) / 2),
    conf.high = over_draws(stats::quantile, (1 + level) / 2),
    mcse = engine_mcse(draws, length(fit$chains))
  )
}

plain_of <- function(draws) cbind(summaries_of(draws), robust = FALSE)

test_that("a step in a slope is recovered", {
  fit <- quick_fit(data = make_panel(250), burn = 200, draws = 100)
  slopes <- coef(fit, data.frame(z = c(0.25, 0.75), g = "east"))[, "x"]
  expect_lt(max(abs(slopes - c(1, 3))), 0.25)
})

test_that("coef() and tidy() summarise the draws", {
  expect_equal(coef(fit), colMeans(beta))
  expect_equal(tidy(fit, conf.level = 0.8), cbind(row = 1:120, summaries_of(beta, 0.8)))
})

test_that("contrasts are taken draw by draw", {
  paired <- coef_contrast(fit, panel[1:2, ], panel[3:4, ], robust = FALSE)
  expect_equal(paired[-1], plain_of(beta[, 1:2, ] - beta[, 3:4, ]))
  against_one <- coef_contrast(fit, panel[1:2, ], panel[3, ], robust = FALSE)
  expect_equal(against_one[-1], plain_of(beta[, 1:2, ] - beta[, c(3, 3), ]))
  expect_refusal(coef_contrast(fit, panel, panel[1:2, ]), "reference")
})

test_that("averages are taken draw by draw, overall or by group", {
  average <- function(...) coef_average(fit, ..., robust = FALSE)
  averaged <- function(group) aperm(apply(beta, c(1, 3), tapply, group, mean), c(2, 1, 3))
  expect_equal(average(), plain_of(array(apply(beta, c(1, 3), mean), c(30, 1, 2))))
  by_level <- average(by = "g")
  expect_equal(by_level, cbind(g = sort(unique(panel$g)), plain_of(averaged(panel$g))))
  expect_identical(average(by = g), by_level)
  expect_identical(average(by = ~g), by_level)
  crossed <- average(panel, by = c(g, event))
  expect_equal(crossed[-(1:2)], plain_of(averaged(interaction(panel$event, panel$g))))
  expect_refusal(coef_average(fit, by = "sex"), "\"sex\"")
})

test_that("a grouping named as a column of the result gets a name of its own", {
  data <- panel_with(term = panel$g, estimate = panel$event, by_term = 1)
  averages <- coef_average(quick_fit(), data, by = c("term", "estimate", "by_term", "term"))
  expect_identical(anyDuplicated(names(averages)), 0L)
  expect_setequal(averages$term, c("(Intercept)", "x"))
  expect_setequal(as.character(averages[[1]]), levels(panel$g))
})
