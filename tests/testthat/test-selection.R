test_that("a modifier's probability is the share of draws that split on it", {
  fit <- quick_fit(y ~ x | z + g + w, chains = 1, variance = ~id)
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
  prior <- vcbart_prior(20, shrink = TRUE)
  fit <- quick_fit(y ~ x + w | z + g, make_panel(500), prior = prior, burn = 500, draws = 200)
  expect_identical(covariate_selection(fit)$selected, c(TRUE, FALSE))
  selected <- subset(modifier_selection(fit), selected)
  expect_true("z" %in% selected$modifier[selected$term == "x"])
  expect_false("w" %in% selected$term)
})
