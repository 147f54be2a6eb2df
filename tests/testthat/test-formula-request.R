test_that("modifiers that are a map get the fit that `spatial` would give", {
  fit <- quick_fit(y ~ x | long + lat, sites)
  expect_true("spatial" %in% active_guards(fit))
  expect_equal(as.matrix(fit), as.matrix(map_fit()))
  expect_false("spatial" %in% active_guards(map_fit()))
})

test_that("the guard of maps can be turned off, and needs a map", {
  plain <- transform(sites, east = long, a = long, b = lat, id = rep(1:50, 3))
  fits <- list(
    quick_fit(y ~ x | long + lat, sites, spatial = FALSE),
    quick_fit(y ~ x | long + lat, sites, guard = "bends"),
    quick_fit(y ~ x | long + lat, plain, subject = id), quick_fit(y ~ 1 | long + lat, sites),
    quick_fit(y ~ x | a + b, plain), quick_fit(y ~ x | long + lat, sites[rep(1:10, 5), ])
  )
  for (fit in fits) expect_false(has_process(fit$spec))
})
