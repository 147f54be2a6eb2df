skip_if_not_installed("emmeans")

test_that("means, contrasts and trends are those of the draws", {
  data <- panel_with(k = rep(1:2, 60), known = panel$w / 10)
  fit <- quick_fit(y ~ x + factor(k) + offset(known) | z + g, data, random = ~ 1 | id)
  means <- emmeans::emmeans(fit, "g", at = list(x = 1, z = 0.8, known = 2))
  at <- function(...) expected_draws(fit, data.frame(x = 1, z = 0.8, known = 2, ...), "link")
  by_group <- sapply(levels(panel$g), function(g) rowMeans(at(g = g, k = 1:2)))
  expect_equal(summary(means)$emmean, unname(apply(by_group, 2, median)))
  expect_equal(summary(pairs(means))$estimate[1], median(by_group[, 1] - by_group[, 2]))
  trends <- emmeans::emtrends(fit, "g", var = "x", at = list(z = 0.8))
  slopes <- coef_draws(fit, data.frame(z = 0.8, g = levels(panel$g)))[, , "x"]
  expect_equal(summary(trends)$x.trend, unname(apply(slopes, 2, median)), tolerance = 1e-6)
})

test_that("a link and a transformed outcome are undone on the scale of the response", {
  point <- list(x = 0, z = 0.5)
  response <- function(fit) {
    summary(emmeans::emmeans(fit, "x", at = point, type = "response"))[[2]]
  }
  linear <- function(fit) expected_draws(fit, data.frame(point), "link")
  binary <- quick_fit(event ~ x | z, family = binomial("probit"), chains = 1)
  expect_equal(response(binary), median(pnorm(linear(binary))))
  logged <- quick_fit(log(size) ~ x | z, panel_with(size = exp(panel$y)), chains = 1)
  expect_equal(response(logged), median(exp(linear(logged))))
})

test_that("the offset argument of emmeans replaces the model's, and labels are levels", {
  for (package in c("emmeans", "haven")) skip_if_not_installed(package)
  data <- transform(outcomes, kind = haven::labelled(visit %% 2, c(even = 0, odd = 1)))
  grid <- data.frame(kind = "even", x = 1, exposure = 1000)
  for (fit in list(
    family_fit("poisson", side = quote(x + offset(log(exposure)) | kind), data = data),
    quick_fit(count ~ x | kind, data, family = poisson, offset = log(exposure))
  )) {
    got <- emmeans::emmeans(fit, "kind", at = list(x = 1), offset = log(1000), type = "response")
    expect_equal(summary(got)[1, 2], median(posterior_epred.vcbart(fit, grid)))
  }
})
