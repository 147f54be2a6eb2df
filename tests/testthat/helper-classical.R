# Fits with constant coefficients, to set beside classical fits through other packages.

survey <- withr::with_seed(3, within(data.frame(id = rep(1:40, each = 10)), {
  x <- rnorm(400)
  g <- factor(sample(c("east", "north", "west"), 400, TRUE, c(0.5, 0.3, 0.2)))
  h <- factor(sample(c("low", "mid", "top"), 400, TRUE, c(0.6, 0.3, 0.1)))
  signal <- 0.5 * x + 0.6 * (g == "north") + 0.8 * (h == "top")
  y <- signal + rnorm(400)
  size <- exp(y / 2)
  v <- ifelse(h == "top", 6, 1)
  exposure <- exp(rnorm(400, 1))
  count <- rpois(400, exposure * exp(signal / 2))
  spread <- rnbinom(400, 2, mu = exp(1 + signal / 2))
  event <- y > 0.3
  hits <- rbinom(400, v, plogis(signal))
  grade <- ordered(findInterval(y, c(-0.7, 0.2, 1.8)), 0:3, c("poor", "fair", "good", "best"))
  day <- as.Date("2020-01-01") + round(100 * x)
  effect <- rnorm(40)[id]
  score <- y + 2 * effect + 0.5 * x * rnorm(40)[id]
  visits <- rpois(400, exp(0.5 + signal / 2 + effect))
}))

# `formula` has no `|`.
constant_fit <- function(formula, data = survey, ..., draws = 500) {
  formula[[3]] <- call("|", formula[[3]], 1)
  withCallingHandlers(
    vcbart(formula, data, ..., chains = 2, burn = 200, draws = draws, seed = 1, guard = FALSE),
    vcbart_unconverged = function(warning) invokeRestart("muffleWarning")
  )
}

# Estimates, and the lengths of 95% intervals, in units of the classical standard errors.
expect_near_classical <- function(estimate, lower, upper, reference, se) {
  testthat::expect_length(estimate, length(reference))
  testthat::expect_lt(max(abs(estimate - reference) / se), 1 / 3)
  if (!is.null(lower)) testthat::expect_lt(max(abs((upper - lower) / (3.92 * se) - 1)), 0.25)
}
