# X' V^-1 (X, r) by dense algebra, with the posterior means of the fixed part and of the variances.
dense_scores <- function(fit, bins, covariance) {
  rows <- training_rows(fit)
  x <- standardise(rows$x, fit$spec$scaling)
  z <- rank_scale(rows$z, fit$spec)
  columns <- cbind(x, do.call(cbind, lapply(bins, function(own) {
    values <- z[, own$modifier]
    above <- outer(values, own$cuts, `>=`)
    inside <- if (own$ordered) above & !cbind(above[, -1], FALSE) else outer(values, own$cuts, `==`)
    inside * x[, own$coefficient]
  })))
  unit <- fit$spec$scaling$y_sd
  weighted <- unname(solve(covariance / unit^2, columns))
  list(
    score = drop(crossprod(weighted, residuals(fit) / unit)),
    information = unname(crossprod(weighted, columns))
  )
}

test_that("a shard's scores are those of generalised least squares", {
  local_small_blocks()
  data <- transform(panel, pair = (id - 1) %/% 2, p = 1 + z)
  same <- function(ids) outer(ids, ids, `==`)
  agrees <- function(fit, covariance) {
    # With one draw, the parameters are known.
    fit <- subset_draws(fit, 9)
    bins <- describe_bins(fit$spec, training_rows(fit))
    expected <- dense_scores(fit, bins, covariance(fit))
    expect_equal(shard_scores(fit, bins)[names(expected)], expected, tolerance = 1e-4)
  }
  agrees(quick_fit(data = data, weights = p, guard = FALSE), function(fit) {
    diag(sigma(fit)^2 / data$p)
  })
  agrees(quick_fit(data = data, subject = id, weights = p, guard = FALSE), function(fit) {
    rho <- glance(fit)$rho
    sigma(fit)^2 * (diag(1 - rho, 120) + rho * same(data$id)) / sqrt(outer(data$p, data$p))
  })
  agrees(quick_fit(data = data, random = ~ (x | id) + (1 | pair), guard = FALSE), function(fit) {
    u <- cbind(1, data$x)
    diag(sigma(fit)^2, 120) + same(data$id) * (u %*% matrix(covariance_draws(fit, 1), 2) %*% t(u)) +
      same(data$pair) * c(covariance_draws(fit, 2))
  })
})

test_that("many modifiers get fewer bins each", {
  fit <- quick_fit()
  sizes <- function() lengths(lapply(describe_bins(fit$spec, training_rows(fit)), `[[`, "cuts"))
  expect_identical(sizes(), c(15L, 3L, 15L, 3L))
  local_replaced("bin_sizes", replace(bin_sizes, "columns", 20L))
  expect_identical(sizes(), c(7L, 3L, 7L, 3L))
})
