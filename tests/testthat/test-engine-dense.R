dense <- withr::with_seed(1, list(
  columns = matrix(rnorm(120), 40), targets = matrix(rnorm(80), 40), noise = matrix(rnorm(120), 40),
  covariance = crossprod(matrix(rnorm(1600), 40)) / 40 + diag(40), cluster = sample(rep(1:8, 5))
))
weigh_dense <- function(values) solve(dense$covariance, values)

test_that("a ridge regression is generalised least squares with a prior", {
  x <- dense$columns
  expect_equal(
    engine_ridge(x, weigh_dense, dense$targets, 1:3),
    solve(crossprod(x, weigh_dense(x)) + diag(1:3), crossprod(x, weigh_dense(dense$targets))),
    tolerance = 1e-6
  )
})

test_that("a step is the regression by instrumental variables", {
  x <- dense$columns
  instruments <- x + dense$noise
  step <- engine_newton_step(instruments, x, weigh_dense)
  influence <- weigh_dense(instruments) %*% solve(crossprod(x, weigh_dense(instruments)))
  expect_equal(step$influence, influence)
  expect_equal(step$loadings, dense$covariance %*% influence)
  expect_equal(step$variance, crossprod(influence, dense$covariance %*% influence))
  expect_equal(step$least_variance, solve(crossprod(x, weigh_dense(x))))
  expect_lt(max(abs(step$unseen)), 1e-8)
})

test_that("a step says which combinations it cannot estimate", {
  x <- cbind(dense$columns, dense$columns[, 1], 0)
  step <- engine_newton_step(x, x, weigh_dense)
  combinations <- rbind(c(1, 0, 0, 1, 0), c(0, 1, 0, 0, 0), c(1, 0, 0, 0, 0), c(0, 0, 0, 0, 1))
  expect_identical(rowSums(abs(combinations %*% step$unseen)) < 1e-6, c(TRUE, TRUE, FALSE, FALSE))
  expect_equal(drop(combinations[1, ] %*% crossprod(step$influence, x)), combinations[1, ])
})

test_that("a cluster variance sums the scores within clusters", {
  each <- lapply(1:2, function(k) {
    crossprod(rowsum(dense$columns * dense$targets[, k], dense$cluster))
  })
  expect_equal(
    engine_cluster_variance(dense$columns, dense$targets, dense$cluster),
    (each[[1]] + each[[2]]) / 2
  )
})

test_that("matrices that do not fit together are an error", {
  expect_error(engine_ridge(dense$columns, identity, dense$targets[-1, ], 1:3), "dimensions")
  expect_error(engine_cluster_variance(dense$columns, dense$targets, dense$cluster[-1]))
})

test_that("the totals of draws are those of their linear predictors", {
  fit <- quick_fit()
  rows <- training_rows(fit)
  loadings <- withr::with_seed(1, matrix(rnorm(3 * rows$n), rows$n))
  at <- function(...) evaluate_trees(fit, rows$z, x = rows$x, offset = panel$w, ...)
  expect_equal(
    at(average = TRUE, loadings = loadings)$draw_totals, at()$linear %*% loadings,
    tolerance = 1e-5
  )
})
