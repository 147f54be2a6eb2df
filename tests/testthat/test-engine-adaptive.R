# Each update of the adaptive prior, against a truth that shares nothing with it.

# The log density of y ~ N(0, covariance), up to a constant.
log_normal <- function(y, covariance) {
  root <- chol(covariance)
  -sum(backsolve(root, y, transpose = TRUE)^2) / 2 - sum(log(diag(root)))
}

# Equally likely values of a half-Cauchy variable.
half_cauchy_grid <- function(scale, count = 60) scale * tan(pi / 2 * (seq_len(count) - 0.5) / count)

# The probability of a sequence of modifiers, summed over every set that might be included.
inclusion_probability <- function(counts) {
  size <- length(counts)
  sets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), size)))[-1, ]
  k <- rowSums(sets)
  prior <- k^-2 / sum(seq_len(size)^-2) / choose(size, k)
  covers <- apply(sets, 1, function(set) all(set[counts > 0]))
  sum(covers * prior * gamma(k) / gamma(k + sum(counts))) * prod(factorial(counts))
}

# One hard tree with up to three leaves, or none. The level and the scale are integrated out.
enumerate_adaptive <- function(model) {
  own <- model$coefficients[[1]]
  x <- model$x[, 1]
  rhos <- if (length(model$subject)) (1:20 - 0.5) / 20 else 0
  level_variances <- c(own$level_sd^2, if (own$shrink) 0)
  bases <- pair_up(rhos, level_variances, function(rho, variance) {
    error_covariance(model, rho) + variance * tcrossprod(x)
  })
  known <- list()
  likelihood <- function(shares, taus = half_cauchy_grid(own$sums[[1]]$leaf_sd)) {
    key <- paste(c(match(max.col(shares), max.col(shares)), length(taus)), collapse = " ")
    known[[key]] <<- known[[key]] %||% mean(unlist(pair_up(bases, taus, function(base, tau) {
      exp(log_normal(model$y, base + tau^2 * tcrossprod(x * shares)))
    })))
    known[[key]]
  }
  trees <- unlist(lapply(1:3, list_trees, model = model), recursive = FALSE)
  on <- vapply(trees, function(tree) {
    tree$probability * inclusion_probability(tabulate(tree$modifier, ncol(model$z))) *
      likelihood(leaf_shares(tree, model$z, model$modifiers))
  }, 0)
  c(off = likelihood(cbind(x * 0 + 1), 0), stats::setNames(on, vapply(trees, tree_keys, "")))
}

cases <- data.frame(
  signal = c(0.5, 0.5, 2, 2), exchangeable = c(FALSE, TRUE, FALSE, TRUE),
  shrink = c(TRUE, FALSE, FALSE, TRUE)
)
for (k in seq_len(nrow(cases))) {
  case <- cases[k, ]
  test_that(paste("visits match the adaptive posterior:", toString(paste(names(case), case))), {
    withr::local_seed(k)
    modifiers <- list(
      engine_ordered(0, 1, 0.5), engine_ordered(0, 1, 1:2 / 3), engine_categorical(2L)
    )
    prior <- engine_prior(1L, 1e9, 1, base = 0.7, power = 0.7) # So large a nu holds sigma at 1.
    model <- as_adaptive(
      small_model(c(1, 2, 4, 5), case$exchangeable, modifiers, prior = prior), 0:1
    )
    model$coefficients[[1]]$shrink <- case$shrink
    model$y <- model$y + model$x[, 1] * (0.5 + case$signal * (model$z[, 1] > 0.5))
    chain <- run_chain(model, 500L, 8000L, thin = 60L)
    on <- chain$leaf_sd[, 1] > 0
    nodes <- probe_nodes(chain$trees[on]) # In each draw, the level and then the tree.
    kept <- rep(c(FALSE, TRUE), sum(on)) & tabulate(nodes$tree) <= 5
    expect_frequencies(c(rep("off", sum(!on)), tree_keys(nodes)[kept]), enumerate_adaptive(model))
  })
}

# The last draw of each of many chains.
last_draws <- function(model, chains, burn = 200L) {
  engine_sample(
    model, engine_control(burn, 1L, warm_up = 20L), lapply(seq_len(chains), engine_start, seed = 1L)
  )
}

modifier_features <- function(counts) {
  c(used = sum(counts > 0), most = max(counts), first = counts[[1]])
}

prior_modifier_features <- function(model, trees) {
  replicate(4000, {
    theta <- draw_included_theta(model, seq_along(model$modifiers))
    rules <- unlist(lapply(seq_len(trees), function(k) draw_tree(model, theta)$modifier))
    modifier_features(tabulate(rules, length(theta)))
  })
}

