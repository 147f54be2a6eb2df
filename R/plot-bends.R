# Each active bend, on top of the straight line of its coefficient.

#' Plot the bends
#' @inheritParams plot_trace
#' @inheritParams predict.vcbart
#' @noRd
plot_bends <- function(fit, terms, level) {
  check_identified(fit)
  table <- bend_table(fit)
  terms <- intersect(terms, table$term[table$active])
  if (length(terms) == 0) {
    stop_input("There is no active bend to plot.", i = "See {.fn vcbart_guards}.")
  }
  rows <- weighted_rows(training_rows(fit))
  slopes <- reported_effects(fit)
  curves <- do.call(rbind, lapply(terms, function(term) {
    bend_curve(fit, rows, term, slopes[, term], level)
  }))
  rug <- do.call(rbind, lapply(terms, function(term) {
    data.frame(term, x = sort(rows$x[, term])[evenly_spaced(500, rows$n)])
  }))
  curves$term <- factor(curves$term, terms)
  rug$term <- factor(rug$term, terms)
  titles <- term_titles(fit)
  ggplot2::ggplot(curves, ggplot2::aes(.data$x)) +
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$conf.low, ymax = .data$conf.high),
      fill = plot_colours[[1]], alpha = 0.2
    ) +
    ggplot2::geom_line(ggplot2::aes(y = .data$straight), colour = "grey40", linetype = "dashed") +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = plot_colours[[1]]) +
    ggplot2::geom_rug(data = rug, alpha = 0.3) +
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

#' One bend with its straight line, as a data frame
#' @inheritParams row_draws
#' @param term String: the coefficient.
#' @param slope Double vector: the draws of its average.
#' @inheritParams predict.vcbart
#' @noRd
bend_curve <- function(fit, rows, term, slope, level) {
  bend <- fit$spec$guards$bends[[term]]
  values <- rows$x[, bend$position]
  x <- sort(unique(c(
    seq(bend$ends[[1]], bend$ends[[2]], length.out = 100), sort(values)[evenly_spaced(100, rows$n)]
  )))
  centred <- x - stats::weighted.mean(values, row_counts(fit$spec, rows) %||% rep(1, rows$n))
  own <- pooled(fit, "guards")[, guard_places(fit$spec)$bends[[term]], drop = FALSE]
  draws <- outer(slope, centred) + tcrossprod(own * fit$spec$scaling$y_sd, bend_columns(bend, x))
  summaries <- summarise_columns(draws, interval_probs(level), fit)
  data.frame(
    term, x, straight = mean(slope) * centred, estimate = summaries[, 1],
    conf.low = summaries[, 3], conf.high = summaries[, 4]
  )
}
