skip_if_not_installed("survey")

test_that("constant models agree with svyglm() under every kind of design", {
  api <- api_data()
  totals <- c(6194, sum(api$apipop$api99))
  calibrated <- survey::calibrate(stratified_design(), ~api99, totals)
  second <- transform(api$apistrat, taken = seq_len(200) %% 4 > 0 | api00 > 700)
  designs <- list(
    stratified_design(), clustered_design(), survey::as.svrepdesign(clustered_design()),
    survey::svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = api$apiclus2), calibrated,
    subset(calibrated, stype != "H"), subset(clustered_design(), meals > 30),
    survey::twophase(list(~1, ~1), strata = list(NULL, ~ I(api00 > 700)), subset = ~taken,
      data = second
    )
  )
  for (design in designs) {
    peer <- suppressWarnings(survey::svyglm(api00 ~ ell + meals, design))
    fit <- quick_fit(api00 ~ ell + meals | 1, design, draws = 300, guard = FALSE)
    expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))
    expect_equal(nobs(fit), sum(weights(design, "sampling") > 0))
  }
})

test_that("so do logit and Poisson ones, by their quasi-families", {
  for (case in list(
    list("sch.wide", quasibinomial(), stratified_design()),
    list("emer", quasipoisson(), stratified_design()),
    list("sch.wide", quasibinomial(), survey::as.svrepdesign(clustered_design()))
  )) {
    design <- case[[3]]
    formula <- paste(case[[1]], "~ meals + mobility")
    peer <- do.call(survey::svyglm, list(as.formula(formula), design, family = case[[2]]))
    fit <- quick_fit(paste(formula, "| 1"), design, family = case[[2]], draws = 500, guard = FALSE)
    expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))
  }
  expect_refusal(quick_fit(emer ~ ell | 1, design$variables, family = quasipoisson()), "negbin")
})

test_that("groups, their differences and curves get the spread of their own weights", {
  data <- withr::with_seed(1, data.frame(
    g = rep(c("a", "b"), 600), x = rnorm(1200), e = rnorm(1200), w = rlnorm(1200, 0, c(0.1, 0.9))
  ))
  data$y <- (1 + (data$g == "b")) * (1 + data$x) + data$e
  design <- survey::svydesign(~1, weights = ~w, data = data)
  peer <- survey::svyglm(y ~ 0 + g + g:x, design)
  fit <- quick_fit(y ~ x | g, data, sampling_weights = w, burn = 100, draws = 500, guard = FALSE)
  expect_design_based(coef_average(fit, by = g), coef(peer), survey::SE(peer))
  expect_design_based(tidy(fit, data[1:2, ]), coef(peer), survey::SE(peer))
  line <- predict(peer, data.frame(g = c("a", "b"), x = 2))
  draws <- rstantools::posterior_linpred(fit, newdata = data.frame(g = c("a", "b"), x = 2))
  beta <- coef_draws(fit, data[1:2, ])
  expect_equal(draws, beta[, , 1] + 2 * beta[, , 2], tolerance = 1e-5, ignore_attr = TRUE)
  expect_equal(apply(draws, 2, sd), survey::SE(line), tolerance = 0.1, ignore_attr = TRUE)
  peer <- survey::svyglm(y ~ g * x, design)
  own <- c(2, 4)
  expect_design_based(
    coef_average(fit, by = g, reference = "a"), coef(peer)[own], survey::SE(peer)[own]
  )

  # The population's average also depends on its share of each group.
  share <- survey::svymean(~ I(0 + (g == "b")), design)
  inside <- coef_average(fit, data)
  whole <- coef_average(fit)
  expect_equal(whole$estimate, inside$estimate, tolerance = 1e-5)
  expect_equal(
    sqrt(whole$std.error^2 - inside$std.error^2), rep(survey::SE(share), 2), tolerance = 0.2
  )
  expect_equal(summary(fit)$coefficients$std.error, whole$std.error)
  expect_message(coef_average(fit, data["g"]), "no sampling weights")
})

test_that("the map gives a normal posterior its sandwich variance, prior and all", {
  withr::local_seed(1)
  random <- function() crossprod(matrix(rnorm(24), 6))
  parts <- list(information = random(), variance = random())
  prior <- random()
  posterior <- solve(parts$information + prior)
  white <- qr.Q(qr(scale(matrix(rnorm(200), 50), scale = FALSE))) * sqrt(50)
  values <- white %*% chol(posterior)
  mended <- values + rescaling_shifts(values, parts)
  expect_equal(
    crossprod(mended) / 50, posterior %*% (parts$variance + prior) %*% posterior, tolerance = 1e-5
  )
})

test_that("a bend adds the error of its least-squares line", {
  data <- withr::with_seed(1, data.frame(x = runif(600, -2, 2), w = rlnorm(600), e = rnorm(600)))
  data$y <- data$x^2 + data$e / 4
  peer <- survey::svyglm(y ~ x, survey::svydesign(~1, weights = ~w, data = data))
  fit <- quick_fit(y ~ x | 1, data, sampling_weights = w, burn = 50, draws = 300)
  expect_identical(active_guards(fit), "bends")
  expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))
  expect_null(update(fit, e ~ . | .)$spec$guards$bends)
})

