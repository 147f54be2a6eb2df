test_that("update() keeps the constants and the arguments that were fitted", {
  inside <- function() {
    k <- 2
    cutoff <- 0.1
    sweeps <- 12
    ids <- "id"
    d <- panel[1:100, ]
    edges <- list(g = cbind(c("east", "north"), c("north", "west")))
    vcbart(y ~ poly(x, k) | z + g, d, ids,
      subset = z > cutoff, adjacency = edges, chains = 1, burn = sweeps, draws = 5, seed = k
    )
  }
  fit <- inside()
  expect_message(again <- update(fit), "its own [0-9]+\\s+rows")
  expect_equal(fitted(again), fitted(fit))
  k <- cutoff <- sweeps <- 3
  d <- panel_with(y = -panel$y)
  expect_equal(fitted(suppressMessages(update(update(fit)))), fitted(fit))
  expect_length(coef(update(again, . ~ . - 1))[1, ], 2)
  expect_length(coef(update(again, y ~ poly(x, k) | z + g))[1, ], 4)
  expect_identical(nobs(update(fit, data = d)), sum(d$z > 0.1))
  expect_identical(nobs(update(fit, data = d, subset = z > 0.5 / k)), sum(d$z > 0.5 / 3))
})

test_that("update() works on fits that lapply(), Map() or a wrapper made", {
  formulas <- list(y ~ x | z, y ~ w | g)
  fits <- c(
    lapply(formulas, vcbart, data = panel, chains = 1, draws = 5, seed = 1)[1],
    lapply(list(panel), vcbart, formula = y ~ x | z, chains = 1, draws = 5, seed = 1),
    Map(vcbart, formulas[1], list(panel), chains = 1, draws = 5, seed = 1),
    list((function(...) vcbart(...))(y ~ x | z, panel, chains = 1, draws = 5, seed = 1))
  )
  expected <- vcbart(y ~ x | z, panel, chains = 1, draws = 10, seed = 1)$chains
  for (fit in fits) expect_identical(update(fit, draws = 10)$chains, expected)
  expect_length(coef(update(fits[[1]], ". ~ . + w"))[1, ], 3)
  expect_identical(lapply(fits[1], update, draws = 10)[[1]]$chains, expected)
})

test_that("update() sees edits to the data where they were, as for lm", {
  d <- panel
  fit <- vcbart(y ~ x | z, d, chains = 1, draws = 5, seed = 1)
  d <- d[1:50, ]
  expect_identical(nobs(update(fit)), 50L)
})

test_that("vectors that go with the rows follow the data, and are evaluated once", {
  d <- panel
  fit <- vcbart(y ~ x | z, d, d$id, weights = d$z, chains = 1, draws = 5, seed = 1)
  d <- d[order(d$w), ]
  expected <- vcbart(y ~ x | z, d, id, weights = z, chains = 1, draws = 5, seed = 1)$chains
  expect_identical(update(fit)$chains, expected)
  expect_identical(update(fit, data = d)$chains, expected)

  after <- function(code) withr::with_seed(1, c(force(code), runif(1))[[length(code) + 1]])
  expect_identical(after(nobs(quick_fit(subset = sample(120, 50)))), after(sample(120, 50)))
})
