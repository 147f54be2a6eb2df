# Trees trade with the effects of the groups that their modifiers can single out, and barely move
# unless those effects move with them. The engine does that for one grouping at a time, so where
# groups are crossed, each coefficient is given the one that it trades with most. This changes how
# the chains move, and not the posterior.

#' A model in which coefficients name that `group_term`, if it is not the one with the most groups
#' @inheritParams as_engine_model
#' @noRd
with_trading_groups <- function(spec, rows) {
  if (length(spec$groups) < 2 || length(serial_term(spec)) > 0) {
    return(spec)
  }
  terms <- engine_groups(spec, rows)
  finest <- which.max(vapply(terms, function(term) max(term$group), 0))
  # A grouping that holds the finest moves with it already.
  crossed <- which(vapply(terms, function(term) {
    any(term$group != term$group[match(terms[[finest]]$group, terms[[finest]]$group)])
  }, NA))
  if (length(crossed) == 0) {
    return(spec)
  }
  x <- standardise(rows$x, spec$scaling)
  # Any order of a modifier's values shows how far they go with the groups.
  shapes <- lapply(seq_len(ncol(rows$z)), function(k) {
    rank(replace(rows$z[, k], is.na(rows$z[, k]), Inf)) - (rows$n + 1) / 2
  })
  for (j in seq_along(spec$coefficients)) {
    own <- shapes[spec$coefficients[[j]]$modifiers]
    columns <- x[, j] * do.call(cbind, c(list(rep(1, rows$n)), own))
    trades <- vapply(terms, trade_with, 0, columns[, colSums(columns^2) > 0, drop = FALSE])
    best <- crossed[[which.max(trades[crossed])]]
    if (trades[[best]] > trades[[finest]]) spec$coefficients[[j]]$group_term <- best
  }
  spec
}

#' The mean log of the factor by which a term's effects widen the posterior of a column's slope
#'
#' Each of the effects is taken on its own, and to be as large as the errors.
#' @param term List from `engine_group_term()`.
#' @param columns Double matrix.
#' @noRd
trade_with <- function(term, columns) {
  whole <- colSums(columns^2)
  taken <- apply(term$columns, 2, simplify = FALSE, function(own) {
    colSums(rowsum(columns * own, term$group)^2 / drop(rowsum(own^2, term$group) + 1))
  })
  sum(log(whole / (whole - do.call(pmax, taken)))) / max(length(whole), 1)
}
