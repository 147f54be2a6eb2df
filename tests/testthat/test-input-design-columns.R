skip_if_not_installed("survey")

# survey makes up the names `id`, `V1` and `probs`.
rows <- withr::with_seed(1, data.frame(
  stratum = rep(1:3, each = 40), cluster = rep(1:12, each = 10), unit = rep(1:4, each = 10),
  size = rep(c(10, 20, 30), each = 40), w = runif(120, 20, 80), sex = factor(1:2), time = 1:120,
  id = rnorm(120), V1 = runif(120), probs = runif(120), y = rnorm(120)
))
totals <- data.frame(sex = factor(1:2), Freq = c(2000, 4000))

expect_described <- function(design, columns) {
  expect_setequal(describing_columns(read_design(design)), columns)
}

test_that("a column describes a design by its values, whatever its name", {
  expect_described(survey::svydesign(~1, weights = ~w, data = rows), "w")
  expect_described(survey::svydesign(~time, probs = 1 / rows$w, data = rows), c("time", "w"))
  expect_described(
    survey::svydesign(rows$cluster, strata = rows$stratum, weights = ~ I(w / 2), data = rows),
    c("cluster", "stratum", "w")
  )
  nested <- survey::svydesign(
    ~unit, strata = ~stratum, weights = ~w, fpc = ~ I(4 / size), nest = TRUE, data = rows
  )
  columns <- c("unit", "stratum", "w", "size")
  expect_described(nested, columns)
  expect_described(subset(survey::postStratify(nested, ~sex, totals), y > 0), columns)
  stages <- survey::svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = api_data()$apiclus2)
  expect_described(stages, c("dnum", "snum", "fpc1", "fpc2", "pw"))
  rows$second <- rows$cluster %% 2 == 0
  expect_described(
    survey::twophase(list(~1, ~cluster), subset = ~second, data = rows), c("cluster", "second")
  )
})

test_that("`.` leaves out replicate weights, however they were given", {
  design <- survey::as.svrepdesign(survey::svydesign(~cluster, weights = ~w, data = rows))
  weights <- unname(weights(design, "analysis"))
  columns <- paste0("rep.", 1:12)
  data <- cbind(rows[c("y", "id", "V1", "w", "sex")], rep = weights)
  for (given in list(weights, as.data.frame(weights), reformulate(columns), "^rep")) {
    design <- survey::svrepdesign(
      data = data, repweights = given, weights = ~w, type = "JK1", scale = 11 / 12
    )
    expect_described(design, c("w", columns))
  }
  expect_named(quick_fit(y ~ id | ., design)$inputs$modifiers, c("V1", "sex"))
  calibrated <- read_design(survey::postStratify(design, ~sex, totals))
  expect_identical(setdiff(describing_columns(calibrated), "w"), columns)
})
