# The values of the modifiers at which coefficients are plotted.

#' The modifier that the trees split on most, other than some
#' @inheritParams training_rows
#' @param except Character vector.
#' @noRd
busiest_modifier <- function(fit, except) {
  splits <- Reduce(`+`, lapply(fit$chains, function(chain) rowSums(colSums(chain$split_counts))))
  names <- names(fit$spec$modifiers)
  busiest <- setdiff(names[intersect(order(-splits), coefficient_modifiers(fit$spec))], except)
  if (length(busiest) == 0) {
    stop_input("No modifier is left to plot along.", i = "Use {.fn summary} or {.fn tidy}.")
  }
  busiest[[1]]
}

#' Values across the range of a modifier
#' @param values Vector from `conform_column()`.
#' @param points Integer: how many, for a number.
#' @noRd
spanning_values <- function(values, points) {
  if (is.factor(values)) {
    return(factor(levels(values), levels(values), ordered = is.ordered(values)))
  }
  unique(min(values) + (max(values) - min(values)) * seq(0, 1, length.out = points))
}

#' A few values of a modifier to compare
#' @inheritParams spanning_values
#' @noRd
contrasting_values <- function(values) {
  if (is.factor(values)) {
    return(spanning_values(values))
  }
  unique(sort(values)[ceiling(c(0.1, 0.5, 0.9) * length(values))])
}

#' The median, or the most common level of a plain factor
#' @inheritParams spanning_values
#' @noRd
typical_value <- function(values) {
  if (column_kind(values) == "factor") {
    return(spanning_values(values)[which.max(tabulate(values))])
  }
  sort(values)[ceiling(length(values) / 2)]
}

#' The values that each modifier takes in a plot, as a named list
#' @inheritParams training_rows
#' @inheritParams plot.vcbart
#' @noRd
plot_values <- function(fit, along, by, at) {
  at <- conform_units(at, c(unit_columns(fit$data), fit$design$layout$units$Z_cont))
  Map(function(values, name, type) {
    if (name %in% names(at)) {
      check_at(conform_column(at[[name]], type, name), name, single = !name %in% c(along, by))
    } else if (name %in% along) {
      spanning_values(values, points = if (length(along) == 1) 200 else 40)
    } else if (name %in% by) {
      contrasting_values(values)
    } else {
      typical_value(values)
    }
  }, fit$inputs$modifiers, names(fit$inputs$modifiers), fit$design$types$modifiers)
}

#' Check the values that `at` gives to one modifier
#' @inheritParams learn_type
#' @param single Logical: must there be just one?
#' @noRd
check_at <- function(values, name, single) {
  if (length(values) == 0 || anyNA(values) || single && length(values) > 1) {
    stop_input(
      "{.arg at} must give {.var {name}} one value, which is not NA.",
      i = "To compare several values, name it in {.arg by} too."
    )
  }
  unique(values)
}

#' The coefficients at every combination of the values, with columns `x`, `y` and `group` for
#' `along` and `by`
#' @inheritParams plot_values
#' @param values List from `plot_values()`.
#' @noRd
plot_estimates <- function(fit, values, along, by, terms, level) {
  grid <- new_frame(expand.grid(values, KEEP.OUT.ATTRS = FALSE))
  rows <- list(n = nrow(grid), z = modifier_matrix(grid, names(values)))
  data <- tidy_rows(fit, rows, interval_probs(level))
  data <- data[data$term %in% terms, ]
  data$term <- factor(data$term, terms)
  data[c("x", "y")[seq_along(along)]] <- grid[data$row, along, drop = FALSE]
  shown <- if (length(by) > 0) values[[by]] else 1
  group <- if (length(by) > 0) match(grid[[by]][data$row], shown) else 1L
  data$group <- factor(group, seq_along(shown), make.unique(format_values(shown)))
  data
}

#' Values of a modifier as short labels
#' @inheritParams spanning_values
#' @noRd
format_values <- function(values) {
  if (is.numeric(values)) format(values, digits = 3, trim = TRUE) else as.character(values)
}

#' A sentence on the modifiers that are held
#' @param held Named list of single values.
#' @noRd
describe_held <- function(held) {
  if (length(held) > 0) {
    settings <- paste(names(held), "=", vapply(held, format_values, ""))
    paste0("Held at ", listing(settings, "", 4), ".")
  }
}
