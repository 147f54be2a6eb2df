# Shards and completed data sets share their guards. But a guard leaves the coefficients their
# meaning only over the rows that it was made for, so each gets a copy for its own.

#' For each grouping that has a guard, which covariates vary within its groups
#' @inheritParams as_engine_model
#' @noRd
guarded_covariates <- function(spec, rows) {
  lapply(spec$guards$between, function(between) {
    varies_within(spec, rows, guarded_groups(rows, between$term), least_within_share)
  })
}

#' A model whose guards, which were decided on other rows, suit its own
#' @inheritParams with_guards
#' @param varies List from `guarded_covariates()`, at those other rows.
#' @noRd
with_own_guards <- function(model, varies) {
  rows <- weighted_rows(model$rows)
  for (k in seq_along(model$spec$guards$bends)) {
    bend <- model$spec$guards$bends[[k]]
    counts <- bend_counts(model$spec, rows, bend$position)
    model$spec$guards$bends[[k]] <- straightened(bend, rows, counts)
  }
  for (k in seq_along(varies)) {
    shared <- model$spec$guards$between[[k]]
    group <- guarded_groups(rows, shared$term)
    own <- describe_between(model$spec, rows, group, shared$term, varies[[k]], shared$positions)
    if (!identical(dim(own$root), dim(shared$root))) {
      stop_input(
        "It has too few kinds of group for the guard between them.",
        i = "Leave {.val between} out of {.arg guard}. With shards, you can also use fewer."
      )
    }
    model$spec$guards$between[[k]] <- own
  }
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
