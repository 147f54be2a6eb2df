# A covariate of zero turns the likelihood off, so chains must end in the prior.

features <- function(tree) {
  cuts <- tree$value[tree$modifier == 1]
  right_levels <- nchar(gsub("0", "", tree$levels[tree$modifier == 3]))
  c(
    leaves = sum(tree$modifier == 0), root = tree$modifier[1], cuts = length(cuts),
    first_cut = c(cuts, -1)[1], gap = if (length(cuts) > 1) abs(cuts[2] - cuts[1]) else -1,
    network = sum(right_levels)
  )
}

cases <- expand.grid(exchangeable = c(FALSE, TRUE), soft = c(FALSE, TRUE))
cases$by_rule <- cases$exchangeable & cases$soft
for (k in seq_len(nrow(cases))) {
  case <- cases[k, ]
  test_that(paste("chains follow the prior:", paste(names(case), case, collapse = ", ")), {
    withr::local_seed(k)
    prior <- engine_prior(2L, 3, 1, soft = case$soft, power = 1.5)
    model <- small_model(c(1, 3), case$exchangeable, prior = prior, leaf_mean = 0.4)
    model$x[] <- 0
    model$prior$rule_bandwidths <- case$by_rule
    ends <- lapply(1:2000, probe_chain, model_list = model, control_list = engine_control(600L, 1L))
    trees <- stored_trees(lapply(ends, `[[`, "draw"))[c(TRUE, FALSE)]
    thetas <- replicate(6000, draw_theta(model, 1:3), simplify = FALSE)

    got <- sapply(trees, features)
    truth <- sapply(thetas, function(draw) features(draw_tree(model, draw$theta)))
    for (name in rownames(truth)) expect_same_distribution(got[name, ], truth[name, ], name)
    theta <- vapply(thetas, function(draw) draw$theta[1], 0)
    expect_same_distribution(round(vapply(ends, `[[`, 0, "theta"), 6), round(theta, 6), "theta")
    a <- vapply(ends, `[[`, 0, "concentration")
    expect_same_distribution(a / (1 + a), vapply(thetas, `[[`, 0, "u"), "u")
    values <- unlist(lapply(trees, function(tree) tree$value[tree$modifier == 0]))
    expect_uniform(pnorm(values, 0.4, 0.7), "leaf values")
    if (case$soft) expect_bandwidths(trees, case$by_rule)
  })
}

test_that("a tree stops growing at 250 leaves", {
  withr::local_seed(1)
  model <- small_model(c(2, 3), TRUE, prior = engine_prior(1L, 3, 1))
  steps <- probe_steps(model, engine_control(0L, 1L), 3000L, 30L, growth = 50)
  expect_equal(unique(vapply(steps, function(step) length(step$current$order), 0)), 250)
})
