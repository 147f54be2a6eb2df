# What emmeans needs to build its reference grid, and the way back from it to a fit's columns.

#' The expressions of the covariates, and of the coefficients' modifiers
#' @inheritParams training_rows
#' @noRd
grid_variables <- function(fit) {
  unlist(needed_variables(fit, c("covariates", "modifiers")))
}

#' For each coefficient, the interaction of the columns that its term and its modifiers read
#'
#' emmeans learns from these which joint tests exist, and which variables are additive.
#' @inheritParams training_rows
#' @noRd
grid_interactions <- function(fit) {
  variables <- fit$design$variables
  factors <- attr(fit$design$terms, "factors")
  terms <- attr(covariate_matrix(take_rows(fit$inputs$covariates, 1), fit$design), "assign")
  columns <- Map(function(term, coefficient) {
    covariates <- if (term > 0) variables$covariates[factors[, term] > 0]
    source_columns(fit, c(covariates, variables$modifiers[coefficient$modifiers]))
  }, terms, fit$spec$coefficients)
  lapply(unique(columns[lengths(columns) > 1]), function(names) joined(lapply(names, as.name)))
}

#' A fit's offsets as terms, since emmeans must add them itself if its `offset` is to replace them
#' @inheritParams training_rows
#' @param data Data frame with the columns that they read.
#' @param predictors Character vector: the columns that covariates and modifiers read.
#' @return A list of the `terms`, and of the `data` for them.
#' @noRd
grid_offsets <- function(fit, data, predictors) {
  scope <- fit$design$scope
  constants <- Filter(is.atomic, scope[setdiff(names(scope), fit$design$columns)])
  terms <- lapply(fit$design$variables$offset, function(term) {
    do.call(substitute, list(term, constants))
  })
  argument <- terms[["(offset)"]]
  if (is.call(argument)) {
    # The argument is averaged after it is computed, so its values are a column of their own.
    data$.offset_value <- data[[".offset_value"]] %||% as.double(evaluate_call(
      argument, "offset", data, scope_environment(scope)
    ))
    # Its sources are held a hair off their means. Any other value has then come from `at`.
    sources <- source_columns(fit, list(argument))
    in_formula <- source_columns(fit, terms[names(terms) != "(offset)"])
    own <- setdiff(sources, c(predictors, in_formula))
    own <- own[vapply(data[own], function(values) is.numeric(values) && !is.matrix(values), NA)]
    held <- lapply(data[own], function(values) mean(as.double(values)) * (1 + 2^-40))
    data[own] <- held
    moved <- sum_of(c(0, Map(function(name, value) call("!=", as.name(name), value), own, held)))
    argument <- if (length(own) == 0) {
      quote(.offset_value)
    } else {
      call("ifelse", call(">", moved, 0), argument, quote(.offset_value))
    }
  }
  if (!is.null(argument)) terms[["(offset)"]] <- call("offset", argument)
  list(terms = terms, data = data)
}

#' How much each row counts in weighted averages, or `NULL` if all count alike
#' @inheritParams new_rows
#' @noRd
grid_weights <- function(fit, newdata) {
  if (is_imputed(fit) && is.null(newdata)) {
    return(unlist(lapply(completed_fits(fit), grid_weights, NULL)))
  }
  rows <- new_rows(fit, newdata, character(), optional = union("weights", counting_roles(fit)))
  if (is_sampled(fit$spec)) row_sizes(fit$spec, rows) else rows$weights
}

#' Drop the incomplete rows, but keep those that lack only a modifier that may be missing
#'
#' emmeans cannot average `NA`, so a missing number is set to the mean of the others. A missing
#' level is set to a known one, and its row gets no weight, since its cell is unknown. The matrix
#' `.gaps` says where, and `.filled` holds the columns as they then are.
#' @inheritParams training_rows
#' @param frame Data frame.
#' @noRd
fill_gaps <- function(fit, frame) {
  variables <- fit$design$variables
  open <- setdiff(
    source_columns(fit, variables$modifiers[modifiers_with_gaps(fit$spec)]),
    source_columns(fit, c(variables$covariates, variables$offset))
  )
  strict <- setdiff(names(frame), open)
  if (length(strict) > 0) frame <- take_rows(frame, stats::complete.cases(frame[strict]))
  open <- names(Filter(anyNA, frame))
  if (length(open) == 0) {
    return(frame)
  }
  gaps <- is.na(frame[open])
  for (name in open) {
    values <- plain_column(frame[[name]], name, as_factor = FALSE)
    if (is.character(values)) values <- factor(values)
    gap <- gaps[, name]
    known <- values[!gap]
    # emmeans takes two numbers for two levels.
    if (!is.factor(values) && length(unique(known)) > 2) {
      values <- replace(as.double(values), gap, mean(as.double(known)))
    } else {
      values[gap] <- sort(known)[ceiling((seq_len(sum(gap)) - 0.5) / sum(gap) * length(known))]
      frame[["(weights)"]] <- (frame[["(weights)"]] %||% 1) * !gap
    }
    frame[[name]] <- values
  }
  frame$.gaps <- gaps
  frame$.filled <- do.call(cbind, lapply(frame[open], as.double))
  frame
}

#' A reference grid with the classes and the gaps of the training data
#'
#' emmeans averages dates and durations as bare numbers. For counterfactuals, its grid is made of
#' the rows from `fill_gaps()`.
#' @inheritParams training_rows
#' @param grid Data frame.
#' @noRd
as_trained <- function(fit, grid) {
  for (name in colnames(grid[[".gaps"]])) {
    counterfactual <- any(as.double(grid[[name]]) != grid$.filled[, name])
    if (!counterfactual) grid[[name]][grid$.gaps[, name]] <- NA
  }
  trained <- training_data(fit)
  for (name in intersect(names(trained), names(grid))) {
    if (rlang::is_bare_numeric(grid[[name]])) {
      grid[[name]] <- with_units_of(grid[[name]], trained[[name]])
    }
  }
  grid
}

#' Bare numbers as the dates, times or quantities that they stand for, if any
#' @param numbers Numeric vector.
#' @param trained Vector: the training column.
#' @noRd
with_units_of <- function(numbers, trained) {
  if (inherits(trained, "POSIXlt")) trained <- as.POSIXct(trained)
  if (!inherits(trained, c("Date", "POSIXct", "difftime", "units"))) {
    return(numbers)
  }
  kept <- attributes(trained)
  `attributes<-`(as.double(numbers), kept[names(kept) %in% c("class", "tzone", "units")])
}
