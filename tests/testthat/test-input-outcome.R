test_that("bad counts, trials and weights are refused, with the row", {
  poisson_with <- function(...) family_fit("poisson", data = transform(outcomes, ...))
  expect_refusal(poisson_with(count = replace(count, 7, -1)), "negative in row 7")
  expect_refusal(poisson_with(count = count / exposure), "not a whole number .*offset")
  expect_refusal(poisson_with(count = 0), "constant")
  expect_refusal(poisson_with(count = count * 1e13), "limit")
  expect_identical(fitted(poisson_with(count = count * 0.1 * 10)), fitted(poisson_with()))
  binomial_with <- function(...) family_fit("binomial", data = transform(outcomes, ...))
  expect_refusal(binomial_with(hits = replace(hits, 5, 9)), "more successes than trials in row 5")
  expect_refusal(binomial_with(hits = hits / 2), "not a whole number")
  expect_refusal(family_fit("binomial", weights = exposure), "`sampling_weights`")
  expect_refusal(quick_fit(z ~ x | g, outcomes, family = binomial, weights = trials), "the trials")
  expect_refusal(quick_fit(z ~ x | g, outcomes, family = binomial), "cbind")
  expect_refusal(
    quick_fit(event ~ x | g, outcomes, family = binomial("probit"), weights = trials * 1e6), "limit"
  )
})

test_that("a share with weights is the same as successes and failures, and no trials is no row", {
  counted <- family_fit("binomial", side = quote(x | z))
  shares <- quick_fit(hits / trials ~ x | z, outcomes, family = binomial, weights = trials)
  expect_identical(log_lik.vcbart(shares), log_lik.vcbart(counted))
  expect_refusal(log_lik.vcbart(counted, outcomes[c("x", "z", "hits")]), "no column `trials`")
  with_shares <- transform(outcomes, p = hits / trials)
  apart <- quick_fit(p ~ x | z, with_shares, family = binomial, weights = trials)
  expect_refusal(log_lik.vcbart(apart, data.frame(p = 0.5, x = 0, z = 0)), "no column `trials`")
  padded <- rbind(outcomes, transform(outcomes[1:2, ], hits = 0, trials = 0))
  fit <- family_fit("binomial", side = quote(x | z), data = padded)
  expect_identical(nobs(fit), 120L)
  expect_identical(unname(fitted(fit)[1:120]), unname(fitted(counted)))
})

test_that("an ordered outcome may be numbers or a factor, but not text", {
  graded <- function(values) family_fit("ordinal", data = transform(outcomes, grade = values))
  expected <- unname(fitted(graded(outcomes$grade)))
  expect_identical(unname(fitted(graded(as.integer(outcomes$grade) * 5))), expected)
  expect_message(fit <- graded(factor(outcomes$grade, ordered = FALSE)), "not an ordered factor")
  expect_identical(unname(fitted(fit)), expected)
  wider <- ordered(outcomes$grade, append(levels(outcomes$grade), "{odd}", 2))
  expect_message(fit <- graded(wider), "{odd}", fixed = TRUE)
  expect_identical(unname(fitted(fit)), expected)
  expect_refusal(graded(as.character(outcomes$grade)), "lowest to highest")
  expect_refusal(graded(outcomes$y), "120 levels")
  expect_refusal(graded(1), "constant")
})

test_that("each way to write a censored time gives the same fit, and bad times are refused", {
  skip_if_not_installed("survival")
  timed <- function(times) {
    quick_fit(times ~ x | z, data.frame(outcomes, times = I(times)), family = "lognormal")
  }
  surv <- survival::Surv
  time <- outcomes$time
  died <- outcomes$died
  open <- ifelse(died, time, NA)
  expect_identical(coef(timed(surv(time, open, type = "interval2"))), coef(timed(surv(time, died))))
  left <- coef(timed(surv(time, died, type = "left")))
  expect_identical(coef(timed(surv(open, time, type = "interval2"))), left)
  expect_identical(coef(timed(surv(ifelse(died, time, 0), time, type = "interval2"))), left)
  expect_identical(coef(timed(time)), coef(timed(surv(time))))
  expect_identical(nobs(timed(surv(time, replace(died, 1, NA)))), 119L)
  expect_refusal(timed(surv(replace(time, 4, 0), died)), "time of 0 or less in row 4")
  expect_refusal(timed(surv(time, died & FALSE)), "Every row .* is censored")
  expect_refusal(timed(surv(time / 2, time, died)), "delayed entry")
})
