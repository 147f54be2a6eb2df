# A panel with every flaw that a guard takes up. No effect varies with `z`, even by chance: the
# noise is made orthogonal to such variation.
flawed <- withr::with_seed(4, within(data.frame(id = rep(1:80, each = 6)), {
  z <- runif(480)
  income <- exp(2 * z + rnorm(480, 0, 0.5))
  treated <- rbinom(480, 1, 0.25)
  degree <- rbinom(80, 1, 0.5)[id]
  usual <- rnorm(80)[id] + degree
  dose <- usual + rnorm(480)
  level <- ave(dose, id) + rnorm(80, 0, 0.5)[id]
  noise <- unname(rstandard(lm(rnorm(480) ~ (income + treated) * splines::ns(z, 8))))
  curved <- 3 * log(income) + noise
  confounded <- 0.5 * dose + degree + level + noise
  uneven <- treated + (1 + 2 * treated) * noise
  visits <- qnbinom(pnorm(noise), 1, mu = exp(1 + treated / 2))
  everything <- 3 * log(income) + 0.5 * dose + level + uneven
}))

guarded_fit <- function(formula, data = flawed, ..., burn = 300, draws = 300) {
  quick_fit(formula, data, ..., burn = burn, draws = draws, prior = vcbart_prior())
}

active_guards <- function(fit) {
  guards <- vcbart_guards(fit)
  guards$guard[guards$active]
}

average_of <- function(fit, term, ...) {
  averages <- coef_average(fit, ...)
  averages[averages$term == term, ]
}

# The estimate is within a third of a standard error of a classical one, and its sd within a fifth.
expect_average <- function(fit, term, estimate, se, ...) {
  ours <- average_of(fit, term, ...)
  testthat::expect_lt(abs(ours$estimate - estimate) / se, 1 / 3)
  testthat::expect_lt(abs(ours$std.error / se - 1), 0.2)
}
