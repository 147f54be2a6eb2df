base <- make_panel(250)
base$mean <- base$x * (1 + base$z) + base$w
base$noise <- withr::with_seed(2, rnorm(1000))

# The advice of the checks of the errors that fail, named by check and term.
alarms <- function(y, formula = y ~ x + w | z + g, ..., guard = FALSE) {
  base$y <- y
  checks <- vcbart_checks(quick_fit(formula, base, burn = 200, draws = 150, guard = guard, ...))
  failed <- checks[!checks$ok & checks$check != "convergence", ]
  stats::setNames(failed$advice, paste(failed$check, failed$term))
}

test_that("data that meet the model raise no alarm", {
  shared <- withr::with_seed(3, rnorm(250, sd = 3))[base$id]
  expect_length(alarms(base$mean + base$noise), 0)
  expect_length(alarms(base$mean + base$noise, guard = TRUE), 0)
  expect_length(alarms(base$mean + shared + base$noise, subject = id), 0)
  expect_length(alarms(base$mean + base$noise / sqrt(base$z), weights = z), 0)
  expect_length(alarms(base$mean + base$noise > 0, family = stats::binomial("probit")), 0)
})

test_that("a curve in a covariate is named, and the advice mends it", {
  y <- base$mean + 0.3 * base$w^2 + base$noise
  expect_match(alarms(y)[["linearity w"]], "not linear in `w`.*`formula`")
  expect_named(alarms(y, subject = id), "linearity w")
  expect_length(alarms(y, guard = TRUE), 0)
  expect_length(alarms(y, y ~ x + poly(w, 2) | z + g), 0)
  expect_length(suppressMessages(alarms(y, y ~ x + w | z + w)), 0)
  expect_named(alarms(y > 0, family = stats::binomial("probit")), "linearity w")
})

test_that("a product of covariates that the model lacks is not linear", {
  y <- base$mean + 0.3 * base$w * base$x + base$noise
  expect_named(alarms(y), c("linearity x", "linearity w"))
  expect_length(alarms(y, guard = TRUE), 0)
  expect_length(alarms(y, y ~ x * w | z + g), 0)
})

test_that("heavy tails are named, and the advice mends them", {
  y <- base$mean + withr::with_seed(4, rt(1000, 3))
  expect_match(alarms(y), 'family = "student"', fixed = TRUE)
  expect_length(alarms(y, family = "student"), 0)
})

test_that("uneven noise is named, and the advice mends it", {
  y <- base$mean + base$noise * ifelse(base$g == "east", 1.7, 1)
  expect_match(alarms(y)[["variance g"]], "`variance = ~ g`", fixed = TRUE)
  expect_length(alarms(y, variance = ~g), 0)
  expect_match(alarms(y, subject = id)[["variance g"]], "`variance = ~ g`", fixed = TRUE)
  expect_match(alarms(base$mean + base$noise * exp(base$x / 3))[["variance x"]], "~ x")
})

test_that("the summary prints each piece of advice once, and names stay text", {
  data <- base
  data[["{w} 2"]] <- data$w
  data$y <- data$mean + data$noise * exp(data$w / 2)
  fit <- quick_fit(y ~ x + `{w} 2` | z, data, guard = FALSE)
  shown <- capture_output(print(summary(fit)), width = 1000)
  expect_match(shown, "variance = ~ `{w} 2`", fixed = TRUE)
  expect_length(regmatches(shown, gregexpr("not mixed", shown))[[1]], 1)
})

test_that("the tests of the errors hold their level", {
  withr::local_seed(1)
  n <- 150
  whiten <- function(x) x
  p <- replicate(1500, {
    x <- rexp(n)
    errors <- cbind(rnorm(n))
    uneven <- (errors * sqrt(x))[, c(1, 1)]
    sizes <- abs(errors) / mean(abs(errors))
    curve <- list(errors = uneven, few = uneven, whiten = whiten)
    c(
      tails = test_tails(errors)[["p"]],
      variance = test_variance(x, sizes, scale(rank(sizes)))[["p"]],
      linearity = test_columns(spline_basis(x), curve, qr(cbind(1, x)), seq_len(n))[["p"]]
    )
  })
  alarmed <- rowSums(p < 0.05)
  expect_lt(max(alarmed), qbinom(engine_alpha, 1500, 0.05, lower.tail = FALSE))
  expect_gt(min(alarmed), 1500 * 0.02)
})

test_that("decorrelating multiplies by a root of the inverse correlation matrix", {
  ids <- c("a", "b", "a", "c", "a", "b")
  root <- decorrelate(diag(6), ids, 0.4)
  expect_equal(unname(crossprod(root)), solve(0.6 * diag(6) + 0.4 * outer(ids, ids, "==")))
})

test_that("the advice on heavy tails keeps to effects on the mean", {
  withr::local_seed(1)
  data <- data.frame(t = rep(0:1, 300), skewed = rlnorm(600), even = rt(600, 3))
  advice <- function(formula) {
    checks <- vcbart_checks(quick_fit(formula, data, guard = FALSE))
    checks$advice[checks$check == "tails"]
  }
  expect_match(advice(skewed ~ t | 1), "keep this family")
  expect_no_match(advice(skewed ~ t | 1), "student")
  expect_match(advice(even ~ t | 1), "student")
})
