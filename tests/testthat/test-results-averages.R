fit <- quick_fit(subject = id, draws = 500)
slopes <- coef_draws(fit)[, , "x"]
plain_average <- function(...) coef_average(..., robust = FALSE)
mean_in <- function(rows) rowMeans(slopes[, rows])

test_that("a reference gives each other group's difference, draw by draw", {
  result <- subset(plain_average(fit, by = g, reference = "north"), term == "x")
  difference <- mean_in(panel$g == "west") - mean_in(panel$g == "north")
  expect_identical(as.character(result$g), c("east", "west"))
  expect_equal(result$conf.low[2], quantile(difference, 0.025, names = FALSE))
  local_small_blocks()
  expect_equal(subset(plain_average(fit, by = g, reference = "north"), term == "x"), result)
})

test_that("with two columns, groups are compared within the other", {
  data <- subset(panel_with(high = panel$z > 0.5), !(high & g == "east"))
  result <- plain_average(fit, data, c("high", "g"), reference = list(g = "east"))
  result <- subset(result, term == "x")
  low <- panel$z <= 0.5
  expect_equal(
    result$estimate,
    c(vapply(c("north", "west"), function(g) {
      mean(mean_in(low & panel$g == g) - mean_in(low & panel$g == "east"))
    }, 0, USE.NAMES = FALSE), NA, NA)
  )
  expect_message(coef_average(fit, data, c("high", "g"), reference = FALSE), "not a modifier")
})

test_that("a reference that is no group is refused", {
  expect_refusal(coef_average(fit, reference = "east"), "needs `by`")
  expect_refusal(coef_average(fit, by = g, reference = "{south}"), "south.*east")
  expect_refusal(coef_average(fit, by = g, reference = c("east", "west")), "one value")
  expect_refusal(coef_average(fit, by = g, reference = list(z = 1)), "not a column")
})

test_that("the population's average has the variance of the Bayesian bootstrap over subjects", {
  stream <- withr::with_seed(1, {
    result <- plain_average(fit, population = TRUE)
    runif(1)
  })
  expect_identical(stream, withr::with_seed(1, runif(1)))
  # Dirichlet weights on 30 subjects of equal size.
  by_subject <- rowsum(t(slopes), panel$id) / 4
  added <- mean(colMeans(scale(by_subject, scale = FALSE)^2)) / 31
  expect_equal(result$std.error[2]^2, var(rowMeans(slopes)) + added, tolerance = 0.15)
  expect_gt(added, var(rowMeans(slopes)) / 2)
  expect_equal(result$estimate[2], mean(slopes), tolerance = 0.01)

  # Copies of a subject's rows tell nothing more. As rows of their own, they do.
  copies <- panel[rep(1:120, 5), ]
  expect_equal(plain_average(fit, copies, population = TRUE), result)
  expect_message(loose <- plain_average(fit, copies[-1], population = TRUE), "no subjects")
  expect_lt(loose$std.error[2], result$std.error[2])
  local_small_blocks()
  expect_equal(plain_average(fit, population = TRUE), result)
})

test_that("the bootstrap's weights are exponential, and differ by subject", {
  weights <- engine_exponentials(5000L, c(1L, 2L, 1L))
  expect_uniform(pexp(weights[, 1:2]))
  expect_identical(weights[, 3], weights[, 1])
  expect_lt(abs(cor(weights[, 1], weights[, 2])), 0.06)
})
