# Counts, ratings, survival, skew, measurement error and missing modifiers, at the defaults.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
source(file.path(here, "common-designs.R"))
options(mc.cores = 2L)

#' A fit's average effects beside a classical fit's, in its standard errors
#' @param fit Object from `vcbart()`.
#' @param reference Fitted model with a `vcov()` method.
agreement <- function(fit, reference) {
  theirs <- if (inherits(reference, "merMod")) lme4::fixef(reference) else coef(reference)
  se <- sqrt(diag(as.matrix(vcov(reference))))[names(theirs)]
  ours <- coef_average(fit)
  ours <- ours[match(names(theirs), ours$term), ]
  checks <- vcbart_checks(fit)
  c(
    gap = max(abs(ours$estimate - theirs) / se), `lowest sd / SE` = min(ours$std.error / se),
    highest = max(ours$std.error / se), converged = all(checks$ok[checks$check == "convergence"])
  )
}

#' The classical fit of a family
#' @param formula Formula without modifiers.
#' @param data Data frame.
#' @param family String.
classical_fit <- function(formula, data, family) {
  switch(family,
    poisson = ,
    binomial = glm(formula, family, data),
    negbin = MASS::glm.nb(formula, data),
    ordinal = do.call(MASS::polr, list(formula, data, Hess = TRUE, method = "probit")),
    lognormal = survival::survreg(formula, data, dist = "lognormal"),
    lm(formula, data)
  )
}

#' A formula with constant coefficients
#' @inheritParams classical_fit
without_modifiers <- function(formula) {
  formula[[3]] <- call("|", formula[[3]], 1)
  formula
}

classical <- function() {
  set.seed(1)
  compare <- function(formula, data, family, random = NULL) {
    fit <- vcbart(without_modifiers(formula), data, family = family, random = random)
    if (is.null(random)) {
      return(agreement(fit, classical_fit(formula, data, family)))
    }
    mixed <- update(formula, bquote(. ~ . + (.(random[[2]]))))
    agreement(fit, lme4::glmer(mixed, data, family, nAGQ = 9))
  }
  housing <- MASS::housing[rep(1:72, MASS::housing$Freq), ]
  by_row(rbind(
    `Insurance, Poisson` = compare(
      Claims ~ District + Group + Age + offset(log(Holders)), MASS::Insurance, "poisson"
    ),
    `warpbreaks, Poisson` = compare(breaks ~ wool + tension, warpbreaks, "poisson"),
    `quine, negbin` = compare(Days ~ Eth + Sex + Age + Lrn, MASS::quine, "negbin"),
    `menarche, binomial` = compare(
      cbind(Menarche, Total - Menarche) ~ Age, MASS::menarche, "binomial"
    ),
    `esoph, binomial` = compare(
      cbind(ncases, ncontrols) ~ agegp + alcgp + tobgp,
      data.frame(lapply(esoph, as.integer)), "binomial"
    ),
    `housing, ordinal` = compare(Sat ~ Infl + Type + Cont, housing, "ordinal"),
    `lung, lognormal` = compare(
      survival::Surv(time, status) ~ age + sex + ph.karno, survival::lung, "lognormal"
    ),
    `veteran, lognormal` = compare(
      survival::Surv(time, status) ~ trt + celltype + karno, survival::veteran, "lognormal"
    ),
    `cbpp, glmer` = compare(
      cbind(incidence, size - incidence) ~ period, lme4::cbpp, "binomial", ~ 1 | herd
    ),
    `epil, glmer` = compare(y ~ lbase * trt + lage + V4, MASS::epil, "poisson", ~ 1 | subject)
  ))
}

#' A classical fit's log density at new rows
#' @inheritParams agreement
#' @inheritParams classical_fit
classical_score <- function(reference, data, family) {
  y <- data$y
  mean <- predict(reference, data, type = if (family == "ordinal") "probs" else "response")
  switch(family,
    poisson = dpois(y, mean, TRUE),
    negbin = dnbinom(y, reference$theta, mu = mean, log = TRUE),
    binomial = dbinom(y[, 1], 10, mean, TRUE),
    ordinal = log(mean[cbind(seq_along(y), y)]),
    lognormal = ifelse(
      y[, 2] == 1, dlnorm(y[, 1], log(mean), reference$scale, TRUE),
      plnorm(y[, 1], log(mean), reference$scale, FALSE, TRUE)
    ),
    dnorm(y, mean, sigma(reference), TRUE)
  )
}

new_families <- c("poisson", "negbin", "binomial", "ordinal", "lognormal", "skew_normal")

# The classical fit has the covariates and the modifiers. An ordinal fit fixes the cutpoint at 0.
modest <- function() {
  terms <- c(paste0("x", 1:4), paste0("z", 1:5))
  for_cases(data.frame(family = new_families), function(family) {
    over_data_sets(5, function() {
      train <- modest_rows(5000, family)
      test <- modest_rows(1000, family)
      fit <- suppressWarnings(fit_panel(train, family = family))
      checks <- vcbart_checks(fit)
      mixing <- checks$check == "convergence"
      c(
        score_fit(fit, test[1:200, ]),
        `log score` = mean(log(colMeans(exp(rstantools::log_lik(fit, test))))),
        classical = mean(
          classical_score(classical_fit(reformulate(terms, "y"), train, family), test, family)
        ),
        converged = all(checks$ok[mixing]), alarms = !all(checks$ok[!mixing])
      )
    })
  })
}

