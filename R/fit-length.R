# A default run lengthens itself until it converges, or has spent its budget.

# Work is counted in rough nanoseconds of one core, from what the chains did and never from a clock.
chain_budget <- 15e9
tree_work <- list(
  hard = c(fixed = 300, unit = 0.1), soft = c(fixed = 1500, unit = 0.6)
)
idle_share <- c(hard = 0.25, soft = 0.15) # Of that work, for a sum that is off or all but so.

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

#' Lengthen a run until it converges or its budget is spent, and warn if it has not converged
#'
#' Each round doubles `thin`. It keeps every other draw of the last two thirds, and adds new ones in
#' place of the rest. So burn-in grows too, and comes to be a quarter of the run.
#' @inheritParams training_rows
#' @inheritParams progress_bar
#' @noRd
lengthen <- function(fit, progress) {
  draws <- length(fit$chains[[1]]$trees)
  kept <- rev(seq(draws, by = -2, length.out = draws %/% 3))
  added <- draws - length(kept)
  first <- count_sweeps(fit$sampling, draws)
  totals <- first + added * cumsum(2^(1:20))
  totals <- totals[totals * sweep_work(fit) <= fit$sampling$effort * chain_budget]
  chains <- length(fit$chains)
  report <- NULL
  for (total in totals) {
    values <- representative_draws(fit)
    # The averages take a pass over all rows, so they wait until the rest has converged.
    if (has_converged(watched_draws(fit, values, NULL)) &&
      has_converged(watched_draws(fit, values[, 0, , drop = FALSE]))) {
      return(fit)
    }
    report <- report %||%
      progress_bar(progress, chains * (max(totals) - first), "Sampling on, at most")
    before <- chains * (count_sweeps(fit$sampling, draws) - first)
    thin <- fit$sampling$thin <- 2L * fit$sampling$thin
    fit$sampling$burn <- as.integer(total - 1 - (draws - 1) * thin)
    onward <- if (progress) function(done) report(before + done)
    fit$chains <- continue_chains(fit, added, onward, kept)
  }
  warn_unconverged(fit)
}

#' Warn if a fit has not converged, and return it
#' @inheritParams training_rows
#' @noRd
warn_unconverged <- function(fit) {
  table <- convergence_table(watched_draws(fit))
  if (!all(table$ok)) {
    warn_input(
      verbatim(describe_mixing(table)),
      i = verbatim(paste0(
        "To go on, call `fit <- ", extend_call(fit, table), "`. Or fit again ",
        if (is.null(fit$sampling$effort)) {
          "without `burn`, `draws` and `thin`, so that the run finds its own length."
        } else {
          "with a larger `effort`."
        }
      )),
      class = "vcbart_unconverged"
    )
  }
  fit
}

#' End a run whose length the user chose. It is judged as a default one is
#' @inheritParams training_rows
#' @noRd
finish_chosen_run <- function(fit) {
  warn_unconverged(fit)
}

#' The work of one sweep of one chain
#' @inheritParams training_rows
#' @noRd
sweep_work <- function(fit) {
  model <- as_engine_model(fit$spec, training_rows(fit))
  rows <- length(model$y)
  units <- count_units(model)
  pooling <- if (length(pooled_subjects(model)) > 0) 1.5 else 1
  vertices <- sum(unlist(lapply(model$modifiers, function(own) own$levels[own$kind == "network"])))
  sums <- tree_sums(fit$spec)
  leaf_sd <- pooled(fit, "leaf_sd")
  on <- colMeans(leaf_sd > 0)
  counted <- if (family_of(fit$spec)$has_sigma) rows else max(rows, sum(model$weights))
  strong <- colMeans(counted * (leaf_sd / error_sds(fit))^2 > 1)
  splits <- mean(vapply(fit$chains, function(chain) mean(rowSums(chain$split_counts)), 0))
  leaves <- 1 + splits / max(sum(sums$trees * on), 1)
  kind <- 1 + sums$soft
  work <- function(part) vapply(tree_work[kind], `[[`, 0, part)
  # Soft trees are updated together, at a cost that grows with the square of their leaves.
  per_tree <- work("fixed") + work("unit") * units * pooling * leaves^kind
  busy <- ifelse(sums$soft, strong, on)
  shares <- busy + idle_share[kind] * (1 - busy)
  trees <- sum(sums$trees * (per_tree * shares + vertices * (35 - 20 * on)))
  per_row <- ncol(model$x) * (2 * pooling^2 + ncol(model$x) / 8) +
    latent_work(model) + 50 * (length(model$variance_modifiers) > 0) +
    (30 * length(model$noise$sd) + length(model$noise$predictors)) / rows
  columns <- vapply(fit$spec$groups, function(term) NROW(term$mix), 0)
  factors <- 1 + 7 * any(columns == 0) # A serial term needs several each sweep.
  per_row <- per_row + (ncol(model$x) + factors) * sum(8 + 1.5 * columns^1.5)
  trees + rows * per_row + 2000
}

#' The work of a family's latent variables, per row
#' @inheritParams run_chains
#' @noRd
latent_work <- function(model) {
  copies <- if (family_of(model)$link == "probit") max(mean(model$weights), 1, na.rm = TRUE)
  work <- switch(model$family, gaussian = 0, negbin = , ordinal = , skew_normal = 100, 40)
  work + 20 * ((copies %||% 1) - 1)
}
