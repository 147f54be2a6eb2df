fit <- guarded_fit(everything ~ income + dose + treated | z, random = ~ 1 | id)
printed <- function(x) paste(trimws(utils::capture.output(print(x))), collapse = " ")

test_that("print and summary say which guards are active, and what that means", {
  expect_setequal(active_guards(fit), c("bends", "between", "variance"))
  for (text in c(printed(fit), printed(summary(fit)))) {
    expect_match(text, "bends in `income`, so its coefficient is the straight-line slope")
    expect_match(text, "more of `dose`.* the effect within a group")
    expect_match(text, "size of the errors differs")
  }
  counts <- quick_fit(visits ~ treated | z, flawed, family = poisson())
  expect_match(printed(counts), "taken as negative binomial")
  expect_match(printed(guarded_fit(noise ~ income | z)), "Guards: +none active")
  expect_false(grepl("Guards", printed(update(counts, guard = FALSE))))
})

test_that("the size of the guard of variance is the spread of sigma", {
  sds <- 1 + 2 * flawed$treated
  size <- subset(vcbart_guards(fit), guard == "variance")$size
  expect_equal(size, sd(sds) / mean(sds), tolerance = 0.2)
})

test_that("the plot of bends shows the curve and its straight line", {
  plot <- plot(fit, type = "bends")
  expect_draws(plot)
  curve <- plot$data
  expect_identical(levels(curve$term), "income")
  truth <- 3 * (log(curve$x) - mean(log(flawed$income)))
  expect_gt(mean(curve$conf.low < truth & truth < curve$conf.high), 0.7)
  slope <- diff(range(curve$straight)) / diff(range(curve$x))
  expect_equal(slope, average_of(fit, "income", robust = FALSE)$estimate)
  expect_refusal(plot(fit, type = "bends", terms = "dose"), "no active bend")
  expect_refusal(plot(quick_fit(guard = FALSE), type = "bends"), "no active bend")
})

test_that("emmeans and marginaleffects include the bend", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("marginaleffects")
  withr::local_package("rlang")
  curved <- guarded_fit(curved ~ income | 1)
  at <- list(income = c(1, 3, 10))
  medians <- unname(apply(posterior_epred.vcbart(curved, as.data.frame(at)), 2, median))
  means <- summary(emmeans::emmeans(curved, "income", at = at))
  expect_equal(means$emmean, medians, tolerance = 1e-5)
  slopes <- marginaleffects::slopes(curved, newdata = as.data.frame(at))
  expect_equal(slopes$estimate, 3 / at$income, tolerance = 0.2)
})
