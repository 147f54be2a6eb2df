test_that("chains that agree on the average but not on the curve have not converged", {
  data <- make_panel(200)
  data$z <- rank(data$z)
  up <- quick_fit(y ~ x | z, data, chains = 1, burn = 300, draws = 1000)
  both <- up
  mirrored <- quick_fit(
    y ~ x | z, transform(data, z = 801 - z), chains = 1, burn = 300, draws = 1000
  )
  both$chains <- c(up$chains, mirrored$chains)
  expect_lt(posterior::rhat(parameter_draws(both)[, , "x"]), 1.05)
  expect_gt(summary(both)$coefficients$rhat[[2]], 1.5)
  checks <- vcbart_checks(both)
  expect_false(checks$ok[checks$check == "convergence" & checks$term == "x"])
})

test_that("the diagnostics are the worst of the average and of each distinct row", {
  fit <- quick_fit(y ~ x | g, draws = 100)
  slopes <- coef_draws(fit)[, , "x"]
  values <- cbind(slopes[, !duplicated(panel$g)], rowMeans(slopes))
  diagnose <- function(diagnostic) {
    suppressWarnings(apply(values, 2, function(draws) diagnostic(matrix(draws, 100))))
  }
  result <- summary(fit)$coefficients[2, ]
  expect_equal(result$rhat, max(diagnose(posterior::rhat)), tolerance = 1e-3)
  expect_equal(result$ess_bulk, min(diagnose(posterior::ess_bulk)), tolerance = 1e-3)
})

# Four chains of normal values with a correlation `phi` between neighbours, in each column.
sticky <- function(phi, columns = 1) {
  replicate(columns, c(replicate(4, stats::arima.sim(list(ar = phi), 1000, n.start = 2000))))
}

test_that("a few slow rows pass, but not many, nor a slow average", {
  withr::local_seed(1)
  fast <- sticky(0.3, 40)
  slow <- sticky(0.99, 20)
  with_slow <- function(count) {
    watch(fast[, 1], 4, cbind(slow[, seq_len(count)], fast[, -(0:count)]))
  }
  good <- watch(fast[, 1], 4, fast)
  expect_identical(shortfalls(list(with_slow(1), good)), c(1, 1))
  expect_identical(shortfalls(list(with_slow(10), good)) > 1, c(TRUE, FALSE))
  # Many good coefficients do not make up for one that is slow at half its rows.
  expect_gt(shortfalls(c(list(with_slow(20)), rep(list(good), 30)))[[1]], 1)
  expect_gt(shortfalls(list(watch(slow[, 1], 4, fast))), 2)
  expect_gt(shortfalls(list(watch(slow[, 1], 4))), 2)
  half_slow <- list(with_slow(20))
  expect_equal(shortfalls(half_slow, margin = 2), 2 * shortfalls(half_slow))
})

test_that("a summary names the slow rows, as tidy() numbers them", {
  data <- panel_with(y = replace(panel$y, 1:3, NA))
  fit <- quick_fit(y ~ x | z, data, draws = 60, na.action = na.exclude)
  slow <- summary(fit)$slow
  expect_gt(nrow(slow), 0)
  table <- tidy(fit)
  same <- table[match(paste(slow$term, slow$row), paste(table$term, table$row)), names(slow)]
  expect_equal(slow, same, ignore_attr = TRUE, tolerance = 1e-4)
  shown <- summary(fit)
  shown$checks$ok <- TRUE
  printed <- paste(utils::capture.output(shown), collapse = " ")
  expect_match(printed, paste(slow$term[[1]], "at row", slow$row[[1]]), fixed = TRUE)
})
