skip_if_not_installed("survey")

design_of <- function(data) survey::svydesign(~id, weights = ~w, data = data)

test_that("clusters do not pass for variation, nor hide a step along another modifier", {
  fit_to <- function(data) quick_fit(y ~ x | area + z, data, burn = 200, draws = 200)
  expect_true(all(colMeans(coefficient_overview(fit_to(clustered_rows()))$sds > 0.2) > 0.95))
  fit <- fit_to(design_of(clustered_rows()))
  expect_false(any(coef_variation(fit)$varies))
  line <- lm(y ~ x, clustered_rows())
  expect_equal(sigma(fit), sigma(line), tolerance = 0.05)
  expect_identical(names(glance(fit))[1:2], c("sigma", "nobs"))
  # Moving the draws to the population's regression must not bring the clusters' noise back.
  expect_lt(max(abs(scale(coef(fit) - coef(without_shifts(fit)), scale = FALSE))), 0.05)
  peer <- survey::svyglm(y ~ x, design_of(clustered_rows()))
  expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))

  fit <- fit_to(design_of(clustered_rows(0.6)))
  chosen <- subset(modifier_selection(fit), selected)
  expect_identical(paste(chosen$term, chosen$modifier), "x z")
})

test_that("they are absorbed under a link too, and the curves stay the population's", {
  data <- withr::with_seed(1, {
    id <- rep(1:40, each = 100)
    data <- data.frame(id, w = 1, area = runif(40)[id], g = factor(1:2))
    transform(data, y = rbinom(4000, 1, plogis(rnorm(40, 0, 1.5)[id] + 3 * (g == 2) - 1.5)))
  })
  fit <- quick_fit(y ~ 1 | area + g, design_of(data),
    family = quasibinomial(), burn = 100, draws = 200
  )
  expect_identical(fit$spec$sampling$absorbing, 1L)
  chosen <- subset(modifier_selection(fit), selected)
  expect_identical(chosen$modifier, "g")
  peer <- survey::svyglm(y ~ g, design_of(data), family = quasibinomial())
  gap <- function(fit) {
    (diff(tapply(coef(fit)[, 1], data$g, mean)) - coef(peer)[[2]]) / survey::SE(peer)[[2]]
  }
  expect_gt(gap(without_shifts(fit)), 3)
  expect_lt(abs(gap(fit)), 1)
})

test_that("only the coefficients that differ by cluster absorb them", {
  data <- withr::with_seed(1, transform(clustered_rows(), y = rnorm(40)[id] + x + rnorm(800)))
  expect_identical(quick_fit(y ~ x | area, design_of(data))$spec$sampling$absorbing, 1L)
})

test_that("the design effect of small clusters lowers the powers", {
  id <- rep(1:300, each = 4)
  data <- withr::with_seed(1, data.frame(id, area = runif(300)[id]))
  data <- transform(data, w = 1, y = withr::with_seed(2, rnorm(300)[id] + rnorm(1200) / 10))
  fit <- quick_fit(y ~ 1 | area, design_of(data))
  expect_false(is_absorbing(fit$spec))
  expect_equal(1 / fit$spec$sampling$unit, 4, tolerance = 0.3)
  expect_output(print(fit), "300\\s+clusters.*1,200\\s+effective.*are\\s+worth")
  alone <- quick_fit(y ~ 1 | area, design_of(transform(data, y = withr::with_seed(3, rnorm(1200)))))
  expect_equal(alone$spec$sampling$unit, 1, tolerance = 0.3)
})

test_that("groups under a link keep their powers, and the trees get lower odds", {
  data <- withr::with_seed(1, transform(clustered_rows(), w = rlnorm(40, 0, 0.9)[id]))
  fit <- quick_fit(y > 0 ~ x | z, data,
    family = binomial(), random = ~ 1 | id, sampling_weights = w
  )
  expect_equal(fit$spec$sampling$unit, 1 / mean(data$w))
  expect_lt(fit$spec$coefficients$x$sums[[1]]$log_odds, -3)
})

test_that("a modifier that is partly segregated keeps the population's difference", {
  data <- withr::with_seed(1, {
    share <- runif(60, 0.05, 0.95)[id <- rep(1:60, each = 20)]
    data.frame(id, w = 1, g = factor(rbinom(1200, 1, share)), y = 4 * share + rnorm(1200))
  })
  fit <- quick_fit(y ~ 1 | g, design_of(data), burn = 100, draws = 300)
  expect_false(is_absorbing(fit$spec))
  peer <- survey::svyglm(y ~ g, design_of(data))
  own <- coef_average(fit, by = g, reference = 0)
  expect_lt(abs(own$estimate - coef(peer)[[2]]), survey::SE(peer)[[2]])
  expect_equal(own$std.error, survey::SE(peer)[[2]], tolerance = 0.25)
})

test_that("levels of a few clusters each do not pass for variation", {
  data <- transform(clustered_rows(), region = factor(id %/% 3))
  for (case in list(list(y ~ x | region, gaussian()), list(y > 0 ~ x | region, binomial()))) {
    varies <- function(data) {
      coef_variation(quick_fit(case[[1]], data, family = case[[2]], burn = 200, draws = 200))$varies
    }
    expect_true(any(varies(data)))
    expect_false(any(varies(design_of(data))))
  }
})
