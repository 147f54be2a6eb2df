# How much sampled rows are worth in finding variation. Powers that sum to Kish's effective size
# allow for weights that have nothing to do with the data. Clusters, and weights that are large
# where errors are, make the scores along a modifier vary more than that, and trees would follow
# the noise. A pilot run measures this *design effect*, and the powers are divided by the largest.
# Where clusters make it large, that would hide variation along the other modifiers too, so the
# model absorbs them if it can, and if that helps.

# Clusters are absorbed if they multiply some design effect by more than `effect`, and then in each
# coefficient where they do so by more than `own`. They must have so many `rows` on average, and
# even weights: their effective number must be this `share` of them. Absorbing them may move no
# curve by more than a `gap` of so many standard errors.
absorbed_clusters <- list(effect = 1.4, own = 1.2, rows = 10, share = 0.5, gap = 2)
# About the log Bayes factor that a sum of trees needs to overcome its own freedom.
occam_factor <- 6

#' A model whose powers allow for its design
#' @inheritParams with_pilot_guards
#' @noRd
with_pilot_power <- function(model, progress) {
  if (!is_sampled(model$spec) || all(are_constant(model$spec))) {
    return(model)
  }
  rows <- weighted_rows(model$rows)
  effects <- design_effects(run_pilot(model, pilot_runs[[2]], progress), rows)
  effect <- largest_effect(effects)
  factors <- coefficient_factors(model$spec, effects)
  if (max(factors) > absorbed_clusters$effect && can_absorb(model, rows)) {
    absorbing <- model
    absorbing$spec$sampling$absorbed <- model$survey$cluster
    absorbing$spec$sampling$absorbing <- unname(which(factors > absorbed_clusters$own))
    pilot <- run_pilot(absorbing, pilot_runs[[2]], progress)
    left <- largest_effect(design_effects(pilot, rows))
    if (left < effect && absorbing_gap(pilot, rows) <= absorbed_clusters$gap) {
      model <- absorbing
      effect <- left
    }
  }
  # It is rounded, since the last digits of a pilot run depend on the processor.
  effect <- 2^(round(4 * log2(effect)) / 4)
  if (has_fixed_powers(model$spec)) {
    model$spec <- with_doubted_trees(model$spec, occam_factor * (effect - 1))
  } else {
    model$spec$sampling$unit <- model$spec$sampling$unit / effect
  }
  model
}

#' The design effect that the powers must allow for
#' @param effects List from `design_effects()`.
#' @noRd
largest_effect <- function(effects) {
  own <- pmax(effects$own, 1)
  max(own * effects$clusters, max(own, 1, na.rm = TRUE) * effects$uncovered, na.rm = TRUE)
}

#' The most that the clusters multiply a design effect of each coefficient by
#' @inheritParams as_engine_model
#' @inheritParams largest_effect
#' @noRd
coefficient_factors <- function(spec, effects) {
  owners <- vapply(spec$sampling$basis, `[[`, 0L, "coefficient")
  factors <- rep_len(effects$clusters, length(owners))
  pmax(effects$uncovered, vapply(seq_along(spec$coefficients), function(j) {
    max(factors[owners == j], 1, na.rm = TRUE)
  }, 0))
}

#' Do a model's errors and clusters let it absorb those?
#' @inheritParams describe_bends
#' @noRd
can_absorb <- function(model, rows) {
  spec <- model$spec
  cluster <- model$survey$cluster
  totals <- rowsum(row_counts(spec, rows) * row_lifts(spec, rows), cluster)
  all(
    !spec$exchangeable, length(spec$groups) == 0, !has_follow_up(spec),
    rows$n >= absorbed_clusters$rows * length(totals),
    effective_rows(totals) >= absorbed_clusters$share * length(totals),
    uncovered_shares(spec, rows, cluster) %in% 0:1
  )
}

#' A model whose sums of trees have lower prior odds, in place of lower powers
#' @inheritParams as_engine_model
#' @param log_odds Number: by how much.
#' @noRd
with_doubted_trees <- function(spec, log_odds) {
  for (j in seq_along(spec$coefficients)[is_adaptive(spec)]) {
    spec$coefficients[[j]]$sums <- lapply(spec$coefficients[[j]]$sums, function(own) {
      replace(own, "log_odds", (own$log_odds %||% 0) - log_odds)
    })
  }
  spec
}
