uneven <- guarded_fit(uneven ~ treated | z, draws = 600)
counts <- guarded_fit(visits ~ treated | z, family = poisson(), draws = 600)
arms <- data.frame(treated = 0:1, z = 0.5)

test_that("a noisy group is no longer taken for variation", {
  expect_identical(active_guards(uneven), "variance")
  expect_false(coef_variation(uneven)$varies[[2]])
  classical <- t.test(uneven ~ treated, flawed)
  expect_average(uneven, "treated", diff(classical$estimate), classical$stderr)
  expect_true(all(subset(vcbart_checks(uneven), check == "variance")$ok))
})

test_that("under the guard, sigma is what it was, and predictions follow the noise", {
  expect_equal(sigma(uneven), sigma(lm(uneven ~ treated, flawed)), tolerance = 0.05)
  expect_identical(colnames(as.matrix(uneven)), c("sigma", "(Intercept)", "treated"))
  sds <- unname(c(tapply(flawed$uneven, flawed$treated, sd)))
  expect_equal(unname(sigma(uneven, arms)), sds, tolerance = 0.15)
  expect_message(overall <- sigma(uneven, arms["z"]), "overall\\s+sigma")
  expect_equal(unname(overall), rep(sigma(uneven), 2))
  ends <- predict(uneven, arms, interval = "prediction")
  expect_equal(unname(ends[, 3] - ends[, 2]), 3.92 * sds, tolerance = 0.15)
  expect_equal(unname(apply(posterior_predict.vcbart(uneven, arms), 2, sd)), sds, tolerance = 0.15)
  truth <- with(flawed, dnorm(uneven, treated, 1 + 2 * treated, log = TRUE))
  expect_equal(mean(log_lik.vcbart(uneven)), mean(truth), tolerance = 0.02)
  expect_identical(is.na(sigma(uneven, data.frame(treated = c(NA, 1), z = 0.5)))[[1]], TRUE)
  expect_identical(unique(modifier_selection(uneven)$modifier), "z")
})

test_that("the guard leaves the mean of a skewed outcome, and a proportional effect, unbiased", {
  withr::local_seed(1)
  data <- data.frame(z = runif(1000), x = rbinom(1000, 1, 0.5))
  data$y <- exp(1.5 * data$z + 0.2 * data$x + rnorm(1000, 0, 0.6))
  fit <- guarded_fit(y ~ x | z, data, draws = 600)
  expect_identical(active_guards(fit), "variance")
  expect_equal(mean(fitted(fit)), mean(data$y), tolerance = 0.005)
  classical <- coef(summary(lm(y ~ x + poly(z, 3), data)))["x", ]
  expect_average(fit, "x", classical[[1]], classical[[2]])
})

test_that("an outcome that is constant in part of the data does not make sigma collapse", {
  fit <- guarded_fit(I(treated * noise) ~ treated | z)
  expect_identical(active_guards(fit), "variance")
  expect_lt(sigma(fit, arms)[[1]], 0.2 * sigma(fit))
})

test_that("variance works beside exchangeable errors, as a guard or when it is given", {
  withr::local_seed(1)
  data <- transform(flawed, y = (1 + 2 * treated) * (noise + rnorm(80)[id]) / sqrt(2))
  for (variance in list(NULL, ~treated)) {
    fit <- guarded_fit(y ~ treated | z, data, subject = id, variance = variance)
    expect_identical("variance" %in% vcbart_guards(fit)$guard, is.null(variance))
    expect_equal(unname(sigma(fit, arms)), c(1, 3), tolerance = 0.2)
    expect_equal(glance(fit)$rho, 0.5, tolerance = 0.25)
  }
})

test_that("overdispersed counts are negative binomial, in a fit that still looks Poisson", {
  skip_if_not_installed("MASS")
  classical <- MASS::glm.nb(visits ~ treated, flawed)
  expect_identical(active_guards(counts), "dispersion")
  expect_equal(vcbart_guards(counts)$size, 1 / classical$theta, tolerance = 0.1)
  expect_false(coef_variation(counts)$varies[[2]])
  expect_average(counts, "treated", coef(classical)[[2]], sqrt(vcov(classical)[2, 2]))
  expect_identical(colnames(as.matrix(counts)), c("(Intercept)", "treated"))
  expect_identical(family(counts)$family, "poisson")
  expect_identical(counts$chains, update(counts, family = "negbin")$chains)
})

test_that("the guard of dispersion counts the copies of rows, and needs counts above 1", {
  table <- aggregate(list(n = flawed$id), flawed[c("visits", "treated")], length)
  guards <- function(...) vcbart_guards(quick_fit(..., family = poisson(), guard = "dispersion"))
  expect_true(guards(visits ~ treated | 1, table, weights = n)$active)
  even <- data.frame(visits = 0:9, n = round(500 * dpois(0:9, 3)))
  expect_false(guards(visits ~ 1 | 1, even, weights = n)$active)
  expect_identical(nrow(guards(pmin(visits, 1) ~ treated | z, flawed)), 0L)
})

