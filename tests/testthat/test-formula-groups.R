schools <- panel_with(
  site = (panel$id - 1) %/% 6 + 1, class = (panel$id - 1) %% 6, t = rep(c(1, 2, 4, 7), 30)
)
group_fit <- function(..., data = schools) quick_fit(data = data, ...)

test_that("the notation of lme4 is read", {
  names_of <- function(random) setdiff(names(error_parameters(group_fit(random = random))), "sigma")
  expect_identical(
    names_of(~ x | id), c("sd_id_(Intercept)", "sd_id_x", "cor_id_(Intercept)_x")
  )
  expect_identical(names_of(~ (1 + z || id)), c("sd_id_(Intercept)", "sd_id_z"))
  expect_identical(
    names_of(~ 1 | site / class), c("sd_class:site_(Intercept)", "sd_site_(Intercept)")
  )
  expect_identical(
    names_of("~ (1 | id) + (0 + event | g)")[2:3], c("sd_g_eventFALSE", "sd_g_eventTRUE")
  )
})

test_that("groupings stay out of the dot, and subject with serial keeps its shared effect", {
  fit <- group_fit(y ~ x | ., data = schools[c("y", "x", "t", "id", "g")], serial = ~ t | id)
  expect_named(fit$spec$modifiers, c("t", "g"))
  expect_output(print(fit), "Serial: +t \\| id \\(30 groups")
  expect_identical(
    group_fit(subject = id, serial = ~ t | id)$chains,
    group_fit(random = ~ 1 | id, serial = ~ t | id)$chains
  )
  expect_message(group_fit(subject = id, random = ~ 1 | site), "share no\\s+effect")
})

test_that("dates and times count in days", {
  days <- error_parameters(group_fit(serial = ~ t | id))
  dates <- as.Date("2020-01-01") + schools$t
  for (when in list(dates, as.POSIXct(dates))) {
    dated <- error_parameters(group_fit(data = cbind(schools, when), serial = ~ when | id))
    expect_equal(dated[c("sigma", "phi", "sd_serial")], days[c("sigma", "phi", "sd_serial")])
  }
  expect_equal(error_parameters(group_fit(serial = ~ I(7 * t) | id))$phi, days$phi^(1 / 7))
})

test_that("group terms that cannot be learnt are named", {
  expect_refusal(group_fit(random = ~ 1 | I(id > 0)), "only one group")
  expect_refusal(group_fit(random = ~ 1 | id:t), "has one row")
  expect_refusal(group_fit(serial = ~ t | site), "\"1\" of `site` has two rows at one time")
  expect_refusal(group_fit(serial = ~ g | id), "numbers or dates")
  expect_refusal(group_fit(serial = ~ t + z | id), "one time and one subject")
  expect_refusal(group_fit(serial = ~ t / 12 | id), "inside `I")
  expect_refusal(group_fit(random = ~ (1 | id) + (x | id)), "twice")
  expect_refusal(group_fit(random = ~ x + I(2 * x) | id), "collinear")
  expect_refusal(group_fit(random = ~ 1 | pupil), "no column `pupil`")
  for (random in list(~id, ~ x + (1 | id), y ~ 1 | id, ~ ar1(t | id), list(id = ~1))) {
    expect_refusal(group_fit(random = random), "one-sided formula such as")
  }
  expect_warning(group_fit(random = ~ site | id), "`site` is constant within")
  gaps <- transform(schools, id = replace(id, 2, NA))
  expect_message(fit <- group_fit(data = gaps, random = ~ 1 | id), "`id` is missing")
  expect_identical(nobs(fit), 119L)
})

test_that("group terms work with every family, both priors, weights and uneven noise", {
  models <- list(
    list(weights = "z", variance = ~g), list(family = "student", prior = paper_prior()),
    list(event ~ x | z, family = stats::binomial("probit")),
    list(event ~ x | z, family = "binomial")
  )
  for (model in models) {
    args <- c(model, random = ~ (x | id) + (1 | class), serial = ~ t | id)
    fit <- extend(do.call(group_fit, c(args, draws = 10)), 5)
    expect_identical(fit$chains, do.call(group_fit, args)$chains)
    both <- c(fit, do.call(group_fit, c(args, seed = 2)))
    expect_gt(
      cor(predict(both, schools, by_subject = TRUE), schools$y), cor(predict(both), schools$y) - 0.1
    )
    expect_true(all(is.finite(log_lik.vcbart(both) + posterior_predict.vcbart(both, schools))))
    expect_output(print(summary(both)), "sd_id_x.*sd_serial")
    expect_true("phi" %in% posterior::variables(posterior::as_draws(both)))
  }
})

