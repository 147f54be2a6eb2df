# On one tree and a few rows, the chain must visit each tree as often as the enumerated posterior
# says. Trees are counted given that they have at most four leaves.

# The probability of a tree's modifiers, with theta and u integrated out.
modifier_probability <- function(model, counts) {
  size <- length(counts)
  if (!model$prior$sparse) {
    return(size^-sum(counts))
  }
  u <- ((1:400 - 0.5) / 400)^2
  a <- u / (1 - u)
  by_modifier <- rowSums(lgamma(outer(a, counts, "+")) - lgamma(a))
  mean(exp(lgamma(size * a) - lgamma(size * a + sum(counts)) + by_modifier))
}

# The likelihood is the normal density of y, with sigma = 1 and rho integrated out on a grid.
enumerate_posterior <- function(model) {
  trees <- unlist(lapply(1:4, list_trees, model = model), recursive = FALSE)
  prior <- model$coefficients[[1]]
  rhos <- if (length(model$subject)) (1:40 - 0.5) / 40 else 0
  covariances <- lapply(rhos, error_covariance, model = model)
  designs <- lapply(trees, leaf_shares, z = model$z, modifiers = model$modifiers)
  likelihood <- function(shares) {
    signal <- prior$leaf_sd^2 * tcrossprod(model$x[, 1] * shares)
    mean(vapply(covariances, function(covariance) {
      root <- chol(signal + covariance)
      centred <- backsolve(root, model$y - prior$leaf_mean * model$x[, 1], transpose = TRUE)
      exp(-sum(centred^2) / 2) / prod(diag(root))
    }, 0))
  }
  partitions <- vapply(designs, function(shares) {
    leaf <- max.col(shares)
    paste(match(leaf, leaf), collapse = " ")
  }, "")
  distinct <- !duplicated(partitions)
  likelihoods <- vapply(designs[distinct], likelihood, 0)[match(partitions, partitions[distinct])]
  priors <- vapply(trees, function(tree) {
    tree$probability * modifier_probability(model, tabulate(tree$modifier, ncol(model$z)))
  }, 0)
  stats::setNames(priors * likelihoods, vapply(trees, tree_keys, ""))
}

expect_visits <- function(model, truth, moves, draws, label = NULL) {
  nodes <- probe_nodes(run_chain(model, 500L, draws, thin = 150L, moves = moves)$trees)
  expect_frequencies(tree_keys(nodes)[tabulate(nodes$tree) <= 7], truth, label)
}

only <- function(...) utils::modifyList(engine_moves("grow_prune"), list(...))
mixes <- list(
  grow_prune = only(), redraw = only(redraw = 0.5), shift = only(shift = 0.8),
  all = engine_moves("all")
)
one_cut <- engine_ordered(0, 1, 0.5)
square <- kite_edges[1:5, ]
kinds <- list(
  grid = list(one_cut, engine_ordered(0, 1, 1:4 / 5)),
  subset = list(one_cut, engine_categorical(3L)),
  network = list(one_cut, engine_categorical(4L, square)),
  weighted_pieces = list(engine_categorical(4L, square[c(1, 2, 5), ], c(1, 5, 2)))
)

for (kind in names(kinds)) {
  for (exchangeable in c(FALSE, TRUE)) {
    test_that(paste("visits match the posterior:", kind, "rules, exchangeable", exchangeable), {
      withr::local_seed(1)
      # So large a nu holds sigma at 1.
      prior <- engine_prior(1L, 1e9, 1, sparse = kind == "subset", base = 0.7, power = 0.7)
      model <- small_model(c(1, 2, 4, 5), exchangeable, kinds[[kind]],
        prior = prior, leaf_mean = 0.2
      )
      truth <- enumerate_posterior(model)
      for (mix in names(mixes)) expect_visits(model, truth, mixes[[mix]], 6000L, mix)
    })
  }
}

# A shift changes the prior of the cuts below it. That shows only in trees with nested cuts.
test_that("visits match the posterior when most moves shift nested cuts", {
  withr::local_seed(1)
  prior <- engine_prior(1L, 1e9, 1, sparse = FALSE, base = 0.9, power = 1.2)
  model <- small_model(12, FALSE, list(engine_ordered(0, 1, 1:5 / 6)), prior = prior)
  expect_visits(model, enumerate_posterior(model), only(shift = 0.8), 25000L)
})

gap_kinds <- list(
  cuts = list(gappy(engine_ordered(0, 1, 1:3 / 4))),
  network = list(gappy(engine_categorical(4L, square[c(1, 2, 5), ])))
)
for (kind in names(gap_kinds)) {
  test_that(paste("visits match the posterior with missing values:", kind), {
    withr::local_seed(1)
    prior <- engine_prior(1L, 1e9, 1, sparse = FALSE, base = 0.8, power = 1)
    model <- small_model(12, FALSE, gap_kinds[[kind]], prior = prior)
    truth <- enumerate_posterior(model)
    for (mix in names(mixes)) expect_visits(model, truth, mixes[[mix]], 8000L, mix)
  })
}
