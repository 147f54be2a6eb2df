# The outcome on the engine's scale.

#' The outcome's part of rows: `y` and `weights`, and any `trials`, `latest` or `sampling`
#'
#' A binomial `y` is a share, and its `weights` are the trials in all copies of the row. A level
#' counts from 1, and a censored `y` is its lower bound. A sampling weight of 0 is a weight of 0.
#' @inheritParams encode_rows
#' @noRd
encode_outcome <- function(inputs, design) {
  y <- only_column(inputs$outcome)
  weights <- only_column(inputs$weights)
  kind <- if (is.null(y)) "none" else design$types$outcome[[1]]$kind
  outcome <- switch(kind,
    trials = {
      trials <- y[, 1] + y[, 2]
      list(y = y[, 1] / pmax(trials, 1), weights = trials * (weights %||% 1), trials = trials)
    },
    share = list(y = y, weights = weights, trials = weights),
    survival = list(y = y[, 1], weights = weights, latest = y[, 2]),
    follow_up = c(encode_follow_up(y, design$types$outcome[[1]]), list(weights = weights)),
    ordered = list(y = as.double(y), weights = weights),
    none = ,
    numeric = ,
    binary = ,
    count = list(y = y, weights = weights),
    stop_unknown_kind(kind)
  )
  sampling <- outcome$sampling <- only_column(inputs$sampling_weights)
  if (0 %in% sampling) outcome$weights <- (outcome$weights %||% 1) * (sampling > 0)
  outcome
}

#' Warn of a covariate's level whose outcomes are all at one end, so that its effect has no bound
#' @param covariates Data frame of conformed covariates.
#' @inheritParams learn_scaling
#' @noRd
check_empty_levels <- function(covariates, rows, family) {
  ends <- family$extremes(rows)
  counted <- (rows$weights %||% 1) > 0
  for (name in if (length(ends) > 0) names(covariates)) {
    values <- covariates[[name]]
    if (!is.factor(values) && (is.matrix(values) || length(unique(values)) > 2)) next
    unbounded <- lapply(ends, function(end) setdiff(values[counted], values[counted & !end]))
    for (levels in Filter(length, unbounded)) {
      warn_input(
        "Where {.var {name}} is {listing(levels)}, every outcome is at the same extreme, such as no
         events.",
        i = "The size of that effect, and whether it varies, then come from the prior. Only its sign
             can be read. Merge the level with another, or drop its rows."
      )
    }
  }
}

#' The weights of rows if they count trials and copies, and else `NULL`
#' @inheritParams as_engine_model
#' @noRd
weight_counts <- function(spec, rows) {
  if (!family_of(spec)$has_sigma) rows$weights
}

#' How many each row stands for, or `NULL` if one
#' @inheritParams as_engine_model
#' @noRd
row_sizes <- function(spec, rows) {
  counts <- weight_counts(spec, rows)
  powers <- population_weights(spec, rows)
  if (is.null(powers)) counts else powers * (counts %||% 1)
}

#' How many times each row counts in an average of coefficients, or `NULL` if once
#'
#' A hazard ratio is learnt from the events, so only those count, each at its own time.
#' @inheritParams as_engine_model
#' @noRd
row_counts <- function(spec, rows) {
  sizes <- row_sizes(spec, rows)
  if (has_follow_up(spec) && !is.null(rows$y)) rows$y * (sizes %||% 1) else sizes
}

#' The same, as a vector in any case
#' @inheritParams as_engine_model
#' @noRd
counts_or_ones <- function(spec, rows) {
  row_counts(spec, rows) %||% rep(1, rows$n)
}

#' The copies of each row that frequency weights stand for, or `NULL`
#' @inheritParams as_engine_model
#' @noRd
row_copies <- function(spec, rows) {
  counts <- weight_counts(spec, rows)
  if (!is.null(counts)) counts / pmax(rows$trials %||% 1, 1)
}

#' Refuse to treat rows as observations if they stand for several
#' @inheritParams training_rows
#' @inheritParams slice_rows
#' @param verb String: the function that would.
#' @noRd
check_single_rows <- function(fit, rows, verb) {
  if (any(row_copies(fit$spec, rows) > 1, na.rm = TRUE)) {
    stop_input(
      "{.fn {verb}} takes each row as one observation, but {.arg weights} makes some several.",
      i = "Give each copy a row: {.code data[rep(seq_len(nrow(data)), weights), ]}."
    )
  }
}

#' The `y`, `weights`, `offset` and `outcome` of `engine_model()`
#' @inheritParams as_engine_model
#' @param centre Double vector: the part of the linear predictor that is not the engine's.
#' @noRd
engine_outcome <- function(spec, rows, centre = rows$offset + spec$scaling$y_mean) {
  family_of(spec)$engine_outcome(spec, rows, centre)
}

#' The draws of a family's own parameters, as the engine has them: a matrix, or `NULL`
#' @inheritParams training_rows
#' @noRd
family_draws <- function(fit) {
  cbind(pooled(fit, family_of(fit$spec)$own_field))
}

#' The draws of a family's own parameters as they are reported, in a named list
#' @inheritParams training_rows
#' @noRd
family_parameters <- function(fit) {
  family_of(fit$spec)$parameters(family_draws(fit), fit$spec)
}
