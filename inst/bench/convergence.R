# How long the default model takes to converge. The ESS is the bulk ESS of the coefficients at 100
# rows, from four chains.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
source(file.path(here, "common-designs.R"))

#' The median and the slowest tenth of the values
#' @inheritParams score_fit
mixing <- function(fit, test) {
  draws <- coef_draws(fit, test)
  dim(draws) <- c(nrow(draws) / 4, 4, length(draws) / nrow(draws))
  ess <- suppressWarnings(apply(draws, 3, posterior::ess_bulk))
  rhat <- apply(draws, 3, posterior::rhat)
  c(`R-hat` = median(rhat), ESS = median(ess), `slowest tenth` = quantile(ess, 0.1, names = FALSE))
}

#' A call on one thread that takes about a given time, of which a quarter is burn-in
#'
#' If it takes longer, its ESS is lowered in proportion.
#' @param budget Number of seconds.
#' @param train,test Data frames.
#' @param ... Passed to `vcbart()`.
within_time <- function(budget, train, test, ...) {
  pilot <- fit_panel(train, chains = 1, burn = 200, draws = 1, ...)
  each <- per_sweep(going_on(pilot), 2e5 %/% nrow(train) + 50)
  sweeps <- 0.9 * budget / each / 4
  thin <- ceiling(0.75 * sweeps / 1000)
  time <- seconds(fit <- fit_panel(train,
    burn = round(sweeps / 4), draws = round(0.75 * sweeps / thin), thin = thin, ...
  ))
  c(
    `budget, s` = budget, `taken, s` = time, sweeps = round(sweeps),
    mixing(fit, test) * c(1, rep(min(budget / time, 1), 2))
  )
}

# In the time of 1,000 sweeps of the peer, as timed on its first ones.
ess <- function() {
  if (!has_peer("VCBART")) {
    return(NULL)
  }
  for_cases(data.frame(rows = c(1000L, 10000L), sets = c(8L, 3L)), function(rows, sets) {
    results <- sapply(seq_len(sets), function(seed) {
      set.seed(seed)
      train <- simulate_vcbart(rows / 4)
      peer <- per_sweep(sweeper("VCBART", "ind", panel_arguments(train)), 2e5 / rows)
      within_time(1000 * peer, train, simulate_vcbart(25))
    })
    c(apply(results, 1, median), `lowest ESS` = min(results["ESS", ]))
  })
}

# In the time of 300 sweeps of the peer, with exchangeable errors.
retirement <- function() {
  if (!has_peer("VCBART")) {
    return(NULL)
  }
  set.seed(1)
  data <- survey_panel()
  peer <- per_sweep(sweeper("VCBART", "cs", survey_arguments(data)), 6)
  test <- data[sample(nrow(data), 100), ]
  by_row(rbind(survey = within_time(300 * peer, data, test, subject = "subject")))
}

# What users ask next, beside a default call.
results <- function() {
  set.seed(1)
  for_cases(data.frame(rows = c(1000L, 10000L)), function(rows) {
    data <- simulate_vcbart(rows / 4)
    times <- c(
      fit = seconds(fit <- suppressWarnings(fit_panel(data))), summary = seconds(summary(fit)),
      coef = seconds(coef(fit)), fitted = seconds(fitted(fit))
    )
    c(times, ratio = sum(times[-1]) / times[[1]])
  })
}

# One chain of 1,000 + 1,000 sweeps. All five slopes vary; then 45 constant ones are added.
constants <- function() {
  set.seed(1)
  for_cases(data.frame(rows = c(1000L, 10000L)), function(rows) {
    five <- simulate_vcbart(rows / 4)
    five$y <- five$y + 2 * five$z2 * five$x3
    more <- matrix(rnorm(45 * rows), rows, dimnames = list(NULL, paste0("x", 6:50)))
    fifty <- cbind(replace(five, "y", five$y + rowSums(more) / 2), more)
    timing <- function(data) function() seconds(fit_panel(data, chains = 1, thin = 1))
    rounds <- if (rows > 1000) 1 else 3
    times <- take_turns(five = timing(five), fifty = timing(fifty), rounds = rounds)
    c(times, ratio = times[[2]] / times[[1]])
  })
}

#' A method that is a call of `vcbart()`
#' @param ... Passed to it.
ours <- function(...) {
  function(train, test) {
    fit <- suppressWarnings(fit_panel(train, ...))
    list(slopes = coef(fit, test)[, -1], y = predict(fit, test))
  }
}

# Each gives the slopes and the outcome at the test rows, where it has them.
methods <- list(
  fastVCBART = ours(),
  `fastVCBART, effort = 0` = ours(effort = 0),
  mgcv = function(train, test) {
    fit <- fit_additive(train)
    at <- function(j) {
      predict(fit, replace(test, paste0("x", 1:5), as.list(as.double(1:5 == j))), discrete = FALSE)
    }
    list(slopes = sapply(1:5, at) - as.vector(at(0)), y = predict(fit, test, discrete = FALSE))
  },
  grf = function(train, test) {
    fit <- grf::lm_forest(numbered(train, "z"), train$y, numbered(train, "x"), num.threads = 1)
    list(slopes = predict(fit, numbered(test, "z"), num.threads = 1)$predictions[, , 1], y = NA)
  },
  SoftBart = function(train, test) {
    frame <- function(data) data.frame(y = data$y, predictors(data))
    fit <- SoftBart::softbart_regression(y ~ ., frame(train), frame(test), verbose = FALSE)
    list(slopes = NA, y = fit$mu_test_mean)
  },
  dbarts = function(train, test) {
    fit <- dbarts::bart(predictors(train), train$y, predictors(test), verbose = FALSE)
    list(slopes = NA, y = fit$yhat.test.mean)
  }
)

# Whole default calls on one thread, with their predictions: 1,000 rows, and 500 to test.
rivals <- function() {
  present <- Filter(function(name) has_peer(sub(",.*", "", name)), names(methods))
  by_row(over_data_sets(2, function() {
    train <- simulate_vcbart(250)
    test <- simulate_vcbart(125)
    t(sapply(methods[present], function(method) {
      time <- seconds(got <- method(train, test))
      c(
        seconds = time, `MSE of the slopes` = mean((got$slopes - test$beta[, -1])^2),
        `RMSE of y` = rmse(got$y, test$y)
      )
    }))
  }))
}

run_parts(list(
  ess = ess, retirement = retirement, results = results, constants = constants, rivals = rivals
))
