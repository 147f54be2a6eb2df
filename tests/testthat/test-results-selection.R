test_that("under the paper's prior, the probability is the share of draws with a split", {
  fit <- quick_fit(y ~ x | z + g + w, chains = 1, variance = ~id, prior = paper_prior())
  selection <- modifier_selection(fit, threshold = 0.9)
  expect_identical(selection$modifier, rep(c("z", "g", "w"), 2))
  expect_equal(selection$probability, as.vector(colMeans(fit$chains[[1]]$split_counts > 0)[1:3, ]))
  expect_identical(selection$selected, selection$probability > 0.9)
})

test_that("negligible is measured in error sds per sd of the covariate", {
  data <- panel_with(w = 100 * panel$w + 7)
  fit <- quick_fit(y ~ x + w | z, data)
  sizes <- sqrt(rowMeans(coef_draws(fit)[, , "w"]^2)) * sd(data$w) / error_parameters(fit)$sigma
  size <- mean(sort(sizes)[10:11])
  expect_equal(covariate_selection(fit, size = size)$probability, c(1, 20 / 30))
})

test_that("shrinkage drops an irrelevant covariate, and its modifiers with it", {
  for (adaptive in c(FALSE, TRUE)) {
    prior <- vcbart_prior(20, shrink = TRUE, adaptive = adaptive)
    fit <- quick_fit(y ~ x + w | z + g, make_panel(500),
      prior = prior, burn = 500, draws = 200
    )
    expect_identical(covariate_selection(fit)$selected, c(TRUE, FALSE))
    selected <- subset(modifier_selection(fit), selected)
    expect_true("z" %in% selected$modifier[selected$term == "x"])
    expect_false("w" %in% selected$term)
  }
})

test_that("the modifiers that move a coefficient are selected, and share its importance", {
  data <- make_panel(300)
  data$y <- data$y + data$x * (data$w > 0)
  fit <- quick_fit(y ~ x | z + g + w, data, subject = id, burn = 500, draws = 500)
  selection <- modifier_selection(fit)
  expect_identical(selection$selected, c(FALSE, TRUE, FALSE, TRUE, FALSE, TRUE))
  # Steps of 2 and of 1, each at a median, have variances in the ratio 4 to 1.
  expect_equal(selection$importance[4:6], c(0.8, 0, 0.2), tolerance = 0.15)
  expect_false(any(modifier_selection(fit, size = 5)$selected))
  expect_identical(summary(fit)$coefficients$modifiers, list("g", c("z", "w")))
})
