# Coordinates as users have them. They are two numeric columns, or one geometry column of sf. Once
# conformed, a geometry is a matrix of its centres, in the reference system of the training rows.

# The names that tell what a column is, alone or as one word of a longer name.
axis_names <- c(
  longitude = "long|lon|lng|longitude", latitude = "lat|latitude",
  east = "x|east|easting|utmx|xcoord", north = "y|north|northing|utmy|ycoord"
)

#' The axis that each name stands for, or `NA`
#' @param names Character vector.
#' @param patterns Character vector like `axis_names`.
#' @noRd
named_axes <- function(names, patterns = axis_names) {
  words <- tolower(gsub("([a-z])([A-Z])", "\\1 \\2", as_utf8(names)))
  axes <- rep(NA_character_, length(names))
  for (axis in rev(names(axis_names))) {
    axes[grepl(paste0("(^|[^a-z])(", patterns[[axis]], ")([^a-z0-9]|$)"), words)] <- axis
  }
  axes
}

#' Two columns that evidently are coordinates, with the eastward one first; or else no columns
#' @param columns Named list of vectors.
#' @param planar Logical: may they be others than longitude and latitude?
#' @noRd
evident_coordinates <- function(columns, planar = TRUE) {
  columns <- Filter(function(own) rlang::is_bare_numeric(own) && is.null(dim(own)), columns)
  axes <- named_axes(rlang::names2(columns))
  for (pair in list(c("longitude", "latitude"), c("east", "north"))[c(TRUE, planar)]) {
    if (all(pair %in% axes)) {
      return(as.list(columns)[match(pair, axes)])
    }
  }
  list()
}

#' Is a column a geometry of sf?
#' @inheritParams plain_column
#' @noRd
is_geometry <- function(values) {
  inherits(values, "sfc")
}

#' The type of a column of `spatial`. Its `labels` are its unit, if it has one
#' @inheritParams learn_type
#' @noRd
coordinate_type <- function(values, name) {
  load_methods(values, name)
  if (!is_geometry(values)) {
    unit <- if (inherits(values, "units")) as.character(units(values))
    return(list(kind = "numeric", labels = unit))
  }
  system <- sf::st_crs(values)
  degrees <- isTRUE(sf::st_is_longlat(system))
  unit <- if (degrees) "degrees" else if (!is.na(system)) system$units %||% system$units_gdal
  list(kind = "geometry", labels = unit, system = if (!is.na(system)) system$wkt)
}

#' Impose such a type on a column
#' @inheritParams conform_column
#' @noRd
conform_coordinates <- function(values, type, name) {
  load_methods(values, name)
  if (type$kind == "numeric") {
    return(conform_column(values, list(kind = "numeric"), name))
  }
  if (NROW(values) == 0) {
    return(matrix(0, 0, 2))
  }
  if (!is_geometry(values)) {
    stop_input("{.var {name}} must be a geometry of {.pkg sf}, as it was in the training rows.")
  }
  values <- in_system(values, sf::st_crs(type$system %||% NA), name)
  geometry_centres(values, identical(type$labels, "degrees"))
}

#' Shapes in the reference system of the training rows
#' @inheritParams geometry_centres
#' @param system Object of class `crs`.
#' @inheritParams plain_column
#' @noRd
in_system <- function(shapes, system, name) {
  if (is.na(sf::st_crs(shapes)) != is.na(system)) {
    inform_input(
      "{.var {name}} has a CRS in only one of the training data and the new data, so its numbers are
       taken as they are."
    )
    return(shapes)
  }
  if (sf::st_crs(shapes) == system) shapes else sf::st_transform(shapes, system)
}

#' The centres of some shapes, as a matrix with two columns. An empty shape has `NA`
#' @param shapes Object of class `sfc`.
#' @param degrees Logical: are they in longitude and latitude?
#' @noRd
geometry_centres <- function(shapes, degrees) {
  if (!inherits(shapes, "sfc_POINT") && length(shapes) > 0) {
    # On a plane, rings need not be valid. But there a shape must not straddle the date line.
    shapes <- sf::st_zm(sf::st_set_crs(shapes, NA))
    widths <- vapply(shapes, function(shape) diff(sf::st_bbox(shape)[c(1, 3)]), 0)
    for (k in which(degrees & widths > 180)) shapes[[k]] <- eastward(shapes[[k]])
    shapes <- sf::st_centroid(shapes)
  }
  centres <- vapply(unclass(shapes), function(point) as.double(unlist(point))[1:2], double(2))
  t(replace(centres, is.nan(centres), NA))
}

