# Maps of point data: each coefficient over the coordinates, and the spatial process.

# A surface has about this many cells. It reaches so many typical spacings beyond the places.
surface_sizes <- list(cells = 4000, reach = 3)
process_title <- "Spatial process"

#' Does a call ask for a map of points, and not of regions?
#' @inheritParams training_rows
#' @inheritParams plot.vcbart
#' @noRd
is_point_map <- function(fit, map, along) {
  own <- if (is.null(map)) fit_map(fit)
  !is.null(own) && all(along %in% own$names)
}

#' Plot such a map
#' @inheritParams plot_coefficients
#' @param with_process Logical: show the process too?
#' @noRd
plot_points <- function(fit, at, terms, band, partial, with_process) {
  map <- fit_map(fit)
  axes <- coordinate_modifiers(fit, map)
  varying <- intersect(terms, coefficient_names(fit)[!are_constant(fit$spec)])
  if (any(with_process, length(varying) > 0)) terms <- varying
  surface <- length(axes) == 2 || length(terms) == 0
  if (!surface && any(length(at) > 0, partial)) {
    stop_input(
      "The coordinates are not modifiers, so the map shows each row's own coefficients.",
      i = "Drop {.arg at} and {.arg partial}, or put the coordinates right of {.code |}."
    )
  }
  first <- which(!duplicated(engine_distinct_rows(map$coordinates)))
  places <- unwrapped(map$coordinates[first, , drop = FALSE], map)
  spots <- if (surface) surface_cells(places, map) else places
  shown <- if (!surface) {
    list(
      data = tidy_rows(fit, slice_rows(training_rows(fit, FALSE)["z"], first), band),
      held = if (length(first) < nrow(map$coordinates)) "Each place shows its first row."
    )
  } else if (length(terms) > 0) {
    surface_estimates(fit, spots, axes, at, terms, band, partial)
  }
  columns <- c("row", "term", "estimate", "conf.low", "conf.high")
  data <- shown$data[shown$data$term %in% terms, columns]
  if (with_process) data <- rbind(data, process_estimates(fit, spots, band))
  data$term <- factor(data$term, c(terms, process_title[with_process]))
  data[c("x", "y")] <- spots[data$row, ]
  data$clear <- data$conf.low > 0 | data$conf.high < 0
  colour_plot(fit, data) + spot_layers(spots, map) + caption(
    paste0("Posterior means, faded where ", describe_band(band), " include 0."), shown$held
  )
}

#' The names of the two modifiers that are a map's coordinates, or else fewer
#' @inheritParams training_rows
#' @inheritParams place_graph
#' @noRd
coordinate_modifiers <- function(fit, map) {
  axes <- held_axes(fit$inputs$modifiers[coefficient_modifiers(fit$spec)], map$coordinates)
  names(axes)[stats::na.omit(match(1:2, axes))]
}

#' Coordinates whose longitudes do not jump within the map, as they do at the date line
#' @inheritParams space_points
#' @inheritParams place_graph
#' @noRd
unwrapped <- function(values, map) {
  if (map$sphere && diff(range(values[, 1] %% 360)) < diff(range(values[, 1])) - 1) {
    values[, 1] <- values[, 1] %% 360
  }
  values
}

#' The length of a unit northward, over that of one eastward
#' @inheritParams unwrapped
#' @noRd
map_aspect <- function(values, map) {
  if (map$sphere) 1 / max(cospi(mean(range(values[, 2])) / 180), 0.1) else 1
}

#' The centres of square cells near some places, with their `size` as an attribute
#' @param places Double matrix of coordinates.
#' @inheritParams place_graph
#' @noRd
surface_cells <- function(places, map) {
  stretch <- c(1, map_aspect(places, map))
  ends <- apply(places, 2, range)
  sides <- (ends[2, ] - ends[1, ]) * stretch
  size <- max(sqrt(prod(sides) / surface_sizes$cells), max(sides) / 400) / stretch
  cells <- as.matrix(expand.grid(lapply(1:2, function(k) seq(ends[1, k], ends[2, k], size[[k]]))))
  points <- space_points(rbind(places, unname(cells)), map)
  known <- seq_len(nrow(places))
  nearest <- engine_nearest(points, 1L, nrow(places))
  away <- sqrt(rowSums((points[-known, , drop = FALSE] - points[nearest, , drop = FALSE])^2))
  spacing <- stats::quantile(nearest_distances(points[known, ]), 0.75)
  cell <- size[[2]] * if (map$sphere) earth_radius * pi / 180 else 1
  near <- away <= max(surface_sizes$reach * spacing, cell)
  structure(unname(cells[near, , drop = FALSE]), size = size)
}

#' The `data` of the coefficients at some cells, and a sentence on what is `held`
#' @inheritParams plot_coefficients
#' @param spots Double matrix of coordinates.
#' @param axes Character vector: the modifiers that they are.
#' @noRd
surface_estimates <- function(fit, spots, axes, at, terms, band, partial) {
  values <- grid_values(fit, NULL, NULL, at, NULL)
  grid <- take_rows(cross_values(values), rep(1, nrow(spots)))
  # The modifier may count longitudes from elsewhere than the map does.
  east <- range(fit$inputs$modifiers[[axes[[1]]]])
  turns <- if (fit_map(fit)$sphere) round((spots[, 1] - mean(east)) / 360) else 0
  grid[axes] <- list(spots[, 1] - 360 * turns, spots[, 2])
  held <- describe_held(fit, values, axes, at, partial)
  data <- if (partial && !is.null(held)) {
    tidy_partial(fit, grid[axes], band)
  } else {
    tidy_rows(fit, list(n = nrow(grid), z = modifier_matrix(grid, names(values))), band)
  }
  list(data = data, held = held)
}

#' The process at some coordinates, in the same form. Its intervals are pointwise
#' @inheritParams surface_estimates
#' @noRd
process_estimates <- function(fit, spots, band) {
  blocks <- row_blocks(nrow(spots), working_copies * count_draws(fit))
  summaries <- stream_rows(blocks, function(at) {
    rows <- list(place = integer(length(at)), coordinates = spots[at, , drop = FALSE])
    law <- add_process(fit, rows, list(linear = matrix(0, count_draws(fit), length(at))))
    summarise_columns(with_process_spread(law)$linear, band$probs, fit)
  })
  data.frame(
    row = seq_len(nrow(spots)), term = process_title, estimate = summaries[, 1],
    conf.low = summaries[, 3], conf.high = summaries[, 4]
  )
}

#' The layers that draw cells or points
#' @inheritParams surface_estimates
#' @inheritParams place_graph
#' @noRd
spot_layers <- function(spots, map) {
  mapping <- ggplot2::aes(.data$x, .data$y, alpha = .data$clear)
  size <- attr(spots, "size")
  list(
    if (is.null(size)) {
      ggplot2::geom_point(
        mapping, shape = 21, stroke = 0, size = min(max(60 / sqrt(nrow(spots)), 0.6), 3)
      )
    } else {
      ggplot2::geom_tile(mapping, width = size[[1]], height = size[[2]])
    },
    ggplot2::scale_alpha_manual(values = c(`FALSE` = 0.35, `TRUE` = 1), guide = "none"),
    ggplot2::coord_fixed(map_aspect(spots, map)), ggplot2::labs(x = NULL, y = NULL)
  )
}
