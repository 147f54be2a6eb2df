skip_if_not_installed("survival")

test_that("a ratio is as likely to be constant as any slope, and the baseline is free in time", {
  sums_of <- function(...) lapply(hazard_fit(...)$spec$coefficients, `[[`, "sums")
  constant <- function(sums) prod(sapply(sums, function(sum) plogis(-(sum$log_odds %||% 0))))
  sums <- sums_of()
  expect_identical(lapply(sums$x, `[[`, "along"), list(NULL, NULL, 1L))
  expect_equal(constant(sums$x), 0.25)
  expect_true(sums[[1]][[3]]$fixed)
  for (formula in c(survival::Surv(time, died) ~ x | time, survival::Surv(time, died) ~ x | z)) {
    expect_length(sums_of(formula)$x, 2)
  }
  priors <- prior_summary.vcbart(hazard_fit())$prior
  expect_match(priors[[1]], "20 soft trees in time with sd 4$")
  expect_match(priors[[2]], "10 soft trees in time with sd 0 or half-Cauchy\\(0.3\\)$")
})
