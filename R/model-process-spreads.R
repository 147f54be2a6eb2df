# Where a map is noisier, its process mostly varies more too. If the guard of variance let only the
# noise grow there, the process would be smoothed away just where it matters. So with that guard,
# the spec's `process` has `spreads`: for each place, what multiplies its sd. They are fixed before
# the chains run, and have a root mean square of 1.

# A place is set against a few neighbours, as a `contrast`. Its spread comes from the contrasts of
# many places `around` it. A `new` place takes the mean spread of the nearest.
spread_neighbours <- list(contrast = 4L, around = 80L, new = 3L)
most_spread <- 10

#' A model whose process, if it has one, follows how rough the errors are around each place
#'
#' The errors are those of least squares. A pilot run's would depend on the processor, and fits
#' from different machines could not be pooled.
#' @inheritParams as_engine_model
#' @noRd
with_uneven_process <- function(spec, rows) {
  if (!has_process(spec)) {
    return(spec)
  }
  points <- engine_points(spec)
  columns <- cbind(1, standardise(rows$x, spec$scaling), guard_columns(spec, rows))
  errors <- drop(means_by(qr.resid(qr(columns), rows$y - rows$offset), rows$place))
  sizes <- abs(errors - nearby_means(errors, points, rep(1, spread_neighbours$contrast)))
  sizes <- sizes / mean(sizes)
  weights <- proportions(min(spread_neighbours$around, nrow(points) - 1):1)
  logs <- log(pmin(pmax(nearby_means(sizes, points, weights), 1 / most_spread), most_spread))
  # They are shrunk by the share of their variance that chance would give.
  spreads <- exp(logs * max(1 - sum(weights^2) * stats::var(sizes) / mean(logs^2), 0))
  if (!anyNA(spreads)) spec$process$spreads <- spreads / sqrt(mean(spreads^2))
  spec
}

#' Weighted means over the nearest points that have values. No point is its own neighbour
#' @param values Double vector, for the first points. The result is for any further ones.
#' @inheritParams map_size
#' @param weights Double vector, from the nearest point on.
#' @noRd
nearby_means <- function(values, points, weights) {
  known <- if (nrow(points) > length(values)) length(values)
  nearest <- engine_nearest(points, length(weights), known)
  colSums(array(values[nearest], dim(nearest)) * proportions(weights))
}

#' The spreads at some coordinates, or none if they are all 1
#' @inheritParams as_engine_model
#' @inheritParams space_points
#' @noRd
spreads_at <- function(spec, values) {
  spreads <- spec$process$spreads
  if (is.null(spreads) || nrow(values) == 0) {
    return(double())
  }
  points <- engine_points(spec, rbind(spec$process$space$places, values))
  nearby_means(spreads, points, rep(1, spread_neighbours$new))
}
