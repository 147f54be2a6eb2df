test_that("a partial curve is the average over the rows, with the modifiers set", {
  weights <- rep(0:1, c(20, 100))
  fit <- quick_fit(y ~ x | z + g + w, weights = weights)
  result <- coef_partial(fit, z, g, list(z = c(0.2, 0.8)), conf.level = 0.8, robust = FALSE)
  expect_named(result, c("z", "g", names(coef_average(fit))))
  rows <- panel_with(z = 0.8, g = "west")[weights > 0, ]
  set <- coef_average(fit, rows, conf.level = 0.8, robust = FALSE)
  expect_equal(subset(result, z == 0.8 & g == "west")[-(1:2)], set, ignore_attr = TRUE)
  expect_identical(nrow(coef_partial(fit, "z")), 60L)
  expect_identical(levels(coef_partial(fit, ~g)$g), levels(panel$g))
  shown <- plot(fit, along = z, partial = TRUE)$data
  expect_equal(shown$estimate, coef_partial(fit, z, robust = FALSE)$estimate)
})

test_that("with many rows, the curve is within a small part of its sd of the exact one", {
  data <- make_panel(500)
  data$y <- data$y + data$x * data$w * (1 + data$z)
  fit <- quick_fit(y ~ x | z + w, data, burn = 200, draws = 200)
  result <- slope_rows(coef_partial(fit, z, at = list(z = c(0.1, 0.5, 0.9)), robust = FALSE))
  exact <- vapply(result$z, function(z) coef_average(fit, replace(data, "z", z))$estimate[2], 0)
  expect_equal(result$estimate[2], exact[2])
  expect_lt(max(abs(result$estimate - exact) / result$std.error), 0.1)
})

test_that("what is not one modifier is refused", {
  fit <- quick_fit()
  expect_refusal(coef_partial(fit), "one modifier")
  expect_refusal(coef_partial(fit, x), "x")
  expect_refusal(coef_partial(fit, z, by = z), "one other")
  expect_refusal(coef_partial(fit, z, at = list(g = "west")), "not in `along`")
})
