# The serial process given outcomes that are not Gaussian, against a filter on a grid.

skew_density <- function(y, at) {
  t <- ((y - at) * sqrt(10 - 18 / pi) + 3 * sqrt(2 / pi)) / sqrt(10)
  2 * dnorm(t) * pnorm(3 * t) * sqrt(1 - 1.8 / pi)
}

# Most of these outcomes only bound the process, which is where its latent variables mix slowest.
serial_cases <- list(
  probit = list(y = rep(1, 8), density = function(y, at) pnorm((2 * y - 1) * at)),
  logit = list(y = c(rep(1, 7), 0), density = function(y, at) plogis((2 * y - 1) * at)),
  poisson = list(y = rep(0, 8), density = function(y, at) dpois(y, exp(at))),
  negbin = list(y = c(2, rep(0, 7)), own = 3, density = function(y, at) {
    dnbinom(y, 3, mu = exp(at))
  }),
  student = list(y = c(1, 6, 5, 4, 5, 3, 4, 9), own = 3, density = function(y, at) dt(y - at, 3)),
  skew_normal = list(y = c(1, 3, -1, 2, 2, 1, 4, 3), own = 3, density = skew_density),
  ordinal = list(
    y = c(1, rep(2, 7)), own = c(0, 1), outcome = list(cutpoints = 2, fixed = 1, sd = 1),
    density = function(y, at) pnorm(at - c(0, 1)[y]) - pnorm(at - c(1, Inf)[y])
  ),
  lognormal = list(
    y = c(0.5, rep(1, 7)),
    outcome = list(lower = c(0.5, rep(1, 7)), upper = c(0.5, rep(Inf, 7))),
    density = function(y, at) if (y == 1) pnorm(at - 1) else dnorm(y - at)
  )
)

# The likelihood of the outcomes at times 1 to 8 but for any `left_out`, and the process at time 9.
grid_filter <- function(case, linear, sd, left_out = 0) {
  grid <- seq(-7, 7, length.out = 501) * sd
  step <- diff(grid[1:2])
  carry <- step * outer(grid, grid, function(from, to) dnorm(to, 0.9 * from, sd * sqrt(0.19)))
  mass <- step * dnorm(grid, 0, sd)
  for (row in seq_along(case$y)) {
    if (row != left_out) mass <- mass * case$density(case$y[[row]], linear + grid)
    mass <- drop(mass %*% carry)
  }
  list(likelihood = sum(mass), cdf = approxfun(grid, (cumsum(mass) - mass / 2) / sum(mass)))
}

condition_case <- function(family, kind, linear, sd) {
  case <- serial_cases[[family]]
  draws <- length(sd)
  time <- as.double(seq_len(if (kind == "others") 8 else 9))
  request <- list(
    kind = kind, linear = matrix(linear, draws, 8), scale = matrix(1, draws, 8), sd = sd,
    phi = rep(0.9, draws), subject = rep(1L, length(time)), time = time, seed = 1L,
    family = if (!is.null(case$own)) matrix(case$own, draws, length(case$own), byrow = TRUE)
  )
  engine_serial(case$y, family, request, outcome = as.list(case$outcome))
}

for (family in names(serial_cases)) {
  test_that(paste("the serial process follows parameters that change in each draw:", family), {
    withr::local_seed(1)
    linear <- c(-0.5, 0.5)
    sd <- c(1.5, 3)
    turn <- rep(1:2, 2000)
    truths <- Map(grid_filter, serial_cases[family], linear, sd)
    for (kind in c("moments", "draw")) {
      got <- condition_case(family, kind, linear[turn], sd[turn])
      values <- rnorm(length(turn), got$mean, sqrt(got$variance))
      for (k in 1:2) expect_uniform(truths[[k]]$cdf(values[turn == k]), kind)
    }
  })
}

test_that("the process given the other rows gives the leave-one-out density", {
  # If p is a row's density given a draw of the others' latent values, the posterior mean of 1 / p
  # is 1 over its density given their outcomes alone.
  case <- serial_cases$probit
  got <- condition_case("probit", "others", -0.5, rep(1, 8000))
  inverse <- 1 / pnorm((got$mean - 0.5) / sqrt(1 + got$variance))
  truth <- vapply(1:8, function(row) grid_filter(case, -0.5, 1, row)$likelihood, 0) /
    grid_filter(case, -0.5, 1)$likelihood
  scores <- (colMeans(inverse) - truth) / (apply(inverse, 2, sd) / sqrt(8000))
  expect_lt(max(abs(scores)), -qnorm(engine_alpha / 16))
})
