# What the data can tell of a bend. Where they cannot tell it from a straight line, or from another
# covariate, it would only pass its prior's doubt on to the coefficients.

# A covariate is *derived* if a bend leaves less than this `share` of its curve, at so many `rows`.
derived_rule <- list(share = 0.01, rows = 2000L)

#' Some bends, without what the user has written out as covariates, and without those of these
#'
#' Such a column is a square, a log or a product that was stored in the data.
#' @param bends List of bends and pairs.
#' @inheritParams slice_rows
#' @noRd
without_written_curves <- function(bends, rows) {
  rows <- slice_rows(rows["x"], evenly_spaced(derived_rule$rows, rows$n))
  x <- scale(rows$x, scale = FALSE)
  derived <- integer()
  is_derived <- function(bend) any(bend$position %in% derived)
  for (k in seq_along(bends)) {
    if (is_derived(bends[[k]])) next
    flat <- qr(cbind(1, x[, bends[[k]]$position]))
    curves <- qr.resid(flat, x)
    columns <- qr.resid(flat, bend_at_rows(bends[[k]], rows))
    regression <- qr(columns)
    sizes <- colSums(curves^2)
    own <- which(sizes > 1e-12 * colSums(x^2) &
      colSums(qr.resid(regression, curves)^2) < derived_rule$share * sizes)
    if (length(own) > 0) {
      bends[k] <- list(bend_beside(bends[[k]], columns, qr.fitted(regression, curves[, own])))
    }
    derived <- c(derived, own)
  }
  Filter(function(bend) length(bend) > 0 && !is_derived(bend), bends)
}

#' What is left of a bend beside some of its curves, or `NULL`. It is not scaled up again
#' @inheritParams bend_basis
#' @param columns,curves Double matrices: its columns and those curves, at some rows.
#' @noRd
bend_beside <- function(bend, columns, curves) {
  left <- qr.resid(qr(curves), columns)
  parts <- eigen(crossprod(left) / sum(columns^2), symmetric = TRUE)
  kept <- parts$values > 1e-8
  if (any(kept)) {
    turn <- qr.coef(qr(columns), left %*% with_fixed_signs(parts$vectors[, kept, drop = FALSE]))
    bend$mix <- bend$mix %*% replace(turn, is.na(turn), 0)
    replace(bend, "spreads", list(sqrt(parts$values[kept])))
  }
}

# A run counts for as many rows as would hold so many outcomes of another kind, on average. With
# fewer, the runs that chance makes would move the line.
run_worth <- 50

#' How much each row counts in the straight line through a bend
#'
#' At the end of a covariate's range there may be a *run* of rows that all have events, or all none.
#' However many they are, they bound the curve on one side only, and must not decide its slope.
#' @inheritParams as_engine_model
#' @param position Integer vector: those of the bend's covariates.
#' @noRd
bend_counts <- function(spec, rows, position) {
  counts <- shares <- counts_or_ones(spec, rows)
  for (extreme in family_of(spec)$extremes(rows)) {
    if (all(extreme)) next
    most <- run_worth / stats::weighted.mean(!extreme, counts)
    for (j in position) {
      ends <- range(rows$x[!extreme, j])
      for (run in list(rows$x[, j] < ends[[1]], rows$x[, j] > ends[[2]])) {
        shares[run] <- pmin(shares[run], counts[run] * most / sum(counts[run]), na.rm = TRUE)
      }
    }
  }
  shares
}
