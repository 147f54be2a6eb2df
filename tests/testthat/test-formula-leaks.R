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

test_that("what is measured at the exit cannot predict it, but what is at the entry can", {
  skip_if_not_installed("survival")
  dated <- withr::with_seed(1, within(trial, {
    days <- ceiling(300 * time)
    entry <- as.Date("2010-01-01") + sample(2000, 120)
    exit <- entry + days
    age <- runif(120, 40, 80)
    attained <- round(age + days / 365.25, 2)
    start <- days * runif(120)
    span <- days - start
    aged <- age + start / 365.25
  }))
  read <- function(formula, timed = TRUE) {
    variables <- read_formula(formula, dated, character())$variables
    training_frame(variables, dated, environment(), NULL, na.omit, timed)
  }
  leaks <- c(
    survival::Surv(exit - entry, status) ~ x | exit,
    survival::Surv(as.numeric(difftime(exit, entry)) / 365.25, status) ~ x | format(exit, "%Y"),
    survival::Surv(days, status) ~ log(attained) | age,
    survival::Surv(days, status) ~ x | exit,
    survival::Surv(attained - age, status) ~ x | attained,
    survival::Surv(start, days, status) ~ span | z
  )
  for (formula in leaks) expect_refusal(read(formula), "predict\\s+itself")
  expect_refusal(read(leaks[[1]], timed = FALSE), "`entry`\\s+plus")
  expect_warning(read(survival::Surv(start, days, status) ~ x | attained), "may\\s+be\\s+measured")
  dated$term <- 4000 + 30 * dated$id
  dated$remaining <- dated$term - dated$days
  expect_warning(read(survival::Surv(days, status) ~ term | z), "unless\\s+it\\s+is\\s+known")
  expect_warning(read(as.numeric(exit - entry) ~ x | exit, FALSE), "predict\\s+itself")
  expect_no_warning(read(I(exit - entry) ~ x | entry, FALSE))
  dated$years <- dated$days / 365.25
  expect_refusal(read(survival::Surv(days, status) ~ years | z, FALSE), "predict\\s+itself")
  expect_no_error(read(survival::Surv(exit - entry, status) ~ age | entry + I(exit - entry)))
  expect_no_error(read(survival::Surv(start, days, status) ~ aged + start | entry + days))
  expect_no_error(read(survival::Surv(attained, status) ~ age | entry))
})
