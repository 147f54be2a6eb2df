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

test_that("errors that alternate in sign are beyond the serial model, and a check says so", {
  withr::local_seed(1)
  data <- transform(make_panel(40, 6), t = rep(1:6, 40))
  alarms <- function(phi) {
    errors <- replicate(40, stats::arima.sim(list(ar = phi), 6))
    data$y <- data$x + as.vector(errors)
    subject_alarms(y ~ x | z, data[sample(240), ], serial = ~ t | id)
  }
  expect_match(alarms(-0.6)[["serial"]], "opposite signs. The serial model cannot hold")
  expect_false("serial" %in% names(alarms(0.6)))
})

test_that("the test of alternation holds its level", {
  withr::local_seed(1)
  group <- rep(1:40, rep(c(1, 2, 4, 8), 10))
  p <- replicate(1500, {
    test_alternation(sequence(tabulate(group)), cbind(rnorm(length(group))), group)[["p"]]
  })
  expect_lt(sum(p < 0.05), qbinom(engine_alpha, 1500, 0.05, lower.tail = FALSE))
  expect_gt(sum(p < 0.05), 1500 * 0.01)
})

test_that("a slope on calendar years is advised with those centred", {
  withr::local_seed(1)
  data <- data.frame(id = rep(1:30, each = 10), year = 1996:2005)
  data$y <- rnorm(30, 0, 0.5)[data$id] * (data$year - 2000) + rnorm(300)
  checks <- vcbart_checks(quick_fit(y ~ year | 1, data, random = ~ 1 | id, burn = 100))
  expect_match(checks$advice[checks$check == "slopes"], "(1 + I(year - 2000) | id)", fixed = TRUE)
  fit <- quick_fit(y ~ year | 1, data, random = ~ 1 + I(year - 2000) | id, burn = 100)
  expect_lt(abs(attr(VarCorr.vcbart(fit)$id, "correlation")[1, 2]), 0.9)
})
