data <- weighted_panel()

# A fit to a variable `d`, and with any `keep`, that are gone when it is returned.
fit_inside <- function(d, keep = NULL) {
  vcbart(y ~ x | 1, d, subset = keep, chains = 1, burn = 5, draws = 5, seed = 1, guard = FALSE)
}

test_that("update() takes another design of the same name only if it is the same design", {
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, weights = ~rw, data = data)
  fit <- fit_inside(design)
  keep <- NULL
  others <- list(
    update(design, y = -y), survey::svydesign(~id, weights = ~sw, data = data),
    survey::svydesign(~1, weights = ~rw, data = data), data
  )
  for (d in others) expect_equal(coef_average(update(fit)), coef_average(fit))

  fit <- (function(d) vcbart(y ~ x | 1, d, subset = z > 0.2, draws = 5, guard = FALSE))(design)
  for (d in others) expect_message(update(fit), "its own")
  d <- design
  expect_identical(nobs(expect_no_message(update(fit, . ~ . + w, subset = NULL))), 120L)

  fit <- vcbart(y ~ x | 1, d, chains = 1, draws = 5, guard = FALSE)
  d <- d[1:60, ]
  expect_identical(nobs(update(fit)), 60L)
})

test_that("update() does not take another `subset` of the same name", {
  skip_if_not_installed("survey")
  skip_if_not_installed("mitools")
  sets <- mitools::imputationList(list(data, transform(data, x = x + z)))
  designs <- lapply(list(data, sets), function(own) {
    survey::svydesign(~id, weights = ~rw, data = own)
  })
  keep <- data$z < 0.5
  for (d in c(list(sets), designs)) {
    fit <- fit_inside(d, data$z > 0.3)
    expect_message(again <- update(fit), "its own")
    expect_equal(coef_average(again), coef_average(fit))
  }
})

test_that("update() does not take other imputations of the same name", {
  skip_if_not_installed("mice")
  gaps <- transform(data[c("y", "x", "w")], x = replace(x, 1:20, NA))
  impute <- function(seed) mice::mice(gaps, m = 2, maxit = 1, seed = seed, printFlag = FALSE)
  fit <- (function(d) vcbart(y ~ x | 1, d, draws = 5, seed = 1, guard = FALSE))(impute(1))
  d <- impute(2)
  expect_equal(coef_average(update(fit)), coef_average(fit))
  expect_refusal(update(fit, . ~ . + w), "`w`")
  d <- impute(1)
  expect_identical(coefficient_names(update(fit, . ~ . + w)), c("(Intercept)", "x", "w"))
})

test_that("update() does not take other shards of the same name", {
  fit <- (function(d) vcbart(y ~ x | 1, d, chains = 1, draws = 20, seed = 1, guard = FALSE))(
    vcbart_shards(data, 2)
  )
  d <- vcbart_shards(transform(data, y = -y), 2)
  expect_refusal(update(fit), "shards cannot be found")
  d <- vcbart_shards(data, 2)
  expect_identical(update(fit)$chains, fit$chains)
})
