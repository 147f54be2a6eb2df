test_that("a binary outcome may be 0/1, logical or a factor", {
  fitted_with <- function(event) {
    fitted(quick_fit(event ~ x | z, panel_with(event = event), family = binomial))
  }
  expected <- fitted_with(panel$event)
  expect_identical(fitted_with(as.numeric(panel$event)), expected)
  expect_identical(fitted_with(factor(panel$event, labels = c("well", "ill"))), expected)
  expect_refusal(fitted_with(panel$event + 1), "has the value 2")
  expect_refusal(fitted_with(panel$g), "two levels")
  expect_refusal(fitted_with(TRUE), "constant")
  expect_refusal(quick_fit(g ~ x | z), "`g` must be numeric")
})

test_that("with constant coefficients, probit and logit agree with glm", {
  data <- make_panel(250)
  data$event <- data$y + 2 * data$w > 1
  for (family in list(stats::binomial("probit"), stats::binomial())) {
    reference <- stats::glm(event ~ x + offset(z), family, data)
    prior <- vcbart_prior(trees = 1)
    fit <- quick_fit(event ~ x + offset(z) | 1, data,
      family = family, prior = prior, draws = 1000, guard = FALSE
    )
    ours <- tidy(fit, data[1, ])
    se <- unname(sqrt(diag(stats::vcov(reference))))
    expect_lt(max(abs(ours$estimate - coef(reference)) / se), 0.25)
    expect_equal(ours$std.error / se, c(1, 1), tolerance = 0.1)
    expect_equal(predict(fit), fitted(reference), tolerance = 0.01)
    expect_equal(predict(fit, type = "link"), predict(reference), tolerance = 0.02)
  }
})

test_that("separation and rare events stay finite", {
  for (event in list(panel$x > 0, seq_len(120) == 1)) {
    for (family in list(stats::binomial("probit"), stats::binomial())) {
      data <- panel_with(event = event)
      fit <- quick_fit(event ~ x | z, data, family = family, draws = 100, prior = paper_prior())
      expect_lt(max(abs(coef_draws(fit))), 50)
      expect_true(all(is.finite(log_lik.vcbart(fit))))
      # A half-Cauchy scale sets no bound on the draws of a slope that separates the outcomes.
      fit <- quick_fit(event ~ x | z, data, family = family, draws = 100)
      expect_lt(stats::median(abs(coef_draws(fit))), 50)
      expect_true(all(is.finite(log_lik.vcbart(fit))))
    }
  }
})

test_that("undefined combinations name the alternative", {
  probit <- stats::binomial("probit")
  expect_refusal(quick_fit(event ~ x | z, family = "binomial", subject = id), "probit")
  expect_refusal(quick_fit(event ~ x | z, family = probit, variance = ~z), "as modifiers")
  expect_refusal(quick_fit(event ~ x | z, family = probit, weights = id, subject = id), "trials")
  expect_refusal(quick_fit(id ~ x | z, family = "lognormal", weights = id), "each person a row")
  expect_refusal(quick_fit(id ~ x | z, family = "negbin", subject = g), "random = ~ 1")
  expect_refusal(quick_fit(family = "skew_normal", variance = ~z), "skew_normal")
  expect_refusal(quick_fit(family = stats::quasipoisson()), "negbin")
  expect_refusal(quick_fit(family = stats::binomial("cloglog")), "cloglog")
  fit <- quick_fit(event ~ x | z, family = probit)
  expect_refusal(predict(fit, interval = "prediction"), "credible")
  expect_refusal(sigma(fit), "no sigma")
})

test_that("every supported combination extends, predicts and summarises", {
  probit <- stats::binomial("probit")
  models <- list(
    list(subject = "id", weights = "z"), list(weights = "z", variance = ~g),
    list(family = "student", subject = "id", weights = "z"),
    list(family = "student", weights = "z", variance = ~g),
    list(family = probit), list(family = probit, subject = "id"), list(family = "binomial")
  )
  priors <- c(
    lapply(c("hard", "soft"), paper_prior, trees = 5, shrink = TRUE),
    lapply(c("mixed", "soft"), vcbart_prior, trees = 5, shrink = TRUE)
  )
  for (model in models) {
    for (prior in priors) {
      binary <- !read_family(model$family %||% "gaussian")$has_sigma
      args <- c(
        list(if (binary) event ~ x | z + g else y ~ x | z + g),
        model, list(prior = prior)
      )
      fit <- extend(do.call(quick_fit, c(args, draws = 10)), 5)
      expect_identical(tidy(fit), tidy(do.call(quick_fit, args)))
      expect_gt(cor(fitted(fit), panel$y), 0.7)
      expect_true(all(is.finite(log_lik.vcbart(fit) + posterior_predict.vcbart(fit))))
      expect_output(print(summary(fit)), "slopes\\s+shrunk")
    }
  }
})

test_that("a sigma that collapses where the outcome is constant gives an error", {
  data <- make_panel(250)
  data$y[data$z < 0.3] <- 0
  expect_error(quick_fit(y ~ 1 | z, data, variance = ~z, burn = 3000), "collapsed to zero")
})

test_that("trials and censored times need their own families", {
  skip_if_not_installed("survival")
  expect_refusal(quick_fit(cbind(id, 40 - id) ~ x | z), "binomial")
  expect_refusal(quick_fit(survival::Surv(id, event) ~ x | z), "censored")
  expect_refusal(quick_matrix_fit(Y_train = survival::Surv(panel$id, panel$event)), "censored")
  expect_refusal(quick_matrix_fit(Y_train = cbind(panel$id, 1)), "binomial")
})
