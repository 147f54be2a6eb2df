test_that("a fit holds nothing of its caller's environment", {
  fit_inside <- function(fitter) {
    ballast <- stats::runif(1e6)
    degree <- 2
    shift <- 1
    moved <- function(values) values + shift
    fitter(vcbart, list(
      y ~ poly(x, degree) | moved(z), panel,
      modifiers = list("(Intercept)" = ~1), variance = ~g, family = gaussian(),
      na.action = function(frame) frame, chains = 1, burn = 5, draws = 5, seed = length(ballast)
    ))
  }
  fit <- fit_inside(do.call)
  expect_lt(length(serialize(fit, NULL)), 5e5)
  expect_equal(predict(fit, panel), fitted(fit))
  expect_identical(fit$call$family, quote(stats::gaussian("identity")))
})

test_that("a fit does not grow with draws times rows", {
  growth <- function(data) {
    sizes <- vapply(c(10, 110), function(n) object.size(quick_fit(data = data, draws = n)), 0)
    diff(sizes)
  }
  expect_lt(growth(make_panel(1000)), 2 * growth(panel))
})

test_that("saved fits predict the same draws in a new process", {
  skip_if_not_installed("callr")
  twice <- function(values) 2 * values
  ns <- splines::ns
  fits <- list(quick_fit(y ~ ns(x, 2) | twice(z) + g), quick_matrix_fit())
  file <- withr::local_tempfile()
  saveRDS(fits, file)
  answers <- function(fits, data) {
    loadNamespace("fastVCBART")
    list(stats::predict(fits[[1]], data), fastVCBART::predict_betas(fits[[2]], data, data))
  }
  environment(answers) <- globalenv()
  from_file <- function(answers, file, data) answers(readRDS(file), data)
  expect_identical(callr::r(from_file, list(answers, file, panel)), answers(fits, panel))
})

test_that("an S4 generic in place of a base function changes nothing", {
  for (package in c("Matrix", "loo")) skip_if_not_installed(package)
  answers <- function(fit) {
    list(predict(fit, panel), update(fit)$chains, kfold.vcbart(fit, K = 2)$pointwise)
  }
  plain <- quick_fit(y ~ I(x - mean(c(1, 2))) | I(rowMeans(cbind(z, w))))
  expected <- answers(plain)
  mean <- Matrix::mean
  rowMeans <- Matrix::rowMeans # nolint: object_name_linter.
  fit <- quick_fit(y ~ I(x - mean(c(1, 2))) | I(rowMeans(cbind(z, w))))
  expect_identical(answers(unserialize(serialize(fit, NULL))), expected)
  expect_identical(predict(update(plain), panel), expected[[1]])
  expect_lt(length(serialize(fit$design$scope, NULL)), 1000)
  fit$design$scope$mean$packages[[1]] <- "notInstalled"
  expect_identical(predict(fit, panel), expected[[1]])
  fit$design$scope$mean$packages <- "notInstalled"
  expect_refusal(predict(fit, panel), "needs `mean\\(\\)` from notInstalled")
})

test_that("an S4 generic keeps its methods, also inside the user's function", {
  skip_if_not_installed("Matrix")
  mean <- Matrix::mean
  sparse <- Matrix::sparseVector(3, 1, 2)
  centred <- function(values) values - mean(sparse)
  expect_identical(
    predict(quick_fit(y ~ centred(x) | z), panel), predict(quick_fit(y ~ I(x - 1.5) | z), panel)
  )
})

test_that("a fit of format 2 that holds a generic without its methods predicts", {
  skip_if_not_installed("Matrix")
  fit <- quick_fit(y ~ I(x - mean(c(1, 2))) | z)
  stripped <- function(x, ...) standardGeneric("mean")
  attributes(stripped) <- attributes(Matrix::mean)
  fit$design$scope$mean <- asS4(stripped, FALSE, FALSE)
  expect_equal(predict(fit, panel), fitted(fit))
  expect_identical(update(fit)$chains, fit$chains)
})
