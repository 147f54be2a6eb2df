skip_if_not_installed("loo")

log_mean_exp <- function(values) log(colMeans(exp(values)))

# `score` gives draws x rows of log densities, from a fit and new rows.
by_hand <- function(folds, score, ..., data = panel) {
  unsplit(lapply(split(seq_along(folds), folds), function(held) {
    log_mean_exp(suppressMessages(score(quick_fit(data = data[-held, ], ...), data[held, ])))
  }), folds)
}

test_that("held-out rows score as in a loop written by hand", {
  skip_if_not_installed("rstantools")
  data <- panel_with(v = 1 + panel$z)
  for (case in list(list(weights = "v"), list(formula = event ~ x | z, family = "binomial"))) {
    result <- loo::kfold(do.call(quick_fit, c(list(data = data), case)), K = 3)
    expect_identical(tabulate(result$folds), rep(40L, 3))
    truth <- do.call(by_hand, c(list(result$folds, rstantools::log_lik, data = data), case))
    expect_equal(result$pointwise[, "elpd_kfold"], truth)
    expect_equal(result$estimates[1, ], c(Estimate = sum(truth), SE = sqrt(120) * sd(truth)))
  }
  known <- loo::kfold(quick_fit(random = ~ x | id), 3, by_subject = FALSE)
  expect_equal(known$pointwise[, 1], by_hand(known$folds, rstantools::log_lik, random = ~ x | id))
})

test_that("a new subject's rows are predicted without each other, and make one point", {
  skip_if_not_installed("rstantools")
  alone <- function(fit, rows) rstantools::log_lik(fit, replace(rows, "id", -seq_len(nrow(rows))))
  for (case in list(list(subject = "id"), list(random = ~ 1 | id, serial = ~ w | id))) {
    result <- loo::kfold(do.call(quick_fit, case), K = 3)
    expect_true(all(tapply(result$folds, panel$id, sd) == 0))
    truth <- do.call(by_hand, c(list(result$folds, alone), case))
    expect_equal(result$pointwise[, 1], as.vector(rowsum(truth, panel$id)))
  }
})

test_that("a held-out row of a known subject is given that subject's training rows", {
  skip_if_not_installed("rstantools")
  folds <- rep(1:4, 30)
  beside <- function(fit, rows) {
    rstantools::log_lik(fit, rbind(rows, panel[-as.integer(row.names(rows)), ]))[, 1:30]
  }
  result <- loo::kfold(quick_fit(subject = id), by_subject = FALSE, folds = folds)
  expect_equal(result$pointwise[, 1], by_hand(folds, beside, subject = "id"))
})

test_that("two models get the same folds, and loo compares and prints them", {
  varying <- loo::kfold(quick_fit(subject = id, burn = 100), K = 3)
  constant <- loo::kfold(quick_fit(y ~ x | 1, subject = id, seed = 2), K = 3)
  expect_identical(varying$folds, constant$folds)
  expect_identical(rownames(loo::loo_compare(constant, varying))[1], "model2")
  expect_output(print(varying), "3-fold")
})

test_that("a future plan gives the same result", {
  skip_on_cran()
  skip_if_not_installed("future")
  weights <- rep(c(0, 1, 2), 40)
  fit <- quick_fit(y ~ poly(x, 2) | z, weights = weights, random = ~ 1 | id)
  here <- loo::kfold(fit, K = 3)
  expect_identical(is.na(here$folds), weights == 0)
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(loo::kfold(fit, K = 3), here)
})

test_that("impossible folds are refused, and refits that do not converge are counted", {
  fit <- quick_fit(subject = id)
  expect_refusal(loo::kfold(fit, K = 31), "from 2 to 30")
  expect_refusal(loo::kfold(fit, folds = 1:3), "120 rows")
  expect_refusal(loo::kfold(fit, folds = rep(1:2, 60)), "splits the rows")
  expect_refusal(loo::kfold(quick_fit(), by_subject = TRUE), "fitted with `subject`")
  expect_refusal(loo::kfold(quick_fit(), folds = panel$g), "cannot be predicted")
  old <- readRDS(test_path("fixtures", "saved-fits-v1.rds"))$fits$hard
  expect_refusal(loo::kfold(old), "version 0.1.0")
  stuck <- suppressWarnings(stuck_fit(effort = 0))
  expect_warning(loo::kfold(stuck, K = 2), "2 of the 2 refits")
})

test_that("refits find the functions that the formula used", {
  skip_if_not_installed("loo")
  fit <- local({
    halve <- function(values) values / 2
    quick_fit(y ~ halve(x) | z)
  })
  expect_true(all(is.finite(loo::kfold(fit, K = 2)$pointwise)))
})
