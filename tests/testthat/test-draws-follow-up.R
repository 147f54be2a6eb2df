skip_if_not_installed("survival")
withr::local_package("survival")

fit <- hazard_fit(burn = 100)
pieces <- fit$spec$follow_up
person <- data.frame(x = 0.3, z = 0.7)

test_that("curves are the integrals of the pieces' hazards", {
  rates <- exp(posterior_linpred.vcbart(fit, newdata = cbind(person, time = pieces$nodes)))
  cumhaz <- function(times) {
    rates %*% pmax(outer(pieces$ends, times, pmin) - c(0, head(pieces$ends, -1)), 0)
  }
  times <- c(2.5, 0, 0.4, pieces$ends[[3]], 0.4)
  asked <- function(type, ...) unname(drop(predict(fit, person, type, ..., times = times)))
  expect_equal(asked("cumhaz"), colMeans(cumhaz(times)), tolerance = 1e-5)
  ends <- apply(exp(-cumhaz(times)), 2, quantile, c(0.1, 0.9), names = FALSE)
  expect_equal(asked("survival", "credible", 0.8)[, 2:3], t(ends), tolerance = 1e-5)
  areas <- sapply(times, function(time) time * mean(exp(-cumhaz(time * ppoints(2000, 0.5)))))
  expect_equal(asked("rmst"), areas, tolerance = 1e-4)
  expect_equal(asked("hazard"), unname(predict(fit, cbind(person, time = times))), tolerance = 1e-5)
  then <- cbind(person, time = 2)
  expect_identical(predict(fit, then, "r"), predict(fit, then))
})

test_that("curves need times within the follow-up, and rows that are complete", {
  expect_refusal(predict(fit, person), "give `times`")
  expect_message(predict(fit, outcomes, "link"), "do not rank")
  expect_refusal(predict(fit, person, "rmst"), "goes with `times`")
  expect_refusal(predict(quick_fit(), type = "rmst", times = 1), "hazard")
  expect_warning(predict(fit, person, times = 4), "beyond a time of 3")
  gappy <- predict(fit, data.frame(x = c(NA, 0, 0), z = c(0.5, NA, 0.5)), times = 0:1)
  expect_identical(unname(is.na(gappy)), matrix(c(TRUE, TRUE, FALSE), 3, 2))
  expect_identical(dim(predict(fit, person[0, ], times = 1:2)), c(0L, 2L))
})

test_that("simulated times follow those curves, from the time of entry on", {
  withr::local_seed(1)
  late <- hazard_fit(Surv(start, time, died) ~ x | time + z, in_two_rows(), chains = 1, draws = 1)
  new <- cbind(person[rep(1, 2000), ], start = c(0, 0.5), time = 1, died = FALSE)
  times <- drop(posterior_predict.vcbart(late, new))
  survival <- function(times) suppressWarnings(drop(predict(late, person, times = times)))
  expect_uniform(survival(times) / survival(new$start))
})

test_that("log likelihoods, loo and kfold go by person", {
  skip_if_not_installed("loo")
  data <- in_two_rows()
  rows <- hazard_fit(Surv(start, time, died) ~ x | time + z, data)
  expect_equal(log_lik.vcbart(rows), split_log_lik(rows, data), tolerance = 1e-5)
  expect_equal(log_lik.vcbart(fit, outcomes), split_log_lik(fit, outcomes), tolerance = 1e-5)
  persons <- update(rows, subject = person)
  whole <- log_lik.vcbart(rows, cbind(outcomes, start = 0))
  expect_equal(log_lik.vcbart(persons), whole, tolerance = 1e-5)
  two <- data[c(5, 9, 125, 129), ]
  expect_equal(log_lik.vcbart(persons, two), whole[, c(5, 9)], tolerance = 1e-5)
  suppressWarnings({
    expect_equal(loo::waic(persons)$estimates, loo::waic(whole)$estimates, tolerance = 1e-5)
    folded <- loo::kfold(persons, K = 2)
  })
  expect_identical(nrow(folded$pointwise), 120L)
  expect_identical(folded$folds[1:120], folded$folds[121:240])
})

test_that("residuals are those of martingales", {
  expected <- diag(predict(fit, outcomes[1:9, ], "cumhaz", times = outcomes$time[1:9]))
  expect_equal(unname(residuals(fit)[1:9]), outcomes$died[1:9] - expected, tolerance = 1e-5)
})
