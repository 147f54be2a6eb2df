timed_fit <- function(when) {
  quick_fit(data = cbind(panel, when), serial = ~ when | id)
}
visits <- rep(c(0, 10, 20, 40), 30)

test_that("the half-life is the time over which the correlation halves, in the column's units", {
  plain <- error_parameters(timed_fit(visits))
  expect_named(plain, c("sigma", "phi", "sd_serial", "half_life"))
  expect_equal(plain$phi^plain$half_life, rep(0.5, 30))
  times <- list(
    seconds = as.POSIXct("2020-01-01", "UTC") + visits, days = as.Date("2020-01-01") + visits,
    weeks = as.difftime(visits, units = "weeks")
  )
  for (unit in names(times)) {
    fit <- timed_fit(times[[unit]])
    expect_equal(stats::median(as.matrix(fit)[, "half_life"]), stats::median(plain$half_life),
      tolerance = 1e-6 # Seconds since 1970 lose digits when they are counted in days.
    )
    expect_match(describe_serial(fit), paste0("gap of 10 ", unit, "; it halves over \\S+ ", unit))
  }
})

test_that("a phi next to 1 does not sway what is shown of the half-life", {
  fit <- timed_fit(visits)
  fit$chains[[1]]$group_parameters[1:2, 2] <- c(1, 1 - 1e-12)
  draws <- as.matrix(fit)[, "half_life"]
  expect_true(all(is.finite(draws) & draws >= 0))
  errors <- summary(fit)$errors
  expect_identical(errors$term, c("sigma", "phi", "sd_serial", "half_life"))
  expect_equal(c(errors$estimate[[4]], errors$std.error[[4]]), c(median(draws), mad(draws)))
  expect_match(describe_serial(fit), paste("over", format(median(draws), digits = 3)), fixed = TRUE)
  expect_output(print(summary(fit)), "half_life has a long tail")
})

test_that("the half-life has phi's diagnostics, and no say in convergence", {
  fit <- timed_fit(visits)
  result <- summary(fit)
  diagnostics <- c("rhat", "ess_bulk", "ess_tail")
  expect_identical(unlist(result$errors[4, diagnostics]), unlist(result$errors[2, diagnostics]))
  mixing <- result$checks[result$checks$check == "convergence", ]
  expect_identical(mixing$term, c("sigma", "phi", "sd_serial", "(Intercept)", "x"))
  expect_identical(c(result$errors$rhat[1:3], result$coefficients$rhat), mixing$value)
  expect_identical(rownames(confint(fit)), c("(Intercept)", "x"))
  expect_identical(utils::tail(prior_summary.vcbart(fit)$prior, 1), "follows from that of phi")
})
