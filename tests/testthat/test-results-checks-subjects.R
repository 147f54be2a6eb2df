subject_alarms <- function(formula, data, ...) {
  checks <- vcbart_checks(quick_fit(formula, data, burn = 300, draws = 200, ...))
  failed <- checks[!checks$ok & checks$check %in% c("slopes", "serial"), ]
  stats::setNames(failed$advice, failed$check)
}

test_that("subjects with their own slopes are told what to type, and that mends it", {
  skip_if_not_installed("lme4")
  advice <- subject_alarms(Reaction ~ Days | 1, lme4::sleepstudy, subject = Subject)
  expect_match(advice[["slopes"]], "`random = ~ (1 + Days | Subject)`", fixed = TRUE)
  mended <- subject_alarms(Reaction ~ Days | 1, lme4::sleepstudy, random = ~ (1 + Days | Subject))
  expect_false("slopes" %in% names(mended))
})

test_that("serial errors are told what to type, and that mends them", {
  skip_if_not_installed("nlme")
  advice <- subject_alarms(protein ~ Diet | Time, nlme::Milk, subject = Cow)
  expect_match(advice[["serial"]], "`serial = ~ Time | Cow`", fixed = TRUE)
  expect_length(
    subject_alarms(protein ~ Diet | Time, nlme::Milk, subject = Cow, serial = ~ Time | Cow), 0
  )
})

test_that("the tests of subjects hold their level", {
  withr::local_seed(1)
  group <- rep(1:40, rep(c(1, 3, 4, 8), 10))
  time <- sequence(tabulate(group))
  p <- replicate(1500, {
    errors <- cbind(rnorm(length(group)))
    c(
      test_slopes(time, list(few = errors, whiten = identity), group)[["p"]],
      test_serial(time, errors + rnorm(40)[group], group)[["p"]]
    )
  })
  expect_lt(max(rowSums(p < 0.05)), qbinom(engine_alpha, 1500, 0.05, lower.tail = FALSE))
  expect_gt(min(rowSums(p < 0.05)), 1500 * 0.01)
})
