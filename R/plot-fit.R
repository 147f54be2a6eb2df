#' Plot a fit
#'
#' * `"coefficients"` shows each coefficient with its credible interval: curves with bands along a
#'   numeric modifier, intervals along a factor, and a surface of posterior means along two. Many
#'   levels are listed downwards, sorted by the estimate in each panel unless they are ordered. The
#'   other modifiers are held at their median or their most common level, and the caption says so.
#'   A hazard model shows its ratios on a log axis, by default along time. To see the baseline
#'   hazard too, name `"(Intercept)"` in `terms`.
#' * `"map"` colours the regions of `map` by each slope, which needs the sf package. Without `map`,
#'   it takes the coordinates of `spatial`, or two modifiers that are named as coordinates. A slope
#'   is then a surface if it varies with both coordinates, and is otherwise shown at the rows. Where
#'   its interval holds 0 it is faded. Unless `terms` is given, any spatial process is shown too.
#' * `"bends"` shows each active bend (see [vcbart_guards()]) over its coefficient's straight line.
#'   Where two covariates interact, one is held at its first and at its ninth decile.
#' * `"trace"` shows the chains of each parameter and average coefficient.
#' * `"modifiers"` shows the probabilities of [modifier_selection()].
#' * `"residuals"` shows residuals against fitted values, in bins for a family with a link.
#'
#' With `roles = "auto"`, the first kind shows the curves of the function: see [variable_roles()].
#' A column's `label` attribute, as haven reads it, takes the place of its name.
#'
#' @param x Object from [vcbart()].
#' @param type String: the kind of plot.
#' @param along One or two modifiers, as strings, bare names or a one-sided formula. The default is
#'   the one that the trees split on most, or for a map the one that is a column of it.
#' @param by A modifier, given in the same way, whose values get a colour each: the levels of a
#'   factor, or the 10th, 50th and 90th percentiles of a number. There can be up to 8.
#' @param at Named list of values of modifiers: one for each that is held, and any number for those
#'   in `along` and `by`.
#' @param terms Character vector of the coefficients to show, or `NULL` for all.
#' @inheritParams predict.vcbart
#' @inheritParams coef_draws
#' @param partial Logical: average over the other modifiers, as [coef_partial()] does, and not hold
#'   them?
#' @param map An sf object with the column `along`, for `type = "map"`.
#' @return A ggplot.
#' @examples
#' fit <- vcbart(uptake ~ Type | conc, CO2, subject = Plant, chains = 2, seed = 1)
#' plot(fit, along = "conc")
#' @export
plot.vcbart <- function(x,
                        type = c("coefficients", "trace", "modifiers", "residuals", "map", "bends"),
                        along = NULL, by = NULL, at = NULL, terms = NULL, level = 0.95, ...,
                        simultaneous = FALSE, partial = FALSE, map = NULL) {
  rlang::check_dots_empty()
  if (missing(type) && !is.null(map)) type <- "map"
  type <- check_kind_of_plot(type)
  modifiers <- names(check_fit(x)$spec$modifiers)
  along <- select_names(rlang::enquo(along), modifiers, "along", "a modifier")
  by <- select_names(rlang::enquo(by), modifiers, "by", "a modifier")
  at <- check_settings(at, modifiers)
  if (is_auto(x) && type == "coefficients") type <- check_function_plot(at, terms)
  if (type == "map") check_identified(x)
  with_process <- is.null(terms) && has_process(x$spec)
  terms <- terms %||% usual_terms(x, type)
  terms <- unique(check_known(terms, coefficient_names(x), "terms", "a coefficient"))
  band <- check_band(level, simultaneous, "level")
  check_plot_options(type, along, by, at, band, check_flag(partial, "partial"), map)
  plot <- switch(if (type == "map" && is_point_map(x, map, along)) "points" else type,
    coefficients = plot_coefficients(x, along, by, at, terms, band, partial),
    curves = plot_function(x, along, by, band),
    trace = plot_trace(x, terms),
    modifiers = plot_modifiers(x, terms),
    residuals = plot_residuals(x),
    bends = plot_bends(x, terms, level),
    map = plot_map(x, map, along, at, terms, band, partial),
    points = plot_points(x, at, terms, band, partial, with_process)
  )
  plot + (if (type == "map") map_theme() else ggplot2::theme_bw()) + plot_theme()
}

