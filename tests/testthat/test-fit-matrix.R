x <- unname(as.matrix(panel[c("x", "w")]))
z <- matrix(panel$z)
codes <- matrix(as.integer(panel$g) - 1L)

old_style_fit <- function(..., data = panel) {
  withr::local_seed(1)
  VCBART_cs(
    data$y, data$id, rep(4, 30), x, z, codes, x[1:3, ], z[1:3, , drop = FALSE],
    codes[1:3, , drop = FALSE], TRUE, NULL, list(0:2),
    M = 10, nd = 5, burn = 7, thin = 2, verbose = FALSE, ...
  )
}

test_that("results have the shapes that older scripts expect", {
  shapes <- list(
    yhat.train.mean = c(120, 1), betahat.train.mean = c(120, 3), yhat.train = c(5, 120),
    betahat.train = c(5, 120, 3), yhat.test.mean = c(3, 1), betahat.test.mean = c(3, 3),
    yhat.test = c(5, 3), betahat.test = c(5, 3, 3), sigma = c(16, 1), rho = c(16, 1),
    varcounts = c(16, 2, 3), theta = c(16, 2, 3)
  )
  fit <- old_style_fit()
  expect_equal(lapply(fit[names(shapes)], dim), shapes)
  expect_equal(unname(fit$x_mean), c(0, colMeans(x)))
  expect_equal(unname(fit$x_sd), c(1, apply(x, 2, sd)))
  expect_equal(c(fit$y_mean, fit$y_sd), c(mean(panel$y), sd(panel$y)))
  expect_equal(fit$yhat.train[2, ], rowSums(fit$betahat.train[2, , ] * cbind(1, x)))
  expect_equal(fit$betahat.train.mean, colMeans(fit$betahat.train))
  expect_false(any(c("rho", "theta") %in% names(quick_matrix_fit(sparse = FALSE))))
})

test_that("test rows give the same draws at fit time as later", {
  fit <- old_style_fit()
  expect_identical(predict_betas(fit, z[1:3, ], codes[1:3, ]), fit$betahat.test)
  expect_equal(predict(fit, x[1:3, ], z[1:3, ], codes[1:3, ]), as.vector(fit$yhat.test.mean))
})

test_that("means are streamed when the draws are not kept", {
  fit <- old_style_fit()
  local_small_blocks()
  lean <- old_style_fit(save_samples = FALSE, save_trees = FALSE)
  expect_setequal(
    setdiff(names(fit), names(lean)),
    c("yhat.train", "betahat.train", "yhat.test", "betahat.test", "trees")
  )
  # The sampler sums the trees at the training rows itself, and both sums are in single precision.
  trained <- grepl("train", names(lean))
  expect_equal(unclass(lean)[!trained], fit[names(lean)[!trained]])
  expect_equal(unclass(lean)[trained], fit[names(lean)[trained]], tolerance = 1e-6)
  expect_refusal(predict(lean), "save_trees = TRUE")
  expect_output(print(lean), "1 chain of 5")
})

test_that("both interfaces run one model", {
  fit <- quick_matrix_fit(fitter = VCBART_cs, rho = 0.5)
  prior <- paper_prior(cuts = "uniform")
  twin <- withr::with_seed(1, quick_fit(subject = id, chains = 1, seed = NULL, prior = prior))
  expect_equal(unname(fit$betahat.train), unname(coef_draws(twin)))
  expect_equal(fit$sigma[-(1:20)], error_parameters(twin)$sigma)
  expect_equal(summary(fit)$coefficients[1:5], coef_average(twin, robust = FALSE)[1:5])
  tables <- c("errors", "prior_share")
  expect_equal(summary(fit)[tables], summary(twin)[tables])
  expect_equal(vcbart_checks(fit)[1:4], vcbart_checks(twin)[1:4])
  expect_equal(
    predict(fit, interval = "prediction"), predict(twin, interval = "prediction"),
    ignore_attr = TRUE
  )
  lean <- quick_matrix_fit(fitter = VCBART_cs, rho = 0.5, save_samples = FALSE)
  expect_equal(summary(lean), summary(fit))
})

test_that("mu0, tau and lambda are on the standardised scale", {
  fit <- quick_matrix_fit(mu0 = c(0, 0.3), tau = c(1e-5, 1e-5), nu = 1e9, lambda = 4)
  expect_equal(mean(fit$betahat.train.mean[, 2]), 3 * sd(panel$y) / sd(panel$x), tolerance = 1e-3)
  expect_equal(mean(fit$sigma), 2 * sd(panel$y), tolerance = 1e-3)
})
