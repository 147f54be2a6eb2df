fit <- hushed(
  vcbart(y ~ x | z + g, panel, subject = id, chains = 2, burn = 20, draws = 15, seed = 1)
)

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
  expect_equal(model.frame(fit), data[-2, c("y", "x", "z", "g", "size")],
    ignore_attr = c("terms", "na.action")
  )
})

test_that("a result of the matrix interface has the accessors of lm", {
  fit <- quick_matrix_fit()
  expect_equal(fitted(fit), predict(fit))
  expect_equal(residuals(fit), panel$y - predict(fit))
  expect_equal(coef(fit), colMeans(fit$betahat.train))
  expect_equal(sigma(fit), mean(utils::tail(fit$sigma, 15)))
})

test_that("augment() gives the rows that were used, though a level went with the others", {
  data <- panel_with(x = ifelse(panel$g == "west", NA, panel$x))
  used <- panel$g != "west"
  for (fit in list(quick_fit(data = data), quick_fit(data = data, subset = g != "west"))) {
    augmented <- augment(fit, data = data)
    expect_identical(augmented[names(data)], data[used, ])
    expect_identical(augmented$.fitted, unname(fitted(fit)))
  }
  excluded <- quick_fit(data = data, na.action = na.exclude)
  expect_identical(
    augment(excluded, data),
    cbind(data, .fitted = unname(fitted(excluded)), .resid = unname(residuals(excluded)))
  )
})

test_that("augment() takes the arguments that broom has for lm and glm", {
  fit <- quick_fit(event ~ x | z, family = "binomial", guard = FALSE)
  augmented <- augment(
    fit, se_fit = TRUE, type.predict = "link", interval = "confidence", conf.level = 0.8
  )
  link <- predict(fit, type = "link", interval = "credible", level = 0.8)
  expect_equal(as.matrix(augmented[c(".fitted", ".lower", ".upper")]), link, ignore_attr = TRUE)
  draws <- coef_draws(fit)[, 1, ] %*% c(1, panel$x[1])
  expect_equal(augmented$.se.fit[1], sd(draws), tolerance = 1e-6)
  expect_equal(augmented$.resid, unname(residuals(fit)))
})

test_that("the model frame has its terms", {
  frame <- model.frame(quick_fit(y ~ poly(x, 2) + offset(w) | log(z) + g, variance = ~id))
  expect_equal(unname(stats::model.response(frame)), panel$y)
  expect_equal(stats::model.offset(frame), panel$w)
  again <- model.frame(stats::terms(frame), panel[1:5, ])
  expect_equal(again[[2]], frame[[2]][1:5, ], ignore_attr = TRUE)
  expect_identical(names(again), names(frame))
})
