fit <- quick_matrix_fit()

test_that("trees can be pooled, thinned and passed in a bare list", {
  other <- quick_matrix_fit(burn = 3)
  bare <- c(list(trees = c(fit$trees, other$trees)[c(16, 2)]), fit[1:4])
  beta <- predict_betas(bare, panel$z, as.character(panel$g))
  expect_equal(beta[1, , ], other$betahat.train[1, , ])
  expect_equal(beta[2, , ], fit$betahat.train[2, , ])
  expect_refusal(predict_betas(bare[-2], panel, panel), "y_mean")
  fit$trees <- bare$trees
  expect_refusal(predict(fit, interval = "prediction"), "pooled or thinned")
})

test_that("trees with other labels are not misread", {
  other <- quick_matrix_fit(panel_with(g = stats::relevel(panel$g, "west")))
  fit$trees <- c(fit$trees, other$trees)
  expect_refusal(predict_betas(fit, panel, panel), "levels differ")
})

test_that("trees take under 15 kB a draw on the paper's simulation", {
  withr::local_seed(1)
  data <- simulate_vcbart(250)
  trees <- VCBART_ind(data$y, NULL, NULL, data[3:7], data[8:27], nd = 20, burn = 500)$trees
  expect_lt(length(serialize(trees, NULL)) / 20, 15000)
  expect_lt(as.numeric(object.size(trees)) / 20, 15000)
})

test_that("summarize_beta() gives means and 95% intervals", {
  by_hand <- apply(fit$betahat.train, 2:3, function(draws) {
    c(MEAN = mean(draws), L95 = quantile(draws, 0.025)[[1]], U95 = quantile(draws, 0.975)[[1]])
  })
  expect_equal(summarize_beta(fit$betahat.train), aperm(by_hand, c(2, 1, 3)))
  expect_refusal(summarize_beta(fit$yhat.train), "drop = FALSE")
})
