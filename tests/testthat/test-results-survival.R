skip_if_not_installed("survival")
withr::local_package("survival")

fit <- hazard_fit(Surv(time, died) ~ x + g | time + z, burn = 100, draws = 50)

test_that("adjusted curves are the means of everybody's, and differences are made in each draw", {
  mean_at <- function(fit, type, value, data = outcomes) {
    unname(colMeans(predict(fit, replace(data, "g", value), type, times = 1:2)))
  }
  for (type in c("survival", "rmst")) {
    curves <- adjusted_survival(fit, g, 1:2, type)
    expect_identical(curves$g, rep(sort(unique(outcomes$g)), each = 2))
    expect_equal(curves$estimate, c(sapply(levels(outcomes$g), mean_at, fit = fit, type = type)))
  }
  gaps <- sapply(1:100, function(draw) {
    one <- subset_draws(fit, draw)
    mean_at(one, "survival", "north") - mean_at(one, "survival", "west")
  })
  against <- adjusted_survival(fit, "g", 1:2, reference = "west", values = c("west", "north"))
  expect_equal(against$std.error, apply(gaps, 1, sd))
  expect_equal(against$conf.low, apply(gaps, 1, quantile, 0.025, names = FALSE))
  some <- adjusted_survival(fit, g, 1:2, values = "east", newdata = outcomes[1:5, c("x", "z")])
  expect_equal(some$estimate, mean_at(fit, "survival", "east", outcomes[1:5, ]))
  for (curves in list(against, adjusted_survival(fit), adjusted_survival(fit, g, 1, "rmst"))) {
    expect_draws(plot(curves))
  }
})

test_that("a person counts once, with their first row, and many people need not all be used", {
  data <- in_two_rows()
  data$x[121:240] <- data$x[121:240] + 1
  changing <- hazard_fit(Surv(start, time, died) ~ x | z, data[240:1, ], subject = person)
  expect_equal(
    adjusted_survival(changing, times = 1)$estimate, mean(predict(changing, outcomes, times = 1))
  )
  many <- make_panel(200, seed = 5)
  expect_equal(
    adjusted_survival(fit, times = 1, newdata = many)$estimate, mean(predict(fit, many, times = 1)),
    tolerance = 0.01
  )
})

test_that("the fit's own people keep their weights, however those were written", {
  weighted <- hazard_fit(weights = rep(0:2, 40), subset = z > 0.1)
  expect_equal(
    adjusted_survival(weighted, times = 1)$estimate,
    weighted.mean(predict(weighted, times = 1), weights(weighted))
  )
})

test_that("marginaleffects gives the same differences in survival", {
  skip_if_not_installed("marginaleffects")
  withr::local_package("rlang")
  theirs <- suppressWarnings(marginaleffects::avg_comparisons(fit, variables = "g", times = 1))
  ours <- adjusted_survival(fit, g, 1, reference = "east")
  expect_equal(theirs$conf.low, ours$conf.low, tolerance = 1e-5)
  expect_message(marginaleffects::avg_predictions(fit), "give `times`")
  expect_refusal(get_predict.vcbart(fit, times = 1:2), "one number")
})

test_that("bad requests for curves are refused", {
  expect_refusal(adjusted_survival(quick_fit()), "hazard")
  expect_refusal(adjusted_survival(fit, x), "120 values")
  expect_refusal(adjusted_survival(fit, "time"), "column of the model")
  expect_refusal(adjusted_survival(fit, g, 1, reference = "south"), "one value of `g`")
  expect_refusal(adjusted_survival(fit, reference = 1), "needs a `treatment`")
  expect_refusal(adjusted_survival(fit, g, 1, values = "south"), "south")
  expect_refusal(adjusted_survival(fit, times = -1), "0\\s+or\\s+more")
})

test_that("ratios are plotted along time on a log axis", {
  plot <- plot(fit)
  expect_identical(levels(plot$data$term), c("x", "gnorth", "gwest"))
  at <- data.frame(time = min(outcomes$time), z = typical_value(outcomes$z))
  expect_equal(plot$data$estimate[[1]], tidy(fit, at, exponentiate = TRUE)$estimate[[2]])
  expect_equal(ggplot2::layer_data(plot, 3)$y[[1]], log10(plot$data$estimate[[1]]))
  expect_true(all(ggplot2::layer_data(plot, 1)$yintercept == 0))
})

test_that("replicates follow the Kaplan-Meier curves that the model has, and miss the others", {
  skip_if_not_installed("bayesplot")
  withr::local_seed(1)
  data <- in_two_rows()
  largest_gap <- function(formula) {
    fit <- hazard_fit(formula, data, subject = person, burn = 200, draws = 50)
    plot <- plot_kaplan_meier(fit, logical(), data$x > -0.5)
    curves <- plot$data[plot$data$panel == "FALSE", ]
    at <- sapply(split(curves, ~draw), function(own) approx(own$time, own$survival, 0.6)$y)
    abs(at[[1]] - mean(at[-1])) / sd(at[-1])
  }
  expect_lt(largest_gap(Surv(start, time, died) ~ x | time + z), 2.5)
  expect_gt(largest_gap(Surv(start, time, died) ~ w | 1), 3)
  expect_draws(bayesplot::pp_check(fit, group = "g"))
  expect_refusal(bayesplot::pp_check(fit, "hist"), "km_overlay")
})

test_that("a person with several rows counts once, or the fit is refused", {
  skip_if_not_installed("survival")
  data <- in_two_rows()[-(120 + which(outcomes$x > 0)), ]
  formula <- survival::Surv(start, time, died) ~ x | 1
  fit <- hazard_fit(formula, data, random = ~ 1 | person)
  people <- data[1:120, c("x", "person")]
  expected <- adjusted_survival(fit, times = 1, newdata = people)
  expect_equal(adjusted_survival(fit, times = 1), expected)
  fit <- hazard_fit(formula, data)
  expect_refusal(adjusted_survival(fit, times = 1), "subject = id")
  expect_no_error(adjusted_survival(fit, times = 1, newdata = people))
  data$sw <- 1 + data$person %% 3
  expect_refusal(hazard_fit(formula, data, sampling_weights = sw), "subject = id")
  expect_no_error(hazard_fit(formula, data, sampling_weights = sw, subject = person))
})
