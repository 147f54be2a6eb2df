skip_if_not_installed("survey")

test_that("a difference between groups is design-based, though the trees do not show it", {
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
