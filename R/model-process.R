# The spatial process. A *place* is a distinct pair of coordinates among the training rows. The
# design's `space` has the fields of `learn_plane()`, and the `places` in the engine's order. The
# spec's `process` has that `space` too, the priors, and the map's `size`: the engine's unit. It
# `is_intercept` if it takes the place of the intercept's trees.

fewest_places <- 5L

#' Has a model a spatial process?
#' @inheritParams as_engine_model
#' @noRd
has_process <- function(spec) {
  !is.null(spec$process)
}

#' The `space` of a design
#' @inheritParams learn_groups
#' @inheritParams conform_inputs
#' @noRd
learn_space <- function(inputs, types, weights) {
  plane <- learn_plane(inputs$coordinates, types$coordinates)
  values <- coordinate_matrix(inputs$coordinates, plane)
  check_placed(values, names(inputs$coordinates))
  places <- distinct_places(values[(weights %||% 1) > 0, , drop = FALSE])
  if (nrow(places) < fewest_places) {
    stop_input(
      "{.arg spatial} needs at least {fewest_places} places, but there {?is/are} {nrow(places)}.",
      i = "Give so few as a factor in {.arg formula}, or as a grouping in {.arg random}."
    )
  }
  if (identical(places[, 1], places[, 2])) {
    stop_input("The two coordinates of {.arg spatial} are the same in every row.")
  }
  points <- space_points(places, plane)
  c(plane, list(places = places[engine_place_order(points / map_size(points)), ]))
}

#' The distinct rows of some coordinates, in an order that does not depend on theirs
#' @inheritParams space_points
#' @noRd
distinct_places <- function(values) {
  values <- values[!duplicated(engine_distinct_rows(values)), , drop = FALSE]
  values[order(values[, 1], values[, 2]), , drop = FALSE]
}

#' The position of each row of some coordinates among distinct places, or 0 if it is not there
#' @inheritParams space_points
#' @param places Double matrix of coordinates.
#' @noRd
place_positions <- function(values, places) {
  positions <- engine_distinct_rows(rbind(places, values))[-seq_len(nrow(places))]
  replace(positions, positions > nrow(places), 0L)
}

#' Twice the distance from the centre of some points to the farthest
#' @param points Double matrix from `space_points()`.
#' @noRd
map_size <- function(points) {
  centred <- sweep(points, 2, colMeans(points))
  largest <- max(abs(centred))
  2 * largest * sqrt(max(rowSums((centred / largest)^2)))
}

#' The distance from each point to the nearest other
#' @inheritParams map_size
#' @noRd
nearest_distances <- function(points) {
  sqrt(rowSums((points - points[engine_nearest(points, 1L), , drop = FALSE])^2))
}

#' Rows with the `place` of their `coordinates`. That is 0 if it is new, and `NA` if it is missing
#' @inheritParams slice_rows
#' @param space List from `learn_space()`, or `NULL`.
#' @noRd
placed_rows <- function(rows, space) {
  if (!is.null(rows$coordinates)) {
    place <- place_positions(rows$coordinates, space$places)
    rows$place <- replace(place, is.na(rowSums(rows$coordinates)), NA)
  }
  rows
}

#' The `process` of a spec, or `NULL`
#'
#' With a range far below the places' spacing it would be noise, and with one beyond the map's size
#' it would be the intercept.
#' @inheritParams encode_rows
#' @inheritParams learn_types
#' @param is_intercept Logical: does it take the place of the intercept's trees?
#' @noRd
describe_process <- function(design, family, is_intercept) {
  if (is.null(design$space)) {
    return(NULL)
  }
  points <- space_points(design$space$places, design$space)
  size <- map_size(points)
  spacing <- stats::median(nearest_distances(points / size))
  list(
    is_intercept = is_intercept, size = size, scale = group_scale * family$spread,
    least_range = min(max(spacing / 2, 1e-6), 0.1), most_range = 1, space = design$space
  )
}

#' The axis of some coordinates that each column holds, or `NA`
#' @param columns List of vectors.
#' @inheritParams space_points
#' @noRd
held_axes <- function(columns, values) {
  vapply(columns, function(own) {
    gaps <- if (rlang::is_bare_numeric(own)) abs(own - values) else values + NA
    # A modifier's ties are merged.
    match(TRUE, colSums(pmin(gaps, abs(gaps - 360)) > 1e-9 * abs(values)) == 0)
  }, 0L)
}

#' Are there some modifiers, and all of them the coordinates of a process?
#'
#' An intercept that varies with just those would say what the process says. Neither could then be
#' read on its own, and the chains would be slow to share the map out between them.
#' @inheritParams held_axes
#' @inheritParams slice_rows
#' @noRd
are_places <- function(columns, rows) {
  length(columns) > 0 && !is.null(rows$coordinates) && !anyNA(held_axes(columns, rows$coordinates))
}

#' Coordinates as the engine's points
#' @inheritParams as_engine_model
#' @inheritParams space_points
#' @noRd
engine_points <- function(spec, values = spec$process$space$places) {
  space_points(values, spec$process$space) / spec$process$size
}

#' The process of a model at rows, as the engine takes it
#' @inheritParams as_engine_model
#' @noRd
engine_process_at <- function(spec, rows) {
  if (!has_process(spec)) {
    return(list())
  }
  own <- spec$process
  engine_process(
    rows$place, engine_points(spec), own$least_range, own$most_range, own$scale,
    as.double(own$spreads)
  )
}

#' Where a fit's training rows lie, or `NULL` if it has no evident coordinates
#' @inheritParams training_rows
#' @return The list of `learn_plane()`, with the rows' `coordinates` and their columns' `names`.
#' @noRd
fit_map <- function(fit) {
  if (has_process(fit$spec)) {
    return(columns_map(fit$inputs$coordinates, fit$design$space))
  }
  columns <- evident_coordinates(c(fit$inputs$modifiers, fit$inputs$covariates))
  if (length(columns) > 0) guessed_map(columns)
}

#' Such a map of some columns
#' @inheritParams coordinate_matrix
#' @noRd
columns_map <- function(columns, plane) {
  c(plane[c("order", "sphere", "unit")], list(
    coordinates = coordinate_matrix(columns, plane),
    names = rep_len(names(columns), 2)[plane$order]
  ))
}

#' The same for columns that only their names make coordinates; `NULL` if they cannot be such
#' @inheritParams learn_plane
#' @noRd
guessed_map <- function(columns, types = NULL) {
  map <- tryCatch(
    columns_map(columns, learn_plane(columns, types)), vcbart_error = function(error) NULL
  )
  if (!is.null(map) && all(is.finite(map$coordinates))) map
}

#' Draws of the process's sd and range in the user's units, as a named list
#' @inheritParams training_rows
#' @noRd
process_parameters <- function(fit) {
  if (has_process(fit$spec)) {
    own <- pooled(fit, "process_parameters")
    list(sd_spatial = own[, 1] * fit$spec$scaling$y_sd, range = own[, 2] * fit$spec$process$size)
  }
}
