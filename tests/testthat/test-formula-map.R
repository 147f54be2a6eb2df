test_that("modifiers that are a map get the fit that `spatial` would give", {
  fit <- quick_fit(y ~ x | long + lat, sites)
  expect_true("spatial" %in% active_guards(fit))
  expect_equal(as.matrix(fit), as.matrix(map_fit()))
  expect_false("spatial" %in% active_guards(map_fit()))
})

test_that("the guard of maps can be turned off, and needs a map", {
  plain <- transform(sites, a = long, b = lat, id = rep(1:50, 3))
  fits <- list(
    quick_fit(y ~ x | long + lat, sites, spatial = FALSE),
    quick_fit(y ~ x | long + lat, sites, guard = "bends"),
    quick_fit(y ~ x | long + lat, plain, subject = id), quick_fit(y ~ 1 | long + lat, sites),
    quick_fit(y ~ x | a + b, plain), quick_fit(y ~ x | long + lat, sites[rep(1:10, 5), ])
  )
  for (fit in fits) expect_false(has_process(fit$spec))
})

test_that("the map is that of the rows that are fitted", {
  expect_false(has_process(quick_fit(y ~ x | long + lat, sites, subset = 1:4)$spec))
  fit <- quick_fit(y ~ x | long + lat, transform(sites, long = replace(long, 1, NA)))
  expect_equal(as.matrix(fit), as.matrix(map_fit(data = sites[-1, ])))
})

test_that("completed data sets get it if they have the same places", {
  fit_with <- function(...) quick_fit(y ~ x | long + lat, list(sites, transform(sites, ...)))
  expect_true(has_process(fit_with(x = rev(x))$spec))
  expect_false(has_process(fit_with(long = rev(long))$spec))
})

test_that("copies of a row are not taken for a place that explains them", {
  data <- transform(sites, n = 1:3)
  fit <- quick_fit(y > 0 ~ x | long + lat, data, weights = n, family = binomial())
  expect_false(has_process(fit$spec))
})
