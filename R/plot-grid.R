# The estimates that the plots of coefficients show.

#' The modifier that the trees split on most, other than some
#' @inheritParams training_rows
#' @param except Character vector.
#' @noRd
busiest_modifier <- function(fit, except) {
  splits <- Reduce(`+`, lapply(fit$chains, function(chain) rowSums(colSums(chain$split_counts))))
  names <- names(fit$spec$modifiers)
  # The baseline hazard's splits on time say nothing of the ratios.
  splits[fit$spec$follow_up$modifier] <- if (any(are_timed(fit$spec)[-1])) Inf else -1
  busiest <- setdiff(names[intersect(order(-splits), coefficient_modifiers(fit$spec))], except)
  if (length(busiest) == 0) {
    stop_input("No modifier is left to plot along.", i = "Use {.fn summary} or {.fn tidy}.")
  }
  busiest[[1]]
}

#' The coefficients at every combination of the values, with columns `x`, `y` and `group` for
#' `along` and `by`
#' @inheritParams plot_coefficients
#' @param values List from `grid_values()`.
#' @noRd
plot_estimates <- function(fit, values, along, by, terms, band, partial = FALSE) {
  grid <- cross_values(if (partial) values[c(along, by)] else values)
  data <- if (partial) {
    tidy_partial(fit, grid, band)
  } else {
    tidy_rows(fit, list(n = nrow(grid), z = modifier_matrix(grid, names(values))), band)
  }
  data <- data[data$term %in% terms, ]
  data$term <- factor(data$term, terms)
  data[c("x", "y")[seq_along(along)]] <- grid[data$row, along, drop = FALSE]
  shown <- if (length(by) > 0) values[[by]] else 1
  group <- if (length(by) > 0) match(grid[[by]][data$row], shown) else 1L
  data$group <- factor(group, seq_along(shown), make.unique(format_values(shown)))
  data
}

#' A sentence on the modifiers that are held
#' @inheritParams plot_estimates
#' @param shown Character vector: the modifiers that are not held.
#' @noRd
describe_held <- function(fit, values, shown, at, partial = FALSE) {
  held <- setdiff(names(values)[coefficient_modifiers(fit$spec)], shown)
  held <- held[order(!held %in% names(at))]
  if (length(held) == 0) {
    return(NULL)
  }
  labels <- variable_labels(fit, held)
  if (partial) {
    return(paste0("Averaged over ", listing(labels, "", 4), "."))
  }
  settings <- paste(labels, "=", vapply(values[held], format_values, ""))
  paste0("Held at ", listing(settings, "", 4), ".")
}

#' The intervals' name, such as "95% pointwise credible intervals"
#' @inheritParams tidy_rows
#' @noRd
describe_band <- function(band) {
  kind <- if (band$simultaneous) "simultaneous" else "pointwise"
  paste0(signif(100 * diff(band$probs), 4), "% ", kind, " credible intervals")
}
