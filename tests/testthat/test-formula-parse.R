test_that("the left of the bar takes what lm takes, with its names", {
  data <- panel_with(o = ordered(panel$id %% 3), flag = panel$w > 0)
  stats::contrasts(data$g) <- stats::contr.sum(3)
  sides <- expression(x * g, poly(x, 2) + flag, g + x:g - 1, o + I(x^2), splines::ns(x, 2) + (w))
  for (side in sides) {
    fit <- quick_fit(eval(bquote(y ~ .(side) | z)), data, guard = FALSE)
    x <- stats::model.matrix(eval(bquote(~ .(side))), data)
    expect_identical(colnames(coef(fit)), colnames(x))
    expect_equal(predict(fit, data[5:1, ]), rowSums(coef(fit) * x)[5:1])
  }
})

test_that("offsets are added back", {
  fit <- quick_fit(y ~ offset(w) + x + offset(2 * z) | g)
  plain <- quick_fit(y - (w + 2 * z) ~ x | g)
  expect_equal(predict(fit, panel), predict(plain) + panel$w + 2 * panel$z)
  expect_equal(predict(quick_fit(y ~ offset(w) | g)), predict(quick_fit(y - w ~ 1 | g)) + panel$w)
  expect_refusal(quick_fit(y ~ x | z + offset(w)), "offset cannot be a modifier")
})

test_that("a dot is every column not used elsewhere", {
  data <- panel_with(w = abs(panel$w))
  fit <- quick_fit(y ~ x | ., data, subject = id, weights = w, subset = event)
  expect_named(fit$spec$modifiers, c("z", "g"))
  fit <- quick_fit(y ~ x | . - event - g, data, subject = "id", weights = data$w)
  expect_named(fit$spec$modifiers, "z")
  fit <- quick_fit(y ~ . | z + g + event, subject = id)
  expect_identical(coefficient_names(fit), c("(Intercept)", "x", "w"))
  expect_refusal(quick_fit(y ~ . | .), "only one side")
})

test_that("names may have dots, spaces, accents or look like code", {
  data <- panel[c("y", "x", "z", "g", "id")]
  names(data) <- c("my.y", "net income", "\u00e2ge", "{stop()} + `a`", "person id")
  fit <- quick_fit(my.y ~ `net income` | ., data,
    subject = "person id", modifiers = list("net income" = ~.)
  )
  expect_identical(predict(fit, data), predict(quick_fit(subject = id)))
  expect_identical(unique(modifier_selection(fit)$modifier), names(data)[3:4])
  expect_output(print(summary(fit)), "{stop()}", fixed = TRUE)
  fit <- quick_matrix_fit(X_train = data[4], Z_cont_train = data[2:3], Z_cat_train = NULL)
  expect_equal(predict(fit, data, data), as.vector(fit$yhat.train.mean))
})

test_that("`modifiers` narrows coefficients and terms", {
  fit <- quick_fit(y ~ x + g | z + w, modifiers = list(x = ~ . - z, g = ~1, gwest = ~z))
  uses <- lapply(fit$spec$coefficients, `[[`, "modifiers")
  expect_identical(uses, list("(Intercept)" = 1:2, x = 2L, gnorth = integer(), gwest = 1L))
  expect_refusal(quick_fit(modifiers = list(xx = ~z)), "\"xx\"")
  expect_refusal(quick_fit(modifiers = list(x = ~w)), "\"w\"")
  expect_refusal(quick_fit(modifiers = list(x = "z")), "one-sided formula")
})

test_that("formulas of the wrong shape are refused", {
  for (formula in list(y ~ x, ~ x | z, y ~ x | z | g, "y ~ x", 1)) {
    expect_refusal(quick_fit(formula), "outcome ~ covariates")
  }
  expect_refusal(quick_fit(y ~ x + (1 | id) | z), "random effects")
  expect_refusal(quick_fit(y ~ 0 | z), "no coefficient")
  expect_refusal(quick_fit(y ~ x | y), "outcome `y` cannot")
  expect_refusal(quick_fit(y ~ x | poly(z, 2)), "has 2 columns")
  expect_message(quick_fit(y ~ x | x + z), "not identified")
})

test_that("a random effect is refused wherever it stands, and a logical or is not", {
  for (formula in c(y ~ x | z + (1 | id), y ~ x + (1 | id), y ~ x | z + (x || id))) {
    expect_refusal(quick_fit(formula), "Put them in `random`")
  }
  expect_length(coef(quick_fit(y ~ I(x > 1 | w > 1) | z))[1, ], 2)
  expect_refusal(quick_fit(subject = ~id), "without `~`")
})

test_that("the offset argument is an offset in the formula, and adds to one", {
  expected <- predict(quick_fit(y ~ x + offset(w) | z + g), panel[1:5, ])
  data <- panel[c("y", "x", "w", "z", "g")]
  expect_identical(predict(quick_fit(y ~ x | ., data, offset = w), panel[1:5, ]), expected)
  expect_identical(predict(quick_fit(offset = "w"), panel[1:5, ]), expected)
  halves <- quick_fit(y ~ x + offset(w / 2) | z + g, offset = w / 2)
  expect_equal(predict(halves, panel[1:5, ]), expected)
})

test_that("a column that only subset uses stays in the dot", {
  data <- panel_with(keep = panel$id < 25)[c("y", "x", "z", "g", "keep")]
  fit <- quick_fit(y ~ x | ., data, subset = z > 0.2 & keep)
  expect_identical(fit$chains, quick_fit(y ~ x | z + g, subset(data, z > 0.2 & keep))$chains)
})

test_that("formulas may be strings", {
  k <- 2
  fit <- vcbart("y ~ poly(x, k) | z + g", panel,
    variance = "~ z", modifiers = list("(Intercept)" = "~ z + g"), draws = 5, seed = 1
  )
  expected <- vcbart(y ~ poly(x, k) | z + g, panel, variance = ~z, draws = 5, seed = 1)
  expect_identical(fit$chains, expected$chains)
  expect_refusal(quick_fit("y ~ x |"), "not a formula")
})

test_that("a basis among the modifiers is refused, with the variable that trees need", {
  expect_refusal(quick_fit(variance = ~ splines::ns(w, 3)), "need only `w`")
  expect_refusal(quick_fit(y ~ x | poly(z, w, degree = 2)), "need only `z`, `w`")
})
