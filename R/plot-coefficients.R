# Plots of the coefficients along modifiers.

#' Plot the coefficients
#' @inheritParams training_rows
#' @inheritParams plot.vcbart
#' @inheritParams tidy_rows
#' @noRd
plot_coefficients <- function(fit, along, by, at, terms, band, partial) {
  if (length(by) == 0) by <- setdiff(names(at)[lengths(at) > 1], along)
  if (length(along) == 0) along <- busiest_modifier(fit, c(by, names(at)))
  if (length(by) > 1 || length(c(along, by)) > 2 || anyDuplicated(c(along, by))) {
    stop_input("Give {.arg along} two modifiers, or {.arg along} and {.arg by} one each.")
  }
  points <- if (partial) c(partial_sizes$points, 10) else c(200, 40)
  values <- grid_values(fit, along, by, at, points[[length(along)]])
  if (any(lengths(values[by]) > length(plot_colours))) {
    stop_input(
      "{.var {by}} has {lengths(values[by])} values, too many to tell apart by colour.",
      i = "Pick up to {length(plot_colours)} of them in {.arg at}, or put it in {.arg along}."
    )
  }
  data <- plot_estimates(fit, values, along, by, terms, band, partial)
  held <- describe_held(fit, values, c(along, by), at, partial)
  if (length(along) == 2) {
    plot <- plot_surface(fit, data, variable_labels(fit, along))
    return(plot + caption("Posterior means.", held))
  }
  plot_intervals(fit, data, along, terms) + group_colours(variable_labels(fit, by)) +
    caption(paste0("Posterior means and ", describe_band(band), "."), held)
}

#' Those along one modifier, with their axes. A hazard model has ratios, on a log axis
#' @param data Data frame from `plot_estimates()`.
#' @inheritParams plot_coefficients
#' @noRd
plot_intervals <- function(fit, data, along, terms) {
  ratios <- has_follow_up(fit$spec)
  if (ratios) data <- structure(as_ratios(data, TRUE), ratios = TRUE)
  plot <- if (is.factor(data$x)) {
    plot_levels(data, term_titles(fit))
  } else {
    plot_curves(data, fit$inputs$modifiers[[along]]) + term_panels(term_titles(fit))
  }
  titles <- c(
    wrap_labels(variable_labels(fit, along), 70),
    if (ratios) ratio_title(terms) else coefficient_title(fit)
  )
  turned <- "place" %in% names(plot$data)
  if (turned) titles <- rev(titles)
  if (ratios) plot <- plot + (if (turned) ggplot2::scale_x_log10() else ggplot2::scale_y_log10())
  plot + ggplot2::labs(x = titles[[1]], y = titles[[2]])
}

#' The start of a plot of estimates with intervals
#' @param data Data frame from `plot_estimates()`.
#' @noRd
interval_plot <- function(data) {
  ggplot2::ggplot(data, interval_mapping()) + zero_line(panels_with_zero(data))
}

#' What the columns of such data stand for
#' @noRd
interval_mapping <- function() {
  ggplot2::aes(
    .data$x, .data$estimate,
    ymin = .data$conf.low, ymax = .data$conf.high, colour = .data$group, fill = .data$group
  )
}

#' The panels whose intervals reach 0, or all but. Elsewhere a line there would flatten the rest
#' @inheritParams interval_plot
#' @noRd
panels_with_zero <- function(data) {
  ratios <- isTRUE(attr(data, "ratios"))
  near <- vapply(split(data, data$term), function(term) {
    ends <- (if (ratios) log else identity)(range(term$conf.low, term$conf.high))
    max(ends[[1]], -ends[[2]]) <= diff(ends) / 10
  }, NA)
  data.frame(term = factor(names(near), names(near)), zero = as.double(ratios))[near, ]
}

#' The colours of the groups, with a legend if there is a `by`
#' @param by Character vector: its label, or none.
#' @noRd
group_colours <- function(by) {
  ggplot2::scale_colour_manual(
    name = if (length(by) > 0) wrap_labels(by), values = plot_colours, labels = wrap_labels,
    aesthetics = c("colour", "fill"), guide = if (length(by) > 0) "legend" else "none"
  )
}

#' Curves with bands and a rug
#' @inheritParams interval_plot
#' @param observed Vector: the modifier in the training rows.
#' @noRd
plot_curves <- function(data, observed) {
  observed <- sort(observed[observed >= min(data$x) & observed <= max(data$x)])
  ticks <- unique(observed[ceiling(seq_len(300) / 300 * length(observed))])
  interval_plot(data) +
    ggplot2::geom_ribbon(alpha = 0.2, colour = NA) +
    ggplot2::geom_line(linewidth = 0.6) +
    ggplot2::geom_rug(
      ggplot2::aes(.data$x), data.frame(x = ticks),
      inherit.aes = FALSE, alpha = 0.3, linewidth = 0.25
    ) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
}

#' Intervals for each level of a factor: side by side if the names fit, and else listed downwards
#' @inheritParams interval_plot
#' @inheritParams term_panels
#' @noRd
plot_levels <- function(data, titles) {
  labels <- levels(droplevels(data$x))
  dodge <- ggplot2::position_dodge(0.6)
  room <- 60 / min(nlevels(data$term), 3)
  if (length(labels) * (max(nchar(labels, "width")) + 1) <= room) {
    return(
      interval_plot(data) + ggplot2::geom_pointrange(position = dodge, size = 0.25) +
        term_panels(titles)
    )
  }
  sorted <- length(labels) > 12 && !is.ordered(data$x)
  # The levels share one order across the groups of a panel.
  height <- if (sorted) stats::ave(data$estimate, data$term, data$x) else -as.integer(data$x)
  place <- paste(if (sorted) as.integer(data$term) else 0, data$x)
  data$place <- factor(place, unique(place[order(data$term, height)]))
  many <- length(labels) > 60
  mapping <- ggplot2::aes(
    .data$estimate, .data$place,
    xmin = .data$conf.low, xmax = .data$conf.high, colour = .data$group
  )
  ggplot2::ggplot(data, mapping) +
    zero_line(panels_with_zero(data), vertical = TRUE) +
    ggplot2::geom_linerange(position = dodge, alpha = if (many) 0.3 else 1, linewidth = 0.4) +
    ggplot2::geom_point(position = dodge, size = if (many) 0.4 else 1.2) +
    ggplot2::scale_y_discrete(
      labels = function(x) vapply(sub("^[0-9]+ ", "", x), toString, "", width = 30),
      breaks = function(x) if (many) x[evenly_spaced(25, length(x))] else x,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    term_panels(titles, if (sorted) "free" else "free_x")
}
