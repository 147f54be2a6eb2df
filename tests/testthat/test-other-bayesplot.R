skip_if_not_installed("bayesplot")
skip_if_not_installed("loo")

# Old versions of bayesplot use what new ones of ggplot2 deprecate.
check <- function(...) suppressWarnings(suppressMessages(bayesplot::pp_check(...)))
built <- function(plot) suppressWarnings(suppressMessages(ggplot2::ggplot_build(plot)))
pits <- function(fit) check(fit, "loo_pit_qq")$data[[1]]
# The 0.1% point of the Kolmogorov distance.
expect_uniform <- function(values) {
  distance <- max(abs(sort(values) - (seq_along(values) - 0.5) / length(values)))
  testthat::expect_lt(distance, 1.95 / sqrt(length(values)))
}

test_that("every plot can be built", {
  withr::local_seed(1)
  fit <- quick_fit(count ~ x | z + g, outcomes, family = poisson, weights = rep(0:1, c(4, 116)))
  types <- sub("^ppc_", "", as.character(bayesplot::available_ppc()))
  # Those for survival and for calibration need other outcomes.
  for (type in grep("^km_|calibration|_data$", types, value = TRUE, invert = TRUE)) {
    columns <- list(group = "g", x = "x")[c(endsWith(type, "_grouped"), endsWith(type, "_vs_x"))]
    # Some versions of bayesplot cannot draw every plot of theirs with some versions of ggplot2.
    arguments <- c(list(fit, type, 10), columns)
    plot <- tryCatch(do.call(check, arguments), defunctError = function(error) NULL)
    if (!is.null(plot)) expect_gt(max(vapply(built(plot)$data, nrow, 0L)), 0)
  }
  expect_refusal(check(fit, "stat_grouped"), "needs `group`")
  expect_refusal(check(fit, "error_scatter_avg_vs_x"), "needs `x`")
})

test_that("leave-one-out plots agree with the exact ones of a linear model", {
  withr::local_seed(1)
  data <- survey[1:40, ]
  fit <- constant_fit(y ~ x + g, data, draws = 2000)
  classical <- lm(y ~ x + g, data)
  exact <- unname(pt(rstudent(classical), df.residual(classical) - 1))
  # Each is a share of some thousands of draws, with a standard error of about 0.01.
  expect_lt(max(abs(pits(fit) - exact)), 0.04)
  centres <- data$y - unname(residuals(classical) / (1 - hatvalues(classical)))
  for (type in c("loo_intervals", "loo_ribbon")) {
    expect_lt(max(abs(check(fit, type)$data$m - centres)) / sigma(classical), 0.15)
  }
})

test_that("leave-one-out positions are uniform for discrete outcomes and for series", {
  withr::local_seed(1)
  expect_uniform(pits(constant_fit(event ~ x + g + h, family = binomial)))
  series <- transform(survey, t = rep(1:10, 40))
  series$y <- c(replicate(40, arima.sim(list(ar = 0.7), 10))) + rnorm(400, sd = 0.5)
  fit <- constant_fit(y ~ x, series, serial = ~ t | id)
  expect_uniform(pits(fit))
  expect_refusal(check(fit, "loo_ribbon", re.form = NA), "must count")
  expect_refusal(check(quick_fit(subject = id), "loo_ribbon", by_subject = TRUE), "very row")
})

test_that("axes show the labels of levels", {
  labels <- function(plot, axis) built(plot)$layout$panel_params[[1]][[axis]]$get_labels()
  fit <- family_fit("ordinal")
  for (type in c("bars", "hist", "ecdf_overlay", "rootogram")) {
    expect_identical(labels(check(fit, type), "x"), levels(outcomes$grade))
  }
  expect_identical(labels(check(fit, "bars_grouped", group = "g"), "x"), levels(outcomes$grade))
  expect_identical(labels(check(fit, "intervals"), "y"), levels(outcomes$grade))
  answers <- panel_with(event = factor(panel$event, labels = c("no", "{yes}")))
  expect_identical(
    labels(check(quick_fit(event ~ x | z, answers, family = binomial)), "x"), c("no", "{yes}")
  )
  expect_refusal(check(fit, "error_binned"), "no expected value")
})

test_that("binned errors are those from the expected outcomes", {
  fit <- quick_fit(event ~ x | z, family = binomial)
  expected <- posterior_epred.vcbart(fit, ndraws = 2)
  truth <- suppressWarnings(bayesplot::ppc_error_binned(as.double(panel$event), expected))
  expect_equal(check(fit, "error_binned", ndraws = 2)$data, truth$data)
})

test_that("group effects are chosen as in posterior_predict()", {
  fit <- quick_fit(random = ~ 1 | id)
  truth <- withr::with_seed(1, posterior_predict.vcbart(fit, ndraws = 3, re_formula = NA))
  for (choice in list(list(re_formula = NA), list(re.form = NA), list(by_subject = FALSE))) {
    data <- withr::with_seed(1, do.call(check, c(list(fit, ndraws = 3), choice)))$data
    expect_identical(sort(data$value[!data$is_y]), sort(truth))
  }
})
