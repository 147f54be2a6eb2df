test_that("`guard` names the guards, and the paper's prior has only those that are named", {
  kinds <- function(...) {
    vcbart_guards(quick_fit(everything ~ income + dose | z, flawed, subject = id, ...))$guard
  }
  expect_setequal(kinds(), c("bends", "between", "variance"))
  expect_setequal(kinds(guard = c("variance", "bends")), c("bends", "variance"))
  expect_length(kinds(guard = FALSE), 0)
  expect_length(kinds(guard = character()), 0)
  expect_length(kinds(prior = paper_prior()), 0)
  expect_setequal(kinds(prior = paper_prior(), guard = "between"), "between")
  expect_named(vcbart_guards(quick_matrix_fit()), c("guard", "term", "active", "size"))
  for (guard in list(NA, "bend", 1, NULL, c(TRUE, FALSE))) {
    expect_refusal(quick_fit(guard = guard), "`guard` must be")
  }
})

test_that("`guard = FALSE` gives the model of version 0.2.0, which its fits keep", {
  for (file in c("saved-fits-v2.rds", "saved-families-v2.rds")) {
    for (old in readRDS(test_path("fixtures", file))$fits) {
      refit <- function(...) suppressMessages(update(old, data = training_data(old), seed = 2, ...))
      again <- refit(guard = FALSE)
      expect_equal(again$spec, old$spec)
      expect_identical(count_draws(c(old, again)), 20)
      expect_identical(refit()$chains, again$chains)
    }
  }
})

test_that("with few rows, trees need more evidence, so they do not take the noise", {
  odds <- function(rows, ...) {
    fit <- quick_fit(data = panel[seq_len(rows), ], ...)
    fit$spec$coefficients$x$sums[[2]]$log_odds
  }
  expect_equal(odds(15), 3 * log(15 / 50))
  expect_null(odds(50))
  expect_null(odds(15, guard = FALSE))
  withr::local_seed(1)
  ratios <- replicate(12, {
    data <- data.frame(y = rnorm(15), z = runif(15))
    sigma(guarded_fit(y ~ 1 | z, data)) / sd(data$y)
  })
  expect_gt(min(ratios), 0.6)
  expect_gt(mean(ratios), 0.9)
})

test_that("a chain with every guard goes on as if it had never stopped", {
  for (groups in list(list(subject = "id"), list(random = ~ 1 | id))) {
    fit <- function(draws) {
      formula <- everything ~ income + dose + degree + treated | z
      do.call(quick_fit, c(list(formula, flawed, burn = 150, draws = draws), groups))
    }
    whole <- fit(80)
    expect_named(whole$spec$guards, c("bends", "between", "variance"))
    expect_identical(extend(fit(10), 70)$chains, whole$chains)
  }
})

test_that("a smooth curve beside a step is not made of steps", {
  withr::local_seed(1)
  data <- data.frame(a = runif(600), b = runif(600))
  truth <- 4 * sin(pi * data$a) * (data$b > 0.5)
  data$y <- rnorm(600, truth, 0.2)
  error <- function(...) {
    fit <- guarded_fit(y ~ 1 | a + b, data, ...)
    mean((fitted(fit) - truth)^2)
  }
  expect_lt(error(), error(guard = FALSE) / 2)
})
