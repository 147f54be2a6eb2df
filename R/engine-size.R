# How large a run is, and whether it fits in memory.

#' Refuse a run that cannot be counted or kept, and return the doubles that its draws take
#' @inheritParams run_chains
#' @param chains,sweeps Numbers: chains, and sweeps per chain.
#' @noRd
check_run_size <- function(model, chains, sweeps, draws, full_trace) {
  if (sweeps > .Machine$integer.max) {
    stop_input(
      "A chain would make {format_count(sweeps)} sweeps, which is too many to count.",
      i = "Ask for less burn-in, fewer draws or less thinning."
    )
  }
  tree_doubles <- 3 # A typical stored tree takes about 24 bytes.
  traced <- (if (full_trace) 2 * sweeps else draws / 2) * (ncol(model$z) + 2)
  trees <- vapply(model$coefficients, function(own) sum(sum_sizes(own, model$prior)$trees), 0)
  effects <- sum(vapply(model$group_terms, function(term) {
    length(term$columns) / length(term$group) * max(term$group)
  }, 0)) + NROW(model$process$points) / 2
  stored <- chains * (
    tree_doubles * draws * sum(trees) + ncol(model$x) * traced + draws * effects / 2
  )
  check_memory(stored, "Keep fewer draws, and raise `thin` to run as long.")
  stored
}

#' Refuse chains whose working memory is too large
#' @inheritParams check_run_size
#' @param threads Integer: the chains that run at once.
#' @param stored Number from `check_run_size()`.
#' @noRd
check_chain_size <- function(model, threads, chains, stored) {
  rows <- as.double(length(model$y))
  doubles <- function(units) {
    hard <- vapply(model$coefficients, function(own) {
      sums <- sum_sizes(own, model$prior)
      if (length(own$modifiers) > 0) sum(sums$trees[!sums$soft] + 2) else 0
    }, 0)
    # A byte for each hard tree and unit, the working rows, the layout and the chains' states.
    stored + threads * (units * sum(hard) / 8 + 20 * rows) + rows * (ncol(model$z) + 4 * chains) +
      2 * (threads + chains) * length(model$noise$sd) +
      (if (length(model$process) > 0) rows * (100 * threads + 80 + chains) else 0)
  }
  if (8 * doubles(rows) / 2^30 > 0.05 && 8 * doubles(rows) / 2^30 > free_gigabytes()) {
    check_memory(
      doubles(count_units(model)), "Use fewer `trees`, fewer `cores` or fewer rows.",
      paste(
        format_count(sum(model$prior$trees)), "trees per coefficient on", format_count(rows), "rows"
      )
    )
  }
}

#' The most units that the engine can merge a model's rows into
#' @inheritParams run_chains
#' @noRd
count_units <- function(model) {
  z <- model$z
  for (k in seq_len(ncol(z))) {
    cuts <- model$modifiers[[k]]$cuts
    if (length(cuts) > 0 && !any(model$prior$soft)) z[, k] <- findInterval(z[, k], cuts)
  }
  max(engine_distinct_rows(cbind(z, pooled_subjects(model) + 0)))
}

#' The `trees` of each of a coefficient's sums of trees, and whether they are `soft`
#' @param own List: the coefficient's prior.
#' @param prior List from `engine_prior()`.
#' @noRd
sum_sizes <- function(own, prior) {
  trees <- if (length(own$modifiers) > 0) prior$trees else 1
  sums <- own$sums %||% list(list(trees = trees, soft = prior$soft))
  list(trees = vapply(sums, `[[`, 0, "trees"), soft = vapply(sums, `[[`, NA, "soft"))
}

#' The groups within which the trees see correlated errors; empty if there are none
#' @inheritParams run_chains
#' @noRd
pooled_subjects <- function(model) {
  groups <- c(list(model$subject), lapply(model$group_terms, `[[`, "group"))
  groups[[which.max(vapply(groups, function(group) max(group, 0), 0))]]
}
