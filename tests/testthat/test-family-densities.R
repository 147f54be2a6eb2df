# One draw of each family, at three linear predictors.
three_laws <- function(variance = NULL, scale = NULL) {
  spread <- function(value) if (!is.null(value)) matrix(value, 1, 3)
  list(linear = rbind(c(-2, 0.5, 6)), variance = spread(variance), scale = spread(scale))
}

test_that("densities with an unknown group effect match numerical integration", {
  cases <- list(
    poisson = list(y = c(0, 3, 2000)), negbin = list(y = c(0, 30, 200), own = cbind(2.5)),
    logit = list(y = c(0, 0.5, 0.999), trials = c(3, 10, 1000)),
    probit = list(y = c(1, 0, 1), trials = 1),
    ordinal = list(y = 1:3, own = cbind(0, 1)),
    lognormal = list(y = c(0, 2, 5), latest = c(1, 2, Inf)),
    skew_normal = list(y = c(-3, 2, 6), own = cbind(-5))
  )
  effects <- seq(-12, 12, by = 0.004)
  for (family in names(cases)) {
    density <- function(law) drop(family_named(family)$density(law, cases[[family]]))
    scale <- if (family_named(family)$has_sigma) 0.7
    law <- three_laws(scale = scale)
    given <- sapply(effects, function(u) density(replace(law, "linear", list(law$linear + u))))
    truth <- log(drop(exp(given) %*% dnorm(effects, 0, 1.5)) * 0.004)
    expect_lt(max(abs(density(three_laws(1.5^2, scale)) - truth)), 1e-3, label = family)
  }
})

test_that("skew-normal errors have mass 1, mean 0 and sd 1, and simulated ones follow them", {
  withr::local_seed(1)
  y <- seq(-8, 10, by = 0.001)
  law <- list(linear = rbind(0 * y), scale = rbind(1 + 0 * y))
  mass <- drop(exp(skew_density(law, list(y = y, own = cbind(4))))) * 0.001
  expect_equal(c(sum(mass), sum(mass * y), sum(mass * y^2)), c(1, 0, 1), tolerance = 1e-6)
  draws <- family_named("skew_normal")$draw(law, list(own = cbind(4)), rnorm(length(y)))
  expect_uniform(approx(y, cumsum(mass) - mass / 2, draws)$y)
})

test_that("log likelihoods are those of R's own densities", {
  each <- function(values) rep(values, each = 30)
  fit <- family_fit("negbin")
  size <- 1 / as.matrix(fit)[, "dispersion"]
  truth <- dnbinom(each(outcomes$count), size, mu = posterior_epred.vcbart(fit), log = TRUE)
  expect_equal(c(log_lik.vcbart(fit)), c(truth))
  fit <- family_fit("binomial")
  truth <- dbinom(each(outcomes$hits), each(outcomes$trials), posterior_epred.vcbart(fit), TRUE)
  expect_equal(c(log_lik.vcbart(fit)), c(truth))
  fit <- family_fit("ordinal")
  picked <- cbind(1:30, each(1:120), each(as.integer(outcomes$grade)))
  expect_equal(c(exp(log_lik.vcbart(fit))), posterior_epred.vcbart(fit)[picked])
})

test_that("simulated outcomes have the expected means, and fall in the prediction intervals", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  rows <- outcomes[c(3, 6, 9), ]
  for (family in names(family_outcomes)) {
    fit <- family_fit(family, chains = 1, burn = 200, draws = 4000)
    simulated <- posterior_predict.vcbart(fit, rows)
    expected <- posterior_epred.vcbart(fit, rows)
    if (family == "ordinal") expected <- apply(expected, 1:2, weighted.mean, x = 1:4)
    errors <- simulated - expected * if (family == "binomial") 30 else 1
    expect_lt(max(abs(colMeans(errors)) / apply(errors, 2, sd)) * sqrt(4000), 4.5, label = family)
    if (family %in% c("binomial", "ordinal")) next
    ends <- predict(fit, rows, interval = "prediction", level = 0.8)
    share <- function(compare, end) rowMeans(compare(t(simulated), ends[, end]))
    expect_lt(max(share(`<`, "lwr"), share(`>`, "upr")), 0.125, label = family)
    expect_gt(min(share(`<=`, "lwr"), share(`>=`, "upr")), 0.075, label = family)
  }
})
