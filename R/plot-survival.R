# Plots of survival curves: adjusted ones, and the model's beside Kaplan and Meier's.

#' @rdname adjusted_survival
#' @export
plot.vcbart_survival <- function(x, ...) {
  rlang::check_dots_empty()
  labels <- attr(x, "labels")
  needed <- c("time", "estimate", "conf.low", "conf.high")
  if (is.null(labels) || !all(needed %in% names(x))) {
    stop_input("{.arg x} has lost some of what {.fn adjusted_survival} gave it.")
  }
  shown <- if (length(labels) > 1) format_values(x[[1]]) else rep("", nrow(x))
  data <- data.frame(x = x$time, as.list(x)[needed[-1]], group = factor(shown, unique(shown)))
  if (nlevels(data$group) > length(plot_colours)) {
    stop_input("{nlevels(data$group)} curves are too many to tell apart by colour.")
  }
  title <- c(survival = "survival", rmst = "restricted mean survival time")[[attr(x, "type")]]
  against <- attr(x, "reference")
  title <- paste(if (is.null(against)) "Adjusted" else "Gain in", title)
  shapes <- if (length(unique(data$x)) > 1) {
    list(ggplot2::geom_ribbon(alpha = 0.2, colour = NA), ggplot2::geom_line(linewidth = 0.6))
  } else {
    ggplot2::geom_pointrange(position = ggplot2::position_dodge(0.5))
  }
  band <- describe_band(check_band(attr(x, "level")))
  ggplot2::ggplot(data, interval_mapping()) + (if (!is.null(against)) zero_line()) + shapes +
    group_colours(labels[-1]) + ggplot2::theme_bw() + plot_theme() +
    ggplot2::labs(x = labels[[1]], y = title) +
    caption(
      paste0("Posterior means and ", band, "."),
      if (!is.null(against)) paste0("The reference is ", format_values(against), ".")
    )
}

#' Kaplan-Meier curves of the data, over those of replicates
#' @inheritParams plan_laws
#' @param group Vector with an element for each row that has weight, or `NULL`.
#' @noRd
plot_kaplan_meier <- function(fit, given, group) {
  rows <- given_places(weighted_rows(training_rows(fit)), given)
  panel <- addNA(factor(group %||% rep("", rows$n)), ifany = TRUE)
  levels(panel)[is.na(levels(panel))] <- "NA"
  sizes <- row_sizes(fit$spec, rows) %||% rep(1, rows$n)
  origin <- fit$spec$follow_up$origin
  curves <- lapply(split(seq_len(rows$n), panel), function(index) {
    own <- slice_rows(rows, index)
    curve <- survival::survfit(
      survival::Surv(own$entry, own$exit, own$y) ~ 1, weights = sizes[index], se.fit = FALSE,
      robust = FALSE, timefix = FALSE
    )
    observed <- data.frame(time = c(origin, curve$time), survival = c(1, curve$surv), draw = 0)
    replicated <- replicated_curves(fit, own, given, sizes[index])
    cbind(rbind(observed, replicated), panel = panel[index[[1]]])
  })
  data <- do.call(rbind, unname(curves))
  data$source <- ifelse(data$draw == 0, "Data", "Replicates")
  time <- variable_labels(fit, time_name(fit$spec))
  mapping <- ggplot2::aes(.data$time, .data$survival, group = .data$draw, colour = .data$source)
  ggplot2::ggplot(data, mapping) +
    ggplot2::geom_line(data = data[data$draw > 0, ], linewidth = 0.25, alpha = 0.4) +
    ggplot2::geom_step(data = data[data$draw == 0, ], linewidth = 0.7) +
    ggplot2::scale_colour_manual(NULL, values = c(Data = "black", Replicates = plot_colours[[6]])) +
    (if (!is.null(group)) ggplot2::facet_wrap("panel")) + ggplot2::theme_bw() + plot_theme() +
    ggplot2::labs(x = time, y = "Kaplan-Meier survival")
}

#' Survival curves of events that each draw gives to the people who were at risk
#'
#' So entries, censoring and changes of covariates are those of the data, and need no model.
#' @inheritParams plan_laws
#' @param sizes Double vector: how much each row counts.
#' @return A data frame of `time`, `survival` and `draw`.
#' @noRd
replicated_curves <- function(fit, rows, given, sizes) {
  pieces <- fit$spec$follow_up
  exits <- sort(unique(rows$exit))
  ends <- exits[evenly_spaced(80, length(exits))]
  ends <- sort(unique(c(ends, pieces$ends[pieces$ends < max(ends)])))
  fine <- replace(pieces, c("ends", "nodes"), list(ends, pieces$nodes[piece_at(pieces, ends)]))
  plan <- plan_laws(fit, rows, given, FALSE)
  draws <- count_draws(fit)
  blocks <- row_blocks(rows$n, working_copies * max(draws, length(ends)))
  # The last row is the time at risk.
  sums <- stream_sum(blocks, function(index) {
    block <- slice_rows(rows, index)
    linear <- plan$law(index)$linear
    course <- time_course(fit, block)
    cut <- cut_follow_up(fine, block)
    vapply(seq_along(ends), function(k) {
      own <- cut$source[cut$piece == k]
      rates <- exp(linear[, own, drop = FALSE] + course$change(fine$nodes[[k]], own))
      drop(rbind(rates, rep(1, length(own))) %*% (cut$exposure[cut$piece == k] * sizes[index][own]))
    }, double(draws + 1))
  })
  events <- matrix(stats::rpois(draws * length(ends), t(sums[-(draws + 1), ])), length(ends))
  widths <- diff(pmax(c(0, ends), min(rows$entry)))
  steps <- events / pmax(sums[draws + 1, ], 1e-300) * widths
  data.frame(
    time = c(pieces$origin, ends), survival = exp(-c(apply(rbind(0, steps), 2, cumsum))),
    draw = rep(seq_len(draws), each = length(ends) + 1)
  )
}