test_that("the modifiers of many trees follow the inclusion prior, whether moved or drawn afresh", {
  withr::local_seed(1)
  model <- small_model(
    2, FALSE, rep(list(engine_categorical(2L)), 6), prior = engine_prior(1L, 1e9, 1)
  )
  model$z[] <- 0
  model$y[] <- 10
  truth <- prior_modifier_features(model, 5)
  # Equal rows say nothing of the rules. A large outcome keeps the sum on, and x = 0 lets it go off.
  for (case in list(c(x = 1, soft = 0), c(x = 1, soft = 5), c(x = 0, soft = 0))) {
    model$x[] <- case[["x"]]
    own <- as_adaptive(model, c(case[["soft"]], 5 - case[["soft"]]), level_sd = 1e-3)
    ends <- Filter(function(end) end$leaf_sd > 0, last_draws(own, 3000, 400L))
    got <- sapply(ends, function(end) modifier_features(as.vector(end$split_counts)))
    for (name in rownames(truth)) expect_same_distribution(got[name, ], truth[name, ], name)
  }
})

test_that("without data, scales, levels, leaves and soft trees follow the adaptive prior", {
  withr::local_seed(1)
  model <- as_adaptive(
    small_model(2, FALSE, prior = engine_prior(1L, 3, 1, power = 1.5)), c(1L, 1L)
  )
  model$x[] <- 0
  model$coefficients[[1]]$shrink <- TRUE
  ends <- last_draws(model, 4000, 40L)
  taus <- t(sapply(ends, `[[`, "leaf_sd"))
  trees <- lapply(ends, function(end) stored_trees(end$trees))
  levels <- vapply(trees, function(own) own[[1]]$value, 0)
  states <- paste(taus[, 1] > 0, taus[, 2] > 0, levels != 0)
  expect_frequencies(states, stats::setNames(rep(1, 8), unique(states)))
  expect_uniform(2 * pcauchy(taus[taus > 0], scale = 0.5) - 1, "scales")
  expect_uniform(pnorm(levels[levels != 0], sd = 2), "levels")

  soft <- lapply(trees[taus[, 1] > 0], `[[`, 2)
  leaves <- lapply(soft, function(tree) tree$value[tree$modifier == 0])
  expect_uniform(pnorm(unlist(Map(`/`, leaves, taus[taus[, 1] > 0, 1]))), "leaves")
  expect_bandwidths(soft, FALSE)
  truth <- replicate(4000, sum(draw_tree(model, draw_included_theta(model, 1:3))$modifier == 0))
  expect_same_distribution(lengths(leaves), truth, "sizes")

  model$prior$rule_bandwidths <- TRUE
  on <- Filter(function(end) end$leaf_sd[[1]] > 0, last_draws(model, 4000, 40L))
  expect_bandwidths(lapply(on, function(end) stored_trees(end$trees)[[2]]), TRUE)
})

test_that("levels, their zeros and a half-Cauchy sigma have the posterior of a linear model", {
  withr::local_seed(1)
  model <- small_model(rep(1, 6), FALSE, list(), 2, engine_prior(1L, 1, 0.49), weights = rexp(6))
  model$z <- matrix(0, 6, 0)
  model$x[, 2] <- model$x[, 1] + model$x[, 2] / 2
  model <- as_adaptive(model, half_t = TRUE)
  model$coefficients[[2]]$shrink <- TRUE
  sigmas <- half_cauchy_grid(0.7, 4000)
  joint <- sapply(list(1, 1:2), function(free) {
    signal <- 4 * tcrossprod(model$x[, free])
    vapply(
      sigmas, function(sd) exp(log_normal(model$y, signal + sd^2 * error_covariance(model, 0))), 0
    )
  })
  chain <- run_chain(model, 100L, 6000L, thin = 30L)
  levels <- matrix(probe_nodes(chain$trees)$value, 2)
  expect_frequencies(1 + (levels[2, ] != 0), stats::setNames(colSums(joint), 1:2))
  cumulative <- (cumsum(rowSums(joint)) - rowSums(joint) / 2) / sum(joint)
  expect_uniform(approx(sigmas, cumulative, chain$sigma, rule = 2)$y, "sigma")

  x <- model$x * sqrt(model$weights)
  both <- which(levels[2, ] != 0)
  scores <- vapply(both, function(draw) {
    root <- chol(crossprod(x) / chain$sigma[draw]^2 + diag(1 / 4, 2))
    score <- crossprod(x, model$y * sqrt(model$weights)) / chain$sigma[draw]^2
    root %*% levels[, draw] - backsolve(root, score, transpose = TRUE)
  }, double(2))
  expect_uniform(pnorm(scores), "levels")
})
