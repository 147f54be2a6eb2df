skip_if_not_installed("survival")
withr::local_package("survival")

test_that("every way to write the outcome and its time gives the same fit", {
  data <- transform(outcomes,
    coded = died + 1, state = factor(died, labels = c("alive", "dead")), days = 8 * time, zero = 0
  )
  data$stored <- Surv(data$time, data$died)
  usual <- hazard_fit()$chains
  expect_message(fit <- hazard_fit(Surv(time, state) ~ x | time + z, data), "event.*\"dead\"")
  expect_identical(fit$chains, usual)
  formulas <- c(
    Surv(time, coded) ~ x | time + z, Surv(event = died, time = time) ~ x | time + z,
    Surv(zero, time, died) ~ x | time + z, stored ~ x | time + z,
    Surv(days / 8, died) ~ x | I(days / 8) + z
  )
  for (formula in formulas) expect_identical(hazard_fit(formula, data)$chains, usual)
  # A time that is not named is the intercept's alone.
  usual <- hazard_fit(Surv(time, died) ~ x | z)
  expect_identical(are_timed(usual$spec), c(TRUE, FALSE))
  expect_output(print(usual), "time \\(follow-up, for the baseline\\s+hazard\\s+alone")
  for (formula in c(stored ~ x | z, Surv(days / 8, died) ~ x | z)) {
    fit <- hazard_fit(formula, data)
    expect_equal(predict(fit, data[c("x", "z")], times = 1), predict(usual, times = 1))
    expect_equal(log_lik.vcbart(fit, data), log_lik.vcbart(usual))
  }
  narrowed <- hazard_fit(modifiers = list("(Intercept)" = ~z, x = ~z))
  expect_identical(are_timed(narrowed$spec), c(TRUE, FALSE))
})

test_that("a status of 1 stays censored in rows that have no 2", {
  data <- transform(outcomes, status = died + 1)
  censored <- which(!data$died)[1:3]
  for (family in c("hazard", "lognormal")) {
    fit <- quick_fit(Surv(time, status) ~ x | z, data, family = family)
    expect_equal(log_lik.vcbart(fit, data[censored, ]), log_lik.vcbart(fit)[, censored])
  }
})

test_that("an outcome that is not one kind of event in follow-up is refused", {
  data <- transform(outcomes, cause = died * (1 + (x > 0)), word = ifelse(died, "dead", "alive"))
  data$stored <- Surv(data$time, factor(data$cause))
  refused <- function(formula, pattern) expect_refusal(hazard_fit(formula, data), pattern)
  refused(Surv(time, cause) ~ x | z, "competing risks.*Surv\\(time, cause == 2\\)")
  refused(Surv(time, factor(cause)) ~ x | z, "competing risks")
  refused(stored ~ x | z, "competing risks")
  refused(Surv(time, word) ~ x | z, "word == \"dead\"")
  refused(Surv(time, 0 * died) ~ x | z, "no events")
  refused(Surv(time - 1, died) ~ x | z, "negative time in row")
  refused(Surv(time, 2 * time, type = "interval2") ~ x | z, "lognormal")
  refused(time ~ x | z, "must come from `Surv\\(\\)`")
})

test_that("time may modify the ratios, and may not predict itself in any other way", {
  refused <- function(formula, ...) expect_refusal(hazard_fit(formula, ...), "just\\s+as\\s+`Surv")
  refused(Surv(time, died) ~ x + x:log(time) | z)
  refused(Surv(time, died) ~ x | log(time))
  refused(Surv(time, died) ~ x | time + died)
  refused(Surv(time, died) ~ x | time, random = ~ time | id)
  refused(Surv(time, died) ~ x | years, transform(outcomes, years = round(time / 365, 4)))
  whole <- transform(outcomes, stop = ceiling(2 * time))
  visits <- survSplit(Surv(stop, died) ~ x, whole, cut = 1:5)
  expect_no_error(hazard_fit(Surv(tstart, stop, died) ~ x | sqrt(tstart), visits))
  late <- transform(outcomes, start = z, time = z + time)
  expect_no_condition(hazard_fit(Surv(start, time, died) ~ x + start | time, late))
})

test_that("a person's rows may not overlap, and a stop before its start is dropped", {
  data <- in_two_rows()
  formula <- Surv(start, time, died) ~ x | time
  early <- replace(data, "start", list(replace(data$start, 125, 0)))
  expect_refusal(hazard_fit(formula, early, subject = person), "Rows 5 and 125 are of one `person`")
  expect_refusal(hazard_fit(subject = id), "random = ~ 1 \\| id")
  data$start[[3]] <- 5
  expect_warning(fit <- hazard_fit(formula, data, subject = person), "Stop time must be")
  expect_identical(nobs(fit), nobs(suppressWarnings(lm(x ~ start, subset(data, start < time)))))
})

test_that("the time of a Surv() with an origin is named", {
  skip_if_not_installed("survival")
  expect_refusal(hazard_fit(survival::Surv(time, died, origin = -1) ~ x | time), "I\\(time - -1\\)")
  fit <- hazard_fit(survival::Surv(time, died, origin = -1) ~ x | I(time - -1))
  expect_named(fit$spec$modifiers, "I(time - -1)")
})
