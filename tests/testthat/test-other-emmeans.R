skip_if_not_installed("emmeans")
skip_if_not_installed("rstantools")

test_that("means, contrasts and trends are those of the draws", {
  data <- panel_with(k = rep(1:2, 60), known = panel$w / 10)
  fit <- quick_fit(y ~ x + factor(k) + offset(known) | z + g, data,
    random = ~ 1 | id, guard = FALSE
  )
  means <- emmeans::emmeans(fit, "g", at = list(x = 1, z = 0.8, known = 2))
  at <- function(...) expected_draws(fit, data.frame(x = 1, z = 0.8, known = 2, ...), "link")
  by_group <- sapply(levels(panel$g), function(g) rowMeans(at(g = g, k = 1:2)))
  expect_equal(summary(means)$emmean, unname(apply(by_group, 2, median)))
  expect_equal(summary(pairs(means))$estimate[1], median(by_group[, 1] - by_group[, 2]))
  trends <- emmeans::emtrends(fit, "g", var = "x", at = list(z = 0.8))
  slopes <- coef_draws(fit, data.frame(z = 0.8, g = levels(panel$g)))[, , "x"]
  expect_equal(summary(trends)$x.trend, unname(apply(slopes, 2, median)), tolerance = 1e-6)
})

test_that("a link and a transformed outcome are undone on the scale of the response", {
  point <- list(x = 0, z = 0.5)
  response <- function(fit) {
    summary(emmeans::emmeans(fit, "x", at = point, type = "response"))[[2]]
  }
  linear <- function(fit) expected_draws(fit, data.frame(point), "link")
  binary <- quick_fit(event ~ x | z, family = binomial("probit"), chains = 1)
  expect_equal(response(binary), median(pnorm(linear(binary))))
  logged <- quick_fit(log(size) ~ x | z, panel_with(size = exp(panel$y)), chains = 1)
  expect_equal(response(logged), median(exp(linear(logged))))
})

test_that("the offset argument of emmeans replaces the model's, and labels are levels", {
  for (package in c("emmeans", "haven")) skip_if_not_installed(package)
  data <- transform(outcomes, kind = haven::labelled(visit %% 2, c(even = 0, odd = 1)))
  grid <- data.frame(kind = "even", x = 1, exposure = 1000)
  for (fit in list(
    family_fit("poisson", side = quote(x + offset(log(exposure)) | kind), data = data),
    quick_fit(count ~ x | kind, data, family = poisson, offset = log(exposure))
  )) {
    got <- emmeans::emmeans(fit, "kind", at = list(x = 1), offset = log(1000), type = "response")
    expect_equal(summary(got)[1, 2], median(posterior_epred.vcbart(fit, grid)))
  }
})

# `ask` is a function of a fit that calls emmeans.
expect_same_means <- function(fit, classical, ask) {
  ours <- summary(suppressMessages(ask(fit)))
  theirs <- summary(suppressMessages(ask(classical)))
  labels <- function(table) lapply(table[attr(theirs, "pri.vars")], as.character)
  testthat::expect_equal(labels(ours), labels(theirs))
  expect_near_classical(
    ours[[attr(ours, "estName")]], ours$lower.HPD, ours$upper.HPD,
    theirs[[attr(theirs, "estName")]], theirs$SE
  )
}
means_of <- function(specs, ...) function(fit) emmeans::emmeans(fit, specs, ...)
estimates <- function(means) {
  table <- summary(suppressMessages(means))
  table[[attr(table, "estName")]]
}

linear <- constant_fit(y ~ x * g + h)
classical <- lm(y ~ x * g + h, survey)

test_that("grids, contrasts and trends are those of lm", {
  for (ask in list(
    means_of("h"), means_of("g", at = list(x = 2, h = "top")), means_of("h", weights = "cells"),
    means_of("g", cov.reduce = max), means_of("g", cov.reduce = x ~ g),
    function(fit) pairs(emmeans::emmeans(fit, "h")),
    function(fit) emmeans::emtrends(fit, "g", "x")
  )) {
    expect_same_means(linear, classical, ask)
  }
})

