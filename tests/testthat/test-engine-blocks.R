# The moves of soft trees with all their leaves integrated out, against dense matrix algebra.

# The regression on the level and all leaves, each in units of its prior sd and from its prior mean.
dense_block <- function(model, record, weigh) {
  own <- model$coefficients[[1]]
  trees <- stored_trees(list(record))
  shares <- do.call(cbind, lapply(trees, leaf_shares, model$z, model$modifiers))
  sds <- c(own$level_sd %||% 0, rep(own$leaf_sd %||% own$sums[[1]]$leaf_sd, ncol(shares)))
  prior_mean <- own$leaf_mean %||% 0
  design <- model$x[, 1] * sweep(cbind(1, shares), 2, sds, `*`)
  weighted <- weigh(design)
  root <- chol(diag(ncol(design)) + crossprod(design, weighted))
  outcome <- model$y - model$x[, 1] * prior_mean * length(trees)
  solved <- backsolve(root, crossprod(weighted, outcome), transpose = TRUE)
  leaves <- unlist(lapply(trees, function(tree) tree$value[tree$modifier == 0])) - prior_mean
  list(
    log_marginal = sum(solved^2) / 2 - sum(log(diag(root))), leaves = length(leaves),
    standardise = function(level) {
      (root %*% c(if (sds[1] > 0) level / sds[1] else 0, leaves / sds[-1]) - solved)[sds > 0]
    }
  )
}

# The largest error in a log ratio, and the draws made standard normal.
compare_blocks <- function(model, kernel, steps, reported, growth = 0, weigh = NULL) {
  blocks <- probe_blocks(model, engine_control(0L, 1L, kernel = kernel), steps, reported, growth)
  if (is.null(weigh)) {
    omega <- solve(error_covariance(model, if (length(model$subject)) model$rho else 0))
    if (length(model$group_terms)) omega <- opened_precision(model, attr(blocks, "loading"))
    weigh <- function(columns) omega %*% columns
  }
  dense <- function(record) dense_block(model, record, weigh)
  errors <- vapply(do.call(c, lapply(blocks, `[[`, "moves")), function(move) {
    dense(move$after)$log_marginal - dense(move$before)$log_marginal - move$log_ratio
  }, 0)
  ends <- lapply(blocks, function(block) dense(block$trees))
  list(
    error = max(abs(errors)), leaves = vapply(ends, `[[`, 0L, "leaves"),
    normals = unlist(Map(function(end, block) end$standardise(block$level), ends, blocks))
  )
}

# Gates and scores are floats.
ratio_tolerance <- 1e-4

cases <- expand.grid(
  kernel = engine_kernels(), exchangeable = c(FALSE, TRUE), stringsAsFactors = FALSE
)
for (k in seq_len(nrow(cases))) {
  case <- cases[k, ]
  name <- paste(names(case), case, collapse = ", ")
  model_for <- function(modifiers, trees, ...) {
    small_model(unbalanced, case$exchangeable, modifiers,
      prior = engine_prior(trees, 3, 1, soft = TRUE, ...), leaf_mean = 0.3, rho = 0.6,
      weights = rexp(sum(unbalanced)) + 0.1
    )
  }

  test_that(paste("ratios and draws match dense algebra, with a level and without:", name), {
    withr::local_seed(k)
    kinds <- c(three_kinds(), list(engine_ordered(-5, 5, c(-1, 2)), engine_categorical(300L)))
    paper <- model_for(kinds, 5L, power = 1)
    adaptive <- as_adaptive(paper, c(5L, 0L), scale = 2, level_sd = 0.5)
    adaptive$prior$rule_bandwidths <- TRUE
    for (model in list(paper, adaptive)) {
      result <- compare_blocks(model, case$kernel, 60L, 20L)
      expect_lt(result$error, ratio_tolerance)
      expect_uniform(pnorm(result$normals))
    }
  })

  test_that(paste("merged rows and large trees give the same:", name), {
    withr::local_seed(k)
    model <- model_for(list(engine_ordered(0, 1), engine_categorical(32L)), 2L, power = 0.1)
    model$z[, 1] <- round(model$z[, 1] * 2) / 2
    result <- compare_blocks(model, case$kernel, 400L, 4L, growth = 10)
    expect_lt(result$error, ratio_tolerance)
    expect_gt(min(result$leaves), 50)
    expect_uniform(pnorm(result$normals))
  })
}

test_that("the level and the trees' means share the constant as the prior has it", {
  withr::local_seed(1)
  model <- as_adaptive(small_model(12, FALSE), c(3L, 0L), scale = 1, level_sd = 0.7)
  expect_uniform(pnorm(compare_blocks(model, engine_kernels()[[1]], 400L, 400L)$normals))
})

test_that("long sections, and a signal far above the noise, keep their accuracy", {
  withr::local_seed(1)
  model <- small_model(long_sections, TRUE, prior = engine_prior(4L, 3, 1, soft = TRUE), rho = 0.5)
  for (kernel in engine_kernels()) {
    result <- compare_blocks(model, kernel, 30L, 15L, weigh = exchangeable_weigh(model))
    expect_lt(result$error, 10 * ratio_tolerance)
    expect_uniform(pnorm(result$normals))
  }
  # Twenty trees on one modifier are all but dependent, and the leaves are 100 error sds.
  prior <- engine_prior(20L, 3, 1, soft = TRUE)
  model <- small_model(3000, FALSE, list(engine_ordered(0, 1)), prior = prior, leaf_sd = 100)
  model$y <- model$y + model$x[, 1] * 100 * model$z[, 1]
  result <- compare_blocks(model, engine_kernels()[[1]], 200L, 4L, weigh = identity)
  expect_lt(result$error, 0.01)
  expect_uniform(pnorm(result$normals))
})

test_that("blocks see the direction of the group effects that is integrated out", {
  withr::local_seed(1)
  term <- engine_group_term(rep(1:6, 4), cbind(1, rnorm(24)))
  model <- small_model(24, FALSE,
    prior = engine_prior(3L, 3, 1, soft = TRUE), weights = rexp(24), group_terms = list(term)
  )
  result <- compare_blocks(model, engine_kernels()[[1]], 60L, 30L)
  expect_lt(result$error, ratio_tolerance)
  expect_uniform(pnorm(result$normals))
})
