# The correction of the shards' mean: a regression of all their errors on the columns of
# `R/shards-scores.R`. Each coefficient may get a random walk of steps along each of its modifiers,
# and each bend a further curve. Each of these *parts* is absent, or has a half-Cauchy size.

# The scale of those sizes, in standard errors of one shard: what a shard could well have missed.
missed_errors <- 2
correction_run <- list(burn = 300L, thin = 8L)

#' Draws of the correction
#' @param scores List: the sum of the `shard_scores()`.
#' @inheritParams bin_columns
#' @param scale Number: that of the parts' sizes.
#' @param starts List with an `engine_start()` for each chain.
#' @inheritParams run_chains
#' @param cores Integer.
#' @return For each chain, a list of matrices with a row for each draw: what it adds to the
#'   `levels`, to the `steps` of the bins, to the `bends`, and to the `averages` over all rows. Also
#'   the sum over the shards of what their robust averages have `found` of that.
#' @noRd
draw_correction <- function(scores, spec, bins, scale, starts, draws, cores) {
  levels <- seq_along(spec$coefficients)
  parts <- correction_parts(scores, spec, bins)
  if (length(parts) == 0) {
    zeros <- matrix(0, draws, length(levels))
    none <- list(
      levels = zeros, steps = NULL, bends = zeros[, 0, drop = FALSE], averages = zeros,
      found = zeros
    )
    return(rep(list(none), length(starts)))
  }
  to_bins <- Matrix::bdiag(lapply(parts, `[[`, "columns"))
  turned <- function(values) as.matrix(values[, -levels, drop = FALSE] %*% to_bins)
  # The levels are integrated out. They have their spread from the shards already.
  given_levels <- function(products) {
    solve_ridged(products[levels, levels, drop = FALSE], turned(products[levels, , drop = FALSE]))
  }
  slopes <- given_levels(scores$information)
  cross <- turned(scores$information)
  information <- turned(t(cross)) - crossprod(cross[levels, , drop = FALSE], slopes)
  score <- drop(turned(rbind(scores$score)) - scores$score[levels] %*% slopes)
  steps <- seq_along(scores$bins)
  heights <- rep(unlist(lapply(parts, `[[`, "height")), each = draws)
  owner <- rep(vapply(bins, `[[`, 0L, "coefficient"), lengths(lapply(bins, `[[`, "cuts")))
  means <- outer(owner, levels, `==`) * scores$bins / scores$count
  level_slopes <- given_levels(scores$levels)
  lapply(sample_parts(score, information, parts, scale, starts, draws, cores), function(values) {
    shifts <- -tcrossprod(values, level_slopes)
    in_columns <- as.matrix(Matrix::tcrossprod(values, to_bins))
    values <- values * heights
    list(
      levels = shifts, steps = values[, steps, drop = FALSE],
      bends = values[, seq_len(ncol(values)) > length(steps), drop = FALSE],
      averages = shifts + in_columns[, steps, drop = FALSE] %*% means,
      found = tcrossprod(cbind(shifts, in_columns), scores$found)
    )
  })
}

#' The parts: the prior `log_odds` of each, and its `columns` in terms of the bins or the bend's own
#'
#' They are scaled, each by its `height`, so that a part's sd over the rows is about its size.
#' @inheritParams draw_correction
#' @noRd
correction_parts <- function(scores, spec, bins) {
  sizes <- lengths(lapply(bins, `[[`, "cuts"))
  shares <- split(scores$bins / scores$count, rep(seq_along(bins), sizes))
  owners <- vapply(bins, `[[`, 0L, "coefficient")
  walks <- Map(function(own, shares, rivals) {
    steps <- if (own$ordered) lower.tri(diag(length(shares)), TRUE) else diag(length(shares))
    shares <- drop(shares %*% steps)
    height <- 1 / sqrt(max(sum(shares * (1 - shares)), 0.01))
    list(columns = steps * height, height = rep(height, length(shares)), log_odds = -log(rivals))
  }, bins, shares, tabulate(owners)[owners])
  bends <- Map(function(bend, odds) {
    size <- ncol(bend$mix)
    list(columns = diag(size), height = rep(1, size), log_odds = log(min(odds, 1)))
  }, spec$guards$bends, bend_odds(spec))
  unname(c(walks, bends))
}

#' Draws of the parts' coefficients: a matrix for each chain
#'
#' The rows of the information's root, with errors of sd 1, have just this likelihood.
#' @param score,information Double vector and matrix.
#' @param parts List from `correction_parts()`.
#' @inheritParams draw_correction
#' @noRd
sample_parts <- function(score, information, parts, scale, starts, draws, cores) {
  # A model needs two rows.
  root <- rbind(ridged_root(information), 0)
  y <- c(backsolve(root, score, length(score), transpose = TRUE), 0)
  owner <- rep(seq_along(parts), lengths(lapply(parts, `[[`, "height")))
  model <- engine_model(
    y, cbind(0 * y), matrix(0, length(y), 0), list(),
    list(engine_adaptive_coefficient(integer(), list(), 1)),
    engine_adaptive_prior(engine_prior(1L, nu = 1e12, lambda = 1)),
    blocks = Map(function(part, own) {
      engine_block(root[, own, drop = FALSE], scale, part$log_odds)
    }, parts, unname(split(seq_along(owner), owner)))
  )
  sampling <- check_sampling(correction_run$burn, correction_run$thin, "all", cores)
  lapply(run_chains(model, starts, sampling, draws, NULL), `[[`, "guards")
}

#' The `steps` of `engine_average()` in each draw of one chain's correction
#' @param correction List: one chain from `draw_correction()`.
#' @inheritParams bin_columns
#' @noRd
correction_steps <- function(correction, bins) {
  places <- do.call(rbind, c(
    list(cbind(seq_len(ncol(correction$levels)), 0, 0)),
    lapply(bins, function(own) cbind(own$coefficient, own$modifier, own$cuts))
  ))
  apply(cbind(correction$levels, correction$steps), 1, simplify = FALSE, function(heights) {
    cbind(places, heights)[heights != 0, , drop = FALSE]
  })
}
