# By how much a design makes the scores along each modifier vary more than the model expects.

# The number of times that the errors' signs are flipped, to see what independent ones would give.
sign_flips <- 10L

#' The design effect of each part of a fit's basis
#' @inheritParams row_draws
#' @return A list of two factors: its `own`, if what the model takes to be independent were so, and
#'   that of the `clusters`. `uncovered` is the second for each coefficient, along the levels that
#'   the basis lacks.
#' @noRd
design_effects <- function(fit, rows) {
  rows <- piece_rows(fit$spec, rows)
  fit <- with_piece_survey(fit, rows)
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
  unit <- unit %||% rows$source %||% seq_len(rows$n)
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
    own = own, clusters = cluster_effects(fit, working, weigh, columns, directions, unit),
    uncovered = uncovered_effect(fit, rows, x, weigh(less_levels(working$errors)), unit)
  )
}

#' Each coefficient's factor of the clusters, along levels that the basis lacks
#'
#' Those lie in too few clusters to show it, so it comes from that of each coefficient's level.
#' @inheritParams sandwich_parts
#' @param x Double matrix: the standardised covariates.
#' @inheritParams cluster_effects
#' @param scores Double matrix of one column: the weighted errors of a constant model.
#' @noRd
uncovered_effect <- function(fit, rows, x, scores, unit) {
  scores <- x * drop(scores)
  effects <- diag(design_variance(fit$survey, scores)) / colSums(rowsum(scores, unit)^2)
  shares <- uncovered_shares(fit$spec, rows, fit$survey$cluster)
  shares <- vapply(fit$spec$coefficients, function(own) max(shares[own$modifiers], 0), 0)
  pmax(1 + (effects - 1) * shares, 1, na.rm = TRUE)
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
#' @inheritParams residual_maker
#' @param directions Double matrix: each part's columns, with an information of I.
#' @param unit Integer vector: the groups of rows whose signs are flipped together.
#' @noRd
cluster_effects <- function(fit, working, weigh, columns, directions, unit) {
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
