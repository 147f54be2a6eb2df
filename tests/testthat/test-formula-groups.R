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
    expect_equal(
      error_parameters(group_fit(data = cbind(schools, when), serial = ~ when | id)), days
    )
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
