test_that("without its guard, the Poisson sampler follows counts of any size and spread", {
  data <- withr::with_seed(1, data.frame(
    x = rnorm(400), z = runif(400), zeros = rbinom(400, 1, 0.7) * round(rlnorm(400, 8.5, 0.8))
  ))
  fit_to <- function(y, ...) {
    quick_fit(y ~ x | z, cbind(data, y), ...,
      guard = FALSE, chains = 1, burn = 300, draws = 20, prior = vcbart_prior()
    )
  }
  # With a level in the model, the fitted means add up to the counts, as those of glm() do.
  for (y in list(data$zeros, 2e5 * data$zeros, replace(rep(1:5, 80), 7, 1e9))) {
    expect_equal(sum(quietly(fitted(fit_to(y, family = poisson())))), sum(y), tolerance = 0.01)
  }
  truth <- ifelse(data$z > 0.5, 1e6, 2)
  fit <- fit_to(withr::with_seed(1, rpois(400, truth)), family = poisson())
  expect_equal(tapply(fitted(fit), truth, mean) / c(2, 1e6), c(1, 1),
    tolerance = 0.15, ignore_attr = TRUE
  )
})

test_that("so does that of hazards, whose rows stand for very uneven numbers of copies", {
  skip_if_not_installed("survival")
  data <- withr::with_seed(2, data.frame(
    x = rnorm(200), z = runif(200), time = rexp(200), event = rbinom(200, 1, 0.7),
    copies = ceiling(rlnorm(200, 6, 2))
  ))
  fit <- quick_fit(survival::Surv(time, event) ~ x | z, data,
    family = "hazard", weights = copies, guard = FALSE, chains = 1, burn = 150,
    prior = vcbart_prior()
  )
  expect_true(all(is.finite(coef_average(fit)$estimate)))
})
