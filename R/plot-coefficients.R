# Plots of the coefficients along modifiers.

#' Plot the coefficients
#' @inheritParams training_rows
#' @inheritParams plot.vcbart
#' @noRd
plot_coefficients <- function(fit, along, by, at, terms, level) {
  if (length(by) == 0) by <- setdiff(names(at)[lengths(at) > 1], along)
  if (length(along) == 0) along <- busiest_modifier(fit, c(by, names(at)))
  if (length(by) > 1 || length(c(along, by)) > 2 || anyDuplicated(c(along, by))) {
    stop_input("Give {.arg along} two modifiers, or {.arg along} and {.arg by} one each.")
  }
  values <- plot_values(fit, along, by, at)
  if (any(lengths(values[by]) > length(plot_colours))) {
    stop_input(
      "{.var {by}} has {lengths(values[by])} values, too many to tell apart by colour.",
      i = "Pick up to {length(plot_colours)} of them in {.arg at}, or put it in {.arg along}."
    )
  }
  data <- plot_estimates(fit, values, along, by, terms, level)
  held <- setdiff(names(values)[coefficient_modifiers(fit$spec)], c(along, by))
  held <- describe_held(values[held[order(!held %in% names(at))]])
  shown <- "Posterior means."
  if (length(along) == 2) {
    plot <- plot_surface(data, along)
  } else {
    shown <- paste0("Posterior means and ", signif(100 * level, 4), "% credible intervals.")
    observed <- fit$inputs$modifiers[[along]]
    plot <- if (is.factor(data$x)) plot_levels(data, along) else plot_curves(data, along, observed)
    link <- if (is_binary(fit$spec$family)) paste0(" (", fit$spec$family, " scale)")
    plot <- plot + group_colours(by) + term_panels() + ggplot2::ylab(paste0("Coefficient", link))
  }
  plot + ggplot2::labs(caption = wrap_labels(paste(c(shown, held), collapse = " "), 100))
}

#' The start of a plot of estimates with intervals
#' @param data Data frame from `plot_estimates()`.
#' @noRd
interval_plot <- function(data) {
  mapping <- ggplot2::aes(
    .data$x, .data$estimate,
    ymin = .data$conf.low, ymax = .data$conf.high, colour = .data$group, fill = .data$group
  )
  plot <- ggplot2::ggplot(data, mapping)
  # A line at 0 would flatten a coefficient that is far from it, so draw it only where it is near.
  near <- vapply(split(data, data$term), function(term) {
    ends <- range(term$conf.low, term$conf.high)
    min(abs(ends)) < diff(ends)
  }, NA)
  plot + zero_line(data.frame(term = factor(names(near), names(near)))[near, , drop = FALSE])
}

#' The colours of the groups, with a legend if there is a `by`
#' @inheritParams plot.vcbart
#' @noRd
group_colours <- function(by) {
  ggplot2::scale_colour_manual(
    name = if (length(by) > 0) wrap_labels(by), values = plot_colours, labels = wrap_labels,
    aesthetics = c("colour", "fill"), guide = if (length(by) > 0) "legend" else "none"
  )
}

#' Curves with bands and a rug
#' @inheritParams interval_plot
#' @inheritParams plot.vcbart
#' @param observed Vector: the modifier in the training rows.
#' @noRd
plot_curves <- function(data, along, observed) {
  observed <- sort(observed[observed >= min(data$x) & observed <= max(data$x)])
  ticks <- unique(observed[ceiling(seq_len(300) / 300 * length(observed))])
  interval_plot(data) +
    ggplot2::geom_ribbon(alpha = 0.2, colour = NA) +
    ggplot2::geom_line(linewidth = 0.6) +
    ggplot2::geom_rug(
      ggplot2::aes(.data$x), data.frame(x = ticks),
      inherit.aes = FALSE, alpha = 0.3, linewidth = 0.25
    ) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(x = wrap_labels(along, 70))
}

#' Intervals for each level of a factor
#' @inheritParams plot_curves
#' @noRd
plot_levels <- function(data, along) {
  labels <- levels(droplevels(data$x))
  dodge <- ggplot2::position_dodge(0.6)
  if (length(labels) <= most_labelled_levels || is.ordered(data$x)) {
    room <- 70 / ceiling(sqrt(nlevels(data$term)))
    return(
      interval_plot(data) + ggplot2::geom_pointrange(position = dodge, size = 0.25) +
        ggplot2::scale_x_discrete(labels = wrap_labels, guide = level_axis(labels, room)) +
        ggplot2::labs(x = wrap_labels(along, 70))
    )
  }
  # The levels share one order across the groups of a panel.
  centre <- stats::ave(data$estimate, data$term, data$x)
  data$x <- stats::ave(centre, data$term, data$group, FUN = function(x) order(order(x)))
  interval_plot(data) +
    ggplot2::geom_linerange(alpha = 0.3, linewidth = 0.3) +
    ggplot2::geom_point(size = 0.4) +
    ggplot2::labs(x = wrap_labels(paste0(along, ", ranked by the estimate in each panel"), 70))
}

#' Surfaces of posterior means
#'
#' Coefficients have different units, so with several panels each has its own range of colours. That
#' range is at least a typical credible interval, so that noise does not look like a pattern.
#' @inheritParams plot_curves
#' @noRd
plot_surface <- function(data, along) {
  fill <- ggplot2::scale_fill_viridis_c("Coefficient")
  titles <- wrap_labels(levels(data$term))
  if (nlevels(data$term) > 1) {
    by_term <- function(values, fun) tapply(values, data$term, fun)
    low <- pmin(by_term(data$estimate, min), by_term(data$conf.low, stats::median))
    high <- pmax(by_term(data$estimate, max), by_term(data$conf.high, stats::median))
    titles <- paste0(titles, "\n", signif(low, 3), " to ", signif(high, 3))
    relative <- as.vector((data$estimate - low[data$term]) / (high - low)[data$term])
    data$estimate <- ifelse(is.nan(relative), 0.5, relative)
    fill <- ggplot2::scale_fill_viridis_c(
      "Coefficient, in\nits panel's range",
      limits = 0:1, breaks = 0:1, labels = c("low", "high")
    )
  }
  names(titles) <- levels(data$term)
  thinned <- ggplot2::guide_axis(check.overlap = TRUE)
  x_axis <- if (is.factor(data$x)) level_axis(levels(data$x), 20) else thinned
  ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y, fill = .data$estimate)) +
    ggplot2::geom_tile() +
    fill +
    ggplot2::facet_wrap("term", labeller = ggplot2::as_labeller(titles)) +
    ggplot2::guides(x = x_axis, y = thinned) +
    ggplot2::labs(x = wrap_labels(along[[1]], 70), y = wrap_labels(along[[2]], 50))
}
