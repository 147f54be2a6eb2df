test_both("labelled columns are factors only if every value has a label", {
  skip_if_not_installed("haven")
  data <- panel_with(
    g = haven::labelled(10 * as.integer(panel$g), c(east = 10, north = 20, west = 30)),
    z = haven::labelled(panel$z, c(refused = 99)), y = haven::labelled(panel$y, c(none = -99))
  )
  fit <- fit_to(data)
  expect_identical(predict_at(fit, data), fitted_to(panel))
  expect_identical(predict_at(fit, panel), fitted_to(panel))
})

test_that("the missing codes of SPSS are missing", {
  skip_if_not_installed("haven")
  z <- haven::labelled_spss(replace(panel$z, 1:2, c(99, -5)), na_values = 99, na_range = c(-9, -1))
  expect_identical(nobs(quick_fit(data = panel_with(z = z))), 118L)
})

test_both("tibbles are data frames", {
  skip_if_not_installed("tibble")
  expect_identical(fitted_to(tibble::as_tibble(panel)), fitted_to(panel))
})

test_that("data.tables and sf objects are data frames", {
  skip_if_not_installed("data.table")
  skip_if_not_installed("sf")
  plain <- panel[c("y", "x", "z", "g")]
  table <- data.table::as.data.table(plain)
  places <- sf::st_as_sf(cbind(plain, east = 1, north = 2), coords = c("east", "north"))
  for (data in list(table, places)) {
    expect_identical(predict(quick_fit(y ~ x | ., data), data), predict(quick_fit(), plain))
  }
  fit <- quick_matrix_fit(X_train = table[, "x"], Z_cont_train = places["z"])
  expect_identical(fit$yhat.train, quick_matrix_fit()$yhat.train)
})

test_that("64-bit integers have their values, even if bit64 is not loaded", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("callr")
  data <- panel_with(x = round(100 * panel$x), z = round(1e10 * panel$z))
  wide <- data
  wide[c("x", "z")] <- lapply(data[c("x", "z")], bit64::as.integer64)
  wide$id <- bit64::as.integer64("9007199254740992") + data$id # Doubles would merge these.
  answers <- function(data) {
    fit <- fastVCBART::vcbart(y ~ poly(x, 2) | z, data, id, chains = 1, draws = 5, seed = 1)
    set.seed(1)
    matrices <- fastVCBART::VCBART_cs(
      data$y, data$id, NULL, data$x, data["z"], nd = 5, verbose = FALSE
    )
    list(stats::predict(fit, data, by_subject = TRUE), matrices$yhat.train)
  }
  environment(answers) <- globalenv()
  expect_identical(callr::r(answers, list(wide)), answers(data))
})

test_that("stored Surv and labelled columns keep their meaning in a new process", {
  for (package in c("survival", "haven", "callr", "loo")) skip_if_not_installed(package)
  data <- panel_with(
    s = survival::Surv(exp(panel$y), panel$w > -1),
    g = haven::labelled(as.integer(panel$g), c(east = 1L, north = 2L, west = 3L))
  )
  fits <- list(quick_fit(s ~ x | z, data, family = "lognormal"), quick_fit(y ~ g | z, data))
  scores <- function(fit) {
    loadNamespace("fastVCBART")
    loo::kfold(fit, K = 2)$pointwise
  }
  environment(scores) <- globalenv()
  for (fit in fits) expect_identical(callr::r(scores, list(fit)), scores(fit))
})

test_that("a Surv column that has lost its class is named as such", {
  data <- panel_with(s = cbind(time = exp(panel$y), status = 1))
  expect_refusal(quick_fit(s ~ x | z, data, family = "lognormal"), "has lost its class")
})
