data <- withr::with_seed(1, data.frame(
  x = rnorm(400), z = runif(400), e = rnorm(400), w = rlnorm(400, 0, 0.9),
  event = rbinom(400, 1, 0.4)
))
weights_check <- function(...) subset(vcbart_checks(quick_fit(..., burn = 60)), check == "weights")

test_that("sampling weights that were given as precisions are named", {
  local_fit_checks()
  expect_warning(check <- weights_check(e ~ x | z, data, weights = w), "`sampling_weights`")
  expect_equal(check$value, 1, tolerance = 0.25)
  check <- weights_check(e / sqrt(w) ~ x | z, data, weights = w)
  expect_lt(abs(check$value), 0.25)
  expect_true(check$ok)
})

test_that("so are those that were given as counts, but not a table's", {
  check <- weights_check(event ~ x | z, data, weights = ceiling(50 * w), family = binomial())
  expect_match(check$advice, "`sampling_weights`")
  table <- expand.grid(event = 0:1, x = 1:6, z = 1:6)
  table$n <- 10 + seq_len(72)
  expect_true(weights_check(event ~ x | z, table, weights = n, family = binomial())$ok)
  expect_refusal(quick_fit(event ~ x | z, data, weights = w, family = binomial()), "`sampling_")
})

test_that("a few rows that dominate are reported", {
  expect_true(weights_check(e ~ x | z, data, sampling_weights = w)$ok)
  data$w[1:2] <- 150
  check <- weights_check(e ~ x | z, data, sampling_weights = w)
  expect_equal(check$value, sum(tail(sort(data$w), 4)) / sum(data$w))
  expect_match(check$advice, "A few rows dominate")
})

test_that("the checks speak of the population, and not of how it was sampled", {
  people <- withr::with_seed(1, data.frame(x = runif(2e4, -2, 2), e = rnorm(2e4), u = runif(2e4)))
  people$chance <- 0.02 + 0.1 * (people$e > 0 & abs(people$x) > 1) + 0.2 * (abs(people$e) > 2.5)
  failed <- function(...) {
    checks <- vcbart_checks(quick_fit(..., subset(people, u < chance), guard = FALSE, draws = 200))
    setdiff(checks$check[!checks$ok], "convergence")
  }
  expect_true("linearity" %in% failed(e ~ x | 1))
  expect_length(failed(formula = e ~ x | 1, sampling_weights = 1 / chance), 0)
  expect_true("linearity" %in% failed(formula = e + x^2 / 2 ~ x | 1, sampling_weights = 1 / chance))
})
