test_that("fits saved in format version 1 predict what they did", {
  saved <- readRDS(test_path("fixtures", "saved-fits-v1.rds"))
  answers <- list(
    hard = predict(saved$fits$hard, saved$new, interval = "prediction", by_subject = TRUE),
    soft = predict(saved$fits$soft, saved$new, interval = "prediction"),
    matrix = predict_betas(saved$fits$matrix, Z_cat = saved$new)
  )
  # Trees are summed in single precision, whose last digits depend on the processor.
  expect_equal(answers, saved$answers, tolerance = 1e-5)
  expect_identical(count_draws(extend(saved$fits$hard, 2)), 14)
})

test_that("a format from the future is refused", {
  fit <- quick_fit()
  fit$format_version <- 2L
  for (method in list(print, predict, coef, summary, plot, extend, c, modifier_selection)) {
    expect_refusal(method(fit), "format version 2")
  }
  fit <- quick_matrix_fit()
  fit$trees[[1]]$modifiers$format_version <- 2L
  expect_refusal(predict_betas(fit, panel, panel), "format version 2")
})

test_that("damaged trees are refused", {
  flip <- function(draw) replace(draw, 40, xor(draw[40], as.raw(1)))
  for (damage in list(flip, function(draw) draw[1:20], function(draw) raw(), as.character)) {
    fit <- quick_fit()
    fit$chains[[2]]$trees[[3]] <- damage(fit$chains[[2]]$trees[[3]])
    expect_error(predict(fit), "damaged")
    fit <- quick_matrix_fit()
    fit$trees[[3]]$draw <- damage(fit$trees[[3]]$draw)
    expect_error(predict_betas(fit, panel, panel), "damaged")
  }
  for (trees in list(list(), "trees", list(NULL), list("a"))) {
    fit$trees <- trees
    expect_refusal(predict_betas(fit, panel, panel), "damaged")
  }
})
