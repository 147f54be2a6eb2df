months <- withr::with_seed(1, within(outcomes, {
  age <- runif(120, 40, 80)
  clean <- ceiling(4 * time) / 12
  rough <- (age + clean) - age
}))

test_that("times that are tied up to rounding give the fit of the clean times", {
  skip_if_not_installed("survival")
  clean <- hazard_fit(survival::Surv(clean, died) ~ x | 1, months)
  rough <- hazard_fit(survival::Surv(rough, died) ~ x | 1, months)
  expect_equal(rough$spec$follow_up, clean$spec$follow_up)
  expect_equal(coef_average(rough), coef_average(clean))
  tiny <- hazard_fit(survival::Surv(rough / 1e12, died) ~ x | 1, months)
  expect_equal(tiny$spec$follow_up$ends * 1e12, clean$spec$follow_up$ends)
  months$clean[1:9] <- 0
  missed <- transform(months, clean = clean + c(-1e-14, 1e-14))
  expect_equal(log_lik.vcbart(clean, missed), log_lik.vcbart(clean, months))
  expect_no_warning(adjusted_survival(rough, times = max(months$rough)))
})

test_that("entries and 0 are merged with exits, and a row without length is left out", {
  skip_if_not_installed("survival")
  bounds <- function(...) survival_bounds(survival::Surv(...), "y")
  merged <- merge_follow_up(bounds(c(-1e-15, 0.1 + 0.2, 1e-15), c(0.3, 1, 2), c(0, 1, 1)), "y")
  expect_identical(merged, bounds(c(0, 0.3, 0), c(0.3, 1, 2), c(0, 1, 1)))
  months$start <- c(months$rough[[1]] - 1e-15, double(119))
  expect_warning(fit <- hazard_fit(survival::Surv(start, rough, died) ~ x | 1, months), "rounding")
  expect_identical(nobs(fit), 119L)
})

test_that("an interval whose ends differ by rounding is an event", {
  expect_identical(check_times(cbind(0.3, 0.1 + 0.2), "y"), check_times(0.3, "y"))
})

test_that("serial times that differ by rounding are the same time", {
  data <- panel_with(t = c(0.3, 0.1 + 0.2, 1, 2))
  expect_refusal(quick_fit(data = data, serial = ~ t | id), "distinct times")
})

test_that("a modifier has no cuts between its ties, but keeps values that are truly apart", {
  rules <- function(formula) unname(quick_fit(formula, months)$spec$modifiers)
  expect_equal(rules(y ~ x | rough), rules(y ~ x | clean))
  for (values in list(1e9 + 1:50 / 1e4, 10^-(1:50))) {
    expect_identical(merge_modifier(values), values)
  }
  expect_identical(merge_modifier(.Date(c(0.3, 0.1 + 0.2, NA, 1))), .Date(c(0.3, 0.3, NA, 1)))
})
