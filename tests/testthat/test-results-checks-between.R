between <- function(...) subset(vcbart_checks(guarded_fit(...)), check == "between")

test_that("confounding between groups is found, and named as the doubt of its coefficient", {
  for (groups in list(list(subject = "id"), list(random = ~ 1 | id), list(random = ~ dose | id))) {
    arguments <- list(confounded ~ dose + treated + degree | z, guard = FALSE)
    fit <- do.call(guarded_fit, c(arguments, groups))
    checks <- subset(vcbart_checks(fit), check == "between")
    expect_identical(checks$term, c("dose", "treated"))
    expect_identical(checks$ok, c(FALSE, TRUE))
    expect_match(checks$advice[[1]], "Add \"between\" to `guard`")
    expect_identical(grepl("between", coef_variation(fit)$doubt), c(FALSE, TRUE, FALSE, FALSE))
  }
})

test_that("its value is about how far the guard would move the coefficient", {
  fit <- guarded_fit(confounded ~ dose + degree | 1, random = ~ 1 | id, guard = FALSE, draws = 1000)
  before <- average_of(fit, "dose")
  moved <- before$estimate - average_of(update(fit, guard = "between"), "dose")$estimate
  value <- subset(vcbart_checks(fit), check == "between")$value
  expect_equal(value, moved / before$std.error, tolerance = 0.4)
})

test_that("it works with a link, and is silent without confounding or under the guard", {
  counts <- transform(flawed, y = qpois(pnorm(noise), exp((dose + 2 * level) / 4)))
  check <- between(y ~ dose | z, counts, family = poisson(), random = ~ 1 | id, guard = FALSE)
  expect_false(check$ok)
  expect_true(between(I(noise + level - ave(dose, id)) ~ dose | z, subject = id, guard = FALSE)$ok)
  expect_identical(nrow(between(confounded ~ dose | z, subject = id)), 0L)
})

test_that("a covariate that varies too little for the guard is still checked", {
  withr::local_seed(1)
  data <- transform(flawed, x = usual + rnorm(480, 0, 0.3))
  check <- between(I(noise + 2 * usual) ~ x | 1, data, random = ~ 1 | id)
  expect_false(check$ok)
  expect_match(check$advice, "too little within groups")
})
