visits <- panel_with(t = rep(c(1, 2, 4, 7), 30))
fit <- quick_fit(
  data = visits, random = ~ x | id, serial = ~ t | id, burn = 200, draws = 1000, guard = "bends"
)
parameters <- error_parameters(fit)
new <- data.frame(id = c(2, 2, 99, 99), t = c(3, 9, 1, 2), x = c(1, -1, 2, 0), z = 0.3, g = "east")

# In one draw, the mean and covariance of outcomes at `rows`, given the random effects of known
# subjects and the outcomes at `seen`.
dense_law <- function(draw, rows, seen = visits) {
  own <- lapply(parameters, `[`, draw)
  data <- rbind(rows[names(new)], seen[names(new)])
  u <- cbind(1, data$x)
  sds <- c(own[["sd_id_(Intercept)"]], own$sd_id_x)
  random <- outer(sds, sds) * (diag(2) + own[["cor_id_(Intercept)_x"]] * (1 - diag(2)))
  known <- data$id <= 30
  effects <- readBin(pooled(fit, "effects")[[draw]], "double", 60, size = 4, endian = "little")
  effects <- t(fit$spec$groups[[1]]$mix %*% matrix(effects, 2)) * sd(visits$y)
  mean <- drop(posterior_epred.vcbart(fit, data, draw_ids = draw, re_formula = NA))
  mean[known] <- mean[known] + rowSums(u[known, ] * effects[data$id[known], ])
  covariance <- own$sigma^2 * diag(nrow(data)) + outer(data$id, data$id, "==") *
    (own$sd_serial^2 * own$phi^abs(outer(data$t, data$t, "-")) + (!known) * u %*% random %*% t(u))
  a <- seq_len(nrow(rows))
  gain <- covariance[a, -a] %*% solve(covariance[-a, -a])
  list(
    mean = mean[a] + drop(gain %*% (seen$y - mean[-a])),
    covariance = covariance[a, a] - gain %*% covariance[-a, a]
  )
}

test_that("known groups get their effects, and new ones wider intervals", {
  draws <- seq(10, 2000, by = 10)
  laws <- lapply(draws, dense_law, new)
  means <- t(sapply(laws, `[[`, "mean"))
  sds <- t(sapply(laws, function(law) sqrt(diag(law$covariance))))
  some <- subset_draws(fit, draws)
  expect_equal(unname(predict(some, new, by_subject = TRUE)), colMeans(means), tolerance = 1e-6)

  band <- predict(fit, new, interval = "prediction", level = 0.8, by_subject = TRUE)
  below <- function(ends) colMeans(pnorm(rep(ends, each = 200), means, sds) + 0 * means)
  expect_lt(max(abs(c(below(band[, "lwr"]) - 0.1, below(band[, "upr"]) - 0.9))), 0.025)
  expect_equal(predict(fit, new[-(1:2)], interval = "prediction", level = 0.8)[3:4, ], band[3:4, ])
  width <- function(...) apply(predict(fit, new, interval = "credible", ...)[3:4, -1], 1, diff)
  expect_true(all(width(by_subject = TRUE) > 1.5 * width()))
  expect_equal(predict(fit, new, by_subject = TRUE)[3:4], predict(fit, new)[3:4])
})

test_that("simulated outcomes have the joint law of their rows", {
  withr::local_seed(1)
  law <- dense_law(7, new)
  draws <- posterior_predict.vcbart(fit, new, draw_ids = rep(7, 3000))
  expect_uniform(pnorm(backsolve(chol(law$covariance), t(draws) - law$mean, transpose = TRUE)))
})

test_that("a row's likelihood is given its subject's other rows", {
  log_lik <- log_lik.vcbart(fit, draw_ids = 7)
  for (row in c(1, 6, 120)) {
    law <- dense_law(7, visits[row, ], visits[-row, ])
    expect_equal(
      log_lik[, row], dnorm(visits$y[row], law$mean, sqrt(law$covariance), log = TRUE),
      tolerance = 1e-6
    )
  }
})

test_that("a normal effect is integrated out of every family's density", {
  law <- list(linear = cbind(0.4, -2, 0), variance = cbind(2, 0.1, 9), scale = cbind(1, 0.5, 0.2))
  densities <- list(
    probit = function(y, at, scale) pnorm((2 * y - 1) * at),
    logit = function(y, at, scale) plogis((2 * y - 1) * at),
    student = function(y, at, scale) dt((y - at) / scale, 3) / scale
  )
  for (family in names(densities)) {
    y <- if (family == "student") c(1, 30, -2) else c(1, 1, 0)
    truth <- sapply(1:3, function(k) {
      grid <- seq(-9, 9, by = 0.001)
      at <- law$linear[k] + sqrt(law$variance[k]) * grid
      log(sum(densities[[family]](y[k], at, law$scale[k]) * dnorm(grid)) / 1000)
    })
    case <- list(y = y, trials = 1, own = cbind(3))
    expect_equal(drop(family_named(family)$density(law, case)), truth, tolerance = 1e-4)
  }
})

test_that("re_formula picks the terms that are given", {
  crossed <- quick_fit(random = ~ (1 | id) + (1 | g), formula = y ~ x | z)
  means <- function(...) colMeans(posterior_epred.vcbart(crossed, ...))
  effects <- ranef.vcbart(crossed)
  expect_equal(means(re.form = NA), unname(fitted(crossed)))
  expect_equal(
    means(panel[c("x", "z", "g")], re_formula = ~ (1 | g)),
    means(re_formula = NA) + effects$g[panel$g, 1]
  )
  expect_equal(means(), unname(predict(crossed, by_subject = TRUE)))
  expect_refusal(means(re_formula = ~ (x | g)), "some of the terms")
  expect_refusal(means(panel[c("x", "z", "g")]), "no column `id`")
})

test_that("predictions do not depend on the blocks, and a missing id gives NA", {
  whole <- predict(fit, visits[120:1, ], by_subject = TRUE)
  local_small_blocks()
  expect_equal(predict(fit, by_subject = TRUE), rev(whole))
  expect_identical(
    is.na(
      unname(
        predict(fit, transform(new, id = c(NA, 2, 2, 2), t = c(1, NA, 1, 2)), by_subject = TRUE)
      )
    ),
    c(TRUE, TRUE, FALSE, FALSE)
  )
  expect_length(predict(fit, new[0, ], by_subject = TRUE), 0)
})

test_that("the rows of a new subject have their marginal likelihood", {
  rows <- cbind(new[3:4, ], y = c(4, 5))
  law <- dense_law(7, rows)
  expect_message(log_lik <- log_lik.vcbart(fit, rows, draw_ids = 7), "new subjects")
  expect_equal(
    drop(log_lik), dnorm(rows$y, law$mean, sqrt(diag(law$covariance)), log = TRUE),
    tolerance = 1e-6, ignore_attr = TRUE
  )
})
