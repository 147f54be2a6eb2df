skip_if_not_installed("lme4")

# Nothing changes the outcome over five visits, but people leave after a high one.
dropouts <- withr::with_seed(1, {
  data <- data.frame(id = rep(1:400, each = 5), time = 0:4)
  data <- within(data, {
    entry <- rnorm(400, 50, 3)[id]
    age <- entry + time
    arm <- rbinom(400, 1, 0.5)[id]
    falling <- rnorm(400)[id] - time + rnorm(2000, 0, 0.3)
    y <- rnorm(400)[id] + rnorm(2000)
  })
  leaves <- runif(2000) < plogis(2 * data$y - 2)
  data[ave(leaves, data$id, FUN = function(own) cumsum(c(0, own[-5]))) == 0, ]
})
shuffled <- dropouts[order(even_points(nrow(dropouts))), ]

local_fit_checks()
mixed_fit <- function(formula, data) {
  guarded_fit(formula, data, random = ~ 1 | id, guard = "between", burn = 100, draws = 400)
}
expect_as_lmer <- function(fit, term, formula) {
  classical <- coef(summary(lme4::lmer(formula, dropouts)))
  expect_average(fit, term, classical[term, 1], classical[term, 2])
}

test_that("under dropout, the slope on a clock is that of lmer()", {
  fit <- expect_no_warning(mixed_fit(y ~ time | 1, shuffled))
  expect_as_lmer(fit, "time", y ~ time + (1 | id))
  expect_as_lmer(mixed_fit(y ~ age | 1, shuffled[c("id", "y", "age")]), "age",
    y ~ age + entry + (1 | id)
  )
  fit <- guarded_fit(y ~ time | 1, dropouts, subject = id, guard = "between")
  expect_as_lmer(fit, "time", y ~ time + (1 | id))
})

test_that("a covariate that drifts loses its trend, by the rows' order or by a time in the data", {
  dropouts$level <- ave(dropouts$falling + dropouts$time, dropouts$id)
  classical <- coef(summary(lme4::lmer(y ~ falling + level + (1 | id), dropouts)))["falling", ]
  for (data in list(dropouts[c("id", "y", "falling")], shuffled)) {
    expect_average(mixed_fit(y ~ falling | 1, data), "falling", classical[[1]], classical[[2]])
  }
})

baselines <- function(formula, data) {
  fit <- quick_fit(formula, data, random = ~ 1 | id, guard = "between", burn = 0, draws = 1)
  rows <- training_rows(fit)
  list(
    given = standardise(rows$x, fit$spec$scaling),
    baseline = baseline_covariates(fit$spec, rows, rows$groups[, 1])
  )
}

test_that("curves and products of a clock keep their first values", {
  for (formula in c(y ~ arm * factor(time) | 1, y ~ age + I(age^2) | 1, y ~ entry * time | 1)) {
    x <- baselines(formula, dropouts)
    expect_equal(x$baseline, x$given[match(dropouts$id, dropouts$id), ], ignore_attr = TRUE)
  }
})

test_that("rows that are merely sorted by a covariate have no trend in it", {
  withr::local_seed(1)
  data <- data.frame(id = rep(1:100, sample(3:12, 100, TRUE)))
  data[c("x", "y")] <- matrix(rnorm(2 * nrow(data)), ncol = 2)
  x <- baselines(y ~ x | 1, data[order(data$id, data$x), ])
  expect_identical(x$baseline, x$given)
})

test_that("the check speaks where sizes go with levels and outcomes show no dropout", {
  # Each family's errors are made to say nothing of its size, even by chance.
  withr::local_seed(1)
  level <- rnorm(300)
  sizes <- findInterval(rnorm(300) - level, -1:2) + 1
  families <- data.frame(id = rep(1:300, sizes), order = sequence(sizes), e = rnorm(sum(sizes)))
  mirrored <- transform(families, id = id + 300, e = -e)
  families <- transform(rbind(families, mirrored), y = rep(level, 2)[id] + e)[c("id", "order", "y")]
  expect_warning(mixed_fit(y ~ order | 1, families), "birth\\s+order", class = "vcbart_doubt")
})
