# How much sampled rows are worth in finding variation. Powers that sum to Kish's effective size
# allow for weights that have nothing to do with the data. Clusters, and weights that are large
# where errors are, make the scores along a modifier vary more than that, and trees would follow
# the noise. A pilot run measures this *design effect*, and the powers are divided by the largest.
# Where clusters make it large, that would hide variation along the other modifiers too, so the
# model first absorbs them if it can.

# Clusters are absorbed if they multiply a design effect by more than `effect`. They must have so
# many `rows` on average, and even weights: their effective number must be this `share` of them.
# Each predictor's correlation within clusters must be within `margin` of 0 or of 1.
absorbed_clusters <- list(effect = 2, rows = 10, share = 0.5, margin = 0.03)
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
  measure <- function(model) design_effects(run_pilot(model, pilot_runs[[2]], progress), rows)
  effects <- measure(model)
  largest <- max(effects$clusters, effects$uncovered, na.rm = TRUE)
  if (largest > absorbed_clusters$effect && can_absorb(model, rows)) {
    model$spec$sampling$absorbed <- model$survey$cluster
    effects <- measure(model)
  }
  own <- pmax(effects$own, 1)
  effect <- max(own * effects$clusters, max(own, 1, na.rm = TRUE) * effects$uncovered, na.rm = TRUE)
  # It is rounded, since the last digits of a pilot run depend on the processor.
  effect <- 2^(round(4 * log2(effect)) / 4)
  if (has_fixed_powers(model$spec)) {
    model$spec <- with_doubted_trees(model$spec, occam_factor * (effect - 1))
  } else {
    model$spec$sampling$unit <- model$spec$sampling$unit / effect
  }
  model
}

#' Can a model absorb its clusters, and keep the meaning of its coefficients?
#'
#' Under a link they would become those of a given cluster. And a predictor that differs both within
#' clusters and between them would get its effect within them, which is not the population's.
#' @inheritParams describe_bends
#' @noRd
can_absorb <- function(model, rows) {
  spec <- model$spec
  cluster <- model$survey$cluster
  totals <- rowsum(row_counts(spec, rows), cluster)
  correlations <- cluster_correlations(cbind(rows$x, shift_columns(rows$z, spec)), cluster)
  all(
    family_of(spec)$plain, !spec$exchangeable, length(spec$groups) == 0,
    rows$n >= absorbed_clusters$rows * length(totals),
    effective_rows(totals) >= absorbed_clusters$share * length(totals),
    pmin(correlations, 1 - correlations) <= absorbed_clusters$margin,
    uncovered_shares(spec, rows, cluster) %in% 0:1,
    na.rm = TRUE
  )
}

#' The correlation of each column within clusters, or `NaN` if it is constant
#' @inheritParams means_by
#' @noRd
cluster_correlations <- function(values, group) {
  within <- colSums((values - means_by(values, group)[group, , drop = FALSE])^2)
  1 - within / (nrow(values) - max(group)) / apply(values, 2, stats::var)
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