test_that("random effects weigh subjects, and keep their sds", {
  data <- withr::with_seed(1, {
    level <- rnorm(4000)
    chance <- plogis(1.5 * level) / 5 + 0.02
    id <- rep(which(runif(4000) < chance), each = 4)
    data.frame(id, level = level[id], w = 1 / chance[id], x = rnorm(length(id)))
  })
  data$y <- withr::with_seed(2, data$level + data$x + rnorm(nrow(data), 0, 0.5))
  peer <- survey::svyglm(y ~ 1, survey::svydesign(~id, weights = ~w, data = data))
  expect_gt(mean(data$y), coef(peer) + 4 * survey::SE(peer))
  spread <- sqrt(cov.wt(data["level"], data$w)$cov[[1]])
  fit <- quick_fit(y ~ x | 1, data,
    random = ~ 1 | id, sampling_weights = w, burn = 200, draws = 300
  )
  expect_lt(abs(coef_average(fit)$estimate[[1]] - coef(peer)), survey::SE(peer))
  expect_equal(unlist(glance(fit)[1:2]), c(0.5, spread), tolerance = 0.05, ignore_attr = TRUE)
  levels <- data$level[!duplicated(data$id)]
  expect_equal(coef(lm(nlme::ranef(fit)$id[, 1] ~ levels))[[2]], 0.94, tolerance = 0.05)
  fit <- update(fit, random = NULL, subject = id)
  expect_equal(glance(fit)$rho, spread^2 / (spread^2 + 0.25), tolerance = 0.05)
  data$y <- withr::with_seed(2, rpois(nrow(data), exp(1 + data$level / 2 + data$x / 4)))
  fit <- quick_fit(y ~ x | 1, data,
    family = poisson(), random = ~ 1 | id, sampling_weights = w, burn = 100, draws = 200
  )
  expect_equal(glance(fit)[[1]], spread / 2, tolerance = 0.15)
  average <- coef_average(fit)
  expect_lt(max(abs(average$estimate - c(1, 0.25)) / average$std.error), 3)
})

test_that("an average is not confounded by a curve that the prior shrinks away", {
  data <- withr::with_seed(1, data.frame(z = runif(800), u = rnorm(800), w = rlnorm(800, 0, 0.5)))
  data$x <- 4 * data$z + data$u
  data$y <- withr::with_seed(2, data$x + data$z + rnorm(800))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  peer <- survey::svyglm(y ~ x + z, design)
  blind <- vcbart_prior(2, "hard", scale = 1e-9, adaptive = TRUE)
  fit <- quick_fit(y ~ x | z, design, prior = blind, draws = 300, guard = FALSE)
  sampled <- mean(coef(without_shifts(fit))[, "x"])
  expect_gt(sampled - coef(peer)[[2]], 2 * survey::SE(peer)[[2]])
  expect_lt(abs(coef_average(fit)$estimate[[2]] - coef(peer)[[2]]), survey::SE(peer)[[2]] / 2)
})

test_that("an average has the jackknife's variance when heavy rows decide a curve", {
  data <- withr::with_seed(1, data.frame(g = factor(1:10), w = rlnorm(200), x = rnorm(200)))
  data$y <- withr::with_seed(2, as.integer(data$g) / 3 + data$x + rnorm(200))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  fit <- quick_fit(y ~ x | g, design, modifiers = list(x = ~1), draws = 500, guard = FALSE)
  slopes <- vapply(1:200, function(row) coef(lm(y ~ x + g, data[-row, ], weights = w))[[2]], 0)
  jackknife <- 199 * sd(slopes) / sqrt(200)
  expect_gt(jackknife / survey::SE(survey::svyglm(y ~ x + g, design))[[2]], 1.1)
  ratio <- coef_average(fit)$std.error[[2]] / jackknife
  expect_true(ratio > 1 && ratio < sqrt(student_factor(5)))
})

test_that("a covariate that is a modifier too leaves predictions their design-based errors", {
  data <- withr::with_seed(1, data.frame(g = factor(1:2), x = rnorm(400), e = rnorm(400)))
  data <- transform(data, y = x + (g == 2) + e, w = ifelse(g == 1, 10, 1))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  fit <- quietly(quick_fit(y ~ x + g | g, design, burn = 100, draws = 300, guard = FALSE))
  new <- data.frame(g = factor(1:2), x = 0)
  draws <- rstantools::posterior_linpred(fit, newdata = new)
  line <- predict(survey::svyglm(y ~ x + g, design), new)
  expect_design_based(
    list(estimate = colMeans(draws), std.error = apply(draws, 2, sd)), coef(line), survey::SE(line)
  )
})

test_that("one draw is enough", {
  fit <- quick_fit(data = weighted_panel(), sampling_weights = rw, chains = 1, draws = 1)
  expect_true(all(is.finite(coef_average(fit, by = z)$estimate)))
})

test_that("the draws themselves have the centre and the spread of the robust averages", {
  data <- transform(confounded_trial(), w = withr::with_seed(1, rlnorm(600, 0, 0.5)))
  fit <- blind_fit(y ~ x | ., data, sampling_weights = w)
  draws <- as.matrix(fit)[, "x"]
  expect_robust(slope_rows(coef_average(fit)), c(mean(draws), sd(draws)), 0.1, c(0.9, 1.1))
  expect_gt(abs(mean(as.matrix(sampled_fits(fit)[[1]])[, "x"] - draws)), 3 * sd(draws))
})
