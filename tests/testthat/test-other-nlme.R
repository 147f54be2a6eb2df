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

slopes <- constant_fit(score ~ x, random = ~ x | id)
mixed <- lme4::lmer(score ~ x + (x | id), survey)

test_that("fixef() gives the average coefficients by name", {
  expect_named(nlme::fixef(slopes), names(lme4::fixef(mixed)))
  truth <- coef(summary(mixed))
  expect_near_classical(lme4::fixef(slopes), NULL, NULL, truth[, 1], truth[, 2])
  varying <- quick_fit()
  expect_equal(nlme::fixef(varying), with(coef_average(varying), setNames(estimate, term)))
})

test_that("VarCorr() makes lme4's data frame, and prints as a table", {
  for (order in c("cov.last", "lower.tri")) {
    ours <- as.data.frame(lme4::VarCorr(slopes), order = order)
    theirs <- as.data.frame(lme4::VarCorr(mixed), order = order)
    expect_identical(ours[1:3], theirs[1:3])
    expect_named(ours, names(theirs))
    # With 40 groups, an sd has a relative standard error above 0.11, and a correlation one of 0.16.
    sds <- is.na(ours$var2)
    expect_lt(max(abs(ours$sdcor / theirs$sdcor - 1)[sds]), 0.11)
    expect_lt(abs(ours$sdcor - theirs$sdcor)[!sds], 0.16)
  }
  expect_identical(ours$vcov[1:3], lme4::VarCorr(slopes)$id[-3])
  expect_output(print(lme4::VarCorr(slopes)), "Groups +Name +Std.Dev. +Corr.*Residual")
  expect_output(print(lme4::VarCorr(slopes), comp = "Var"), "Name +Variance +Corr")
  counts <- nlme::VarCorr(family_fit("poisson", random = ~ (x || id) + (1 | visit)))
  expect_identical(as.data.frame(counts)$grp, c("id", "id", "visit"))
  expect_output(print(counts), "Std.Dev. *\n id")
})

test_that("ranef() has posterior variances, and makes lme4's data frame", {
  ours <- as.data.frame(lme4::ranef(slopes, condVar = TRUE))
  theirs <- as.data.frame(lme4::ranef(mixed))
  expect_identical(lapply(ours, class), lapply(theirs, class))
  expect_identical(lapply(ours[1:3], as.character), lapply(theirs[1:3], as.character))
  expect_near_classical(ours$condval, NULL, NULL, theirs$condval, theirs$condsd)
  # The mixed model equations give the variances that allow for unknown coefficients.
  root <- as.matrix(lme4::getME(mixed, "Lambda"))
  design <- cbind(as.matrix(lme4::getME(mixed, "Z")) %*% root, lme4::getME(mixed, "X"))
  inverse <- solve(crossprod(design) + diag(rep(1:0, c(80, 2))))[1:80, 1:80]
  truth <- sigma(mixed)^2 * root %*% inverse %*% t(root)
  expect_lt(max(abs(ours$condsd / sqrt(c(t(matrix(diag(truth), 2)))) - 1)), 0.2)
  covariances <- attr(lme4::ranef(slopes)$id, "postVar")
  expect_identical(dim(covariances), dim(attr(lme4::ranef(mixed)$id, "postVar")))
  expect_gt(cor(covariances[1, 2, ], truth[cbind(2 * 1:40 - 1, 2 * 1:40)]), 0.9)
})

test_that("ranef() takes lme4's arguments, and its result lme4's plots", {
  skip_if_not_installed("lattice")
  fit <- quick_fit(data = outcomes, random = ~ (x || id) + (1 | visit))
  effects <- nlme::ranef(fit)
  expect_identical(dim(attr(effects$id, "postVar")), c(2L, 2L, 30L))
  plain <- nlme::ranef(fit, condVar = FALSE)
  expect_named(as.data.frame(plain), c("grpvar", "term", "grp", "condval"))
  dropped <- nlme::ranef(fit, condVar = FALSE, drop = TRUE, whichel = "visit")
  expect_identical(unclass(dropped), list(visit = setNames(effects$visit[[1]], 1:4)))
  expect_s3_class(lattice::dotplot(effects)$id, "trellis")
  expect_output(print(effects), "\\$visit.*posterior sd")
  expect_refusal(nlme::ranef(fit, whichel = "g"), "not a grouping")
  expect_refusal(nlme::ranef(fit, condVar = "yes"), "TRUE or FALSE")
  local_small_blocks()
  expect_equal(nlme::ranef(fit), effects)
})
