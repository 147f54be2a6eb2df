# The paper's simulations under its own prior: 4 chains of 1,000 + 1,000 sweeps, 100 test rows.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-designs.R"))

#' Fit one data set and score it
#' @param train,test Data frames from `simulate_vcbart()`.
#' @param splits String.
score_vcbart <- function(train, test, splits = "hard") {
  fit <- fit_paper(train, splits = splits)
  band <- predict(fit, test, interval = "prediction")
  c(
    score_fit(fit, test),
    `RMSE of y` = rmse(band[, "fit"], test$y),
    `coverage of y` = mean(band[, "lwr"] <= test$y & test$y <= band[, "upr"]),
    F1 = selection_f1(fit, designs$paper$uses)
  )
}

#' Score a linear model. A coefficient is the change in the design when its covariate goes to 1.
#' @param fit Object from `lm()` or `mgcv::bam()`.
#' @param design Function of a data frame that returns the fit's model matrix.
#' @inheritParams score_vcbart
score_linear <- function(fit, design, test) {
  at <- function(j) design(replace(test, paste0("x", 1:5), as.list(as.double(1:5 == j))))
  contrast <- do.call(rbind, c(list(at(0)), lapply(1:5, function(j) at(j) - at(0))))
  estimate <- drop(contrast %*% coef(fit))
  margin <- qnorm(0.975) * sqrt(rowSums(contrast %*% vcov(fit) * contrast))
  scores <- score_estimates(estimate, estimate - margin, estimate + margin, as.vector(test$beta))
  c(scores, rmse(design(test) %*% coef(fit), test$y), NA, NA)
}

#' Score `fit_additive()`
#' @inheritParams score_vcbart
score_mgcv <- function(train, test) {
  fit <- fit_additive(train)
  score_linear(fit, function(data) predict(fit, data, type = "lpmatrix", discrete = FALSE), test)
}

#' BART on the covariates and modifiers together, which has no coefficients
#' @inheritParams score_vcbart
score_bart <- function(train, test) {
  fit <- dbarts::bart(predictors(train), train$y, predictors(test), nskip = 1000, verbose = FALSE)
  c(NA, NA, NA, rmse(fit$yhat.test.mean, test$y), NA, NA)
}

main <- function() {
  by_row(over_data_sets(25, function() {
    train <- simulate_vcbart(250)
    test <- simulate_vcbart(25)
    linear <- lm(y ~ x1 + x2 + x3 + x4 + x5, train)
    rbind(
      `hard splits` = score_vcbart(train, test), `soft splits` = score_vcbart(train, test, "soft"),
      lm = score_linear(linear, function(data) cbind(1, numbered(data, "x")), test),
      mgcv = if (has_peer("mgcv")) score_mgcv(train, test),
      dbarts = if (has_peer("dbarts")) score_bart(train, test)
    )
  }))
}

#' A part that varies the arguments of `simulate_vcbart()`, over three data sets
#' @param cases Data frame of those arguments.
varying <- function(cases) {
  function() {
    for_cases(cases, function(subjects = 250, ...) {
      settings <- list(...)
      draw <- function(size) do.call(simulate_vcbart, c(size, settings))
      over_data_sets(3, function() score_vcbart(draw(subjects), draw(25)))
    })
  }
}

steps <- function() {
  beta <- function(data) {
    above <- function(k, cut) numbered(data, "z")[, k] > cut
    cbind(
      2 * above(1, 0.5) - 2 * above(2, 0.3), 3 * above(1, 0.25) * above(3, 0.5),
      2 * above(4, 0.7) + above(4, 0.2) - 1, 1, 4 * above(2, 0.6) - 2 * above(5, 0.4),
      2 * above(1, 0.8)
    )
  }
  by_row(over_data_sets(10, function() {
    train <- with_truth(simulate_vcbart(250), beta)
    test <- with_truth(simulate_vcbart(250), beta)
    t(sapply(c("hard", "soft"), function(splits) {
      score_fit(fit_paper(train, splits = splits), test)
    }))
  }))
}

run_parts(list(
  main = main, steps = steps,
  growth = varying(data.frame(subjects = c(25L, 250L, 2500L, 12500L))),
  modifiers = varying(
    expand.grid(modifiers = c(20L, 50L, 100L), modifier_correlation = c(0, 0.75))
  ),
  covariates = varying(data.frame(covariate_correlation = c(0, 0.5, 0.75, 0.9)))
))
