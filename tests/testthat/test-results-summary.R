test_that("the summary agrees with the other methods and with posterior", {
  fit <- quick_fit(subject = id, family = "student", draws = 50)
  result <- summary(fit, level = 0.8)
  expect_equal(result$coefficients[1:5], coef_average(fit, conf.level = 0.8)[1:5])
  expect_equal(result$coefficients$spread, unname(apply(coef(fit), 2, sd)))
  expect_identical(result$errors$term, c("sigma", "rho", "df"))
  expect_identical(result$variation, coef_variation(fit))
  expect_identical(result$checks, vcbart_checks(fit))
  sigma <- matrix(error_parameters(fit)$sigma, 50)
  expect_equal(result$errors$rhat[[1]], posterior::rhat(sigma))
  expect_equal(result$errors$ess_bulk[[1]], posterior::ess_bulk(sigma))
  expect_output(print(result), "10% +90% +R-hat.*Varies +Probability +SD +At most +With")
})

test_that("advice is given only when the chains have mixed poorly", {
  expect_output(print(summary(quick_fit())), "extend")
  mixed <- quick_fit(y ~ x | 1, draws = 500)
  expect_false(any(grepl("extend", utils::capture.output(summary(mixed)))))
})

test_that("the summary says when the prior holds sigma up", {
  data <- panel_with(y = panel$x + panel$w / 1000)
  shown <- function(...) utils::capture.output(summary(quick_fit(y ~ x | 1, data, ...)))
  expect_match(shown(prior = paper_prior()), "comes from its prior", all = FALSE)
  expect_false(any(grepl("its prior", shown(prior = paper_prior(sigma_guess = 0.001)))))
  expect_false(any(grepl("its prior", shown())))
})

test_that("rows with equal modifiers count once each in the averages", {
  fit <- quick_fit(y ~ x | g)
  draws <- coef_draws(fit)
  expect_equal(colMeans(as.matrix(fit))[-1], apply(draws, 3, mean))
  expect_equal(coef(fit), colMeans(draws))
  expect_equal(tidy(fit)$std.error, as.vector(apply(draws, 2:3, sd)))
})

test_that("a narrow interval is not rounded away", {
  shown <- utils::capture.output(summary(quick_fit(y ~ x | 1, panel_with(y = panel$y + 5000))))
  numbers <- strsplit(grep("^\\(Intercept", shown, value = TRUE), " +")[[1]]
  expect_lt(as.double(numbers[4]), as.double(numbers[5]))
})

test_that("the summary shows how each modifier was read", {
  data <- panel_with(id = ordered(panel$id), day = as.Date("2020-01-01") + panel$id)
  fit <- quick_fit(
    y ~ x | z + id + day + event + g, data, adjacency = list(g = cbind(c("east", "north"), "west"))
  )
  shown <- capture_output(print(summary(fit)), width = 200)
  expect_match(shown, paste(
    "z (numeric), id (30 levels, ordered), day (date), event (2 levels, unordered),",
    "g (3 levels, on a network)"
  ), fixed = TRUE)
})
