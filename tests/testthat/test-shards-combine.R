test_that("an uncorrected draw is the mean of the shards', and a group's effects are its shard's", {
  data <- transform(large_panel, z = replace(z, seq(1, 360, by = 11), NA), pair = (id - 1) %/% 2)
  fits <- list()
  real_result <- shard_result
  local_replaced("shard_result", function(fit, ...) {
    fits <<- c(fits, list(fit))
    real_result(fit, ...)
  })
  local_replaced("sample_parts", function(score, information, parts, scale, starts, draws, cores) {
    lapply(starts, function(start) matrix(0, draws, length(score)))
  })
  fit <- shard_fit(
    x = unname(split(data, data$pair %% 2)), random = ~ (1 | pair) + (x | id), variance = ~w,
    na.action = na.pass, burn = 60
  )
  mean_over <- function(draws) mean_of(lapply(fits, draws))
  expect_equal(coef_draws(fit, data), mean_over(function(own) coef_draws(own, data)),
    tolerance = 1e-5
  )
  log_sigma <- function(own) log(sigma_draws(own, new_rows(own, data, "variance")))
  expect_equal(log_sigma(fit), mean_over(log_sigma), tolerance = 1e-5)
  covariance <- function(own) term_parameters(own)[[2]]
  log_variances <- function(own) log(covariance(own)[, c(1, 4)])
  correlation <- function(own) covariance(own)[, 2] / exp(rowSums(log_variances(own)) / 2)
  expect_equal(log_variances(fit), mean_over(log_variances))
  expect_equal(correlation(fit), mean_over(correlation))
  for (grouping in c("pair", "id")) {
    effects <- do.call(rbind, lapply(fits, function(own) nlme::ranef(own)[[grouping]]))
    ids <- as.character(sort(unique(data[[grouping]])))
    effects <- effects[ids, , drop = FALSE]
    expect_equal(nlme::ranef(fit)[[grouping]], effects, ignore_attr = "postVar")
  }
  means <- function(own) own$spec$guards$between$id$means
  expect_identical(means(fit)[unique(data$id[data$pair %% 2 == 1]), ], c(means(fits[[2]])))
})

test_that("average effects are those over all the rows, and not over the sample", {
  data <- withr::with_seed(1, data.frame(z = runif(3000), x = rnorm(3000), e = rnorm(3000)))
  data$y <- with(data, 20 * z * x + e)
  fit <- shard_fit(y ~ x | z, data, n = 6, burn = 200, guard = FALSE)
  all <- coef_average(fit, data)
  expect_lt(max(abs(coef_average(fit)$estimate - all$estimate) / all$std.error), 0.5)
  expect_equal(summary(fit)$coefficients$estimate, coef_average(fit)$estimate)
})

test_that("constant coefficients are those of the classical fit to all the rows", {
  data <- make_panel(800)
  data$y <- data$y + data$w^2
  agrees <- function(classical, ...) {
    fit <- shard_fit(x = data, n = 4, ..., burn = 100, draws = 300)
    table <- coef(summary(classical))
    ours <- coef_average(fit)
    expect_lt(max(abs(ours$estimate - table[, 1]) / table[, 2]), 0.35)
    coef_average(fit, robust = FALSE)$std.error / table[, 2]
  }
  logistic <- glm(event ~ x, binomial(), data)
  ratios <- agrees(logistic, event ~ x | 1, family = binomial(), guard = FALSE)
  expect_lt(max(abs(ratios - 1)), 0.15)
  # With the bend in `w`, the slopes are still those of least squares.
  agrees(lm(y ~ w, data), y ~ w | 1, guard = "bends")
  skip_if_not_installed("lme4")
  ratios <- agrees(lme4::lmer(y ~ x + (1 | id), data), y ~ x | 1, random = ~ 1 | id, guard = FALSE)
  expect_lt(max(abs(ratios - 1)), 0.15)
})

test_that("beside confounding too faint for one shard, a slope is still that within groups", {
  data <- make_panel(800)
  level <- withr::with_seed(2, rnorm(800))[data$id]
  data <- transform(data, v = x + level, y = w + 0.1 * level)
  within <- lm(I(y - ave(y, id)) ~ 0 + I(v - ave(v, id)), data)
  fit <- shard_fit(y ~ v | 1, data, n = 8, subject = id, burn = 50, draws = 200)
  slope <- coef_average(fit)[2, ]
  expect_lt(abs(slope$estimate - coef(within)) / slope$std.error, 0.3)
})

test_that("many shards keep fewer draws, and many groups only the sample's effects", {
  local_replaced("shard_storage", list(draws = 30, fewest_draws = 4, effect_bytes = 100))
  fit <- shard_fit(random = ~ 1 | id)
  expect_identical(c(count_draws(fit), fit$sampling$thin), c(10, 3))
  expect_setequal(rownames(nlme::ranef(fit)$id), as.character(model.frame(fit)$id))
  expect_output(print(fit), "90 groups.*its\\s+groups\\s+alone")
  expect_message(predict(fit, large_panel, by_subject = TRUE), "count\\s+as\\s+new")
})

test_that("shards send what makes the overall average robust", {
  fit <- shard_fit(y ~ x | 1, by_turns(own_slopes, 2), subject = id, burn = 100, draws = 300)
  classical <- sandwich_of(lm(y ~ x, own_slopes), c(x = 1), own_slopes$id)
  expect_robust(slope_rows(coef_average(fit)), classical)
  expect_lt(slope_rows(coef_average(fit, robust = FALSE))$std.error, 0.75 * classical[[2]])
  expect_equal(summary(fit)$coefficients$std.error, coef_average(fit)$std.error)
})
