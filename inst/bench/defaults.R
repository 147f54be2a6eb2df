# Do the defaults give right answers? Every fit is a default call.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-designs.R"))

#' Scores over data sets of one design, with 100 test rows each
#' @param design String: its name.
#' @param rows,sets Integers.
score_design <- function(design, rows, sets = 10) {
  design <- designs[[design]]
  over_data_sets(sets, function() {
    train <- design$draw(rows)
    test <- design$draw(100)
    fit <- suppressWarnings(fit_panel(train))
    checks <- vcbart_checks(fit)
    mixing <- checks$check == "convergence"
    c(
      score_fit(fit, test),
      F1 = selection_f1(fit, design$uses), converged = all(checks$ok[mixing]),
      `other alarms` = !all(checks$ok[!mixing])
    )
  })
}

# A random treatment is added to 1,500 real wages. Its effect may step at the median experience, by
# some standard errors of the linear model that is told of the step.
coin_flip <- function() {
  wages <- real_data("CPS1988", "AER")
  for_cases(data.frame(step = c(0, 5)), function(step) {
    over_data_sets(100, function() {
      data <- wages[sample(nrow(wages), 1500), ]
      data$t <- rbinom(1500, 1, 0.5)
      data$late <- data$experience > median(data$experience)
      told <- lm(
        log(wage) ~ t * late + education + poly(experience, 2) + region + smsa + parttime, data
      )
      effect <- 0.1 + step * coef(summary(told))["t:lateTRUE", 2] * data$late
      data$y <- log(data$wage) + effect * data$t
      fit <- suppressWarnings(
        vcbart(y ~ t | experience + education + region + smsa + parttime, data)
      )
      chosen <- modifier_selection(fit)
      chosen <- chosen$selected[chosen$term == "t"]
      c(
        `called varying` = coef_variation(fit)$varies[[2]], `experience selected` = chosen[[1]],
        `others selected` = mean(chosen[-1])
      )
    })
  })
}

#' How far the average coefficients are from a classical fit's, in its standard errors
#' @inheritParams score_fit
#' @param classical Object from `lm()` or `glm()`.
compare_averages <- function(fit, classical) {
  truth <- coef(summary(classical))
  ours <- coef_average(fit)
  c(
    `largest gap` = max(abs(ours$estimate - truth[, 1]) / truth[, 2]),
    `sd / SE` = mean(ours$std.error / truth[, 2]),
    `called varying` = mean(coef_variation(fit)$varies)
  )
}

constant <- function() {
  cases <- list(
    `y ~ t * year` = function() {
      data <- data.frame(
        t = rbinom(1000, 1, 0.5), year = sample(2000:2020, 1000, TRUE), z = runif(1000)
      )
      data$y <- (1 + 0.2 * (data$year - 2010)) * data$t + 0.1 * data$year + rnorm(1000)
      compare_averages(vcbart(y ~ t * year | z, data), lm(y ~ t * year, data))
    },
    `probit, slope 1.5` = function() {
      data <- data.frame(x = rnorm(1000), z = runif(1000))
      data$y <- 1.5 * data$x - 0.3 + rnorm(1000) > 0
      probit <- binomial("probit")
      compare_averages(vcbart(y ~ x | z, data, family = probit), glm(y ~ x, probit, data))
    }
  )
  by_row(t(sapply(cases, function(case) {
    gaps <- sapply(1:10, function(seed) withr::with_seed(seed, suppressWarnings(case())))
    c(`largest gap` = max(gaps[1, ]), rowMeans(gaps[-1, ]))
  })))
}

# The modifier is noise, so `lm` is right.
noise <- function() {
  line <- function(sd, w = rep(1, 500)) {
    data <- data.frame(x = rnorm(500), w = w)
    data$y <- 2 + data$x + sd * rnorm(500) / sqrt(w)
    data
  }
  cases <- list(
    `datasets::women` = function() data.frame(y = women$weight, x = women$height, w = 1, z = 0),
    `women, with a random modifier` = function() {
      data.frame(y = women$weight, x = women$height, w = 1)
    },
    `noise a hundredth of the signal` = function() line(0.01),
    `weights over six orders of magnitude` = function() line(1, 10^runif(500, -3, 3))
  )
  by_row(t(sapply(cases, function(case) {
    ratios <- sapply(1:10, function(seed) {
      set.seed(seed)
      data <- case()
      if (is.null(data$z)) data$z <- runif(nrow(data))
      fit <- suppressWarnings(vcbart(y ~ x | z, data, weights = "w"))
      sigma(fit) / sigma(lm(y ~ x, data, weights = data$w))
    })
    c(`lowest sigma / lm's` = min(ratios), highest = max(ratios))
  })))
}

# 400 subjects with 1 to 10 rows. The paper's signal has an sd of about 18 sigmas.
correlation <- function() {
  for_cases(data.frame(rho = c(0.3, 0.6)), function(rho) {
    estimates <- sapply(1:3, function(seed) {
      set.seed(seed)
      data <- simulate_vcbart(400, sample(10, 400, TRUE), rho = rho)
      glance(suppressWarnings(fit_panel(data, subject = "subject")))$rho
    })
    c(`mean estimate` = mean(estimates), `largest error` = max(abs(estimates - rho)))
  })
}

crash <- function() {
  fit <- vcbart(accel ~ 1 | times, MASS::mcycle, seed = 1)
  spline <- mgcv::gam(accel ~ s(times, k = 20), data = MASS::mcycle)
  data.frame(dip = min(fitted(fit)), `mgcv's` = min(fitted(spline)), check.names = FALSE)
}

run_parts(list(
  designs = function() for_cases(data.frame(design = names(designs), rows = 1000L), score_design),
  large = function() for_cases(data.frame(design = "paper", rows = 1e4, sets = 3), score_design),
  small = function() for_cases(data.frame(design = "modest", rows = c(100L, 250L)), score_design),
  coin_flip = coin_flip, constant = constant, noise = noise, correlation = correlation,
  crash = crash
))
