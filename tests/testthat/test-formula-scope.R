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
