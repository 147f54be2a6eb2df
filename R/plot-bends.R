# Each active bend, on top of the straight line of its coefficient. That of a pair is two curves in
# one of its covariates, with the other low and high.

#' Plot the bends
#' @inheritParams plot_trace
#' @inheritParams predict.vcbart
#' @noRd
plot_bends <- function(fit, terms, level) {
  check_identified(fit)
  table <- bend_table(fit)
  bends <- Filter(function(bend) {
    any(coefficient_names(fit)[bend$position] %in% terms)
  }, fit$spec$guards$bends[table$term[table$active]])
  if (length(bends) == 0) {
    stop_input("There is no active bend to plot.", i = "See {.fn vcbart_guards}.")
  }
  rows <- weighted_rows(training_rows(fit))
  # Of a pair, the covariate with more values comes first.
  axes <- lapply(bends, function(bend) {
    bend$position[order(-vapply(bend$position, function(j) length(unique(rows$x[, j])), 0L))]
  })
  by_panel <- function(part) {
    panels <- do.call(rbind, unname(Map(part, names(axes), axes)))
    replace(panels, "term", factor(panels$term, names(axes)))
  }
  slopes <- reported_effects(fit)
  curves <- by_panel(function(term, axis) bend_curves(fit, rows, term, axis, slopes, level))
  rug <- by_panel(function(term, axis) {
    data.frame(term, x = sort(rows$x[, axis[[1]]])[evenly_spaced(500, rows$n)])
  })
  titles <- vapply(axes, function(axis) paste(term_titles(fit)[axis], collapse = ", by "), "")
  colours <- rlang::set_names(plot_colours[c(1, 3, 2)], c("", "low", "high"))
  ggplot2::ggplot(curves, ggplot2::aes(.data$x)) +
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$conf.low, ymax = .data$conf.high, fill = .data$other), alpha = 0.2
    ) +
    ggplot2::geom_line(ggplot2::aes(y = .data$straight), colour = "grey40", linetype = "dashed") +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate, colour = .data$other)) +
    ggplot2::geom_rug(data = rug, alpha = 0.3) +
    ggplot2::scale_colour_manual(
      "The second is", values = unname(colours), limits = names(colours), breaks = c("low", "high"),
      aesthetics = c("colour", "fill"), guide = if (any(lengths(axes) > 1)) "legend" else "none"
    ) +
    ggplot2::facet_wrap(
      ggplot2::vars(.data$term),
      scales = "free", labeller = ggplot2::as_labeller(function(x) wrap_labels(titles[x], 30))
    ) +
    ggplot2::labs(x = NULL, y = "Linear predictor, less its average") +
    caption(
      "The dashed line has the average coefficient as its slope.",
      paste0("Bands are pointwise ", 100 * level, "% credible intervals.")
    )
}

#' The curves of one bend with their straight line, as a data frame
#' @inheritParams row_draws
#' @param term String: the bend's name.
#' @param axis Integer vector: the position of the covariate to go along, and of any `other`.
#' @param slopes Matrix from `reported_effects()`.
#' @inheritParams predict.vcbart
#' @noRd
bend_curves <- function(fit, rows, term, axis, slopes, level) {
  values <- rows$x[, axis[[1]]]
  x <- sort(unique(c(
    seq(min(values), max(values), length.out = 100), sort(values)[evenly_spaced(100, rows$n)]
  )))
  centred <- x - stats::weighted.mean(values, counts_or_ones(fit$spec, rows))
  slope <- slopes[, axis[[1]]]
  held <- if (length(axis) > 1) low_and_high(rows$x[, axis[[2]]]) else rlang::set_names(0, "")
  parts <- intersect(c(coefficient_names(fit)[axis[[1]]], term), names(fit$spec$guards$bends))
  do.call(rbind, unname(Map(function(value, other) {
    grid <- list(x = matrix(value, length(x), ncol(rows$x)))
    grid$x[, axis[[1]]] <- x
    draws <- Reduce(function(sum, part) {
      own <- pooled(fit, "guards")[, guard_places(fit$spec)$bends[[part]], drop = FALSE]
      columns <- bend_at_rows(fit$spec$guards$bends[[part]], grid)
      sum + tcrossprod(own * fit$spec$scaling$y_sd, columns)
    }, parts, outer(slope, centred))
    summaries <- summarise_columns(draws, interval_probs(level), fit)
    data.frame(
      term, x, straight = mean(slope) * centred, estimate = summaries[, 1],
      conf.low = summaries[, 3], conf.high = summaries[, 4], other
    )
  }, held, names(held))))
}

#' The values a tenth of the way from each end, or the ends if those are the same
#' @inheritParams describe_bend
#' @noRd
low_and_high <- function(values) {
  ends <- stats::quantile(values, c(0.1, 0.9), names = FALSE, type = 1)
  rlang::set_names(if (diff(ends) > 0) ends else range(values), c("low", "high"))
}
