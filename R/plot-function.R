# The partial curves of a fit with automatic roles.

# Panels share one kind of axis. So the levels of the k-th variable stand at k times this, plus
# their numbers, where the labels can be told from them.
level_origin <- 7654321987

#' Refuse the arguments that are for coefficients, and give the kind of plot
#' @inheritParams plot.vcbart
#' @noRd
check_function_plot <- function(at, terms) {
  if (length(at) > 0 || !is.null(terms)) {
    stop_input(
      "With {.code roles = \"auto\"}, the plot shows variables and not coefficients.",
      i = "Pick them with {.arg along}, and not {.arg at} or {.arg terms}."
    )
  }
  "curves"
}

#' Plot the function along each variable, averaged over the others
#' @inheritParams plot_coefficients
#' @noRd
plot_function <- function(fit, along, by, band) {
  if (length(along) == 0) {
    roles <- variable_roles(fit)
    along <- roles$variable[roles$role != "unused" | all(roles$role == "unused")]
  }
  along <- setdiff(along, by)
  groups <- grid_values(fit, NULL, by, NULL, NULL)[by]
  if (length(along) == 0 || length(by) > 1 || any(lengths(groups) > length(plot_colours))) {
    stop_input("{.arg by} must be one variable that is not in {.arg along}, with up to 8 values.")
  }
  values <- grid_values(fit, along, NULL, NULL, 20)[along]
  data <- do.call(rbind, lapply(seq_along(along), function(k) {
    grid <- cross_values(c(values[k], groups))
    points <- sum(lengths(values)) * prod(lengths(groups))
    group <- if (length(by) > 0) match(grid[[2]], groups[[1]]) else 1
    shown <- if (length(by) > 0) make.unique(format_values(groups[[1]])) else 1
    data.frame(
      term = factor(along[[k]], along), x = axis_positions(grid[[1]], k),
      level = is.factor(grid[[1]]), group = factor(group, seq_along(shown), shown),
      curve_summary(fit, partial_function(fit, grid, points), band)
    )
  }))
  outcome <- variable_labels(fit, names(fit$inputs$outcome))
  ggplot2::ggplot(data, interval_mapping()) +
    ggplot2::geom_ribbon(data = data[!data$level, ], alpha = 0.2, colour = NA) +
    ggplot2::geom_line(data = data[!data$level, ], linewidth = 0.6) +
    ggplot2::geom_pointrange(
      data = data[data$level, ], position = ggplot2::position_dodge(0.5), size = 0.25
    ) +
    mixed_axis(values) +
    term_panels(rlang::set_names(variable_labels(fit, along), along), "free") +
    group_colours(variable_labels(fit, by)) +
    ggplot2::labs(x = NULL, y = wrap_labels(on_link_scale(fit, outcome), 50)) +
    caption("Posterior means and", paste0(describe_band(band), ", averaged over the others."))
}

#' The `estimate` and the ends of the band at each point of a curve
#' @param draws Double matrix, draws x points.
#' @inheritParams tidy_rows
#' @noRd
curve_summary <- function(fit, draws, band) {
  table <- tidy_blocks(fit, ncol(draws), band, function(at) draws[, at, drop = FALSE], terms = "")
  table[c("estimate", "conf.low", "conf.high")]
}

#' Where values stand on a numeric axis. Dates and times stand as years
#' @inheritParams spanning_values
#' @param k Integer: the variable's number.
#' @noRd
axis_positions <- function(values, k) {
  if (is.factor(values)) {
    return(k * level_origin + as.integer(values))
  }
  per_year <- 365.2425 * c(date = 1, time = 86400)[column_kind(values)]
  if (is.na(per_year)) as.double(values) else 1970 + as.double(values) / per_year
}

#' An axis that has the names of levels in some panels, and numbers in the others
#' @param values List from `grid_values()`.
#' @noRd
mixed_axis <- function(values) {
  factors <- which(vapply(values, is.factor, NA))
  places <- unlist(Map(axis_positions, values[factors], factors), use.names = FALSE)
  names <- unlist(lapply(values[factors], as.character), use.names = FALSE)
  widths <- vapply(values[factors], function(own) nlevels(own) * max(nchar(levels(own)) + 1), 0)
  angle <- if (any(widths > 70 / min(length(values), 3))) 45 else 0
  ggplot2::scale_x_continuous(
    breaks = function(ends) {
      own <- places[places >= ends[[1]] & places <= ends[[2]]]
      if (length(own) > 0 && diff(ends) < 2 * length(own)) own else pretty(ends, 4)
    },
    labels = function(at) {
      if (any(at %in% places)) wrap_labels(names[match(at, places)], 10) else format_values(at)
    },
    expand = ggplot2::expansion(0.08),
    guide = ggplot2::guide_axis(angle = angle, check.overlap = TRUE)
  )
}
