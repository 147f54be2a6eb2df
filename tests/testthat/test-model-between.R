groupings <- list(random = list(random = ~ 1 | id), exchangeable = list(subject = "id"))
fits <- lapply(groupings, function(groups) {
  arguments <- list(confounded ~ dose + degree | 1, guard = "between", draws = 1500)
  do.call(guarded_fit, c(arguments, groups))
})
means <- ave(flawed$dose, flawed$id)
epred <- function(fit, ...) colMeans(posterior_epred.vcbart(fit, ...))

test_that("the coefficient is the effect within groups, as with fixed effects", {
  within <- coef(summary(lm(confounded ~ dose + factor(id), flawed)))["dose", ]
  contextual <- coef(lm(confounded ~ dose + means + degree, flawed))[["means"]]
  for (fit in fits) {
    expect_average(fit, "dose", within[[1]], within[[2]], robust = FALSE)
    expect_lt(abs(average_of(fit, "dose")$estimate - within[[1]]), within[[2]] / 10)
    unguarded <- update(fit, guard = FALSE)
    expect_gt(average_of(unguarded, "dose")$estimate, within[[1]] + 2 * within[[2]])
    guards <- vcbart_guards(fit)
    expect_identical(guards[1:3], data.frame(guard = "between", term = "dose", active = TRUE))
    expect_equal(guards$size, contextual, tolerance = 0.05)
  }
})

test_that("a covariate that is constant within groups keeps its meaning, and its doubt", {
  slope <- coef(lm(confounded ~ dose + factor(id), flawed))[["dose"]]
  levels <- aggregate(cbind(level = confounded - slope * dose, degree) ~ id, flawed, mean)
  truth <- coef(summary(lm(level ~ degree, levels)))["degree", ]
  for (fit in fits) expect_average(fit, "degree", truth[[1]], truth[[2]])
})

test_that("a known group brings its mean, and any other row the one that it leads to expect", {
  pooled <- lm(confounded ~ dose + degree, flawed)
  for (fit in fits) {
    expect_lt(max(abs(predict(fit) - fitted(pooled))), 0.1)
    expect_equal(predict(fit, flawed[c(9, 2), ]), predict(fit)[c(9, 2)])
    expect_equal(predict(fit, flawed[9, ], by_subject = TRUE), predict(fit, by_subject = TRUE)[9])
    more <- transform(flawed, dose = dose + 1)
    change <- predict(fit, more, by_subject = TRUE) - predict(fit, by_subject = TRUE)
    slope <- average_of(fit, "dose", robust = FALSE)$estimate
    expect_equal(unname(change), rep(slope, 480), tolerance = 1e-4)
    strangers <- transform(flawed, id = -id)
    expect_equal(suppressMessages(predict(fit, strangers, by_subject = TRUE)), predict(fit))
  }
})

test_that("fitted values and densities of known groups are those of Mundlak's model", {
  skip_if_not_installed("lme4")
  classical <- lme4::lmer(confounded ~ dose + means + degree + (1 | id), flawed)
  for (fit in fits) {
    expect_lt(max(abs(fitted(fit, by_subject = TRUE) - fitted(classical))), 0.1)
  }
  # The error of the levels cancels within a known group.
  spread <- apply(posterior_linpred.vcbart(fits$random), 2, sd)
  expect_equal(mean(spread), sqrt(mean(hatvalues(classical))) * sigma(classical), tolerance = 0.1)
  scores <- lapply(fits, function(fit) colMeans(log_lik.vcbart(fit)))
  entropy <- log(2 * pi * exp(1) * sigma(classical)^2) / 2
  expect_equal(mean(scores$random), -entropy, tolerance = 0.02)
  expect_equal(mean(scores$exchangeable), mean(scores$random), tolerance = 0.06)
})

test_that("intervals and simulations for new groups allow for their unknown means", {
  withr::local_seed(1)
  spread <- sigma(lm(confounded ~ dose + degree, flawed))
  strangers <- transform(flawed, id = -id)
  for (fit in fits) {
    ends <- predict(fit, interval = "prediction")
    expect_equal(mean(ends[, 3] - ends[, 2]), 3.92 * spread, tolerance = 0.05)
    new <- suppressMessages(predict(fit, strangers, interval = "prediction", by_subject = TRUE))
    expect_equal(new, ends, tolerance = 1e-3)
    draws <- posterior_predict.vcbart(fit, by_subject = FALSE)
    expect_equal(mean(apply(draws, 2, sd)), spread, tolerance = 0.05)
  }
})

test_that("emmeans and marginaleffects give the effect within groups", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("marginaleffects")
  withr::local_package("rlang")
  for (fit in fits) {
    slope <- median(as.matrix(fit)[, "dose"])
    expect_equal(summary(emmeans::emtrends(fit, ~1, "dose"))[[2]], slope, tolerance = 1e-3)
    for (known in c(TRUE, FALSE)) {
      theirs <- suppressWarnings(
        marginaleffects::avg_comparisons(fit, variables = "dose", by_subject = known)
      )
      expect_equal(theirs$estimate, slope, tolerance = 1e-3)
    }
  }
})

test_that("each grouping guards the covariates that vary both within it and between", {
  data <- transform(flawed,
    visit = rep(1:6, 80), site = (id - 1) %/% 5, steady = usual + noise / 10, few = id %% 4
  )
  terms <- function(formula, ...) {
    vcbart_guards(quick_fit(formula, data, guard = "between", ...))$term
  }
  expect_identical(terms(confounded ~ dose + visit + degree + steady | z, subject = id), "dose")
  expect_setequal(
    terms(confounded ~ dose + degree | z, random = ~ (dose || id) + (1 | site)),
    c("dose | id", "dose | site", "degree | site")
  )
  expect_identical(terms(confounded ~ dose | z, subject = id, serial = ~ visit | id), "dose")
  expect_length(terms(confounded ~ dose | z, random = ~ 1 | few), 0)
  expect_length(terms(confounded ~ dose | z, subject = id, correlation = "independent"), 0)
  expect_length(terms(confounded ~ dose | ave(dose, id), random = ~ 1 | id), 0)
})

test_that("rows of weight 0 take no part in the means", {
  spoilt <- transform(flawed, dose = replace(dose, 1:7, 1e3), weight = rep(0:1, c(7, 473)))
  for (groups in groupings) {
    fitted_to <- function(data) {
      arguments <- list(confounded ~ dose | z, data, weights = "weight")
      fitted(do.call(quick_fit, c(arguments, groups)), by_subject = TRUE)
    }
    expect_equal(fitted_to(spoilt)[-(1:7)], fitted_to(spoilt[-(1:7), ]))
  }
})
