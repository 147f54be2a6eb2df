test_that("a constant model agrees with gls() on the Meuse", {
  skip_if_not_installed("sp")
  skip_if_not_installed("nlme")
  meuse <- get(utils::data("meuse", package = "sp", envir = environment()))
  start <- nlme::corExp(c(200, 0.2), ~ x + y, nugget = TRUE)
  peer <- nlme::gls(log(zinc) ~ sqrt(dist), meuse, start)
  fit <- vcbart(log(zinc) ~ sqrt(dist) | 1, meuse, spatial = ~ x + y, seed = 1, guard = FALSE)
  gaps <- (coef_average(fit)$estimate - coef(peer)) / sqrt(diag(vcov(peer)))
  expect_lt(max(abs(gaps)), 0.3)
  own <- coef(peer$modelStruct$corStruct, unconstrained = FALSE)
  truth <- c(peer$sigma * sqrt(c(own[["nugget"]], 1 - own[["nugget"]])), own[["range"]])
  ends <- confint(fit, c("sigma", "sd_spatial", "range"), 0.9)
  expect_true(all(ends[, 1] < truth & truth < ends[, 2]))
})

test_that("rows may share a place, in any order, and one without weight has none", {
  data <- transform(sites[c(1:100, 1:50), ], y = sites$y, w = rep(0:1, c(1, 149)))
  fit <- map_fit(data = data)
  expect_identical(nrow(fit$design$space$places), 100L)
  expect_identical(map_fit(data = data[150:1, ])$design$space, fit$design$space)
  weighted <- map_fit(data = transform(sites, w = rep(0:1, c(1, 149))), weights = w)
  expect_identical(training_rows(weighted)$place[[1]], 0L)
  expect_true(all(is.finite(fitted(weighted))))
})

test_that("the process takes the place of an intercept that could vary only over the map", {
  has_trees <- function(...) !are_constant(map_fit(...)$spec)
  expect_identical(has_trees(), c(FALSE, TRUE))
  expect_identical(has_trees(y ~ x | lat + process), c(TRUE, TRUE))
  expect_identical(has_trees(modifiers = list("(Intercept)" = ~.)), c(TRUE, TRUE))
  selects <- function(...) map_fit(..., prior = vcbart_prior(5))$spec$prior$sparse
  expect_identical(c(selects(), selects(y ~ x | lat + process)), c(FALSE, TRUE))
  expect_output(print(summary(map_fit())), "intercept varies over the map.*Do they vary")
  expect_output(print(summary(map_fit(y ~ 1 | long + lat))), "intercept varies over the map")
  # So the fit does not depend on where a covariate has its 0.
  moved <- map_fit(data = transform(sites, x = x + 64))
  expect_equal(fitted(moved), fitted(map_fit()), tolerance = 1e-3)
})

test_that("a process goes with subjects, serial errors, noise and imputations", {
  data <- transform(sites[rep(1:50, 3), ], id = 1:50, year = rep(1:3, each = 50), y = sites$y)
  own <- c("sigma", "sd_id_(Intercept)", "sd_spatial", "range")
  expect_named(error_parameters(map_fit(data = data, subject = id)), own)
  twice <- structure(list(imputations = list(data, data)), class = "imputationList")
  fits <- list(
    map_fit(data = data, serial = ~ year | id), map_fit(data = data, variance = ~x),
    map_fit(data = data, measurement_error = c(x = 0.1)), map_fit(data = twice),
    map_fit(y ~ x + year, data, roles = "auto"), map_fit(data = data, prior = paper_prior())
  )
  for (fit in fits) {
    expect_output(print(summary(fit)), "sd_spatial")
    expect_true(all(is.finite(predict(fit, data, interval = "prediction", re.form = NULL))))
  }
  expect_match(rstantools::prior_summary(fits[[2]])$prior, "log-uniform from", all = FALSE)
  twice$imputations[[2]]$lat[[1]] <- 0
  expect_refusal(map_fit(data = twice), "Coordinates must not be imputed")
  expect_refusal(map_fit(data = data, sampling_weights = year), "sampling weights with `spatial`")
  expect_refusal(map_fit(data = vcbart_shards(data, 2)), "`spatial` cannot be fitted in shards")
})
