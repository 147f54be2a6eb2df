# The probability of all the outcomes, by adaptive integration over the shared effect.
joint_probability <- function(linear, y, rho) {
  integrand <- Vectorize(function(u) {
    prod(stats::pnorm((2 * y - 1) * (linear + sqrt(rho) * u) / sqrt(1 - rho))) * stats::dnorm(u)
  })
  pieces <- vapply(-8:7, function(from) stats::integrate(integrand, from, from + 1)$value, 0)
  sum(pieces)
}

test_that("the quadrature is accurate for short and long subjects, at low and high rho", {
  withr::local_seed(1)
  for (rho in c(0.05, 0.5, 0.9)) {
    for (y in list(1, c(0, 1), rep(1, 6), stats::rbinom(60, 1, 0.7))) {
      linear <- rnorm(length(y), sd = 0.5)
      ours <- probit_leave_one_out(t(linear), list(y = y, subject = rep(1, length(y))), rho)
      expected <- joint_probability(linear, y, rho) / joint_probability(linear[-1], y[-1], rho)
      expect_lt(abs(ours[1, 1] - log(expected)), 1e-3)
    }
  }
})

test_that("probit predictions and log_lik condition on the subject's rows", {
  fit <- quick_fit(event ~ x | z,
    subject = id, family = stats::binomial("probit"), draws = 3, guard = "bends"
  )
  linear <- expected_draws(fit, panel[c(5:8, 1), ], "link")
  y <- c(panel$event[5:8], TRUE)
  given <- function(rows, others) {
    vapply(1:6, function(draw) {
      joint <- function(at) joint_probability(linear[draw, at], y[at], pooled(fit, "rho")[draw])
      joint(c(rows, others)) / joint(others)
    }, 0)
  }
  ours <- predict(fit, transform(panel[1, ], id = 2), by_subject = TRUE)
  expect_equal(ours[[1]], mean(given(5, 1:4)), tolerance = 1e-4)
  expect_equal(exp(log_lik.vcbart(fit)[, 5]), given(1, 2:4), tolerance = 1e-4)
  new <- transform(panel[1:2, ], id = c(2, 99), x = c(NA, 1))
  expect_equal(predict(fit, new, by_subject = TRUE), predict(fit, new), tolerance = 1e-4)
})
