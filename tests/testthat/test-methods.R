fit <- vcbart(y ~ x | z + g, panel, subject = id, chains = 2, burn = 20, draws = 15, seed = 1)

test_that("the methods of lm agree with each other", {
  expect_equal(unname(fitted(fit) + residuals(fit)), panel$y)
  expect_equal(formula(fit), y ~ x | z + g, ignore_attr = TRUE)
  expect_equal(unname(sigma(fit, panel[1:2, ])), rep(sigma(fit), 2))
  expect_equal(glance(fit)[-2], data.frame(sigma = sigma(fit), nobs = 120, chains = 2, draws = 30))
  expect_output(print(fit), "120 rows of 30 subjects")
})

test_that("augment() adds predictions to the data", {
  augmented <- augment(fit, interval = "prediction")
  expect_identical(augmented[1:5], panel[c("id", "x", "z", "g", "y")])
  expect_equal(augmented$.resid, unname(residuals(fit)))
  expect_equal(augmented$.upper, unname(predict(fit, interval = "prediction")[, "upr"]))
  expect_named(augment(fit, newdata = panel[c("x", "z", "g")]), c("x", "z", "g", ".fitted"))
})

test_that("update() changes either side of the bar, or any argument", {
  changed <- update(fit, . ~ . + w | . - g, subject = NULL, draws = 5)
  direct <- quick_fit(y ~ x + w | z, draws = 5, prior = vcbart_prior())
  expect_identical(changed$chains, direct$chains)
  expect_named(update(fit, . ~ . + w)$spec$modifiers, c("z", "g"))
  expect_identical(update(fit, seed = 1 + 1, evaluate = FALSE)$seed, quote(1 + 1))
})
