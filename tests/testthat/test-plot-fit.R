fit <- quick_fit(y ~ x | z + g + w, subject = id)

test_that("curves are the coefficients at the stated values", {
  plot <- plot(fit, along = z, by = "g", at = list(w = 1), level = 0.8)
  curve <- subset(plot$data, term == "x" & group == "west")
  expected <- subset(tidy(fit, data.frame(z = curve$x, g = "west", w = 1), 0.8), term == "x")
  expect_equal(range(curve$x), range(panel$z))
  expect_equal(curve$conf.low, expected$conf.low)
  expect_match(plot$labels$caption, "80% pointwise credible.*w = 1")
  expect_draws(plot)
})

test_that("the default is the busiest modifier, with the others at typical values", {
  plot <- plot(quick_fit(y ~ x - 1 | w + z, burn = 200))
  expect_identical(plot$labels$x, "z")
  expect_match(plot$labels$caption, format(sort(panel$w)[60], digits = 3))
})

test_that("factors get intervals, and two modifiers a surface", {
  intervals <- plot(fit, along = "g", at = list(z = c(0.2, 0.8), w = 0), terms = "x")
  expected <- coef(fit, expand.grid(z = c(0.2, 0.8), g = levels(panel$g), w = 0))[, "x"]
  expect_equal(intervals$data$estimate, unname(expected))
  expect_draws(intervals)
  surface <- plot(fit, along = ~ z + g, at = list(w = 0), terms = "x")
  at <- data.frame(z = surface$data$x, g = surface$data$y, w = 0)
  expect_equal(surface$data$estimate, unname(coef(fit, at)[, "x"]))
  expect_draws(surface)
  expect_draws(plot(fit, along = c("z", "w")))
})

test_that("many levels are sorted and named, and dates stay dates", {
  data <- panel_with(g = factor(paste("region", 1:60)), z = as.Date("2020-01-01") + 1:120)
  wide <- quick_fit(data = data, prior = paper_prior())
  listed <- plot(wide, along = g)
  slopes <- subset(listed$data, term == "x")
  axis <- ggplot2::ggplot_build(listed)$layout$panel_params[[2]]$y
  expect_identical(unname(axis$get_labels()), as.character(slopes$x[order(slopes$estimate)]))
  expect_draws(listed)
  expect_draws(plot(quick_fit(y ~ 1 | g, replace(data, "y", data$y + 50))))
  expect_s3_class(plot(wide, along = z)$data$x, "Date")
  expect_draws(plot(wide, along = z))
  expect_refusal(plot(wide, along = z, by = g), "60 values")
})

test_that("the diagnostic plots show what the methods give", {
  expect_equal(plot(fit, "trace")$data$value, as.vector(posterior::as_draws(fit)))
  expect_equal(plot(fit, "modifiers")$data$probability, modifier_selection(fit)$probability)
  expect_equal(plot(fit, "residuals")$data$residual, unname(residuals(fit)))
  binary <- quick_fit(event ~ x | z, family = "binomial")
  for (type in c("coefficients", "trace", "modifiers", "residuals")) {
    for (each in list(fit, binary, quick_matrix_fit())) expect_draws(plot(each, type))
  }
})

test_that("impossible plots are refused", {
  expect_refusal(plot(fit, along = "x"), "not a modifier")
  expect_refusal(plot(fit, along = c("z", "w"), by = "g"), "two modifiers")
  expect_refusal(plot(fit, at = list(g = "south")), "south")
  expect_refusal(plot(fit, along = z, by = g, at = list(w = 1:2)), "one value")
  expect_refusal(plot(fit, "trace", along = z), "only for")
  expect_refusal(plot(quick_fit(y ~ x | 1)), "No modifier")
})

test_that("an axis is not stretched to reach 0", {
  shifted <- quick_fit(y ~ x - 1 | z, panel_with(y = panel$y + 1.5 * panel$x), burn = 200)
  curve <- plot(shifted)
  ends <- range(curve$data$conf.low, curve$data$conf.high)
  expect_lt(ends[1], diff(ends))
  expect_equal(ggplot2::layer_scales(curve)$y$get_limits(), ends)
})

test_that("a simultaneous band is that of tidy(), and the caption says so", {
  band <- plot(fit, along = z, at = list(g = "west", w = 0), simultaneous = TRUE)
  at <- data.frame(z = unique(band$data$x), g = "west", w = 0)
  expect_equal(band$data$conf.low, tidy(fit, at, simultaneous = TRUE)$conf.low)
  expect_match(band$labels$caption, "95% simultaneous")
  expect_match(plot(fit, along = z, partial = TRUE)$labels$caption, "Averaged over g, w")
  expect_refusal(plot(fit, along = z, at = list(w = 0), partial = TRUE), "partial")
  expect_refusal(plot(fit, "trace", simultaneous = TRUE), "only for")
})

test_that("the caption of the modifiers says what the prior lets them mean", {
  expect_match(plot(fit, "m")$labels$caption, "negligible")
  expect_match(plot(quick_matrix_fit(), "modifiers")$labels$caption, "no\\s+evidence")
})