test_that("a grid with many values of a modifier has the draws of the predictions", {
  fit <- quick_fit(y ~ x + g | size, survey, modifiers = list(g = ~1))
  for (count in c(100, 501)) {
    at <- list(size = seq(0.5, 3, length.out = count), x = 2, g = "west")
    truth <- rstantools::posterior_linpred(fit, newdata = data.frame(at))
    expect_equal(estimates(emmeans::ref_grid(fit, at = at)), apply(truth, 2, median))
  }
})

test_that("nuisance factors are averaged over, whether or not they interact", {
  for (weights in c("equal", "proportional")) {
    expect_same_means(linear, classical, means_of("g", nuisance = "h", wt.nuis = weights))
  }
  for (fit in list(
    quick_fit(y ~ h | x + g, survey), quick_fit(y ~ x | g + h, survey),
    quick_fit(y ~ h | g, survey, modifiers = list(h = ~1))
  )) {
    expect_equal(estimates(means_of("g", nuisance = "h")(fit)), estimates(means_of("g")(fit)))
  }
})

test_that("joint tests have the terms, degrees of freedom and statistics of lm", {
  ours <- emmeans::joint_tests(linear)
  theirs <- emmeans::joint_tests(classical)
  expect_setequal(ours$`model term`, theirs$`model term`)
  ours <- ours[match(theirs$`model term`, ours$`model term`), ]
  expect_equal(ours$df1, theirs$df1)
  # The root of a Wald statistic is a distance in standard errors.
  distance <- function(tests) sqrt(tests$df1 * tests$F.ratio)
  expect_lt(max(abs(distance(ours) - distance(theirs)) / pmax(distance(theirs) / 3, 1)), 1 / 3)
  varying <- emmeans::joint_tests(quick_fit(y ~ x | g, survey, draws = 100, prior = paper_prior()))
  expect_identical(varying$`model term`, c("x", "g", "x:g"))
  expect_true(all(is.finite(varying$F.ratio)))
  sparse <- emmeans::joint_tests(quick_fit(y ~ x | g + h + exposure, survey, draws = 200))
  expect_true(all(is.finite(sparse$F.ratio)))
})

test_that("cells that no tree tells apart, or that only add up, get no parameter of their own", {
  parts <- withr::with_seed(1, matrix(rnorm(60), 20))
  draws <- parts %*% t(cbind(1, c(0, 1, 0, 1, 1), c(0, 0, 1, 1, 1)))
  basis <- independent_basis(draws)
  expect_identical(ncol(basis$draws), 3L)
  expect_identical(basis$x, round(basis$x))
  expect_equal(tcrossprod(basis$draws, basis$x), draws)
})

test_that("the offset argument is averaged as for glm, unless the exposure is given", {
  fit <- constant_fit(count ~ x + g, family = poisson, offset = log(exposure))
  theirs <- glm(count ~ x + g, poisson, survey, offset = log(exposure))
  expect_same_means(fit, theirs, means_of("g", type = "response"))
  expect_same_means(fit, theirs, means_of("g", type = "response", offset = 0))
  rates <- estimates(means_of("g", offset = 0)(fit))
  for (exposure in c(10, mean(survey$exposure))) {
    means <- emmeans::emmeans(fit, "g", at = list(exposure = exposure))
    expect_equal(estimates(means), rates + log(exposure))
  }
  added <- function(fit) estimates(means_of("x")(fit)) - estimates(means_of("x", offset = 0)(fit))
  shared <- quick_fit(count ~ x | exposure, survey, family = poisson, offset = log(exposure))
  expect_equal(added(shared), mean(log(survey$exposure)))
  per <- 1000
  in_formula <- quick_fit(count ~ x + offset(log(exposure / per)) | g, survey, family = poisson)
  expect_equal(added(in_formula), log(mean(survey$exposure) / per))
})

