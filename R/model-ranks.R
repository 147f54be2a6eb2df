# Under the adaptive prior, the engine sees an ordered modifier on a scale from 0 to 1: the mean of
# its rank, interpolated between training values, and of its place in the range. A hard rule is the
# same on any such scale. For a soft one, the ranks keep a long tail from squeezing the other rows
# together, and the range keeps a straight line from bending sharply where rows are few.

max_knots <- 256L

#' Put a modifier's rules on the scale of its ranks, and add the `knots` that lead there
#' @inheritParams can_split
#' @noRd
rank_modifier <- function(modifier, values) {
  if (modifier$kind != "ordered" || modifier$lower == modifier$upper) {
    return(modifier)
  }
  runs <- rle(sort.int(modifier_values(values), method = "radix"))
  ranks <- cumsum(runs$lengths) - runs$lengths / 2
  ranks <- (ranks - ranks[[1]]) / (ranks[[length(ranks)]] - ranks[[1]])
  kept <- seq_along(ranks)
  if (length(kept) > max_knots) {
    # Both neighbours of each point, so that a value with many ties is a knot.
    below <- findInterval(seq(0, 1, length.out = max_knots / 2), ranks)
    kept <- unique(sort(pmin(c(below, below + 1L), length(ranks))))
  }
  places <- (runs$values - modifier$lower) / (modifier$upper - modifier$lower)
  knots <- list(values = runs$values[kept], ranks = (ranks + places)[kept] / 2)
  cuts <- if (length(modifier$cuts) > 0) modifier$cuts else even_cuts(modifier)
  c(engine_ordered(0, 1, unique(sort(interpolate_ranks(cuts, knots)))), list(knots = knots))
}

#' The ranks of values; those beyond the training range count as its edge
#' @param values Double vector.
#' @param knots List of increasing `values` and their `ranks`.
#' @noRd
interpolate_ranks <- function(values, knots) {
  stats::approx(knots$values, knots$ranks, values, rule = 2, ties = "ordered")$y
}

#' Modifiers as a model's trees see them
#' @inheritParams evaluate_trees
#' @inheritParams as_engine_model
#' @noRd
rank_scale <- function(z, spec) {
  for (k in seq_along(spec$modifiers)) {
    knots <- spec$modifiers[[k]]$knots
    if (!is.null(knots)) z[, k] <- interpolate_ranks(z[, k], knots)
  }
  for (k in modifiers_with_gaps(spec)) {
    levels <- spec$modifiers[[k]]$levels
    if (!is.null(levels)) z[is.na(z[, k]), k] <- levels - 1
  }
  z
}