#' Counts with constant effects, and two modifiers that do nothing
#' @param rows Integer.
#' @param mean,size Numbers: the mean count, and the negative binomial's size.
constant_counts <- function(rows, mean, size = Inf) {
  data <- data.frame(x1 = rnorm(rows), x2 = rnorm(rows), z1 = runif(rows), z2 = runif(rows))
  data$y <- rnbinom(rows, size, mu = mean * exp(0.3 * data$x1 - 0.2 * data$x2 - 0.065))
  data
}

#' The worst of four data sets of 3,000 rows, and the share that converge
#' @param formula Formula for `vcbart()`.
extremes <- function(formula) {
  cases <- expand.grid(
    mean = c(0.05, 1e4), family = c("poisson", "negbin"), stringsAsFactors = FALSE
  )
  for_cases(cases, function(mean, family) {
    results <- sapply(1:4, function(seed) {
      set.seed(seed)
      data <- constant_counts(3000, mean, if (family == "poisson") Inf else 2)
      fit <- suppressWarnings(vcbart(formula, data, family = family))
      agreement(fit, suppressWarnings(classical_fit(y ~ x1 + x2, data, family)))
    })
    summaries <- list(max, min, max, base::mean)
    setNames(mapply(function(f, k) f(results[k, ]), summaries, 1:4), rownames(results))
  })
}

# The modest design, 1,000 rows.
skew <- function() {
  by_row(cbind(value = over_data_sets(6, function() {
    test <- modest_rows(1500, "skew_normal")
    ends <- predict(fit_panel(modest_rows(1000, "skew_normal"), family = "skew_normal"), test,
      interval = "prediction", level = 0.9
    )
    normal <- modest_rows(1000, "gaussian")
    errors <- vapply(c("skew_normal", "gaussian"), function(family) {
      mean((coef(fit_panel(normal, family = family), test) - test$beta)^2)
    }, 0)
    c(below = mean(test$y < ends[, "lwr"]), above = mean(test$y > ends[, "upr"]), MSE = errors)
  })))
}

# The effect is 0.5 + z, and the covariate has a reliability of 0.6.
noise <- function() {
  results <- sapply(1:10, function(seed) {
    set.seed(seed)
    data <- data.frame(true = rnorm(2000), z = runif(2000), w = rnorm(2000))
    data$x <- data$true + rnorm(2000, sd = sqrt(2 / 3))
    data$y <- sin(3 * data$z) + (0.5 + data$z) * data$true + 0.5 * data$w + rnorm(2000)
    ratio <- function(...) {
      coef_average(vcbart(y ~ x + w | z, data, ...))$estimate[[2]] / mean(0.5 + data$z)
    }
    c(allowed = ratio(measurement_error = list(x = sqrt(2 / 3))), ignored = ratio())
  })
  by_row(cbind(
    mean = rowMeans(results), lowest = apply(results, 1, min), highest = apply(results, 1, max)
  ))
}

# The modest design, 1,000 rows, with 30% of z1 missing. The error is that of the expected outcome.
gaps <- function() {
  for_cases(data.frame(by_value = c(FALSE, TRUE)), function(by_value) {
    over_data_sets(8, function() {
      data <- designs$modest$draw(3000)
      truth <- rowSums(cbind(1, numbered(data, "x")) * data$beta)[-(1:1000)]
      data$z1[runif(3000) < if (by_value) plogis(12 * (data$z1 - 0.7)) else 0.3] <- NA
      filled <- data
      filled$z6 <- is.na(data$z1) + 0
      filled$z1[is.na(data$z1)] <- median(data$z1[1:1000], na.rm = TRUE)
      error <- function(data) {
        fit <- suppressWarnings(fit_panel(data[1:1000, ], na.action = na.pass, effort = 0))
        mean((predict(fit, data[-(1:1000), ]) - truth)^2)
      }
      c(na.pass = error(data), `median and indicator` = error(filled))
    })
  })
}

# Milliseconds per sweep of the default model on the modest design, 10,000 rows, after burn-in.
speed <- function() {
  set.seed(1)
  timing <- function(family = "gaussian", ..., data = modest_rows(10000, family)) {
    fit <- fit_panel(data, family = family, chains = 1, burn = 400, draws = 1, ...)
    function() 1000 * per_sweep(going_on(fit), 300)
  }
  holed <- modest_rows(10000, "gaussian")
  holed$z1[runif(10000) < 0.3] <- NA
  timings <- c(
    lapply(setNames(nm = c("gaussian", new_families)), timing),
    measurement_error = timing(measurement_error = list(x1 = 0.4)),
    na.pass = timing(data = holed, na.action = na.pass),
    lapply(c(`constant, mean 0.05` = 0.05, `100` = 100, `1e4` = 1e4, `1e8` = 1e8), function(mu) {
      timing("poisson", data = constant_counts(10000, mu))
    })
  )
  times <- do.call(take_turns, c(timings, rounds = 3))
  by_row(cbind(ms = times, ratio = times / times[rep(c(1, 10), c(9, 4))]))
}

run_parts(list(
  classical = classical, modest = modest, extremes = function() extremes(y ~ x1 + x2 | 1),
  idle = function() extremes(y ~ x1 + x2 | z1 + z2), skew = skew, noise = noise, gaps = gaps,
  speed = speed
))
