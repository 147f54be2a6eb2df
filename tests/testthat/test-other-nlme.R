skip_if_not_installed("lme4")

test_that("effects, their covariances and the fixed part agree with lmer", {
  sleep <- lme4::sleepstudy
  theirs <- lme4::lmer(Reaction ~ Days + (Days | Subject), sleep)
  fit <- vcbart(Reaction ~ Days | 1, sleep, random = ~ Days | Subject, draws = 1000, seed = 1)
  truth <- coef(summary(theirs))
  expect_lt(max(abs(coef_average(fit)$estimate - truth[, 1]) / truth[, 2]), 1 / 3)
  expect_equal(coef_average(fit)$std.error / unname(truth[, 2]), c(1, 1), tolerance = 0.25)
  expect_equal(
    lme4::ranef(fit)$Subject, lme4::ranef(theirs)$Subject, tolerance = 0.1, ignore_attr = "postVar"
  )
  ours <- lme4::VarCorr(fit)
  expect_identical(dimnames(ours$Subject), dimnames(lme4::VarCorr(theirs)$Subject))
  expect_equal(
    attr(ours$Subject, "stddev"), attr(lme4::VarCorr(theirs)$Subject, "stddev"), tolerance = 0.2
  )
  expect_equal(predict(fit, by_subject = TRUE), fitted(theirs), tolerance = 0.01)
})

test_that("logit effects are conditional on the group, as in glmer", {
  children <- MASS::bacteria
  theirs <- lme4::glmer(y ~ trt + week + (1 | ID), children, stats::binomial(), nAGQ = 9)
  fit <- vcbart(
    y ~ trt + week | 1, children, family = "binomial", random = ~ 1 | ID, draws = 1000, seed = 1
  )
  truth <- coef(summary(theirs))
  expect_lt(max(abs(coef_average(fit)$estimate - truth[, 1]) / truth[, 2]), 1 / 3)
})

test_that("uncorrelated terms share one table, and a fit without any says so", {
  fit <- quick_fit(random = ~ x || id)
  expect_named(nlme::ranef(fit)$id, c("(Intercept)", "x"))
  expect_identical(nlme::VarCorr(fit)$id[1, 2], 0)
  expect_refusal(nlme::ranef(quick_fit(subject = id)), "no random effects")
})
