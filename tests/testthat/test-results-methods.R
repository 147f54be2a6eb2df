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

test_that("under na.exclude, coefficients line up with the rows of the data", {
  data <- panel_with(x = replace(panel$x, 2, NA), size = seq_len(nrow(panel)))
  fit <- quick_fit(data = data, weights = size, na.action = na.exclude)
  expect_equal(coef(fit)[-2, ], coef(fit, data)[-2, ])
  expect_equal(tidy(fit), subset(tidy(fit, data), row != 2), ignore_attr = TRUE)
  expect_equal(weights(fit), replace(data$size, 2, NA), ignore_attr = TRUE)
  expect_equal(model.frame(fit), data[-2, c("y", "x", "z", "g", "size")])
})

test_that("a result of the matrix interface has the accessors of lm", {
  fit <- quick_matrix_fit()
  expect_equal(fitted(fit), predict(fit))
  expect_equal(residuals(fit), panel$y - predict(fit))
  expect_equal(coef(fit), colMeans(fit$betahat.train))
  expect_equal(sigma(fit), mean(utils::tail(fit$sigma, 15)))
})
