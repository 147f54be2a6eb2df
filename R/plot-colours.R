# Plots that show posterior means as colours: surfaces and maps.

#' The start of a plot whose fill is the estimate, with a panel for each coefficient
#'
#' Coefficients have different units, so with several panels each has its own range of colours. That
#' range is at least a typical credible interval, so that noise does not look like a pattern.
#' @inheritParams training_rows
#' @inheritParams interval_plot
#' @noRd
colour_plot <- function(fit, data) {
  by_term <- function(values, fun) tapply(values, data$term, fun, na.rm = TRUE)
  low <- pmin(by_term(data$estimate, min), by_term(data$conf.low, stats::median))
  high <- pmax(by_term(data$estimate, max), by_term(data$conf.high, stats::median))
  colours <- function(...) ggplot2::scale_fill_viridis_c(..., na.value = "grey85")
  fill <- colours(wrap_labels(coefficient_title(fit), 14), limits = c(low[[1]], high[[1]]))
  ranges <- NULL
  if (nlevels(data$term) > 1) {
    ranges <- rlang::set_names(paste(signif(low, 3), "to", signif(high, 3)), levels(data$term))
    relative <- as.vector((data$estimate - low[data$term]) / (high - low)[data$term])
    data$estimate <- ifelse(is.nan(relative), 0.5, relative)
    fill <- colours(
      "Coefficient, in\nits panel's range",
      limits = 0:1, breaks = 0:1, labels = c("low", "high")
    )
  }
  ggplot2::ggplot(data, ggplot2::aes(fill = .data$estimate)) + fill +
    term_panels(term_titles(fit), "fixed", ranges)
}

#' Surfaces along two modifiers
#' @inheritParams colour_plot
#' @param axes Character vector: their labels.
#' @noRd
plot_surface <- function(fit, data, axes) {
  thinned <- ggplot2::guide_axis(check.overlap = TRUE)
  x_axis <- if (is.factor(data$x)) level_axis(levels(data$x), 14) else thinned
  colour_plot(fit, data) +
    ggplot2::geom_tile(ggplot2::aes(.data$x, .data$y)) +
    ggplot2::guides(x = x_axis, y = thinned) +
    ggplot2::labs(x = wrap_labels(axes[[1]], 70), y = wrap_labels(axes[[2]], 50))
}

#' Coefficients by region
#' @inheritParams plot_coefficients
#' @noRd
plot_map <- function(fit, map, along, at, terms, band, partial) {
  along <- check_map(fit, map, along)
  regions <- map_regions(map, along)
  values <- grid_values(fit, along, NULL, at, NULL)
  known <- as.character(values[[along]])
  if (!any(regions %in% known)) {
    stop_input(
      "{.arg map} shares no label of {.var {along}} with the fit.",
      x = "The fit has {listing(known)}; the map has {listing(regions)}."
    )
  }
  if (!all(known %in% regions)) {
    inform_input("{.arg map} lacks {listing(setdiff(known, regions))}.")
  }
  values[[along]] <- values[[along]][known %in% regions]
  data <- plot_estimates(fit, values, along, NULL, terms, band, partial)
  panel <- rep(seq_along(terms), each = length(regions))
  data <- data[match(regions, values[[along]]) + (panel - 1) * length(values[[along]]), ]
  data$term <- factor(terms[panel], terms)
  data <- sf::st_sf(data, geometry = rep(sf::st_geometry(map), length(terms)))
  unclear <- which(data$conf.low <= 0 & data$conf.high >= 0)
  plot <- colour_plot(fit, data) + ggplot2::geom_sf(colour = "white", linewidth = 0.15)
  if (length(unclear) > 0) {
    centres <- sf::st_point_on_surface(sf::st_set_crs(sf::st_geometry(data)[unclear], NA))
    marks <- sf::st_sf(term = data$term[unclear], geometry = centres, crs = sf::st_crs(data))
    plot <- plot + ggplot2::geom_sf(
      data = marks, inherit.aes = FALSE, shape = 21, size = 1.2, stroke = 0.3, fill = "white"
    )
  }
  intervals <- describe_band(band)
  plot + caption(
    "Posterior means.",
    if (length(unclear) > 0) paste("Dots mark where", intervals, "include 0."),
    if (length(unclear) == 0) paste("All", intervals, "exclude 0."),
    if (anyNA(data$estimate)) "Grey regions are not in the model.",
    describe_held(fit, values, along, at, partial)
  )
}

#' The modifier whose regions a map has
#' @inheritParams plot_map
#' @noRd
check_map <- function(fit, map, along) {
  factors <- names(Filter(has_levels, fit$design$types$modifiers))
  if (length(along) == 0) along <- intersect(factors, names(map))
  if (length(along) != 1 || !along %in% factors || !inherits(map, "sf")) {
    stop_input(
      "A map needs {.arg map}, an {.cls sf} object, and {.arg along}, one modifier that is a
       column of it.",
      i = if (length(factors) > 0) "The modifiers with levels are {listing(factors, '`')}.",
      i = if (length(factors) == 0) "Name the regions in {.arg adjacency}, or make them a factor."
    )
  }
  along
}

#' A theme without axes
#' @noRd
map_theme <- function() {
  none <- ggplot2::element_blank()
  ggplot2::theme_bw() + ggplot2::theme(axis.text = none, axis.ticks = none, panel.grid = none)
}