test_that("each family's response is that of its classical fit", {
  for (package in c("MASS", "survival")) skip_if_not_installed(package)
  times <- survival::Surv(pmin(size, 2), size < 2) ~ x + g
  pairs <- list(
    list(constant_fit(event ~ x + g, family = binomial), glm(event ~ x + g, binomial, survey)),
    list(
      constant_fit(event ~ x + g, family = binomial("probit")),
      glm(event ~ x + g, binomial("probit"), survey)
    ),
    list(constant_fit(spread ~ x + g, family = "negbin"), MASS::glm.nb(spread ~ x + g, survey)),
    list(
      constant_fit(times, family = "lognormal"),
      survival::survreg(times, survey, dist = "lognormal")
    ),
    list(constant_fit(sqrt(size + 1) ~ x + g), lm(sqrt(size + 1) ~ x + g, survey)),
    list(constant_fit(scale(y) ~ x + g), lm(scale(y) ~ x + g, survey))
  )
  for (pair in pairs) {
    expect_same_means(pair[[1]], pair[[2]], means_of("g", type = "response"))
    expect_same_means(pair[[1]], pair[[2]], means_of("g", regrid = "response"))
  }
  for (family in c("student", "skew_normal")) {
    fit <- quick_fit(log(size) ~ x | 1, survey, family = family)
    at_mean <- rstantools::posterior_linpred(fit, newdata = data.frame(x = mean(survey$x)))
    expect_equal(estimates(means_of("x", type = "response")(fit)), median(exp(at_mean)))
  }
})

test_that("random effects are 0, as for lmer and glmer", {
  skip_if_not_installed("lme4")
  expect_same_means(
    constant_fit(score ~ x + g, random = ~ x | id), lme4::lmer(score ~ x + g + (x | id), survey),
    means_of("g", lmer.df = "asymptotic")
  )
  fit <- constant_fit(visits ~ x + g, family = poisson, random = ~ 1 | id)
  theirs <- lme4::glmer(visits ~ x + g + (1 | id), survey, poisson)
  expect_same_means(fit, theirs, means_of("g", type = "response"))
  expect_refusal(emmeans::recover_data(fit, re_formula = NULL), "without group effects")
  expect_refusal(emmeans::recover_data(fit, vcov. = diag(4)), "comes from the draws")
})

test_that("weights and trials count in weighted averages", {
  # emmeans 1.8 finds the weights of an lm only if its formula calls a function.
  theirs <- lm(y ~ I(x) + g + h, survey, weights = v)
  fit <- constant_fit(y ~ x + g + h, weights = v)
  for (weights in c("cells", "proportional")) {
    expect_same_means(fit, theirs, means_of("g", weights = weights))
  }
  trials <- quick_fit(cbind(hits, v - hits) ~ x | h, survey, family = binomial)
  expect_equal(emmeans::ref_grid(trials)@grid$.wgt., as.vector(rowsum(survey$v, survey$h)))
})

test_that("rows with a missing modifier stay in the grid's means and counts", {
  data <- transform(survey, size = replace(size, x > 0.5, NA), h = replace(h, x < -1.5, NA))
  fit <- quick_fit(event ~ x | size + g + h, data, na.action = na.pass, family = binomial)
  grid <- emmeans::ref_grid(fit)@grid
  expect_equal(unique(grid$x), mean(data$x))
  expect_equal(unique(grid$size), mean(data$size, na.rm = TRUE))
  expect_equal(grid$.wgt., as.vector(table(data$g, data$h)))
})

test_that("counterfactuals average the draws over the rows, or are refused", {
  ask <- means_of("g", counterfactuals = "g")
  grid_of <- function(fit) do.call(emmeans::ref_grid, list(fit, counterfactuals = "g"))
  if ("actual_g" %in% names(levels(grid_of(classical)))) {
    return(expect_refusal(grid_of(linear), "does not carry posterior draws"))
  }
  expect_same_means(linear, classical, ask)
  binary <- constant_fit(event ~ x + g, family = binomial)
  expect_same_means(binary, glm(event ~ x + g, binomial, survey), ask)
  data <- transform(survey, size = replace(size, x > 0.5, NA), h = replace(h, y > 1, NA))
  fit <- quick_fit(y ~ x + g | size + h, data, na.action = na.pass)
  for (name in c("g", "h")) {
    truth <- vapply(levels(data[[name]]), function(level) {
      median(rowMeans(rstantools::posterior_epred(fit, replace(data, name, level))))
    }, 0)
    expect_equal(estimates(means_of(name, counterfactuals = name)(fit)), unname(truth))
  }
})

