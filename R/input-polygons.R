# Maps of polygons as networks.

# Corners this close, in the map's own units, are one point. It is the default of spdep 1.2.
snap_distance <- sqrt(.Machine$double.eps)

#' The region of each row of a map
#' @param map Object of class `sf`.
#' @param name String: the modifier, and the map's column.
#' @noRd
map_regions <- function(map, name) {
  rlang::check_installed("sf")
  if (!inherits(map, "sf") || !name %in% names(map)) {
    stop_input(
      "The map must be an {.cls sf} object with a column {.var {name}} that names its regions.",
      i = if (inherits(map, "sf")) "Its columns are {listing(names(map), '`', 10)}."
    )
  }
  as_labels(plain_ids(map[[name]], name, as_factor = NA))
}

#' Read polygons, which are neighbours if they share a point, or have corners that nearly coincide
#' @inheritParams read_network
#' @noRd
read_polygons <- function(graph, name) {
  regions <- map_regions(graph, name)
  shapes <- sf::st_geometry(graph)
  if (!all(sf::st_dimension(shapes) %in% c(2, NA))) {
    stop_input(
      "The map of {.var {name}} must hold polygons, since points and lines have no borders.",
      i = "For those, find the neighbours with {.fn spdep::knearneigh} and {.fn spdep::knn2nb}."
    )
  }
  # Shared points are the same in any projection, and on a plane rings need not be valid.
  meeting <- sf::st_intersects(sf::st_set_crs(shapes, NA))
  near <- snapped_pairs(shapes)
  near <- split(near$to, factor(near$from, seq_along(shapes)))
  meeting <- Map(function(exact, near) sort(union(exact, near)), unclass(meeting), near)
  network <- read_neighbours(structure(meeting, region.id = regions))
  linked <- which(network$from != network$to)
  list(vertices = regions, from = network$from[linked], to = network$to[linked])
}

#' The pairs of polygons that have a corner in common, up to rounding
#' @param shapes Object of class `sfc`.
#' @return A list of their positions, `from` and `to`, with each pair in both directions.
#' @noRd
snapped_pairs <- function(shapes) {
  corners <- lapply(shapes, shape_corners)
  shape <- rep(seq_along(corners), vapply(corners, NROW, 0L))
  corners <- do.call(rbind, c(list(matrix(0, 0, 2)), corners))
  point <- split_at_gaps(corners[, 2], split_at_gaps(corners[, 1], integer(length(shape))))
  distinct <- which(!duplicated(point * as.double(length(shapes)) + shape))
  sorted <- distinct[order(point[distinct])]
  point <- point[sorted]
  shape <- shape[sorted]
  sizes <- tabulate(point)[point]
  list(from = rep(shape, sizes), to = shape[sequence(sizes, match(point, point))])
}

#' The corners of all the rings of a shape, as a matrix of x and y; `NULL` if it has none
#' @param shape Object of class `sfg`, or a part of one.
#' @noRd
shape_corners <- function(shape) {
  if (is.list(shape)) {
    return(do.call(rbind, lapply(shape, shape_corners)))
  }
  if (is.matrix(shape)) unclass(shape)[, 1:2, drop = FALSE]
}

#' Split groups of points wherever a coordinate has a gap, and number the new groups
#' @param values Double vector: that coordinate.
#' @param group Integer vector: each point's group.
#' @noRd
split_at_gaps <- function(values, group) {
  sorted <- order(group, values)
  starts <- c(TRUE, diff(group[sorted]) != 0 | diff(values[sorted]) > snap_distance)
  replace(group, sorted, cumsum(starts)[seq_along(sorted)])
}
