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

test_that("a fit of format version 1 goes on under the paper's prior, and pools with new ones", {
  saved <- readRDS(test_path("fixtures", "saved-fits-v1.rds"))$fits
  for (old in saved[c("hard", "soft")]) {
    longer <- extend(old, 20)
    expect_identical(longer$spec, old$spec)
    expect_identical(longer$chains[[2]]$trees[1:5], old$chains[[2]]$trees)
    expect_identical(unique(as.vector(longer$chains[[1]]$leaf_sd)), 0.5 / sqrt(5))
    expect_output(print(summary(longer)), "the paper's")
    used <- Reduce(bind_draws, lapply(old$chains, `[[`, "split_counts")) > 0
    expect_identical(modifier_selection(old)$probability, as.vector(colMeans(used)))
  }
  new <- suppressMessages(quick_fit(formula(saved$hard), training_data(saved$hard), Chick,
    adjacency = list(Diet = cbind(1:3, 2:4)), prior = paper_prior(5), draws = 5, seed = 2
  ))
  expect_identical(count_draws(c(saved$hard, new)), 20)
  trees <- saved$matrix$trees
  trees[[1]]$modifiers$format_version <- format_version
  diet <- data.frame(Diet = "1")
  expect_identical(
    predict_betas(replace(saved$matrix, "trees", list(trees)), Z_cat = diet),
    predict_betas(saved$matrix, Z_cat = diet)
  )
})

test_that("fits saved in format version 2 predict what they did, and go on", {
  for (file in c("saved-families-v2.rds", "saved-fits-v2.rds")) {
    saved <- readRDS(test_path("fixtures", file))
    for (name in names(saved$fits)) {
      fit <- saved$fits[[name]]
      expect_equal(
        predict(fit, saved$new, interval = "credible"), saved$answers[[name]], tolerance = 1e-5
      )
      expect_identical(count_draws(extend(fit, 2)), 14)
    }
  }
  known <- predict(saved$fits$groups, saved$new, interval = "prediction", by_subject = TRUE)
  expect_equal(known, saved$answers$known, tolerance = 1e-5)
})

test_that("fits saved in format version 3 predict what they did, and go on", {
  saved <- readRDS(test_path("fixtures", "saved-fits-v3.rds"))
  for (name in names(saved$fits)) {
    fit <- saved$fits[[name]]
    predictions <- predict(fit, saved$new, interval = "prediction", by_subject = has_subjects(fit))
    expect_equal(
      list(guards = vcbart_guards(fit), predictions = predictions), saved$answers[[name]],
      tolerance = 1e-5
    )
    if (name == "survey") skip_if_not_installed("survey")
    if (name != "shards") expect_identical(count_draws(extend(fit, 2)), 7 * length(fit$chains))
  }
  expect_output(print(summary(saved$fits$shards)), "111 rows.*approximate")
})

test_that("a hazard model saved in format version 3 gives the curves that it did, and goes on", {
  skip_if_not_installed("survival")
  saved <- readRDS(test_path("fixtures", "saved-fits-v3.rds"))$hazard
  curves <- predict(saved$fit, survival::heart[1:3, ], times = c(30, 300), interval = "credible")
  expect_equal(curves, saved$curves, tolerance = 1e-5)
  expect_equal(log_lik.vcbart(saved$fit), saved$log_lik, tolerance = 1e-5)
  expect_identical(count_draws(extend(saved$fit, 2)), 14)
})

test_that("fits saved in format version 4 give what they did, and go on", {
  skip_if_not_installed("survey")
  saved <- readRDS(test_path("fixtures", "saved-fits-v4.rds"))
  for (name in names(saved$fits)) {
    fit <- saved$fits[[name]]
    predictions <- predict(fit, saved$new, interval = "prediction", by_subject = has_subjects(fit))
    expect_equal(
      list(draws = as.matrix(fit), predictions = predictions), saved$answers[[name]],
      tolerance = 1e-5
    )
    expect_identical(count_draws(extend(fit, 2)), 12 * length(fit$chains))
  }
})

test_that("a format from the future is refused", {
  fit <- quick_fit()
  fit$format_version <- 5L
  for (method in list(print, predict, coef, summary, plot, extend, c, modifier_selection)) {
    expect_refusal(method(fit), "format version 5")
  }
  fit <- quick_matrix_fit()
  fit$trees[[1]]$modifiers$format_version <- 5L
  expect_refusal(predict_betas(fit, panel, panel), "format version 5")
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