test_that("dates, times and durations are averaged, or taken from `at`", {
  expect_same_means(constant_fit(y ~ day + g), lm(y ~ day + g, survey), means_of("g"))
  for (when in list(survey$day, as.POSIXct(survey$day), survey$day - min(survey$day))) {
    fit <- quick_fit(y ~ g | when, cbind(survey, when))
    truth <- function(when) {
      grid <- data.frame(when = rep(when, 3), g = levels(survey$g))
      apply(rstantools::posterior_epred(fit, grid), 2, median)
    }
    expect_equal(estimates(means_of("g")(fit)), truth(mean(when)))
    expect_equal(estimates(means_of("g", at = list(when = when[1]))(fit)), truth(when[1]))
  }
})

test_that("a transformation from make.tran() is undone when it is given", {
  tran <- emmeans::make.tran("boxcox", 0.3)
  fit <- with(tran, constant_fit(linkfun(size) ~ x + g))
  theirs <- with(tran, lm(linkfun(size) ~ x + g, survey))
  expect_same_means(fit, theirs, means_of("g"))
  expect_same_means(fit, theirs, function(model) {
    if (inherits(model, "lm")) {
      return(emmeans::emmeans(model, "g", type = "response"))
    }
    emmeans::emmeans(model, "g", type = "response", tran = tran)
  })
  expect_refusal(summary(emmeans::emmeans(fit, "g", type = "response")), "tran = tran")
})

test_that("every mode of an ordered outcome is that of polr", {
  skip_if_not_installed("MASS")
  fit <- constant_fit(grade ~ x + g + h, family = "ordinal", draws = 1000)
  theirs <- MASS::polr(grade ~ x + g + h, survey, method = "probit", Hess = TRUE)
  for (ask in list(
    means_of("g", mode = "latent"), means_of("g", mode = "latent", rescale = c(5, 2)),
    means_of(c("cut", "g"), mode = "linear.predictor"),
    means_of(c("cut", "g"), mode = "linear.predictor", type = "response"),
    means_of(c("cut", "g"), mode = "cum.prob"), means_of(c("cut", "g"), mode = "exc.prob"),
    means_of(c("grade", "g"), mode = "prob"), means_of("g", mode = "mean.class"),
    function(model) pairs(emmeans::emmeans(model, "g"))
  )) {
    expect_same_means(fit, theirs, ask)
  }
  expect_refusal(emmeans::emmeans(fit, "g", mode = "scale"), "mean.class")
  expect_refusal(emmeans::emmeans(fit, "g", mode = "latent", rescale = 2), "two numbers")
})

test_that("the probabilities of levels are those of the draws, with offsets", {
  fit <- family_fit("ordinal")
  point <- list(x = 1, z = 0.2, g = "west", exposure = 2)
  truth <- rstantools::posterior_epred(fit, data.frame(point))[, 1, ]
  ask <- function(specs, ...) estimates(emmeans::emmeans(fit, specs, at = point, ...))
  expect_equal(ask("grade", mode = "prob"), unname(apply(truth, 2, median)))
  below <- unname(apply(apply(truth, 1, cumsum), 1, median))[1:3]
  expect_equal(ask("cut", mode = "linear.predictor", type = "response"), below, tolerance = 1e-6)
  expect_equal(ask("x"), median(rstantools::posterior_linpred(fit, newdata = data.frame(point))))
  expect_equal(ask("x", mode = "latent", rescale = 1:2), 1 + 2 * ask("x", mode = "latent"))
  point$grade <- "good"
  expect_equal(ask("grade", mode = "prob"), median(truth[, "good"]))
})
