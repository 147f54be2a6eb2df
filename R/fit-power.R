# How much sampled rows are worth in finding variation. Powers that sum to Kish's effective size
# allow for weights that have nothing to do with the data. Clusters, and weights that are large
# where errors are, make the scores along a modifier vary more than that, and trees would follow
# the noise. A pilot run measures this *design effect*, and the powers are divided by the largest.
# Where clusters make it large, that would hide variation along the other modifiers too, so the
# model first absorbs them if it can.

# The number of times that the errors' signs are flipped, to see what independent ones would give.
sign_flips <- 10L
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

#' For each modifier, how far the levels that the basis lacks go by whole clusters: from 0 to 1
#' @inheritParams describe_shifts
#' @noRd
uncovered_shares <- function(spec, rows, cluster) {
  z <- rank_scale(rows$z, spec)
  vapply(seq_along(spec$modifiers), function(k) {
    covered <- Find(function(own) own$modifier == k, spec$sampling$basis)$codes
    lacking <- spec$modifiers[[k]]$kind != "ordered" & !z[, k] %in% covered
    cell <- engine_distinct_rows(cbind(z[, k], cluster))
    others <- function(group) sum(tabulate(group)[group[lacking]] - 1)
    others(cell) / max(others(cluster), 1)
  }, 0)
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

#' The design effect of each part of a fit's basis
#' @inheritParams row_draws
#' @return A list of two factors: its `own`, if what the model takes to be independent were so, and
#'   that of the `clusters`. `uncovered` is the second for the levels that the basis lacks.
#' @noRd
design_effects <- function(fit, rows) {
  working <- with_absorbed_terms(working_errors(fit, rows), fit, rows)
  weigh <- marginal_weights(working)
  part <- shift_layout(fit$spec)$part
  columns <- design_columns(fit, rows)[, seq_along(part), drop = FALSE]
  less_levels <- residual_maker(columns[, part == 0, drop = FALSE], weigh)
  directions <- do.call(cbind, c(list(columns[, 0]), lapply(seq_len(max(part)), function(k) {
    own <- less_levels(columns[, part == k, drop = FALSE])
    own %*% matrix_power(crossprod(own, weigh(own)), -0.5)
  })))
  by_part <- function(values) drop(rowsum(values, part[part > 0]))
  # The model takes these to be independent.
  unit <- if (length(working$terms) > 0) fit$spec$sampling$absorbed %||% outermost_groups(rows)
  unit <- unit %||% seq_len(rows$n)
  scores <- rowsum(directions * drop(weigh(working$errors)), unit)
  information <- by_part(colSums(directions * weigh(directions)))
  own <- ifelse(information > 0.5, by_part(colSums(scores^2)) / information, NA)
  if (max(fit$survey$cluster) == max(unit)) {
    return(list(own = own, clusters = 1, uncovered = 1))
  }
  x <- standardise(rows$x, fit$spec$scaling)
  # The pilot's trees may have followed the clusters, so they are put back into the errors.
  working$errors <- working$errors +
    drop(evaluate_trees(fit, rows$z, x = x, offset = double(rows$n), average = TRUE)$linear)
  list(
    own = own, clusters = cluster_effects(fit, working, columns, directions, unit),
    uncovered = uncovered_effect(fit, rows, x, weigh(less_levels(working$errors)), unit)
  )
}

#' The largest factor of the clusters along levels that the basis lacks
#'
#' Those lie in too few clusters to show it, so it comes from that of each coefficient's level.
#' @inheritParams replicated_levels
#' @inheritParams cluster_effects
#' @param scores Double matrix of one column: the weighted errors of a constant model.
#' @noRd
uncovered_effect <- function(fit, rows, x, scores, unit) {
  scores <- x * drop(scores)
  effects <- diag(design_variance(fit$survey, scores)) / colSums(rowsum(scores, unit)^2)
  shares <- uncovered_shares(fit$spec, rows, fit$survey$cluster)
  shares <- vapply(fit$spec$coefficients, function(own) max(shares[own$modifiers], 0), 0)
  max(1 + (effects - 1) * shares, 1)
}

#' A function that takes from columns their weighted regression on some others
#' @param columns Double matrix: those others.
#' @param weigh Function from `marginal_weights()`.
#' @noRd
residual_maker <- function(columns, weigh) {
  weighted <- weigh(columns)
  inverse <- solve_ridged(crossprod(weighted, columns), diag(ncol(columns)))
  function(values) values - columns %*% (inverse %*% crossprod(weighted, values))
}

#' By how much clusters multiply each part's design effect
#'
#' The basis takes the place of the trees. It follows the clusters a little, as it does when the
#' signs of the errors are flipped. If it could take up most of them, each modifier is fitted alone.
#' @inheritParams sandwich_parts
#' @param directions Double matrix: each part's columns, with an information of I.
#' @param unit Integer vector: the groups of rows whose signs are flipped together.
#' @noRd
cluster_effects <- function(fit, working, columns, directions, unit) {
  weigh <- marginal_weights(working)
  layout <- shift_layout(fit$spec)
  part <- layout$part
  together <- max(tabulate(layout$coefficient)) <= fit$survey$freedom / 2
  set <- if (together) pmin(layout$modifier, 1) else layout$modifier
  signs <- sign(t(engine_exponentials(sign_flips, seq_len(max(unit)))) - log(2))[unit, ]
  variances <- matrix(0, ncol(directions), 1 + sign_flips)
  for (own in setdiff(set, 0)) {
    less_fit <- residual_maker(columns[, set %in% c(0, own), drop = FALSE], weigh)
    scores <- weigh(less_fit(drop(less_fit(working$errors)) * cbind(1, signs)))
    tested <- set[part > 0] == own
    variances[tested, ] <- apply(scores, 2, function(score) {
      diag(design_variance(fit$survey, directions[, tested, drop = FALSE] * score))
    })
  }
  variances <- rowsum(variances, part[part > 0])
  variances[, 1] / rowMeans(variances[, -1, drop = FALSE])
}
