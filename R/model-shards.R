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

#' A shard's model, whose guards leave the coefficients their meaning over its own rows
#' @inheritParams with_own_means
#' @noRd
with_own_guards <- function(model, varies) {
  rows <- weighted_rows(model$rows)
  spec <- model$spec
  for (k in seq_along(spec$guards$bends)) {
    spec$guards$bends[[k]] <- straightened(spec$guards$bends[[k]], rows, counts_or_ones(spec, rows))
  }
  model <- with_own_means(replace(model, "spec", list(spec)), varies)
  # A prior that favours small effects would count once in every shard, and leave some bias.
  for (k in seq_along(spec$guards$between)) model$spec$guards$between[[k]]$unshrunk <- TRUE
  model
}

#' A bend that is orthogonal to 1 and to its covariates over some other rows
#' @inheritParams bend_at_rows
#' @inheritParams describe_bend
#' @noRd
straightened <- function(bend, rows, counts) {
  # Those are the first columns of its basis.
  flat <- do.call(cbind, c(1, Map(function(j, side) {
    unit_interval(rows$x[, j], side$ends)
  }, bend$position, bend$sides %||% list(bend))))
  slopes <- qr.coef(qr(flat * sqrt(counts)), bend_at_rows(bend, rows) * sqrt(counts))
  own <- seq_len(ncol(flat))
  bend$mix[own, ] <- bend$mix[own, ] - replace(slopes, is.na(slopes), 0)
  bend
}

held_out_advice <- "Hold some rows out of the fit, and score them with log_lik(fit, newdata)."
