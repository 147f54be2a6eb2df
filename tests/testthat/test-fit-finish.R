test_that("an error while sampling comes once, with no warning", {
  runs <- 0
  local_replaced("run_chains", function(...) {
    runs <<- runs + 1
    stop("No memory.")
  })
  expect_no_warning(expect_error(quick_fit(guard = FALSE), "No memory"))
  expect_identical(runs, 1)
})

test_that("a fit is not lost if its checks fail", {
  local_replaced("whitened_errors", function(...) stop("cannot allocate {much}"))
  expect_warning(fit <- quick_fit(guard = FALSE), "not\\s+be\\s+checked.*\\{much\\}")
  expect_identical(count_draws(fit), 30)
})

interrupting <- function(...) {
  rlang::interrupt()
  Sys.sleep(5)
}

test_that("Ctrl-C in a closing check leaves the draws", {
  whole <- quick_fit(guard = FALSE)
  for (step in c("first_checks", "watched_draws")) {
    local({
      local_replaced(step, interrupting)
      expect_warning(fit <- quick_fit(guard = FALSE), class = "vcbart_interrupted")
      expect_identical(coef_draws(fit), coef_draws(whole))
    })
  }
  local_replaced("run_shortfall", interrupting)
  expect_warning(
    fit <- vcbart(y ~ x | 1, panel, guard = FALSE, seed = 1), class = "vcbart_interrupted"
  )
  expect_identical(nrow(as.matrix(fit)), 4000L)
})

test_that("draws that lack their design's spread are refused until they are finished", {
  weighted <- function() quick_fit(data = weighted_panel(), sampling_weights = rw)
  whole <- weighted()
  fit <- NULL
  local({
    local_replaced("with_design_spread", interrupting)
    expect_warning(fit <<- weighted(), "extend")
  })
  expect_refusal(coef_average(fit), "extend")
  expect_identical(coef_average(extend(fit, 1)), coef_average(extend(whole, 1)))
})

test_that("Ctrl-C stops a cross-validation, and a run of several parts", {
  skip_if_not_installed("loo")
  stops <- function(code) expect_s3_class(tryCatch(code, interrupt = identity), "interrupt")
  fit <- quick_fit(guard = FALSE)
  local_replaced("first_checks", interrupting)
  stops(loo::kfold(fit, K = 2))
  local_replaced("run_shortfall", interrupting)
  twice <- structure(list(imputations = list(panel, panel)), class = "imputationList")
  stops(vcbart(y ~ x | 1, twice, seed = 1))
})