#' The coefficients that a plot shows by default
#' @inheritParams training_rows
#' @param type String.
#' @noRd
usual_terms <- function(fit, type) {
  ratios <- type == "coefficients" && has_follow_up(fit$spec)
  if (ratios || type == "map") slope_names(fit) else coefficient_names(fit)
}

#' What all plots add to their theme
#' @noRd
plot_theme <- function() {
  ggplot2::theme(
    panel.grid.minor = ggplot2::element_blank(),
    panel.spacing = ggplot2::unit(1.2, "lines"),
    strip.background = ggplot2::element_rect(fill = "grey95"),
    plot.caption = ggplot2::element_text(hjust = 0, colour = "grey30"),
    plot.caption.position = "plot"
  )
}

#' The checked `type`. Earlier versions' defaults are still taken
#' @inheritParams plot.vcbart
#' @noRd
check_kind_of_plot <- function(type) {
  types <- c("coefficients", "trace", "modifiers", "residuals", "map", "bends")
  # "m" has always stood for "modifiers".
  if (identical(type, "m") || identical(type, types[1:4])) types <- types[1:4]
  if (identical(type, types[1:5])) types <- types[1:5]
  check_choice(type, "type", types)
}

#' Refuse the arguments that a kind of plot has no use for
#' @inheritParams plot.vcbart
#' @inheritParams tidy_rows
#' @noRd
check_plot_options <- function(type, along, by, at, band, partial, map) {
  given <- c(
    lengths(list(along = along, by = by, at = at, map = map)) > 0,
    simultaneous = band$simultaneous, partial = partial
  )
  unused <- switch(type, coefficients = , curves = "map", map = "by", names(given))
  for (arg in intersect(unused, names(which(given)))) {
    stop_input("{.arg {arg}} is only for other kinds of plot than {.val {type}}.")
  }
  if (partial) check_known(names(at), c(along, by), "at", "in `along` or `by`, as `partial` needs")
}

# The Okabe-Ito colours, which people with colour blindness can tell apart.
plot_colours <- c(
  "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442"
)

#' Plot the chains
#' @inheritParams training_rows
#' @inheritParams plot.vcbart
#' @noRd
plot_trace <- function(fit, terms) {
  draws <- parameter_draws(fit)
  hidden <- length(error_parameters(fit)) + which(!coefficient_names(fit) %in% terms)
  shown <- is_auto(fit) | !seq_len(dim(draws)[[3]]) %in% hidden
  data <- expand.grid(
    draw = seq_len(nrow(draws)), chain = factor(seq_len(ncol(draws))),
    term = dimnames(draws)[[3]][shown]
  )
  data$value <- as.vector(draws[, , shown])
  ggplot2::ggplot(data, ggplot2::aes(.data$draw, .data$value, colour = .data$chain)) +
    ggplot2::geom_line(linewidth = 0.25, alpha = 0.8, show.legend = ncol(draws) %in% 2:8) +
    ggplot2::scale_colour_manual(values = rep_len(plot_colours, ncol(draws))) +
    ggplot2::scale_x_continuous(n.breaks = 4) +
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(linewidth = 1))) +
    term_panels(term_titles(fit)) +
    ggplot2::labs(
      x = "Draw", y = NULL, colour = "Chain", caption = "Coefficients are averaged over the rows."
    )
}

