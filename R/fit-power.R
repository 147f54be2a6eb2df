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
absorbed_clusters <- list(effect = 2, rows = 10, share = 0.5)
# About the log Bayes factor that a sum of trees needs to overcome its own freedom.
occam_factor <- 6

#' A model whose powers allow for its design
#' @inheritParams with_pilot_guards
#' @noRd
with_pilot_power <- function(model, progress) {
  if (length(model$spec$sampling$basis) == 0) {
    return(model)
  }
  rows <- weighted_rows(model$rows)
  measure <- function(model) design_effects(run_pilot(model, pilot_runs[[2]], progress), rows)
  effects <- measure(model)
  if (any(effects$clusters > absorbed_clusters$effect, na.rm = TRUE) && can_absorb(model, rows)) {
    model$spec$sampling$absorbed <- model$survey$cluster
    effects <- measure(model)
  }
  effect <- max(pmax(effects$own, 1) * effects$clusters, 1, na.rm = TRUE)
  # It is rounded, since the last digits of a pilot run depend on the processor.
  effect <- 2^(round(4 * log2(effect)) / 4)
  if (has_fixed_powers(model$spec)) {
    model$spec <- with_doubted_trees(model$spec, occam_factor * (effect - 1))
  } else {
    model$spec$sampling$unit <- model$spec$sampling$unit / effect
  }
  model
}

#' Can a model absorb its clusters?
#' @inheritParams describe_bends
#' @noRd
can_absorb <- function(model, rows) {
  totals <- rowsum(row_counts(model$spec, rows), model$survey$cluster)
  all(
    !model$spec$exchangeable, length(model$spec$groups) == 0,
    rows$n >= absorbed_clusters$rows * length(totals),
    effective_rows(totals) >= absorbed_clusters$share * length(totals)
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

#' The design effect of each part of a fit's basis
#' @inheritParams row_draws
#' @return A list of two factors: its `own`, if what the model takes to be independent were so, and
#'   that of the `clusters`.
#' @noRd
design_effects <- function(fit, rows) {
  working <- with_absorbed_terms(working_errors(fit, rows), fit, rows)
  weigh <- marginal_weights(working)
  part <- shift_layout(fit$spec)$part
  columns <- design_columns(fit, rows)[, seq_along(part), drop = FALSE]
  less_levels <- residual_maker(columns[, part == 0, drop = FALSE], weigh)
  directions <- do.call(cbind, lapply(seq_len(max(part)), function(k) {
    own <- less_levels(columns[, part == k, drop = FALSE])
    own %*% matrix_power(crossprod(own, weigh(own)), -0.5)
  }))
  by_part <- function(values) drop(rowsum(values, part[part > 0]))
  # The model takes these to be independent.
  unit <- if (length(working$terms) > 0) fit$spec$sampling$absorbed %||% outermost_groups(rows)
  unit <- unit %||% seq_len(rows$n)
  scores <- rowsum(directions * drop(weigh(working$errors)), unit)
  information <- by_part(colSums(directions * weigh(directions)))
  coarser <- max(fit$survey$cluster) < max(unit)
  list(
    own = ifelse(information > 0.5, by_part(colSums(scores^2)) / information, NA),
    clusters = if (coarser) cluster_effects(fit, rows, working, columns, directions, unit) else 1
  )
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
#' The pilot's trees may have followed the clusters, so the basis takes their place. That follows
#' them a little too, as it does when the signs of the errors are flipped. If it could take up most
#' of the clusters, each modifier is fitted on its own.
#' @inheritParams sandwich_parts
#' @param directions Double matrix: each part's columns, with an information of I.
#' @param unit Integer vector: the groups of rows whose signs are flipped together.
#' @noRd
cluster_effects <- function(fit, rows, working, columns, directions, unit) {
  weigh <- marginal_weights(working)
  layout <- shift_layout(fit$spec)
  part <- layout$part
  together <- max(tabulate(layout$coefficient)) <= fit$survey$freedom / 2
  set <- if (together) pmin(layout$modifier, 1) else layout$modifier
  x <- standardise(rows$x, fit$spec$scaling)
  outcome <- working$errors +
    drop(evaluate_trees(fit, rows$z, x = x, offset = double(rows$n), average = TRUE)$linear)
  signs <- sign(t(engine_exponentials(sign_flips, seq_len(max(unit)))) - log(2))[unit, ]
  variances <- matrix(0, ncol(directions), 1 + sign_flips)
  for (own in setdiff(set, 0)) {
    less_fit <- residual_maker(columns[, set %in% c(0, own), drop = FALSE], weigh)
    scores <- weigh(less_fit(drop(less_fit(outcome)) * cbind(1, signs)))
    tested <- set[part > 0] == own
    variances[tested, ] <- apply(scores, 2, function(score) {
      diag(design_variance(fit$survey, directions[, tested, drop = FALSE] * score))
    })
  }
  variances <- rowsum(variances, part[part > 0])
  variances[, 1] / rowMeans(variances[, -1, drop = FALSE])
}
