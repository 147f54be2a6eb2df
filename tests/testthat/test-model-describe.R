test_both("subject ids may be of any type", {
  expected <- fitted_to(panel)
  for (id in list(paste0("s", panel$id), factor(panel$id, 40:1), 1000 * panel$id, -panel$id^2)) {
    expect_identical(fitted_to(panel_with(id = id)), expected)
  }
})

test_both("rows may be in any order, and results follow it", {
  data <- make_panel(100)
  shuffled <- data[withr::with_seed(2, sample(400)), ]
  fit <- fit_to(shuffled)
  expect_equal(as.vector(predict(fit)), predict_at(fit, shuffled))
  expect_gt(cor(as.vector(predict(fit)), shuffled$y), 0.9)
  sizes <- tabulate(as_engine_model(as_fit(fit)$spec, training_rows(as_fit(fit)))$subject)
  expect_identical(sizes, rep(4L, 100))
})

test_both("singletons work, with a message if there is nothing else", {
  expect_silent(mixed <- fitted_to(panel_with(id = pmin(1:120, 50))))
  expect_gt(cor(mixed, panel$y), 0.8)
  expect_message(fit_to(panel_with(id = 1:120)), "rho is not identified")
})

test_both("a constant outcome or covariate is refused by name", {
  expect_refusal(fit_to(panel_with(y = 3)), "outcome `(y|Y_train)` is constant")
  expect_refusal(fit_to(panel_with(x = c(0.3, 0.1 + 0.2))), "covariate `x` is constant")
  expect_refusal(fit_to(panel_with(x = "a")), "covariate `x` is constant")
  expect_refusal(fit_to(panel[1, ]), "at least 2 rows")
})

test_both("a constant modifier is never selected", {
  selection <- modifier_selection(fit_to(panel_with(z = 7)))
  expect_identical(selection$probability[selection$modifier == "z"], c(0, 0))
  expect_identical(modifier_selection(fit_to(panel_with(z = 7, g = "a")))$probability, double(4))
})

test_both("a factor may have 5,000 levels, but not more than the limit", {
  data <- make_panel(1250)
  data$g <- paste0("area", 1:5000)
  expect_gt(cor(fitted_to(data), data$y), 0.8)
  data <- make_panel(16384)
  data$g <- factor(seq_len(65536))
  expect_refusal(fit_to(data), "`g` has 65,536 levels")
})

test_that("the smallest models keep their dimensions", {
  fit <- quick_fit(y ~ 1 | z, chains = 1, draws = 1)
  one <- panel[1, ]
  expect_identical(dim(coef_draws(fit, one)), c(1L, 1L, 1L))
  expect_identical(coef(fit, one)[[1]], predict(fit, one)[[1]])
  expect_message(band <- predict(fit, one, interval = "prediction"), "under 10 draws")
  expect_identical(dim(band), c(1L, 3L))
  expect_identical(tidy(fit, one)$conf.low, coef(fit, one)[[1]])
  expect_output(print(summary(fit)), "not mixed")

  fit <- quick_matrix_fit(X_train = NULL, Z_cat_train = NULL, nd = 1)
  expect_identical(dim(fit$betahat.train), c(1L, 120L, 1L))
  expect_identical(dim(summarize_beta(predict_betas(fit, matrix(0.5)))), c(1L, 3L, 1L))
  expect_output(print(summary(fit)), "not mixed")
})

test_that("with constant coefficients, estimates and intervals agree with gls", {
  skip_if_not_installed("nlme")
  growth <- as.data.frame(nlme::Orthodont)
  reference <- nlme::gls(distance ~ age + Sex, growth, nlme::corCompSymm(form = ~ 1 | Subject))
  se <- sqrt(diag(stats::vcov(reference)))
  # gls has a flat prior, and `scale` flattens ours. One tree is enough for a constant.
  prior <- vcbart_prior(trees = 1, scale = 10)
  fit <- vcbart(distance ~ age + Sex | 1, growth, Subject, prior = prior, draws = 2500, seed = 1)
  ours <- tidy(fit, growth[1, ])
  expect_lt(max(abs(ours$estimate - coef(reference)) / se), 0.1)
  # Our intervals also carry the uncertainty in sigma and rho, as t intervals for 25 df would.
  ends <- as.matrix(ours[c("conf.low", "conf.high")])
  expect_lt(max(abs(ends - stats::confint(reference)) / se), 0.3)
})

test_that("rho agrees with the intraclass correlation of lme", {
  skip_if_not_installed("nlme")
  schools <- as.data.frame(nlme::MathAchieve)
  reference <- nlme::lme(MathAch ~ SES, schools, ~ 1 | School)
  variances <- as.numeric(nlme::VarCorr(reference)[, "Variance"])
  fit <- vcbart(
    MathAch ~ SES | 1, schools, School,
    prior = vcbart_prior(trees = 1), chains = 2, burn = 100, draws = 500, seed = 1, guard = FALSE
  )
  rho <- error_parameters(fit)$rho
  expect_lt(abs(mean(rho) - variances[[1]] / sum(variances)), 0.5 * sd(rho))
  expect_equal(sigma(fit), sqrt(sum(variances)), tolerance = 0.01)
})

test_that("weights mean what they mean in lm", {
  data <- withr::with_seed(1, data.frame(x = rnorm(500), w = 50 * rexp(500), e = rnorm(500)))
  data$y <- 2 + data$x + 3 * data$e / sqrt(data$w)
  reference <- stats::lm(y ~ x, data, weights = w)
  prior <- vcbart_prior(trees = 1, scale = 10, sigma_guess = 3)
  fit <- quick_fit(y ~ x | 1, data, weights = w, prior = prior, draws = 2000)
  expect_equal(sigma(fit), sigma(reference), tolerance = 0.01)
  expect_equal(
    predict(fit, data[1:5, ], interval = "prediction"),
    predict(reference, data[1:5, ], interval = "prediction", weights = data$w[1:5]),
    tolerance = 0.02
  )
})

test_that("rows of weight 0 leave the fit but keep their fitted values", {
  data <- panel_with(w = rep(c(0, 1, 2), 40))
  data$y[data$w == 0] <- 1e6
  fit <- quick_fit(data = data, weights = w, subject = id)
  without <- quick_fit(data = data[data$w > 0, ], weights = "w", subject = id)
  expect_identical(fitted(fit), predict(without, data))
  expect_identical(nobs(fit), 80L)
  expect_identical(coef_average(fit), coef_average(without))
  expect_refusal(quick_fit(weights = w), "`w` is negative in row")
  expect_refusal(quick_fit(weights = 0 * w), "at least 2 rows")
})
