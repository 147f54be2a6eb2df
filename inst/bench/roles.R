# Automatic roles, and several treatments at once. `arena.R auto` has their predictions on real
# data.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
options(mc.cores = 2L)

#' A default call with automatic roles
#' @param data Data frame with the outcome `y`.
fit_auto <- function(data) suppressWarnings(vcbart(y ~ ., data, roles = "auto"))

# 2,000 rows of the paper's simulation. The errors are mean squared ones at 2,000 new rows.
paper <- function() {
  truth <- rep(c("linear", "nonlinear", "linear", "unused"), c(5, 3, 2, 15))
  for_cases(data.frame(seed = 1:3), function(seed) {
    set.seed(seed)
    train <- simulate_vcbart(2000, 1)
    test <- simulate_vcbart(2000, 1)
    fit <- fit_auto(data.frame(y = train$y, predictors(train)))
    roles <- variable_roles(fit)
    print(formula(roles), showEnv = FALSE)
    error <- function(fit) rmse(predict(fit, test), test$y)^2
    refit <- function(formula) error(suppressWarnings(vcbart(formula, train)))
    c(
      right = mean(roles$role == truth), auto = error(fit), suggested = refit(formula(roles)),
      true = refit(y ~ x1 + x2 + x3 + x4 + x5 | z1 + z2 + z3 + z4 + z5)
    )
  })
}

noise <- function() {
  for_cases(data.frame(rows = c(100L, 1000L)), function(rows) {
    over_data_sets(8, function() {
      roles <- variable_roles(fit_auto(data.frame(y = rnorm(rows), matrix(rnorm(20 * rows), rows))))
      c(`in use` = sum(roles$role != "unused"))
    })
  })
}

# Default calls on 5,000 rows: the paper's ten variables alone, and with 90 more.
many <- function() {
  set.seed(1)
  data <- simulate_vcbart(5000, 1, modifiers = 95)
  data <- data.frame(y = data$y, predictors(data))
  results <- sapply(list(ten = data[1:11], hundred = data), function(data) {
    time <- seconds(fit <- fit_auto(data))
    sweeps <- fit$sampling$burn + 1000 * fit$sampling$thin
    c(seconds = time, sweeps = sweeps, `in use` = sum(variable_roles(fit)$role != "unused"))
  })
  by_row(cbind(results, ratio = results[, 2] / results[, 1]))
}

#' People whose traits drive two treatments, their effects and the outcome
#' @param n Integer.
confounded <- function(n) {
  data <- data.frame(matrix(runif(5 * n), n, dimnames = list(NULL, paste0("z", 1:5))))
  need <- sin(pi * data$z1) + data$z2 - data$z3
  data$drug <- rbinom(n, 1, plogis(2 * need - 1.3))
  data$dose <- need + data$z4 + 0.3 * data$drug + rnorm(n)
  data$effects <- cbind(0.5 + data$z1, 0.3 + 0.5 * (data$z4 > 0.5))
  data$y <- 2 * data$z5 - 3 * need + rowSums(data$effects * data[c("drug", "dose")]) + rnorm(n)
  data
}

# The analysis of `vignette("treatments")`, on 500 people.
treatments <- function() {
  with_grf <- has_peer("grf")
  by_row(t(over_data_sets(50, function() {
    data <- confounded(500)
    traits <- numbered(data, "z")
    expected <- function(treatment, ...) {
      fitted(vcbart(treatment ~ ., data.frame(treatment, traits), ...,
        roles = "auto", chains = 2, draws = 500
      ))
    }
    data$chance <- expected(data$drug, family = binomial("probit"))
    data$usual <- expected(data$dose)
    own <- ~ . - chance - usual
    fit <- suppressWarnings(vcbart(y ~ drug + dose | z1 + z2 + z3 + z4 + z5 + chance + usual, data,
      modifiers = list(drug = own, dose = own)
    ))
    averages <- coef_average(fit, population = TRUE)[-1, ]
    truth <- c(drug = 1, dose = 0.55)
    forest <- if (with_grf) predict(grf::lm_forest(traits, data$y, cbind(data$drug, data$dose)))
    error <- function(effects) sqrt(colMeans((effects - data$effects)^2))
    cbind(
      coverage = averages$conf.low < truth & truth < averages$conf.high,
      bias = averages$estimate - truth,
      RMSE = error(coef(fit)[, -1]), `grf's` = if (with_grf) error(forest$predictions[, , 1])
    )
  })))
}

run_parts(list(paper = paper, noise = noise, many = many, treatments = treatments))
