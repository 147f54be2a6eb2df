# A default run lengthens itself until it converges, or has spent its budget.

# The work of one chain, in the engine's rough nanoseconds of one core: see `engine_sample()`.
chain_budget <- 15e9
# However large the data, it pays for the round with this `thin`.
least_thin <- 4
# A short run can miss a state that the chains seldom visit, and then takes its errors for smaller
# than they are. So while a run twice as long costs at most this `effort`, it must pass by a margin.
close_call <- list(effort = 0.2, margin = 2)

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

#' How a run starts. One that finds its own length has a short first round, which easy data pass
#' @inheritParams run_chains
#' @noRd
first_round <- function(sampling, draws) {
  if (isTRUE(sampling$effort > 0)) sampling$burn <- as.integer(round_sweeps(1, draws) - draws)
  sampling
}

#' The sweeps that a chain has made after a round. A quarter of them are burn-in
#' @param thin Integer: that of the round.
#' @inheritParams run_chains
#' @noRd
round_sweeps <- function(thin, draws) {
  thin * (draws + draws %/% 3)
}

#' Lengthen a run until it converges or its budget is spent, and warn if it has not converged
#'
#' Each round raises `thin` by as much as seems to be missing, and at most doubles it.
#' @inheritParams training_rows
#' @inheritParams progress_bar
#' @param work Double matrix from `engine_sample()`: the work of the run so far.
#' @param seconds Number: the time that it took, which only messages use.
#' @noRd
lengthen <- function(fit, progress, work, seconds) {
  draws <- length(fit$chains[[1]]$trees)
  chains <- length(fit$chains)
  first <- count_sweeps(fit$sampling, draws)
  # What a run with a `thin` of 1 takes.
  unit <- c(effort = sum(work) / chains / chain_budget, seconds = seconds) *
    round_sweeps(1, draws) / first
  unit[["effort"]] <- min(unit[["effort"]], 1 / least_thin)
  most_thin <- floor(min(fit$sampling$effort / unit[["effort"]], .Machine$integer.max / draws / 2))
  # Whatever they cost, a run that has not converged makes this many.
  most <- max(round_sweeps(most_thin, draws), 2 * draws)
  report <- NULL
  told <- FALSE
  while (count_sweeps(fit$sampling, draws) < most) {
    done <- count_sweeps(fit$sampling, draws)
    cheap <- 2 * fit$sampling$thin * unit[["effort"]] <= close_call$effort
    margin <- if (cheap) close_call$margin else 1
    needed <- fit$sampling$thin * judging(fit, run_shortfall(fit, margin))
    if (needed == fit$sampling$thin) {
      return(fit)
    }
    # The first round is too short to tell, as its chains may not have settled.
    if (!told && done > first && needed / margin > 1.5 * most_thin) {
      told <- TRUE
      inform_input(
        "The chains mix slowly, and are unlikely to converge within the budget.",
        i = verbatim(describe_need(needed / margin * unit))
      )
    }
    report <- report %||% progress_bar(progress, chains * (most - first), "Sampling on, at most")
    thin <- min(ceiling(1.2 * needed), 2 * fit$sampling$thin, max(most_thin, 1))
    onward <- if (progress) function(more) report(chains * (done - first) + more)
    fit <- run_round(fit, as.integer(thin), max(round_sweeps(thin, draws), 2 * draws), onward)
  }
  judging(fit, warn_unconverged(fit, unit))
}

#' The factor by which a run must grow. With too few distinct draws to tell, it is 2
#' @inheritParams training_rows
#' @inheritParams shortfalls
#' @noRd
run_shortfall <- function(fit, margin = 1) {
  values <- representative_draws(fit)
  largest <- function(average) {
    factors <- shortfalls(watched_draws(fit, values, average), margin)
    max(replace(factors, is.na(factors), 2))
  }
  # The averages take a pass over all rows, so they wait until the rest has converged.
  rest <- largest(NULL)
  if (rest > 1) rest else largest(reported_effects(fit))
}

#' Run on, with new draws in place of the earliest. The old ones are thinned as evenly as may be
#' @inheritParams round_sweeps
#' @inheritParams continue_chains
#' @param total Number: the sweeps that each chain is to reach, or just pass.
#' @noRd
run_round <- function(fit, thin, total, report) {
  draws <- length(fit$chains[[1]]$trees)
  done <- count_sweeps(fit$sampling, draws)
  added <- ceiling((total - done) / thin)
  kept <- draws - round(rev(seq_len(draws - added) - 1) * thin / fit$sampling$thin)
  fit$sampling$thin <- thin
  fit$sampling$burn <- as.integer(done + added * thin - 1 - (draws - 1) * thin)
  fit$chains <- continue_chains(fit, added, report, kept)
  fit
}

#' A sentence on what a run would take
#' @param need Named numbers: its `effort` and its `seconds`.
#' @noRd
describe_need <- function(need) {
  sizes <- c(seconds = 1, minutes = 60, hours = 3600)
  size <- sizes[max(which(need[["seconds"]] >= 2 * sizes), 1)]
  sprintf(
    "It may take %s %s or more, with `effort = %s`.",
    format(signif(max(need[["seconds"]] / size, 2), 1), scientific = FALSE), names(size),
    format(signif(2 * need[["effort"]], 1), scientific = FALSE)
  )
}

#' Warn if a fit has not converged, and return it
#' @inheritParams training_rows
#' @param unit Numbers for `describe_need()`, at a `thin` of 1; `NULL` if the length was chosen.
#' @noRd
warn_unconverged <- function(fit, unit = NULL) {
  watched <- watched_draws(fit)
  shortfall <- shortfalls(watched)
  if (all(shortfall %in% 1)) {
    return(inform_stuck(fit))
  }
  table <- convergence_table(watched, shortfall)
  advice <- if (is_sharded(fit)) shard_mixing_advice(fit) else onward_advice(fit, table, unit)
  warn_input(verbatim(describe_mixing(table)), i = verbatim(advice), class = "vcbart_unconverged")
  fit
}

#' How to go on from a run that has not converged, as sentences
#' @inheritParams warn_unconverged
#' @param table Data frame from `convergence_table()`.
#' @noRd
onward_advice <- function(fit, table, unit) {
  paste0(
    "To go on, call `fit <- ", extend_call(fit, table), "`. Or fit again ",
    if (is.null(fit$sampling$effort)) {
      "without `burn`, `draws` and `thin`, so that the run finds its own length."
    } else {
      "with a larger `effort`."
    },
    if (!is.null(unit) && !anyNA(table$shortfall)) {
      paste0(" ", describe_need(unit * fit$sampling$thin * max(table$shortfall, 1.5)))
    }
  )
}

#' End a run whose length the user chose. It is judged as a default one is
#' @inheritParams training_rows
#' @noRd
finish_chosen_run <- function(fit) {
  warn_unconverged(fit)
}
