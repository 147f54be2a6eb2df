known <- sites[1:120, ]
new <- sites[121:150, ]
fit <- map_fit(y ~ x | 1, known, burn = 200, draws = 500, guard = FALSE)

# The normal law of some rows' outcomes given the known ones, in each of 100 draws.
dense_laws <- function(rows, seen = known) {
  points <- space_points(as.matrix(rbind(seen, rows)[c("long", "lat")]), fit$design$space)
  own <- seq_len(nrow(seen))
  apply(as.matrix(fit)[seq(1, 1000, 10), ], 1, simplify = FALSE, function(p) {
    covariance <- p[["sd_spatial"]]^2 * exp(-as.matrix(dist(points)) / p[["range"]]) +
      diag(p[["sigma"]]^2, nrow(points))
    mean <- p[["(Intercept)"]] + p[["x"]] * c(seen$x, rows$x)
    gain <- covariance[-own, own] %*% solve(covariance[own, own])
    list(
      mean = drop(mean[-own] + gain %*% (seen$y - mean[own])),
      covariance = covariance[-own, -own] - gain %*% covariance[own, -own]
    )
  })
}

test_that("predictions at new places are those of kriging with all the rows", {
  laws <- dense_laws(new)
  means <- sapply(laws, `[[`, "mean")
  sds <- sqrt(rowMeans(sapply(laws, function(law) diag(law$covariance))) + apply(means, 1, var))
  got <- predict(fit, new, interval = "prediction")
  expect_lt(max(abs(got[, "fit"] - rowMeans(means)) / sds), 0.1)
  expect_lt(max(abs((got[, "upr"] - got[, "lwr"]) / (2 * qnorm(0.975) * sds) - 1)), 0.12)
  local_small_blocks()
  expect_equal(predict(fit, new, interval = "prediction"), got)
})

afar <- function(code) suppressWarnings(code, classes = "vcbart_extrapolation")

test_that("new places that are close share their draws, given the known ones or not", {
  withr::local_seed(1)
  far <- data.frame(long = c(20, 20.05, 20, 30), lat = 0, x = 0)
  for (form in list(NULL, NA)) {
    draws <- afar(rstantools::posterior_predict(fit, far, re.form = form))
    p <- as.data.frame(as.matrix(fit))
    errors <- draws - p$`(Intercept)`
    truth <- sapply(c(0, 5.56, 0, 1112), function(km) mean(p$sd_spatial^2 * exp(-km / p$range)))
    truth[[1]] <- truth[[1]] + mean(p$sigma^2)
    expect_lt(max(abs(colMeans(errors[, 1] * errors) - truth)) / truth[[1]], 0.25)
  }
  expected <- afar(rstantools::posterior_epred(fit, far))
  expect_identical(expected[, 1], expected[, 3])
  expect_gt(sd(expected[, 4]), sd(afar(rstantools::posterior_epred(fit, far, re.form = NA))[, 4]))
})

test_that("the process counts unless re.form is NA", {
  straight <- drop(cbind(1, known$x) %*% coef_average(fit, robust = FALSE)$estimate)
  without <- predict(fit, known["x"], re.form = NA)
  expect_equal(without, straight, ignore_attr = TRUE, tolerance = 1e-5)
  expect_gt(cor(predict(fit) - straight, known$process), 0.85)
  expect_identical(predict(fit, by_subject = FALSE), predict(fit))
  expect_identical(predict(fit, known, re.form = NULL), predict(fit))
  expect_equal(residuals(fit, re.form = NA), known$y - fitted(fit, re.form = NA))
  expect_equal(augment(fit)$.resid, unname(residuals(fit)))
  expect_gt(mean(rstantools::bayes_R2(fit)), mean(rstantools::bayes_R2(fit, re.form = NA)))
  ends <- predict(fit, new["x"], interval = "prediction", re.form = NA)
  whole <- sqrt(mean(rowSums(as.matrix(fit)[, c("sigma", "sd_spatial")]^2)))
  expect_gt(min(ends[, "upr"] - ends[, "lwr"]), 3.7 * whole)
  expect_refusal(predict(fit, new["x"]), "no `long`, `lat`.*re.form = NA")
  expect_refusal(rstantools::log_lik(fit, re.form = NA), "all the group effects count")
  unplaced <- transform(new[1:2, ], lat = c(NA, 0))
  expect_identical(unname(is.na(predict(fit, unplaced))), c(TRUE, FALSE))
})

test_that("the mean of a count at a new place allows for what is unknown there", {
  counts <- transform(known, y = withr::with_seed(1, rpois(120, exp(1 + process))))
  fit <- map_fit(y ~ 1 | 1, counts, family = poisson(), burn = 100, draws = 500, guard = FALSE)
  p <- as.data.frame(as.matrix(fit))
  expect_equal(
    afar(predict(fit, data.frame(long = 100, lat = 0)))[[1]] /
      median(exp(p$`(Intercept)` + p$sd_spatial^2 / 2)),
    1, tolerance = 0.3
  )
})

test_that("loo() leaves out a place's own process, as dense algebra does", {
  skip_if_not_installed("loo")
  rows <- 1:8
  truth <- vapply(rows, function(row) {
    laws <- dense_laws(known[row, ], known[-row, ])
    -log(mean(1 / sapply(laws, function(law) dnorm(known$y[row], law$mean, sqrt(law$covariance)))))
  }, 0)
  result <- suppressWarnings(loo::loo(fit))
  expect_lt(max(abs(result$pointwise[rows, "elpd_loo"] - truth)), 0.15)
  expect_lt(mean(loo::pareto_k_values(result) > 0.7), 0.02)
  expect_identical(rstantools::log_lik(fit, known[3:4, ]), rstantools::log_lik(fit)[, 3:4])
})

test_that("kfold() holds out compact blocks, which are the same without the process", {
  skip_if_not_installed("loo")
  score <- function(fit, ...) suppressWarnings(loo::kfold(fit, K = 2, ...))
  blocks <- score(map_fit(), hold_out = "space")
  expect_identical(nrow(blocks$pointwise), 32L)
  expect_identical(score(map_fit(spatial = NULL), hold_out = "space")$folds, blocks$folds)
  nearest <- c(engine_nearest(as.matrix(sites[1:2]), 1L))
  expect_gt(mean(blocks$folds == blocks$folds[nearest]), 0.75)
  expect_identical(attr(score(map_fit()), "hold_out"), "rows")
  twice <- map_fit(data = transform(sites[rep(1:75, 2), ], y = sites$y))
  expect_identical(nrow(score(twice, hold_out = "places")$pointwise), 75L)
  expect_refusal(score(quick_fit(), hold_out = "space"), "needs coordinates")
})
