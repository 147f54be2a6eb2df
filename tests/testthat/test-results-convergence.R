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