#' Plot the probabilities that coefficients vary with modifiers
#' @inheritParams plot_trace
#' @noRd
plot_modifiers <- function(fit, terms) {
  data <- modifier_selection(fit)
  if (nrow(data) == 0) stop_input("The model has no modifiers to plot.")
  data <- data[data$term %in% terms, ]
  data$term <- factor(data$term, terms)
  titles <- term_titles(fit)
  meaning <- if (is_adaptive(fit$spec)) {
    "The probability that a modifier moves a coefficient by more than a negligible amount."
  } else {
    "The probability of any split on a modifier, which this prior makes no evidence of variation."
  }
  data$modifier <- factor(data$modifier, rev(unique(data$modifier)))
  ggplot2::ggplot(data, ggplot2::aes(.data$term, .data$modifier)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$probability), colour = "white") +
    ggplot2::geom_point(data = data[data$selected, ], colour = "white") +
    ggplot2::scale_fill_gradient(low = "grey96", high = plot_colours[[1]], limits = c(0, 1)) +
    ggplot2::scale_x_discrete(
      labels = function(x) wrap_labels(titles[x], 14), guide = level_axis(titles[terms]),
      expand = c(0, 0)
    ) +
    ggplot2::scale_y_discrete(
      labels = function(x) wrap_labels(variable_labels(fit, x), 40), expand = c(0, 0)
    ) +
    ggplot2::labs(x = "Coefficient", y = "Modifier", fill = "Probability") +
    caption(meaning, "Dots mark those that are selected.")
}

#' An axis whose labels turn if they would not fit side by side
#' @param labels Character vector.
#' @param room Number: the characters that fit along the axis.
#' @noRd
level_axis <- function(labels, room = 70) {
  longest <- max(nchar(labels))
  # A long label that slants would run off the left of the plot.
  angle <- if (length(labels) * min(longest, 14) <= room) 0 else if (longest <= 12) 45 else 90
  ggplot2::guide_axis(angle = angle, check.overlap = length(labels) > 20)
}

#' Plot residuals against fitted values
#' @inheritParams training_rows
#' @noRd
plot_residuals <- function(fit) {
  rows <- weighted_rows(training_rows(fit))
  family <- family_of(fit$spec)
  type <- if (family$latent_residuals) "link" else "response"
  # A hazard at the time of exit would go with the residual, so it is averaged over the events'.
  times <- if (has_follow_up(fit$spec)) stats::quantile(rows$exit[rows$y == 1], 1:4 / 5) else 0
  fitted <- mean_of(lapply(times, function(time) {
    predict_rows(fit, at_time(fit$spec, rows, time), type, "none", 0.95)
  }))
  data <- data.frame(fitted, residual = row_residuals(fit, rows, fitted = fitted))
  binned <- !family$plain
  if (binned) {
    bin <- ceiling(rank(fitted, ties.method = "first") / sqrt(rows$n))
    counts <- row_sizes(fit$spec, rows) %||% rep(1, rows$n)
    data <- rowsum(data * counts, bin) / as.vector(rowsum(counts, bin))
  }
  outcome <- variable_labels(fit, names(fit$inputs$outcome))
  title <- paste(family$fitted_label, outcome)
  ggplot2::ggplot(data, ggplot2::aes(.data$fitted, .data$residual)) +
    zero_line() +
    ggplot2::geom_point(colour = plot_colours[[1]], alpha = min(1, 15 / sqrt(nrow(data)))) +
    ggplot2::labs(x = wrap_labels(title, 70), y = if (binned) "Binned residual" else "Residual")
}

#' A line of reference at 0
#' @param panels Data frame with one row for each panel that gets it.
#' @param vertical Logical.
#' @noRd
zero_line <- function(panels = data.frame(row.names = 1), vertical = FALSE) {
  panels$zero <- panels$zero %||% double(nrow(panels))
  style <- list(data = panels, colour = "grey50", linetype = "dashed", linewidth = 0.3)
  if (vertical) {
    return(rlang::exec(ggplot2::geom_vline, ggplot2::aes(xintercept = .data$zero), !!!style))
  }
  rlang::exec(ggplot2::geom_hline, ggplot2::aes(yintercept = .data$zero), !!!style)
}
