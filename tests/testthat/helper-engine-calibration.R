# Simulation-based calibration. Parameters come from the prior in R, and data from the model. The
# rank of each true value among a chain's draws must then be uniform.

draw_ensemble <- function(model, allowed, trees, draw_leaves, soft,
                          theta = draw_theta(model, allowed)$theta) {
  total <- 0
  for (k in seq_len(trees)) {
    tree <- if (length(allowed)) draw_tree(model, theta) else leaf_node
    count <- if (isTRUE(model$prior$rule_bandwidths)) length(tree$modifier) else 1
    shares <- leaf_shares(tree, model$z, model$modifiers, if (soft) rexp(count, 10) else 0)
    total <- total + drop(shares %*% draw_leaves(ncol(shares)))
  }
  total
}

# Its `values` at the rows, and the `tau` of each sum of trees.
draw_coefficient <- function(prior, model) {
  if (is.null(prior$sums)) {
    tau <- prior$leaf_sd * if (prior$shrink) abs(rcauchy(1)) else 1
    leaves <- function(n) rnorm(n, prior$leaf_mean, tau)
    values <- draw_ensemble(model, prior$modifiers, model$prior$trees, leaves, model$prior$soft)
    return(list(values = values, tau = tau))
  }
  is_on <- function(part) rbinom(1, 1, plogis(part$log_odds %||% 0))
  tau <- vapply(prior$sums, function(sum) {
    sum$leaf_sd * if (isTRUE(sum$fixed)) 1 else abs(rcauchy(1)) * is_on(sum)
  }, 0)
  sums <- Map(function(sum, sd) {
    theta <- draw_included_theta(model, sum$along %||% prior$modifiers)
    draw_ensemble(model, prior$modifiers, sum$trees, function(n) rnorm(n, 0, sd), sum$soft, theta)
  }, prior$sums, tau)
  level <- rnorm(1, 0, prior$level_sd) * if (prior$shrink) is_on(prior) else 1
  list(values = Reduce(`+`, sums, rep(level, length(model$y))), tau = tau)
}

draw_parameters <- function(model) {
  coefficients <- lapply(model$coefficients, draw_coefficient, model)
  beta <- sapply(coefficients, `[[`, "values")
  tau <- unlist(lapply(coefficients, `[[`, "tau"))
  variance <- model$prior$nu * model$prior$lambda / rchisq(1, model$prior$nu)
  if (isTRUE(model$prior$half_t)) variance <- model$prior$lambda * rt(1, model$prior$nu)^2
  log_sd <- rep(log(variance) / 2, nrow(beta))
  if (length(model$variance_modifiers)) {
    leaves <- function(n) -log(rgamma(n, 5.5, exp(digamma(5.5)))) / 2
    log_sd <- log_sd + draw_ensemble(model, model$variance_modifiers, 20, leaves, FALSE)
  }
  list(
    beta = beta, tau = tau, log_sd = log_sd, rho = if (length(model$subject)) runif(1) else 0,
    df = qgamma(runif(1, pgamma(1, 2, 0.1), 1), 2, 0.1)
  )
}

draw_outcome <- function(model, truth, effects = 0) {
  rows <- length(model$y)
  fit <- rowSums(model$x * truth$beta) + effects
  noise <- drop(rnorm(rows) %*% chol(error_covariance(model, truth$rho)))
  group <- if (length(model$subject)) model$subject else seq_len(rows)
  switch(model$family,
    gaussian = fit + exp(truth$log_sd) * noise,
    student = fit + exp(truth$log_sd) * noise / sqrt(rchisq(rows, truth$df) / truth$df)[group],
    probit = as.double(model$offset + fit + noise > 0),
    logit = as.double(model$offset + fit + rlogis(rows) > 0)
  )
}

# One row of ranks, from 0 to 9. `misfit` depends on the data too, which makes the test sharper.
calibration_ranks <- function(model, seed) {
  truth <- draw_parameters(model)
  model$y <- draw_outcome(model, truth)
  # A half-Cauchy scale is sometimes huge, and a few trees then take very long to find the signal.
  # Ranks are uniform given any data, so wild data sets can be passed over.
  if (is_adaptive(model) && sd(model$y) > 3) {
    return(calibration_ranks(model, seed))
  }
  slow <- if (is_adaptive(model)) 4L else 1L
  chain <- run_chain(model, 300L * slow, 9L, thin = 40L * slow, seed = seed)
  varies <- length(model$variance_modifiers) > 0
  values <- engine_predict(chain$trees, model$z, diag(2 + varies))$coefficients
  fit <- t(model$x[, 1] * t(values[, , 1]) + model$x[, 2] * t(values[, , 2]))
  misfit <- function(fit) if (length(chain$sigma)) sum((model$y - fit)^2) else sum(model$y * fit)
  rank <- function(draws, value) {
    if (length(draws)) sum(draws < value) + sample.int(1 + sum(draws == value), 1) - 1
  }
  learned <- if (is_adaptive(model)) seq_along(truth$tau) else 2[model$coefficients[[2]]$shrink]
  c(
    beta_1 = rank(values[, 1, 1], truth$beta[1, 1]),
    beta_2 = rank(rowMeans(values[, , 2]), mean(truth$beta[, 2])),
    misfit = rank(apply(fit, 1, misfit), misfit(rowSums(model$x * truth$beta))),
    sigma = rank(chain$sigma, exp(mean(truth$log_sd))),
    rho = rank(chain$rho, truth$rho), df = rank(chain$df, truth$df),
    log_sd = if (varies) rank(values[, 1, 3], truth$log_sd[1] - mean(truth$log_sd)),
    tau = vapply(learned, function(k) rank(chain$leaf_sd[, k], truth$tau[k]), 0)
  )
}

expect_calibrated <- function(model, runs = 400, rank_truth = calibration_ranks) {
  ranks <- sapply(seq_len(runs), rank_truth, model = model)
  # The mean finds a bias, and the spread an interval of the wrong width.
  for (moment in list(function(rank) rank, function(rank) (rank - 4.5)^2)) {
    error <- sqrt(mean(moment(0:9)^2) - mean(moment(0:9))^2) / sqrt(runs)
    scores <- abs(rowMeans(moment(ranks)) - mean(moment(0:9))) / error
    testthat::expect_lt(max(scores), -qnorm(engine_alpha / 2), label = names(which.max(scores)))
  }
}