test_that("data that need neither guard get the chains that they would without it", {
  plain <- transform(flawed, visits = qpois(pnorm(noise), 3))
  same <- function(...) {
    expect_identical(quick_fit(...)$chains, quick_fit(..., guard = "bends")$chains)
  }
  same(noise ~ treated | z, plain)
  same(visits ~ treated | z, plain, family = poisson())
})

test_that("the pilot run depends on the data alone, and leaves R's random stream as it is", {
  withr::local_seed(1)
  before <- .Random.seed
  other <- update(uneven, seed = 2, burn = 7, moves = "grow_prune")
  expect_identical(.Random.seed, before)
  expect_identical(other$spec, uneven$spec)
  expect_identical(count_draws(c(uneven, other)), 2400)
})

test_that("each fold of kfold() has the guards, if the fit has them", {
  skip_if_not_installed("loo")
  score <- function(fit) loo::kfold(fit, K = 2)$estimates[["elpd_kfold", 1]]
  for (fit in list(uneven, counts)) expect_gt(score(fit), score(update(fit, guard = FALSE)) + 30)
})

test_that("a bend is fine just where a plain one misses some of the curve", {
  withr::local_seed(1)
  data <- data.frame(x = runif(1000), w = runif(1000), z = runif(1000))
  curve <- function(x) 8 * x^2 + sin(30 * x) / 2
  data$y <- curve(data$x) + 8 * data$w^2 + data$z + rnorm(1000, 0, 0.5)
  fit <- guarded_fit(y ~ x + w | z, data)
  expect_identical(lengths(lapply(fit$spec$guards$bends[1:2], `[[`, "spreads")), c(x = 16L, w = 6L))
  grid <- data.frame(x = 1:99 / 100, w = 0.5, z = 0.5)
  expect_lt(sd(predict(fit, grid) - curve(grid$x)), 0.12)
  expect_equal(sigma(fit), 0.5, tolerance = 0.06)
})

test_that("many values in a few clumps leave nothing to refine", {
  withr::local_seed(1)
  data <- data.frame(x = rep(1:3, 100) + runif(300, 0, 1e-9), z = runif(300))
  data$y <- (data$x - 2)^2 + rnorm(300, 0, 0.5)
  fit <- guarded_fit(y ~ x | z, data)
  expect_identical(active_guards(fit), "bends")
  expect_length(fit$spec$guards$bends$x$spreads, 1)
})

test_that("subjects' own courses are not written off as noise, but noise that grows is guarded", {
  chicks <- as.data.frame(ChickWeight)
  fit <- guarded_fit(weight ~ Diet | Time, chicks, random = ~ Time | Chick)
  expect_length(active_guards(fit), 0)
  expect_true("serial" %in% subset(vcbart_checks(fit), !ok)$check)
  withr::local_seed(1)
  own <- rnorm(50, 8, 3)[chicks$Chick]
  chicks$weight <- own * chicks$Time + rnorm(578, 0, 4 + 30 * (chicks$Time / 21)^4)
  expect_identical(active_guards(update(fit, data = chicks)), "variance")
})

earnings <- withr::with_seed(1, data.frame(
  x = rnorm(400), z = runif(400), y = rbinom(400, 1, 0.7) * round(rlnorm(400, 8.5, 0.8))
))

test_that("large counts with many zeros get the negative binomial's fit", {
  fit_as <- function(family) {
    quick_fit(y ~ x | z, earnings, family = family, burn = 100, draws = 100, prior = vcbart_prior())
  }
  fit <- fit_as(poisson())
  negbin <- fit_as("negbin")
  expect_equal(fitted(fit), fitted(negbin))
  skip_if_not_installed("MASS")
  # On such counts, glm.nb() fails in its own search for the size.
  size <- 1 / glance(negbin)$dispersion
  classical <- coef(summary(glm(y ~ x, MASS::negative.binomial(size), earnings), dispersion = 1))
  expect_lt(max(abs(coef_average(fit)$estimate - classical[, 1]) / classical[, 2]), 1)
})

test_that("a pilot that overflows, or whose test has no result, clears nothing", {
  counts <- withr::with_seed(1, transform(panel, y = rbinom(120, 4, 0.5)))
  guarded <- function() isTRUE(quick_fit(data = counts, family = poisson())$spec$guards$dispersion)
  expect_false(guarded())
  local_replaced("test_dispersion", function(...) c(value = NaN, p = NA))
  expect_true(guarded())
  local_replaced("test_dispersion", function(...) rlang::abort("", class = "vcbart_overflow"))
  expect_true(guarded())
})

test_that("a pilot whose checks memory cannot hold is refused before it runs", {
  local_replaced("free_gigabytes", function(...) 0.1)
  model <- list(rows = list(n = 300000L))
  expect_refusal(run_pilot(model, pilot_runs[[1]], FALSE), "checks of 300,000 rows need")
})
