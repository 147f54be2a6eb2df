# A default run lengthens itself until it converges, or has spent its budget.

# The work of one chain, in the engine's rough nanoseconds of one core: see `engine_sample()`.
chain_budget <- 15e9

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
#' @param work Double matrix from `engine_sample()`: the work of the run so far.
#' @noRd
lengthen <- function(fit, progress, work) {
  draws <- length(fit$chains[[1]]$trees)
  kept <- rev(seq(draws, by = -2, length.out = draws %/% 3))
  added <- draws - length(kept)
  first <- count_sweeps(fit$sampling, draws)
  totals <- first + added * cumsum(2^(1:20))
  chains <- length(fit$chains)
  per_sweep <- sum(work) / (chains * first)
  totals <- totals[totals * per_sweep <= fit$sampling$effort * chain_budget]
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
