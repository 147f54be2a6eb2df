# A default run lengthens itself until it converges, or has spent its budget.

# Work is counted in rough nanoseconds of one core, from what the chains did and never from a clock.
chain_budget <- 15e9
tree_work <- list(
  hard = c(fixed = 450, unit = 0.15), soft = c(fixed = 750, unit = 1.1)
)
off_share <- 0.35 # A sum that is off costs this share of one that is on.

#' The checked `effort`, or `NULL` if the user chose the length of the run
#' @inheritParams vcbart
#' @param automatic Logical: are `burn`, `draws` and `thin` all left out?
#' @noRd
check_effort <- function(effort, automatic) {
  effort <- check_number(effort, "effort", closed = TRUE)
  if (!automatic && !effort %in% 0:1) {
    inform_input(
      "{.arg effort} has no effect when {.arg burn}, {.arg draws} or {.arg thin} is given."
    )
  }
  if (automatic) effort
}

#' Double a run until it converges or its budget is spent, and warn if it has not converged
#' @inheritParams training_rows
#' @inheritParams run_chains
#' @noRd
lengthen <- function(fit, progress) {
  model <- as_engine_model(fit$spec, training_rows(fit))
  draws <- length(fit$chains[[1]]$trees)
  repeat {
    sweeps <- fit$sampling$burn + 1 + (draws - 1) * fit$sampling$thin
    affordable <- 2 * sweeps * sweep_work(fit, model) <= fit$sampling$effort * chain_budget &&
      2 * sweeps <= .Machine$integer.max
    values <- representative_draws(fit)
    # The averages take a pass over all rows, so they wait until the rest has converged.
    if (has_converged(watched_draws(fit, values, NULL)) &&
      has_converged(watched_draws(fit, values[, 0, , drop = FALSE]))) {
      return(fit)
    }
    if (!affordable) break
    thin <- 2L * fit$sampling$thin
    runs <- continue_chains(fit, draws, progress, thin, "Sampling on, to converge")
    fit$chains <- Map(function(chain, run) replace(chain, names(run), run), fit$chains, runs)
    fit$sampling[c("burn", "thin")] <- list(as.integer(sweeps) + thin - 1L, thin)
  }
  table <- convergence_table(watched_draws(fit, values))
  warn_input(
    verbatim(describe_mixing(table)),
    i = verbatim(paste0(
      "To go on, call `fit <- ", extend_call(fit, table), "`. Or fit again with a larger `effort`."
    ))
  )
  fit
}

#' The work of one sweep of one chain
#' @inheritParams training_rows
#' @inheritParams run_chains
#' @noRd
sweep_work <- function(fit, model) {
  rows <- length(model$y)
  units <- count_units(model)
  pooling <- if (length(pooled_subjects(model)) > 0) 1.7 else 1
  vertices <- sum(unlist(lapply(model$modifiers, function(own) own$levels[own$kind == "network"])))
  sums <- tree_sums(fit$spec)
  on <- colMeans(do.call(rbind, lapply(fit$chains, `[[`, "leaf_sd")) > 0)
  splits <- mean(vapply(fit$chains, function(chain) mean(rowSums(chain$split_counts)), 0))
  leaves <- 1 + splits / max(sum(sums$trees * on), 1)
  per_tree <- vapply(tree_work[1 + sums$soft], function(work) {
    work[["fixed"]] + work[["unit"]] * units * leaves * pooling
  }, 0)
  trees <- sum(sums$trees * (per_tree * (on + off_share * (1 - on)) + vertices * (70 - 55 * on)))
  per_row <- ncol(model$x) * (2 * pooling^2 + ncol(model$x) / 8) +
    40 * (model$family != "gaussian") + 50 * (length(model$variance_modifiers) > 0)
  columns <- vapply(fit$spec$groups, function(term) NROW(term$mix), 0)
  factors <- 1 + 7 * any(columns == 0) # A serial term needs several each sweep.
  per_row <- per_row + (ncol(model$x) + factors) * sum(8 + 1.5 * columns^1.5)
  trees + rows * per_row + 2000
}
