# Binary outcomes, outliers, uneven noise and many covariates, under the paper's prior.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))

#' A panel with a binary outcome
#' @param subjects Integer.
#' @param link String.
#' @inheritParams with_truth
binary_panel <- function(subjects, link, beta) {
  noise <- if (link == "probit") rnorm else rlogis
  data <- with_truth(simulate_vcbart(subjects, modifiers = 5), beta, function(d) noise(nrow(d)))
  data$y <- as.double(data$y > 0)
  data
}

links <- data.frame(link = c("probit", "logit"))
constant_formula <- y ~ x1 + x2 + x3 + x4 + x5

binary_varying <- function() {
  beta <- function(data) {
    z <- numbered(data, "z")
    cbind(sin(2 * pi * z[, 1]) / 2, 2 * z[, 2] - 1, (z[, 3] > 0.5) - 0.25, 0.5, z[, 1] * z[, 2], 0)
  }
  for_cases(links, function(link) {
    over_data_sets(10, function() {
      train <- binary_panel(500, link, beta)
      test <- binary_panel(250, link, beta)
      fit <- fit_paper(train, family = binomial(link))
      log_loss <- function(fit) {
        -mean(dbinom(test$y, 1, predict(fit, test, type = "response"), log = TRUE))
      }
      c(
        score_fit(fit, test),
        `log loss` = log_loss(fit),
        `glm's log loss` = log_loss(glm(constant_formula, binomial(link), train))
      )
    })
  })
}

outliers <- function() {
  for_cases(data.frame(df = c(2, Inf)), function(df) {
    errors <- over_data_sets(10, function() {
      train <- with_truth(simulate_vcbart(250), errors = function(data) rt(nrow(data), df))
      test <- simulate_vcbart(100)
      sapply(c("gaussian", "student"), function(family) {
        score_fit(fit_paper(train, family = family), test)[["MSE"]]
      })
    })
    c(MSE = errors, ratio = errors[["student"]] / errors[["gaussian"]])
  })
}

# The errors have sd 1 where z6 < 0.5, and 10 elsewhere.
uneven_noise <- function() {
  errors <- function(data) rnorm(nrow(data), sd = ifelse(data$z6 < 0.5, 1, 10))
  by_row(over_data_sets(10, function() {
    train <- with_truth(simulate_vcbart(500), errors = errors)
    test <- with_truth(simulate_vcbart(250), errors = errors)
    t(sapply(list(`one sigma` = NULL, `variance = ~ z6 + z7` = ~ z6 + z7), function(variance) {
      band <- predict(fit_paper(train, variance = variance), test, interval = "prediction")
      covered <- band[, "lwr"] <= test$y & test$y <= band[, "upr"]
      c(`quiet half` = mean(covered[test$z6 < 0.5]), `noisy half` = mean(covered[test$z6 >= 0.5]))
    }))
  }))
}

many_covariates <- function() {
  widen <- function(data) replace(data, paste0("x", 6:50), replicate(45, rnorm(nrow(data)), FALSE))
  by_row(over_data_sets(10, function() {
    train <- widen(simulate_vcbart(250))
    test <- widen(simulate_vcbart(25))
    t(sapply(c(`shrink = FALSE` = FALSE, `shrink = TRUE` = TRUE), function(shrink) {
      fit <- fit_paper(train, shrink = shrink)
      modifiers <- modifier_selection(fit)
      c(
        score_fit(fit, test, 2:6),
        F1 = f1_score(covariate_selection(fit)$selected, 1:50 <= 5),
        `modifiers of null slopes` = sum(modifiers$selected & modifiers$term %in% paste0("x", 6:50))
      )
    }))
  }))
}

run_parts(list(
  binary_varying = binary_varying, outliers = outliers, uneven_noise = uneven_noise,
  many_covariates = many_covariates
))
