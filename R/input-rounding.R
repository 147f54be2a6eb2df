# Numbers that are tied up to rounding, as those of `(age + months / 12) - age` are.

#' The widest gap between times that is put down to rounding
#'
#' It is the share of a typical time that `survival::coxph()` takes, whatever their unit and origin.
#' @param times Double vector.
#' @noRd
time_rounding <- function(times) {
  times <- unique(times[is.finite(times)])
  if (length(times) == 0) 0 else sqrt(.Machine$double.eps) * stats::median(times - min(times))
}

#' Numbers in which each run of near ties has its smallest value
#' @param values Double vector or matrix.
#' @param widest Function of the distinct values in order, which gives the widest gap that is a tie:
#'   one number, or one for the gap above each value but the last.
#' @noRd
merge_ties <- function(values, widest) {
  known <- is.finite(values)
  sorted <- sort.int(unique(values[known]), method = "radix")
  tied <- if (length(sorted) > 1) diff(sorted) <= widest(sorted)
  if (any(tied)) {
    kept <- sorted[c(TRUE, !tied)]
    values[known] <- kept[findInterval(values[known], kept)]
  }
  values
}

#' Follow-up whose exits, entries and 0 are merged so. A row that is left no length is `NA`
#' @inheritParams encode_follow_up
#' @inheritParams learn_type
#' @noRd
merge_follow_up <- function(bounds, name) {
  widest <- time_rounding(c(bounds, if (!has_entry(bounds)) 0))
  bounds[which(abs(bounds) <= widest)] <- 0
  bounds <- merge_ties(bounds, function(sorted) widest)
  empty <- if (has_entry(bounds)) which(bounds[, 1] == bounds[, 3])
  if (length(empty) > 0) {
    warn_input(
      "{.var {name}} stops when it starts, up to rounding, in row {listing(empty, '')}.",
      i = "Such rows are missing (NA), as in {.fn Surv}. To keep an event, let it stop later."
    )
    bounds[empty, ] <- NA
  }
  bounds
}

#' A modifier with no room for a cut between its ties
#'
#' A gap must be tiny beside both the value and the range. So values far from 0 stay apart, and so
#' do those of many orders of magnitude.
#' @inheritParams modifier_values
#' @noRd
merge_modifier <- function(values) {
  if (!is.double(values)) {
    return(values)
  }
  merged <- merge_ties(unclass(values), function(sorted) {
    1e-10 * pmin(abs(sorted[-1]), diff(range(sorted)))
  })
  if (identical(merged, unclass(values))) values else `oldClass<-`(merged, oldClass(values))
}

#' Times that take the value of any known one that they miss by rounding
#' @inheritParams time_rounding
#' @param known Double vector of two or more times.
#' @noRd
snap_times <- function(times, known) {
  known <- sort(unique(known))
  nearest <- known[findInterval(times, known[-1] - diff(known) / 2) + 1L]
  ifelse(abs(times - nearest) <= time_rounding(known), nearest, times)
}
