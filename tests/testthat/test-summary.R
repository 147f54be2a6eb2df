test_that("the summary agrees with the other methods and with posterior", {
  fit <- quick_fit(subject = id, family = "student", draws = 50)
  result <- summary(fit, level = 0.8)
  expect_equal(result$coefficients[1:5], coef_average(fit, conf.level = 0.8))
  expect_equal(result$coefficients$spread, unname(apply(coef(fit), 2, sd)))
  expect_identical(result$errors$term, c("sigma", "rho", "df"))
  sigma <- matrix(error_parameters(fit)$sigma, 50)
  expect_equal(result$errors$rhat[[1]], posterior::rhat(sigma))
  expect_equal(result$errors$ess_bulk[[1]], posterior::ess_bulk(sigma))
  expect_output(print(result), "10% +90% +Spread")
})

test_that("advice is given only when the chains have mixed poorly", {
  expect_output(print(summary(quick_fit())), "extend")
  mixed <- quick_fit(y ~ x | 1, draws = 500)
  expect_false(any(grepl("extend", utils::capture.output(summary(mixed)))))
})
