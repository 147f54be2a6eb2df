trial <- transform(panel,
  time = exp(y), status = as.integer(w > -1), s = rep(0:4, 24), n = rep(4:6, 40), base = w
)
trial$f <- trial$n - trial$s

test_that("a censored time cannot predict itself", {
  skip_if_not_installed("survival")
  refused <- function(formula, ...) {
    expect_refusal(quick_fit(formula, trial, family = "lognormal", ...), "predict itself")
  }
  trial$stored <- survival::Surv(trial$time, trial$status)
  refused(survival::Surv(time, status) ~ x | time)
  refused(survival::Surv(time, status == 1) ~ status | z)
  refused(survival::Surv(time, status) ~ x + offset(log(time)) | z)
  refused(survival::Surv(time, status) ~ x | z, variance = ~time)
  refused(survival::Surv(time, status) ~ x | z, random = ~ log(time) | id)
  refused(stored ~ x | time)
  expect_no_warning(
    quick_fit(survival::Surv(time * n, status) ~ n | z, trial, family = "lognormal")
  )
})

test_that("any other outcome that predicts itself gets a warning", {
  warned <- function(formula, ...) {
    expect_warning(quick_fit(formula, trial, ...), "predict\\s+itself")
  }
  warned(log(time) ~ x | time)
  trial$copy <- trial$y
  warned(y ~ x | copy)
  warned(y ~ poly(y, 2) | z)
  warned(y ~ x | I(y > 0))
  warned(I(y - base) ~ base | y)
  warned(y ~ x | z, variance = ~y)
  warned(y ~ x | z, random = ~ y | id)
  warned(cbind(s, n - s) ~ x | s, family = "binomial")
  warned(cbind(s, f) ~ x | f, family = "binomial")
  expect_warning(quick_matrix_fit(Z_cont_train = panel[c("z", "y")]), "predict\\s+itself")
})

test_that("trials, baselines and lags are not the outcome", {
  fine <- function(formula, ...) expect_no_warning(quick_fit(formula, trial, ...))
  fine(cbind(s, n - s) ~ x | n, family = "binomial")
  fine(cbind(s, f) ~ x | log(f + s), family = "binomial")
  fine(I(s / n) ~ x | n, family = "binomial", weights = "n")
  fine(I(y - base) ~ base | z)
  fine(y ~ c(NA, utils::head(y, -1)) | z)
  trial$both <- cbind(trial$y, trial$x)
  fine(both[, 1] ~ both[, 2] | z)
})
