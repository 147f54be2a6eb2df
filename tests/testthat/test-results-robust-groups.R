test_that("groups and their difference are those of a regression with an interaction", {
  for (case in list(list("y", gaussian()), list("event", binomial()), list("count", poisson()))) {
    fit <- blind_fit(paste(case[[1]], "~ x | g + z"), family = case[[2]])
    peer <- glm(paste(case[[1]], "~ g * x"), case[[2]], planned)
    groups <- slope_rows(coef_average(fit, by = g))
    # One step does not reach the top of a curved likelihood.
    gap <- if (case[[1]] == "count") 1 else 1 / 3
    expect_robust(groups[1, ], sandwich_of(peer, c(x = 1)), gap)
    expect_robust(groups[2, ], sandwich_of(peer, c(x = 1, `gb:x` = 1)), gap, c(0.85, 1.5))
    difference <- slope_rows(coef_average(fit, by = g, reference = "a"))
    expect_equal(difference$estimate, diff(groups$estimate))
    plain <- slope_rows(coef_average(fit, by = g, reference = "a", robust = FALSE))
    expect_lt(abs(plain$estimate), 0.01)
  }
})

test_that("the average on the treated counts the untreated who are like them", {
  data <- withr::with_seed(1, within(data.frame(z = runif(3000)), {
    x <- rbinom(3000, 1, 0.1 + 0.7 * z)
    y <- 3 * z * x + rnorm(3000)
  }))
  treated <- data[data$x == 1, ]
  classical <- sandwich_of(lm(y ~ x * z, data), c(x = 1, `x:z` = mean(treated$z)))
  fit <- blind_fit(y ~ x | z, data)
  expect_robust(slope_rows(coef_average(fit, treated)), classical, 1, c(0.85, 1.5))
  overall <- slope_rows(coef_average(fit))$estimate
  expect_gt(abs(overall - classical[[1]]) / classical[[2]], 4)
})

test_that("a group without comparison rows keeps the plain posterior", {
  fit <- quick_fit(y ~ x | g + z, transform(planned, x = x * (g == "a")))
  groups <- slope_rows(coef_average(fit, by = g))
  expect_identical(groups$robust, c(TRUE, FALSE))
  expect_identical(groups[2, ], slope_rows(coef_average(fit, by = g, robust = FALSE))[2, ])
  expect_false(slope_rows(coef_average(fit, by = g, reference = "a"))$robust)
})

test_that("a constant coefficient is the same in every group", {
  fit <- quick_fit(y ~ x | g + z, planned, modifiers = list(x = ~1), draws = 100)
  groups <- slope_rows(coef_average(fit, by = g))
  expect_equal(groups$estimate, rep(slope_rows(coef_average(fit))$estimate, 2), tolerance = 1e-6)
})

test_that("a difference between groups is design-based, though the trees do not show it", {
  skip_if_not_installed("survey")
  data <- withr::with_seed(1, data.frame(x = rnorm(2000), w = rlnorm(2000, 0, 0.5)))
  data$g <- factor(1:2)
  data$linear <- 0.3 * data$x * (data$g == 2)
  data$y <- withr::with_seed(2, data$linear + rnorm(2000))
  data$event <- withr::with_seed(2, rbinom(2000, 1, plogis(data$linear)))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  blind <- vcbart_prior(2, "hard", scale = 1e-9, adaptive = TRUE)
  for (case in list(list("y", gaussian()), list("event", quasibinomial()))) {
    formula <- as.formula(paste(case[[1]], "~ g * x"))
    peer <- do.call(survey::svyglm, list(formula, design, family = case[[2]]))
    fit <- quick_fit(paste(case[[1]], "~ x | g"), design,
      family = case[[2]], prior = blind, draws = 500, guard = FALSE
    )
    expect_lt(max(abs(diff(coef(fit)[1:2, ]))), 0.03)
    expect_design_based(
      coef_average(fit, by = g, reference = 1), coef(peer)[c(2, 4)], survey::SE(peer)[c(2, 4)]
    )
  }
})

test_that("a few treated keep their comparison rows, though they span no modifier", {
  data <- transform(confounded_trial(0), x = rep(1:0, c(20, 580)))
  data$y <- withr::with_seed(2, rnorm(600))
  row <- slope_rows(coef_average(blind_fit(y ~ x | ., data), data[1:20, ]))
  expect_robust(row, coef(summary(lm(y ~ x, data)))[2, 1:2], 1, c(0.75, 1.35))
})
