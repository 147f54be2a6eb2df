# The prior of the bends: how likely each is to be there, and how small it may then be.

# With a link, some rows say more than others, so a curve that is too faint to be found can bias a
# slope. Intervals allow for that only if the prior expects curves that the data can just see. With
# this many `rows`, one as large as the scale of its prior is about four standard errors.
faint_bends <- list(odds = 6, rows = 256)

#' Which bends of a model could bias a slope unseen?
#' @inheritParams as_engine_model
#' @noRd
may_be_faint <- function(spec) {
  single <- !vapply(spec$guards$bends, is_pair, NA)
  single & !family_of(spec)$has_sigma & !identical(spec$roles, "auto")
}

#' The prior odds of each bend. Among many covariates, few are expected to have one
#' @inheritParams as_engine_model
#' @noRd
bend_odds <- function(spec) {
  paired <- vapply(spec$guards$bends, is_pair, NA)
  odds <- ifelse(paired, 1 / max(sum(paired), 2), min(4 / sum(!paired), 1))
  pmax(odds, may_be_faint(spec) * faint_bends$odds * odds^2)
}

#' The `engine_block()` of each bend
#' @inheritParams as_engine_model
#' @inheritParams engine_block
#' @noRd
bend_blocks <- function(spec, rows, scale) {
  floor <- scale * min(sqrt(faint_bends$rows / sum(counts_or_ones(spec, rows))), 1)
  Map(function(bend, odds, faint) {
    engine_block(bend_at_rows(bend, rows), scale, log(odds), faint * floor)
  }, spec$guards$bends, bend_odds(spec), may_be_faint(spec))
}