#' A shape whose longitudes run from 0 to 360
#' @inheritParams shape_corners
#' @noRd
eastward <- function(shape) {
  if (is.list(shape)) shape[] <- lapply(shape, eastward)
  if (is.matrix(shape)) shape[, 1] <- unclass(shape)[, 1] %% 360
  shape
}

#' How some training coordinates are to be read
#' @param columns Named list of conformed columns.
#' @param types List from `coordinate_type()` for each.
#' @return A list of the `order` that puts the eastward axis first, whether they lie on the
#'   `sphere`, and the `unit` of their distances, which may be `NULL`.
#' @noRd
learn_plane <- function(columns, types = NULL) {
  values <- do.call(cbind, unname(as.list(columns)))
  if (ncol(values) != 2) {
    stop_input("{.arg spatial} needs two coordinates or one geometry, as in {.code ~ long + lat}.")
  }
  unit <- unique(unlist(lapply(types, `[[`, "labels")))
  if (length(unit) > 1) {
    stop_input("The coordinates have different units: {listing(unit)}.", i = "Convert one of them.")
  }
  axes <- if (length(columns) == 2) named_axes(names(columns))
  # Some maps in metres have columns with these names too.
  named <- setequal(axes, c("longitude", "latitude")) && is.null(unit) &&
    !isTRUE(mean(abs(values) > 360, na.rm = TRUE) > 0.25)
  sphere <- named || any(unit %in% c("degrees", "degree", "\u00b0", "arc_degree"))
  turned <- identical(axes, c("latitude", "longitude")) || identical(axes, c("north", "east"))
  list(order = if (turned) 2:1 else 1:2, sphere = sphere, unit = if (sphere) "km" else unit)
}

#' Conformed coordinates as a matrix, with the eastward axis first. Longitudes are from -180 to 180
#' @inheritParams learn_plane
#' @param plane List from `learn_plane()`.
#' @noRd
coordinate_matrix <- function(columns, plane) {
  values <- do.call(cbind, unname(as.list(columns)))[, plane$order, drop = FALSE] + 0
  if (plane$sphere) {
    check_degrees(values, rep_len(names(columns), 2)[plane$order])
    beyond <- which(values[, 1] >= 180)
    values[beyond, 1] <- values[beyond, 1] - 360
  }
  values
}

#' Refuse what cannot be longitudes and latitudes
#' @param values Double matrix of those.
#' @param names Character vector: the columns that they came from.
#' @noRd
check_degrees <- function(values, names) {
  wrong <- cbind(values[, 1] < -180 | values[, 1] > 360, abs(values[, 2]) > 90)
  axis <- utils::tail(which(colSums(wrong, na.rm = TRUE) > 0), 1)
  if (length(axis) == 0) {
    return(invisible())
  }
  row <- first_row(wrong[, axis])
  swapped <- all(abs(values[wrong[, axis], 1]) <= 90, na.rm = TRUE) && abs(values[row, 2]) <= 360
  stop_input(
    "{.var {names[[axis]]}} has a {c('longitude', 'latitude')[[axis]]} of {values[row, axis]} in row
     {row}, but those run from {c('-180 to 360', '-90 to 90')[[axis]]}.",
    i = if (swapped) "Longitude and latitude seem to be swapped.",
    i = if (!swapped) "If it stands for a missing value, drop such rows.",
    i = "If these are not degrees, give the columns other names, or the geometry its true CRS."
  )
}

#' Refuse training rows that have no place
#' @inheritParams check_degrees
#' @noRd
check_placed <- function(values, names) {
  if (anyNA(values)) {
    stop_input(
      "Row {first_row(is.na(values))} has no place: a value of {listing(names, '`')} is missing.",
      i = "Each row needs its coordinates. Fill them in, or drop such rows with {.arg subset}."
    )
  }
}

earth_radius <- 6371.0088 # In km.

#' Points in whose space distances are straight lines. On the sphere those are chords
#' @param values Double matrix from `coordinate_matrix()`.
#' @inheritParams coordinate_matrix
#' @noRd
space_points <- function(values, plane) {
  if (!plane$sphere) {
    return(values)
  }
  turns <- values / 180
  around <- cospi(turns[, 2])
  earth_radius * cbind(around * cospi(turns[, 1]), around * sinpi(turns[, 1]), sinpi(turns[, 2]))
}
