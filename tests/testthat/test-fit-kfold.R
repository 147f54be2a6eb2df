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

# From version 2.10, loo names the models in a column, and not in the row names.
compared <- function(...) {
  table <- quietly(loo::loo_compare(...))
  if (!is.data.frame(table)) {
    return(table)
  }
  as.matrix(data.frame(Filter(is.numeric, unclass(table)), row.names = table$model))
}

test_that("two models get the same folds, and loo compares and prints them", {
  varying <- loo::kfold(quick_fit(subject = id, burn = 100), K = 3)
  constant <- loo::kfold(quick_fit(y ~ x | 1, subject = id, seed = 2), K = 3)
  expect_identical(varying$folds, constant$folds)
  expect_identical(rownames(compared(constant, varying))[1], "model2")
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
  local_run_warnings()
  expect_warning(there <- loo::kfold(fit, K = 3), "did not converge")
  expect_identical(there, here)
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
  local_run_warnings()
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

schools <- panel_with(school = (panel$id - 1) %/% 5, class = (panel$id - 1) %% 5)
whole <- function(result, ids) all(tapply(result$folds, ids, function(f) all(f == f[1])))

test_that("nested groups are held out by the outermost, however they are written", {
  for (case in list(
    list(random = ~ 1 | school / class), list(random = ~ (1 | id) + (1 | school)),
    list(random = ~ 1 | school, serial = ~ w | id, subject = "id")
  )) {
    fit <- suppressMessages(do.call(quick_fit, c(list(data = schools), case)))
    result <- loo::kfold(fit, K = 3)
    expect_true(whole(result, schools$school))
    expect_identical(nrow(result$pointwise), 6L)
  }
  expect_identical(loo::kfold(fit, K = 3, by_subject = TRUE), result)
  expect_identical(attr(loo::kfold(fit), "K"), 6L)
  expect_refusal(loo::kfold(fit, K = 10), "groups of `school`")
  crossed <- loo::kfold(quick_fit(data = outcomes, random = ~ (1 | id) + (1 | visit)), K = 2)
  expect_identical(attr(crossed, "hold_out"), "id")
})

test_that("hold_out names rows or a grouping", {
  fit <- quick_fit(data = schools, random = ~ 1 | school / class)
  classes <- loo::kfold(fit, K = 2, hold_out = "school:class")
  expect_true(whole(classes, schools$id))
  expect_false(whole(classes, schools$school))
  expect_identical(loo::kfold(fit, K = 2, hold_out = "class:school"), classes)
  expect_identical(loo::kfold(fit, folds = classes$folds), classes)
  expect_identical(loo::kfold(fit, 2, hold_out = "rows"), loo::kfold(fit, 2, FALSE))
  expect_refusal(loo::kfold(fit, folds = classes$folds, hold_out = "school"), "splits the rows")
  expect_refusal(loo::kfold(fit, hold_out = "{class}"), "Choose from \"rows\", \"class:school\"")
  expect_refusal(loo::kfold(fit, hold_out = TRUE), "one string")
  expect_refusal(loo::kfold(fit, by_subject = TRUE, hold_out = "rows"), "not both")
  subjects <- quick_fit(subject = id)
  expect_identical(loo::kfold(subjects, 2, hold_out = "id"), loo::kfold(subjects, 2))
})

test_that("loo_compare() takes a kfold beside a loo or a waic, in either order", {
  fit <- constant_fit(y ~ x + g, draws = 200)
  folded <- suppressWarnings(loo::kfold(fit, K = 5))
  expect_identical(colnames(folded$pointwise), c("elpd_kfold", "kfoldic", "p_kfold"))
  for (other in list(loo::loo(fit), suppressWarnings(loo::waic(fit)))) {
    expect_equal(sum(folded$estimates[1:2, 1]), sum(other$estimates[1:2, 1]))
    for (results in list(list(a = folded, b = other), list(b = other, a = folded))) {
      table <- compared(results)
      expect_equal(table["a", 1] - table["b", 1], folded$estimates[1] - other$estimates[1])
      penalty <- grep("^p_(kfold|loo|waic)", colnames(table))
      expect_equal(table["a", penalty], folded$estimates["p_kfold", 1])
    }
  }
})
