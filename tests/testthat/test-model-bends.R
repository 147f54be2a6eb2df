bent <- function(formula, data = flawed, ...) {
  singles <- Filter(Negate(is_pair), quick_fit(formula, data, ...)$spec$guards$bends)
  if (length(singles) > 0) names(singles)
}

test_that("a curve is no longer taken for variation, and the coefficient is its slope", {
  fit <- guarded_fit(curved ~ income | z)
  expect_identical(active_guards(fit), "bends")
  expect_false(coef_variation(fit)$varies[[2]])
  expect_true(coef_variation(update(fit, guard = FALSE))$varies[[2]])
  truth <- lm(3 * log(income) ~ income, flawed)
  slope <- average_of(fit, "income")
  expect_lt(abs(slope$estimate - coef(truth)[[2]]), 3 * slope$std.error)
  expect_equal(vcbart_guards(fit)$size[[1]], sigma(truth), tolerance = 0.15)
  expect_lt(sqrt(mean((fitted(fit) - 3 * log(flawed$income))^2)), 0.2)
  expect_identical(colnames(coef(fit)), c("(Intercept)", "income"))
})

test_that("a bend is orthogonal to 1 and its covariate, whatever the values and their counts", {
  withr::local_seed(1)
  samples <- list(rnorm(200), exp(3 * rnorm(200)), -rexp(200)^3, c(rep(0, 195), 1:5), rep(1:8, 25))
  for (values in c(samples, list(rexp(bend_sizes$stretch + 3)))) {
    counts <- rep_len(c(1, 1, 5), length(values))
    bend <- describe_bend(values, counts, 2L)
    columns <- bend_columns(bend, values)
    products <- crossprod(columns * proportions(counts), cbind(1, scale(values), columns))
    expect_equal(products, cbind(0, 0, diag(bend$spreads^2, ncol(columns))), tolerance = 1e-6)
    expect_equal(sum(bend$spreads^2), 1)
    moved <- 1e9 + 1e5 * values
    expect_equal(bend_columns(describe_bend(moved, counts, 2L), moved), columns, tolerance = 1e-4)
  }
})

test_that("only numbers that have no other way to bend get one", {
  expect_identical(bent(curved ~ income + treated + factor(id %% 7) | z), "income")
  expect_identical(bent(curved ~ log(income) + dose * treated | z), c("log(income)", "dose"))
  expect_null(bent(curved ~ income | z + log(income)))
  expect_null(bent(curved ~ poly(income, 2) + dose + I(dose^2) | z))
  expect_null(bent(curved ~ I(id %% 5) + income:treated | z))
  expect_null(bent(curved ~ 0 + income | z))
  expect_null(bent(curved ~ income | z, flawed[1:19, ]))
  expect_identical(bent(curved ~ income + dose | z, measurement_error = c(dose = 0.3)), "income")
  narrowed <- list(`(Intercept)` = ~z)
  expect_identical(suppressWarnings(bent(curved ~ dose | z + dose, modifiers = narrowed)), "dose")
})

test_that("columns that are written with their data frame get their guard and their check", {
  d <- flawed
  fit <- suppressWarnings(quick_fit(d$curved ~ d$income + d$dose | d$z + d$dose, NULL))
  expect_named(fit$spec$guards$bends, "d$income")
  expect_identical(subset(vcbart_checks(fit), check == "linearity")$term, "d$income")
})

test_that("a straight effect loses next to nothing", {
  fit <- guarded_fit(noise ~ income + dose | 1, draws = 1000)
  expect_length(active_guards(fit), 0)
  expect_classical(fit, lm(noise ~ income + dose, flawed))
})

test_that("far beyond the data, a curve goes on as it ended", {
  fit <- guarded_fit(curved ~ income | 1)
  far <- data.frame(income = max(flawed$income) * c(1, 2, 4))
  ends <- predict(fit, far, interval = "credible")
  expect_true(all(ends[, "lwr"] < 3 * log(far$income) & 3 * log(far$income) < ends[, "upr"]))
  straight <- predict(lm(curved ~ income, flawed), far)
  expect_lt(max(abs(ends[, "fit"] - 3 * log(far$income)) / (straight - 3 * log(far$income))), 1 / 3)
  expect_identical(unname(is.na(predict(fit, data.frame(income = c(NA, 2))))), c(TRUE, FALSE))
  expect_identical(unname(is.na(predict(fit, data.frame(income = NA_real_)))), TRUE)
  expect_length(predict(fit, flawed[0, ]), 0)
})

test_that("with automatic roles, a row in a long tail is predicted safely", {
  skip_if_not_installed("MASS")
  houses <- MASS::Boston[c("medv", "rm", "crim", "lstat", "dis")]
  tail <- houses$crim > 30
  fit <- guarded_fit(medv ~ ., houses[!tail, ], roles = "auto")
  expect_true("crim" %in% vcbart_guards(fit)$term)
  # Far out, all rows have the same slope.
  at <- function(crim) predict(fit, replace(houses[c(1, 200, 400), ], "crim", crim))
  expect_lt(diff(range(at(80) - at(40))), 1e-3)
  expect_lt(max(predict(fit, houses[tail, ])), max(houses$medv))
})

test_that("with automatic roles, an effect that is straight in a long tail stays so", {
  data <- transform(flawed, long = income^2, y = 0.05 * income^2 + noise)
  fit <- guarded_fit(y ~ long + z, data, roles = "auto")
  expect_equal(unname(predict(fit, data.frame(long = 500, z = 0.9))), 25, tolerance = 0.1)
})

test_that("with a link, a bend needs evidence to be active, though the prior favours it", {
  fit <- guarded_fit(curved > median(curved) ~ I(income^3) | 1, family = binomial())
  expect_identical(active_guards(fit), "bends")
  expect_equal(bend_odds(fit$spec), 6, ignore_attr = TRUE)
  # Being there in 90% of draws is little more than the prior expects.
  fit$chains <- lapply(fit$chains, function(chain) {
    chain$guards[seq(1, nrow(chain$guards), 10), ] <- 0
    chain
  })
  expect_length(active_guards(fit), 0)
})

test_that("a heap at a covariate's end gets a step, and is not taken for noise", {
  withr::local_seed(1)
  data <- data.frame(age = c(rep(0, 15), runif(785, 0.1, 50)))
  data$y <- -2 * (data$age == 0) - data$age / 50 + rnorm(800, 0, 0.1 + data$age / 100)
  fit <- quick_fit(y ~ age | 1, data, guard = TRUE, burn = 200, draws = 100)
  new <- data.frame(age = c(0, 0.5))
  expect_lt(max(abs(predict(fit, new) - c(-2, 0))), 0.15)
  expect_lt(max(sigma(fit, new)), 0.3)
  expect_identical(heap_steps(c(rep(0, 9), 1:30, rep(40, 10))), 35)
})
