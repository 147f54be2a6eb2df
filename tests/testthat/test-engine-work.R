# The engine's count of its own work.

work_of <- function(model, sweeps = 20L, starts = list(engine_start(1L, 1L)), ...) {
  attr(engine_sample(model, engine_control(sweeps - 1L, 1L, warm_up = 0L, ...), starts), "work")
}

test_that("work depends on the chain's path alone, and adds up over runs", {
  withr::local_seed(1)
  model <- as_adaptive(small_model(rep(4, 20), TRUE, coefficients = 2))
  starts <- Map(engine_start, 1L, 1:3)
  whole <- work_of(model, 80L, starts)
  expect_identical(work_of(model, 80L, starts, threads = 2L), whole)
  expect_identical(work_of(model, 80L, starts[2])[1, ], whole[2, ])
  first <- engine_sample(model, engine_control(29L, 1L, warm_up = 0L), starts)
  rest <- work_of(model, 50L, lapply(first, `[[`, "state"))
  moves <- c("hard_move", "soft_move", "walk_step", "prior_tree")
  expect_equal((attr(first, "work") + rest)[, moves], whole[, moves])
  # Kernels round differently, so their paths part in the end.
  for (kernel in engine_kernels()) {
    expect_identical(work_of(model, 3L, kernel = kernel), work_of(model, 3L))
  }
})

test_that("each part of a model counts its work, and no other part does", {
  withr::local_seed(1)
  plain <- small_model(24, FALSE, list(engine_ordered(0, 1)))
  group <- rep(1:6, 4)
  parts <- list(
    draw = list(family = "student"), variance_unit = list(variance_modifiers = 1L),
    soft_move = list(prior = engine_prior(2L, 3, 1, soft = TRUE)),
    linked_cell_unit = list(subject = group),
    effect_row = list(group_terms = list(engine_group_term(group, cbind(rep(1, 24))))),
    serial_row = list(group_terms = list(engine_group_term(group, time = as.double(1:24)))),
    neighbour_row = list(process = engine_process(group, cbind(1:6 / 6), 0.1, 1)),
    strip_entry = list(process = engine_process(group, cbind(1:6 / 6), 0.1, 1)),
    walk_step = list(modifiers = list(engine_categorical(5L, kite_edges)), z = cbind(group %% 5))
  )
  for (unit in names(parts)) {
    expect_equal(sum(work_of(plain)[, unit]), 0, label = unit)
    model <- replace(plain, names(parts[[unit]]), parts[[unit]])
    expect_gt(work_of(model)[, unit], 0, label = unit)
  }
})

test_that("copies of a row add work only where each has a latent value", {
  withr::local_seed(1)
  draws <- function(family, copies) {
    model <- small_model(24, FALSE, family = family, weights = rep(copies, 24))
    work_of(replace(model, "y", list(rep(0:1, 12) + 0)))[, "draw"]
  }
  expect_gt(draws("probit", 100), 10 * draws("probit", 1))
  expect_identical(draws("logit", 100), draws("logit", 1))
})

test_that("soft trees get further rounds of moves only where many rows merge", {
  withr::local_seed(1)
  model <- small_model(4200, FALSE, list(engine_ordered(0, 1)))
  model$prior <- engine_prior(2L, 3, 1, soft = TRUE)
  model$group_terms <- list(engine_group_term(rep(1:6, 700), cbind(rep(1, 4200))))
  merged <- replace(model, "z", list(round(model$z, 1)))
  expect_gt(work_of(model)[, "soft_move"], 0)
  expect_equal(work_of(merged)[, "soft_move"], 2 * work_of(model)[, "soft_move"])
})

test_that("products that are kept from the last sweep save work, and change no draw", {
  withr::local_seed(1)
  model <- as_adaptive(small_model(300, FALSE, coefficients = 2), c(12L, 2L))
  model$y <- model$y + 3 * model$x[, 1] * sin(6 * model$z[, 1])
  for (kernel in engine_kernels()) {
    go_on <- function(start, sweeps) {
      engine_sample(model, engine_control(sweeps - 1L, 1L, warm_up = 0L, kernel = kernel), start)
    }
    whole <- go_on(list(engine_start(1L, 1L)), 150L)
    # A restored chain has kept nothing.
    run <- go_on(list(engine_start(1L, 1L)), 1L)
    products <- 0
    for (sweep in 2:150) {
      run <- go_on(list(run[[1]]$state), 1L)
      products <- products + attr(run, "work")[, "product_unit"]
    }
    expect_identical(run[[1]], whole[[1]])
    expect_lt(attr(whole, "work")[, "product_unit"], 0.9 * products)
  }
})
