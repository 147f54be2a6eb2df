# The rows that marginaleffects averages over, and how much each counts. It takes the weights from
# this column of its data, unless it is given `wts`.
weight_column <- "marginaleffects_wts_internal"

#' The training rows of all the completed data sets, with the columns that averages weigh by
#'
#' A fit that marginaleffects has checked has what it was `asked`: a list that says whether it is
#' `timed`, and whether it is `averaged` without any `wts`.
#' @inheritParams training_rows
#' @noRd
averaged_rows <- function(fit) {
  role <- weight_role(fit)
  sets <- lapply(completed_fits(fit), function(own) {
    data <- training_data(own)
    if (is.call(only_column(fit$design$variables[[role]]))) {
      data$`(weights)` <- own$inputs[[role]][[1]]
    }
    if (is.null(fit$asked)) data else with_weight_column(own, data)
  })
  if (length(sets) == 1) sets[[1]] else do.call(rbind, c(sets, make.row.names = FALSE))
}

#' One data set's rows with that column, unless they count equally
#' @inheritParams training_index
#' @noRd
with_weight_column <- function(fit, data) {
  # If people cannot be told apart, `check_averaged()` says so where it matters.
  sizes <- tryCatch(averaging_sizes(fit, NULL), vcbart_error = function(error) NULL)
  if (length(unique(sizes)) > 1) {
    # Whole numbers would pass for levels in a grid.
    data[[weight_column]] <- proportions(sizes)
    for (name in setdiff(find_weights.vcbart(fit), find_predictors.vcbart(fit, TRUE))) {
      data[[name]][sizes == 0] <- 0
    }
  }
  data
}

#' How many each row stands for, or `NULL`. In survival, a person counts by their first row
#' @inheritParams new_rows
#' @noRd
averaging_sizes <- function(fit, newdata) {
  # The typical weights and outcomes of a grid need not be valid ones.
  rows <- tryCatch(
    new_rows(fit, newdata, character(), union("weights", counting_roles(fit))),
    vcbart_error = function(error) NULL
  )
  sizes <- row_sizes(fit$spec, rows) %||% if (!is.null(rows$weights)) sign(rows$weights)
  if (fit$asked$timed && length(unique(rows$entry)) > 1) {
    sizes <- (sizes %||% 1) * seq_len(rows$n) %in% quietly(people_in(fit, newdata))$index
  }
  sizes
}

#' Refuse to average equally over rows of `newdata` that do not count equally
#' @inheritParams new_rows
#' @noRd
check_averaged <- function(fit, newdata) {
  if (!isTRUE(fit$asked$averaged) || is.null(newdata) || weight_column %in% names(newdata)) {
    return(invisible())
  }
  newdata <- as_plain_frame(newdata, "newdata")
  # Each row is repeated for each counterfactual.
  ids <- newdata[["rowidcf"]] %||% newdata[["rowid"]] %||% seq_len(nrow(newdata))
  sizes <- averaging_sizes(fit, take_rows(newdata, which(!duplicated(ids))))
  if (length(unique(stats::na.omit(sizes))) > 1) {
    stop_input(
      "The rows of {.arg newdata} do not count equally, but marginaleffects would take them to.",
      i = if (fit$asked$timed) "Give one row for each person.",
      i = "Give any weights or trials as {.arg wts}: a column's name, or a number for each row.",
      i = "Or pick among the fit's own rows, as in {.code newdata = subset(treated == 1)}."
    )
  }
  if (is_sampled(fit$spec) && is.null(sizes)) {
    inform_input("{.arg newdata} has no sampling weights, so its rows count equally.")
  }
}

# Imputed data have more rows and more draws. Beyond so many `cells` of both, draws are left out,
# down to the `fewest`.
marginal_sizes <- list(cells = 2^24, fewest = 2000L)

#' A fit with no more draws than that, evenly spaced within each data set
#' @inheritParams training_rows
#' @param n Integer: the number of rows.
#' @noRd
with_affordable_draws <- function(fit, n) {
  wanted <- max(marginal_sizes$cells %/% max(n, 1), marginal_sizes$fewest)
  if (!is_imputed(fit) || count_draws(fit) <= wanted) {
    return(fit)
  }
  sets <- length(fit$imputations)
  each <- count_draws(fit) / sets
  draws <- outer(evenly_spaced(ceiling(wanted / sets), each), each * (seq_len(sets) - 1), `+`)
  # These draws give the sets' means themselves, at far less cost.
  replace(pick_draws(fit, as.vector(draws)), "sets", NULL)
}
