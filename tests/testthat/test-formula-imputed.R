skip_if_not_installed("mice")

sets <- mice::mice(mice::nhanes2, 3, maxit = 2, seed = 1, printFlag = FALSE)
long <- mice::complete(sets, "long", include = TRUE)
averages <- function(data, ...) {
  coef_average(quick_fit(chl ~ bmi | ., data, ..., burn = 5, draws = 5, guard = FALSE))
}
expected <- averages(sets)
renamed <- function(number, row) {
  stats::setNames(long, replace(names(long), match(c(".imp", ".id"), names(long)), c(number, row)))
}

test_that("stacked data sets and lists of them are pooled", {
  frames <- mice::complete(sets, "all")
  for (data in list(
    long, long[long$.imp > 0, ], long[order(long$.id), ], renamed("_mi_m", "_mi_id"),
    renamed("X_mj", "X_mi"), renamed("_Imputation_", ".id"), renamed("Imputation_", ".id"),
    mice::complete(sets, "all", include = TRUE), unname(unclass(frames)), split(long, long$.imp),
    structure(list(imputations = frames, m = 3), class = "amelia")
  )) {
    expect_equal(averages(data), expected)
  }
})

test_that("a subset of stacked data sets picks sets and rows", {
  expect_equal(averages(long, subset = .imp == 2), averages(mice::complete(sets, 2)))
  expect_equal(averages(long, subset = age != "60-99"), averages(sets, subset = age != "60-99"))
  expect_length(quick_fit(chl ~ bmi | age, long, subset = .imp < 3)$imputations, 2)
  expect_length(vcbart(chl ~ 1 | 1, long, subset = .imp == 1, draws = 5)$chains, 4)
})

test_that("a fit to stacked data sets is fitted again", {
  fit <- hushed(vcbart(chl ~ bmi | 1, long, subset = .imp < 3, draws = 5, seed = 1))
  expect_equal(coef_average(update(fit)), coef_average(fit))
})

test_that("what cannot be pooled is refused", {
  expect_refusal(averages(long[long$.imp < 2, ]), "at least 2")
  expect_refusal(averages(long[long$.imp == 0 | is.na(mice::nhanes2$chl), ]), "mi convert flong")
  expect_refusal(quick_fit(mpg ~ wt | 1, split(mtcars, 1:2)), "rbind")
  stacked <- cbind(panel, .imp = rep(1:2, each = 60))
  expect_refusal(quick_fit(y ~ x | z, vcbart_shards(stacked, 2)), "stacked imputations")
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, weights = ~ I(1 + z), data = stacked)
  expect_refusal(quick_fit(y ~ x | z, design), "imputationList")
  expect_false(is_imputed(quick_fit(y ~ x | 1, design, subset = .imp == 1)))
})

test_that("the data may choose the roles", {
  fit <- quick_fit(chl ~ ., sets, roles = "auto")
  expect_identical(completed_fits(fit)[[3]]$inputs$covariates$bmi, mice::complete(sets, 3)$bmi)
  expect_false(anyNA(summary(fit)$coefficients$conf.low))
})

test_that("a modifier may have a level that only a later data set has", {
  frames <- list(panel, panel)
  frames[[2]]$g <- replace(as.character(panel$g), 1:3, "late")
  fit <- quick_fit(y ~ x | g, frames)
  expect_false(anyNA(coef(fit, data.frame(g = "late"))))
  expect_refusal(quick_fit(y ~ g | z, frames), "imputed values alone")
})
