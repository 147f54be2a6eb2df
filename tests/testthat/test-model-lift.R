skip_if_not_installed("survey")

# Half the rows are from a group that is a twentieth of the population.
oversampled <- withr::with_seed(1, {
  data <- data.frame(id = rep(1:500, each = 2), x = rnorm(1000), z = runif(1000))
  data$small <- data$id > 250
  data$w <- ifelse(data$small, 1, 19) * rlnorm(500, 0, 0.2)[data$id]
  transform(data, y = x * (1 + 0.5 * small) + rnorm(1000))
})

test_that("a group that was oversampled counts by its rows, and in averages by its weight", {
  design <- survey::svydesign(~1, weights = ~w, data = oversampled)
  fit <- quick_fit(y ~ x | small + z, design, burn = 200, draws = 300)
  powers <- row_powers(fit$spec, training_rows(fit))
  expect_equal(mean(powers[oversampled$small]) / mean(powers), 1, tolerance = 0.05)
  chosen <- subset(modifier_selection(fit), selected)
  expect_identical(paste(chosen$term, chosen$modifier), "x small")
  peer <- survey::svyglm(y ~ x, design)
  expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))
})

test_that("so it does if the trees miss the difference", {
  design <- survey::svydesign(~1, weights = ~w, data = oversampled)
  blind <- vcbart_prior(2, "hard", scale = 1e-9, adaptive = TRUE)
  fit <- quick_fit(y ~ x | small, design, prior = blind, draws = 300, guard = FALSE)
  peer <- survey::svyglm(y ~ x, design)
  expect_gt(mean(coef(without_shifts(fit))[, "x"]) - coef(peer)[[2]], 3 * survey::SE(peer)[[2]])
  expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))
})

test_that("only what the modifiers explain is lifted, and a subject's rows keep one power", {
  expect_null(quick_fit(y ~ x | z, oversampled, sampling_weights = w)$spec$sampling$lift)
  fit <- quick_fit(y ~ x | small + z, oversampled, subject = id, sampling_weights = w)
  powers <- row_powers(fit$spec, training_rows(fit))
  expect_true(fit$spec$exchangeable && lies_within(oversampled$id, powers))
  expect_lt(sd(log(powers)), 0.25)
})

test_that("a coefficient that may not vary is still the population's, under a link too", {
  data <- withr::with_seed(1, transform(oversampled, y = runif(1000) < plogis(x * 3 * small)))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  fit <- quick_fit(y ~ x | small, design,
    family = quasibinomial(), modifiers = list(x = ~1), draws = 300, guard = FALSE
  )
  peer <- survey::svyglm(y ~ x + small, design, family = quasibinomial())
  expect_design_based(coef_average(fit)[2, ], coef(peer)[[2]], survey::SE(peer)[[2]])
})

test_that("each completed data set has its own lift", {
  frames <- list(oversampled, transform(oversampled, small = replace(small, 1, TRUE)))
  data <- structure(list(imputations = frames), class = "imputationList")
  fits <- completed_fits(quick_fit(y ~ x | small, data, subject = id, sampling_weights = w))
  expect_identical(vapply(fits, function(own) is_reweighed(own$spec), NA), c(TRUE, FALSE))
})
