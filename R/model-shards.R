# The model of one shard. All shards share one scaling, one set of levels and one ranking of each
# modifier, so that the mean of their draws is again a sum of trees. A fit that is such a mean has
# the field `shards`, and its inputs are a sample of the rows.

#' Is a fit the mean of shards?
#' @inheritParams training_rows
#' @noRd
is_sharded <- function(fit) {
  !is.null(fit$shards)
}

#' Refuse a model that cannot be fitted in shards
#' @inheritParams refuse_if
#' @noRd
refuse_shards <- function(refused, what, alternative) {
  if (refused) stop_input("A model with {what} cannot be fitted in shards.", i = "{alternative}")
}

#' Refuse what needs all the rows of a fit
#' @inheritParams training_rows
#' @inheritParams refuse_if
#' @noRd
check_has_rows <- function(fit, what, alternative) {
  if (is_sharded(fit)) {
    stop_input(
      "A fit from shards keeps only a sample of its rows, so it cannot {what}.",
      i = "{alternative}"
    )
  }
  fit
}

#' A model at the rows of one shard, which has its own groups
#' @inheritParams with_guards
#' @inheritParams map_inputs
#' @noRd
shard_model <- function(model, inputs) {
  design <- model$design
  inputs <- conform_inputs(inputs, design$types)
  weights <- encode_outcome(inputs, design)$weights
  design$groups <- if (length(design$groups) > 0) {
    lapply(design$groups, function(term) with_group_ids(term, group_ids(term, inputs, weights)))
  }
  if (!is.null(design$members)) design$members <- unique(as_labels(inputs$subject[[1]]))
  rows <- encode_rows(inputs, design)
  family_of(model$spec)$check_rows(rows, inputs)
  for (k in serial_term(model$spec)) typical_gap(rows$time, rows$groups[, k], design$groups[[k]])
  list(inputs = inputs, rows = rows, design = design, spec = model$spec)
}

#' A shard's model with its own guards
#' @inheritParams with_own_guards
#' @noRd
with_shard_guards <- function(model, varies) {
  model <- with_own_guards(model, varies)
  # A prior that favours small effects would count once in every shard, and leave some bias.
  for (k in seq_along(varies)) model$spec$guards$between[[k]]$unshrunk <- TRUE
  model
}

held_out_advice <- "Hold some rows out of the fit, and score them with log_lik(fit, newdata)."
