# A place must have the same numbers in new data as in training, before terms are computed from it.

#' New shapes whose coordinates mean what those of the training rows do
#' @inheritParams conform_source
#' @noRd
conform_geometry <- function(values, trained, name) {
  values <- in_system(values, sf::st_crs(trained), name)
  if (!isTRUE(sf::st_is_longlat(sf::st_crs(values))) || !inherits(values, "sfc_POINT")) {
    return(values)
  }
  given <- geometry_centres(values, TRUE)[, 1]
  turned <- conform_longitudes(given, sf::st_bbox(trained)[c(1, 3)])
  points <- unclass(values)
  for (k in which(turned != given)) points[[k]][[1]] <- turned[[k]]
  if (identical(turned, given)) values else sf::st_sfc(c(points), crs = sf::st_crs(values))
}

#' Longitudes as the training rows would write them: west of Greenwich is below 0, or above 180
#' @inheritParams conform_source
#' @noRd
conform_longitudes <- function(values, trained) {
  ends <- range(trained, na.rm = TRUE)
  if (!rlang::is_bare_numeric(values) || ends[[1]] < -180 || ends[[2]] > 360) {
    return(values)
  }
  beyond <- function(own) pmax(ends[[1]] - own, own - ends[[2]], 0)
  other <- values + 360 * ((values >= -180 & values <= 0) - (values >= 180 & values <= 360))
  nearer <- which(beyond(other) < beyond(values))
  if (length(nearer) > 0) replace(values, nearer, other[nearer]) else values
}

#' The names of the columns that evidently are longitudes. `how_long` is none, without a latitude
#' @inheritParams evident_coordinates
#' @noRd
longitude_columns <- function(columns) {
  names <- names(Filter(rlang::is_bare_numeric, as.list(columns)))
  plain <- named_axes(sub("long([^i]|$)", "", names, ignore.case = TRUE)) %in% "longitude"
  paired <- names(evident_coordinates(columns, planar = FALSE))[1]
  names[plain | tolower(names) == "long" | names %in% paired]
}
