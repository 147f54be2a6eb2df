skip_if_not_installed("haven")

codes <- 10L * as.integer(panel$g)
regions <- c(east = 10L, north = 20L, west = 30L, south = 40L)
coded <- panel_with(g = haven::labelled_spss(codes, regions, na_values = 99L))

test_both("new rows may give the codes of a labelled column", {
  fit <- fit_to(coded)
  for (g in list(codes, as.double(codes), as.character(codes), factor(codes), panel$g)) {
    expect_identical(predict_at(fit, panel_with(g = g)), predict_at(fit, coded))
  }
  expect_refusal(predict_at(fit, panel_with(g = 50)), 'unknown to the model: "50"')
  expect_refusal(predict_at(fit, panel_with(g = 40)), 'unknown to the model: "south"')
  letters <- substr(panel$g, 1, 1)
  fit <- fit_to(panel_with(g = haven::labelled(letters, c(east = "e", north = "n", west = "w"))))
  expect_identical(predict_at(fit, panel_with(g = letters)), fitted_to(panel))
})

test_that("codes serve as covariates, in transforms and in random slopes", {
  fits <- suppressMessages(list(
    quick_fit(y ~ g | z, coded), quick_fit(y ~ haven::as_factor(g) | z + g, coded),
    quick_fit(y ~ x | z, coded, random = ~ g | id)
  ))
  for (fit in fits) {
    expect_identical(log_lik.vcbart(fit, panel_with(g = codes)), log_lik.vcbart(fit, coded))
  }
})

test_that("codes serve in `at` and `reference`", {
  fit <- quick_fit(data = coded)
  partial <- function(g) coef_partial(fit, z, g, at = list(g = g))
  expect_identical(partial(c(10, 30)), partial(c("east", "west")))
  contrast <- function(g) coef_contrast(fit, coded[1:3, ], data.frame(z = 0.5, g))
  expect_identical(contrast(20), contrast("north"))
  matrices <- as_fit(quick_matrix_fit(coded))
  expect_identical(as.character(grid_values(matrices, "z", NULL, list(g = 30), 2)$g), "west")
})

test_that("a code that SPSS declares missing is missing in new rows too", {
  fit <- quick_fit(data = transform(coded, x = haven::labelled_spss(x, na_values = -99)))
  new <- data.frame(x = c(1, -99, 1), z = 0.5, g = c(10, 10, 99))
  expect_identical(unname(is.na(predict(fit, new))), c(FALSE, TRUE, TRUE))
})

test_that("a value that is both a label and a code is a label, with a warning", {
  data <- panel_with(g = haven::labelled(as.integer(panel$g) - 1, c("1" = 0, "2" = 1, "3" = 2)))
  fit <- quick_fit(data = data)
  expect_identical(predict(fit, panel_with(g = as.integer(panel$g) - 1)), predict(fit, data))
  expect_warning(as_number <- predict(fit, panel_with(g = 1)), "both a label")
  expect_identical(as_number, predict(fit, panel_with(g = factor(1))))
})

test_that("a labelled time is read in a random slope as it is in the formula", {
  columns <- function(labels, random = ~ time | id) {
    data <- panel_with(time = haven::labelled(rep(0:3, 30), labels))
    fit <- quick_fit(y ~ time | z, data, random = random)
    list(fixed = coefficient_names(fit), random = fit$design$groups[[1]]$columns)
  }
  expect_identical(unique(columns(c(base = 0))), list(c("(Intercept)", "time")))
  waves <- c(base = 0, one = 1, two = 2, three = 3)
  expect_message(both <- columns(waves), "wrap it in `as.numeric")
  expect_identical(both$random, both$fixed)
  expect_length(columns(waves, ~ as.numeric(time) | id)$random, 2)
})
