# P, h and log m(T) of hard trees, from the running sums of every kernel, against dense algebra.

dense_posterior <- function(model, tree, residual, omega) {
  prior <- model$coefficients[[1]]
  design <- model$x[, 1] * leaf_shares(tree, model$z, model$modifiers)
  gram <- crossprod(design, omega %*% design)
  score <- drop(crossprod(design, omega %*% residual))
  root <- chol(diag(ncol(design)) / prior$leaf_sd^2 + gram)
  solved <- backsolve(root, prior$leaf_mean / prior$leaf_sd^2 + score, transpose = TRUE)
  per_leaf <- log(prior$leaf_sd) + prior$leaf_mean^2 / (2 * prior$leaf_sd^2)
  log_marginal <- -ncol(design) * per_leaf - sum(log(diag(root))) + sum(solved^2) / 2
  list(gram = gram, score = score, root = root, solved = solved, log_marginal = log_marginal)
}

# The largest relative errors over the steps, and the leaf draws made standard normal.
compare_steps <- function(model, kernel, steps, reported, growth = 0) {
  rho <- if (length(model$subject)) model$rho else 0
  omega <- solve(error_covariance(model, rho))
  # Rounding goes with the size of the terms summed, which can be far above that of their sum.
  size <- sum(diag(omega) * (model$x[, 1]^2 + model$y^2))
  relative <- function(value, truth) max(abs(value - truth)) / max(abs(truth), size)
  control <- engine_control(0L, 1L, kernel = kernel)
  errors <- normals <- leaves <- NULL
  for (step in probe_steps(model, control, steps, reported, growth)) {
    trees <- stored_trees(list(step$trees))
    residual <- model$y - model$x[, 1] * sum_of_trees(trees[-step$index], model$z, model$modifiers)
    proposed <- stored_trees(list(step$next_tree))[[1]]
    shapes <- list(current = trees[[step$index]], proposed = proposed)
    truths <- lapply(shapes, dense_posterior, model = model, residual = residual, omega = omega)
    for (which in names(shapes)) {
      got <- step[[which]]
      truth <- truths[[which]]
      errors <- c(
        errors, relative(got$gram[got$order, got$order] / (1 - rho), truth$gram),
        relative(got$score[got$order] / (1 - rho), truth$score),
        relative(got$log_marginal, truth$log_marginal)
      )
      normals <- c(normals, truth$root %*% got$draw[got$order] - truth$solved)
      leaves <- c(leaves, length(got$order))
    }
  }
  list(error = max(errors), normals = normals, leaves = leaves)
}

# Sums of floats: about 100 units in the last place.
float_tolerance <- 1e-5

cases <- expand.grid(
  kernel = engine_kernels(), exchangeable = c(FALSE, TRUE), stringsAsFactors = FALSE
)
for (k in seq_len(nrow(cases))) {
  case <- cases[k, ]
  name <- paste(names(case), case, collapse = ", ")
  model_for <- function(sizes, modifiers, ...) {
    prior <- engine_prior(3L, 3, 1, ...)
    small_model(sizes, case$exchangeable, modifiers,
      prior = prior, leaf_mean = 0.3, rho = 0.6, weights = rexp(sum(sizes)) + 0.1
    )
  }

  test_that(paste("leaf posteriors match dense algebra:", name), {
    withr::local_seed(k)
    grids <- list(engine_ordered(-5, 5, c(-1, 2)), engine_ordered(0, 1, 1:700 / 701))
    model <- model_for(unbalanced, c(three_kinds(), grids, list(engine_categorical(300L))),
      power = 1
    )
    result <- compare_steps(model, case$kernel, 300L, 120L)
    expect_lt(result$error, float_tolerance)
    expect_true(min(result$leaves) <= 2 && max(result$leaves) >= 5)
    expect_uniform(pnorm(result$normals))
  })

  test_that(paste("merged rows give the same posteriors:", name), {
    withr::local_seed(k)
    model <- model_for(unbalanced, list(engine_ordered(0, 1, c(0.3, 0.6)), engine_categorical(2L)))
    model$z[, 1] <- round(model$z[, 1] * 2) / 2
    expect_lt(compare_steps(model, case$kernel, 60L, 60L)$error, float_tolerance)
  })

  test_that(paste("large trees give the same posteriors:", name), {
    withr::local_seed(k)
    model <- model_for(unbalanced, three_kinds(), power = 0.1)
    middling <- compare_steps(model, case$kernel, 450L, 450L, growth = 10)
    large <- compare_steps(model, case$kernel, 2000L, 6L, growth = 10)
    expect_true(all(6:17 %in% middling$leaves) && max(large$leaves) > 40)
    expect_lt(max(middling$error, large$error), float_tolerance)
    expect_uniform(pnorm(large$normals))
  })
}

test_that("a leaf of light rows keeps its precision beside very heavy ones", {
  withr::local_seed(1)
  model <- small_model(500, FALSE, list(engine_ordered(0, 1, 0.5)))
  light <- model$z[, 1] < 0.5
  model$weights <- ifelse(light, 1, 1e10)
  for (kernel in engine_kernels()) {
    step <- probe_steps(model, engine_control(0L, 1L, kernel = kernel), 1L, 1L)[[1]]
    expect_equal(step$proposed$gram[1, 1], sum(model$x[light]^2), tolerance = float_tolerance)
  }
})

test_that("every length of tail sums correctly", {
  withr::local_seed(1)
  for (kernel in engine_kernels()) {
    for (rows in c(2:17, 63:65)) {
      expect_lt(compare_steps(small_model(rows, FALSE), kernel, 10L, 3L)$error, float_tolerance)
    }
  }
})

test_that("long sections agree with the same rows summed in R", {
  withr::local_seed(1)
  model <- small_model(long_sections, TRUE, prior = engine_prior(1L, 3, 1), rho = 0.5)
  for (kernel in engine_kernels()) {
    step <- probe_steps(model, engine_control(0L, 1L, kernel = kernel), 20L, 1L)[[1]]
    tree <- stored_trees(list(step$next_tree))[[1]]
    columns <- cbind(model$x[, 1] * leaf_shares(tree, model$z, model$modifiers), model$y)
    truth <- crossprod(columns, exchangeable_weigh(model)(columns))[-ncol(columns), ] / 2
    got <- with(step$proposed, cbind(gram[order, order], score[order]))
    expect_equal(got, truth, tolerance = float_tolerance)
  }
})