test_that("rows of weight 0 bring no group", {
  data <- transform(schools, weight = as.numeric(id != 3))
  fit <- group_fit(data = data, weights = weight, random = ~ x | id, serial = ~ t | id)
  without <- group_fit(data = data[data$id != 3, ], random = ~ x | id, serial = ~ t | id)
  expect_equal(predict(fit, by_subject = TRUE), predict(without, data, by_subject = TRUE))
})

test_that("`||` leaves the levels of a factor, and the columns of a basis, uncorrelated", {
  fit <- group_fit(random = ~ (g || site))
  levels <- paste0("g", levels(schools$g))
  expect_named(error_parameters(fit), c("sigma", paste0("sd_site_", c("(Intercept)", levels))))
  dummies <- cbind(schools, stats::model.matrix(~ 0 + g, schools))
  by_hand <- group_fit(data = dummies, random = ~ (geast + gnorth + gwest || site))
  expect_identical(fit$chains, by_hand$chains)
  new <- dummies[dummies$g == "west", ]
  expect_identical(predict(fit, new, by_subject = TRUE), predict(by_hand, new, by_subject = TRUE))
  expect_identical(VarCorr.vcbart(fit), VarCorr.vcbart(by_hand))
  expect_identical(ranef.vcbart(fit), ranef.vcbart(by_hand))
  expect_identical(given_terms(fit, ~ (g || site)), rep(TRUE, 4))
  expect_identical(given_terms(fit, ~ (1 | site)), c(TRUE, FALSE, FALSE, FALSE))
  expect_match(slopes_advice(fit, "x"), "~ (1 + x | site) + (0 + g || site)`", fixed = TRUE)
  mixed <- group_fit(random = ~ (poly(x, 2) + g:w || site) + (z | class))
  expect_identical(
    grep("^cor_", names(error_parameters(mixed)), value = TRUE), "cor_class_(Intercept)_z"
  )
  expect_refusal(group_fit(random = ~ (factor(id):event || site)), "needs 1 to 32 columns")
})

serial_answers <- function(fit, data) {
  list(
    fit$chains, predict(fit, data, by_subject = TRUE, interval = "prediction"),
    log_lik.vcbart(fit), log_lik.vcbart(fit, data), update(fit)$chains,
    withr::with_seed(1, posterior_predict.vcbart(fit, data)),
    kfold.vcbart(fit, folds = rep(1:2, 60), by_subject = FALSE)$pointwise
  )
}

test_that("a nested serial term has a series for each id within a site", {
  nested <- group_fit(serial = ~ t | site / class)
  later <- transform(schools, t = t + 0.5)
  expect_identical(
    serial_answers(nested, later), serial_answers(group_fit(serial = ~ t | class:site), later)
  )
  expect_output(print(nested), "Serial: +t \\| class:site \\(30 groups")
  expect_refusal(group_fit(serial = ~ (t | site) + (t | id)), "one time and one subject")
})

test_that("a serial term without a grouping is one series, or one for each subject", {
  series <- transform(schools, t = 120:1, all = "a")
  later <- transform(series, t = t + 0.5)
  fit <- group_fit(data = series, serial = ~t)
  expect_identical(
    serial_answers(fit, later[c("y", "x", "z", "g", "t")]),
    serial_answers(group_fit(data = series, serial = ~ t | all), later)
  )
  expect_output(print(summary(fit)), "Serial: +t \\(one series\\)")
  beside <- function(serial) group_fit(data = series, random = ~ 1 | site, serial = serial)
  expect_identical(serial_answers(beside(~t), later), serial_answers(beside(~ t | all), later))
  expect_identical(
    group_fit(subject = id, serial = ~t)$chains, group_fit(subject = id, serial = ~ t | id)$chains
  )
  expect_refusal(group_fit(serial = ~t), "single series, but two rows have the same time")
  expect_refusal(group_fit(serial = ~ t + z), "one time and one subject")
})
