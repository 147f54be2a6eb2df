test_that("scale() and poly() get the constants of all the rows, even from sorted shards", {
  data <- transform(large_panel, v = 2000 + exp(w), year = id %/% 31)
  data$w[1:3] <- NA
  formula <- y ~ scale(x) + poly(v, 4) + scale(w, center = FALSE) + poly(year, 2) | z
  whole <- quick_fit(formula, data, guard = FALSE)
  fit <- suppressMessages(shard_fit(formula, unname(split(data, data$year)), guard = FALSE))
  expect_equal(model.matrix(fit, data), model.matrix(whole, data), tolerance = 1e-8)
})

test_that("a few nodes have the moments of many values", {
  values <- withr::with_seed(1, rexp(500))
  nodes <- gauss_nodes(values, 4)
  expect_equal(colSums(nodes[, 2] * outer(nodes[, 1], 0:7, `^`)), colSums(outer(values, 0:7, `^`)))
})

test_that("what would mean something else in each shard is refused", {
  expect_refusal(shard_fit(y ~ I(x - mean(x)) | z), "mean\\(x\\)\\)` depends on the other rows")
  expect_refusal(shard_fit(subset = x > median(x)), "`subset` depends on the other rows")
  expect_refusal(shard_fit(subset = 1:200), "`subset` must be computed from their columns")
  expect_refusal(shard_fit(weights = large_panel$z), "`weights` must be computed from their")
})
