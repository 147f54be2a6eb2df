skip_if_not_installed("survival")
withr::local_package("survival")

test_that("the check of proportional hazards agrees with cox.zph, and says what to do", {
  local_fit_checks()
  formula <- Surv(time, status) ~ trt + karno | 1
  expect_warning(
    fit <- hazard_fit(formula, veteran, burn = 200, draws = 100, guard = FALSE),
    "`karno`.*`time`,\\s+right of", class = "vcbart_doubt"
  )
  checks <- vcbart_checks(fit)
  expect_identical(checks$ok[checks$check == "proportional"], c(TRUE, FALSE))
  ours <- test_proportional(piece_scores(subset_draws(fit, 1), training_rows(fit))[[1]], 1:2)
  theirs <- cox.zph(coxph(Surv(time, status) ~ trt + karno, veteran), "rank")$table[1:2, "p"]
  expect_lt(max(abs(qnorm(ours["p", ] / 2) - qnorm(theirs / 2))), 0.4)
  mended <- expect_no_warning(hushed(update(fit, . ~ . | time)))
  expect_false("proportional" %in% vcbart_checks(mended)$check)
})

test_that("a centre that was left out is found, and a cause of death is not taken for one", {
  local_fit_checks()
  withr::local_seed(1)
  data <- data.frame(x = rnorm(600), centre = factor(1:20))
  data$time <- pmin(rexp(600, exp(data$x / 2 + rnorm(20, 0, 0.7)[data$centre])), 2)
  data$died <- data$time < 2
  data$cause <- ifelse(data$died, sample(letters[1:12], 600, TRUE), NA)
  expect_warning(fit <- hazard_fit(Surv(time, died) ~ x | time, data, burn = 100), "1 \\| centre")
  expect_identical(fit$clusters$term, "centre")
  expect_no_warning(hushed(update(fit, random = ~ 1 | centre)))
})
