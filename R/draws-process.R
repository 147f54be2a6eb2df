# What a spatial process adds to the law of rows. At a known place it is the stored draw. At a new
# one it is normal, given the places nearby.

#' Does the process count?
#' @inheritParams prediction_rows
#' @noRd
counts_process <- function(given) {
  !isFALSE(attr(given, "process"))
}

#' The columns of `spatial` that `newdata` lacks
#' @inheritParams new_rows
#' @noRd
absent_coordinates <- function(fit, newdata) {
  if (!is.null(newdata)) {
    setdiff(source_columns(fit, fit$design$variables$coordinates), names(newdata))
  }
}

#' The roles that the process needs, if it counts
#' @inheritParams prediction_rows
#' @noRd
process_roles <- function(fit, newdata, given) {
  if (!has_process(fit$spec) || !counts_process(given)) {
    return(NULL)
  }
  absent <- if (is.list(newdata)) absent_coordinates(fit, newdata)
  if (length(absent) > 0) {
    stop_input(
      "{.arg newdata} has no {listing(absent, '`')}, which the spatial process needs.",
      i = "To leave the process out, use {.code re.form = NA}."
    )
  }
  "coordinates"
}

#' Rows at which the process does not count
#' @inheritParams slice_rows
#' @param drop Logical. If `FALSE`, the rows stay as they are.
#' @noRd
without_places <- function(rows, drop = TRUE) {
  if (drop) rows$place <- NULL
  rows
}

#' Rows at which it counts only if a call asks for that
#' @inheritParams slice_rows
#' @inheritParams prediction_rows
#' @noRd
given_places <- function(rows, given) {
  without_places(rows, !counts_process(given))
}

#' Rows that say which of them is the `lone` training row of its place
#'
#' The stored process has followed such a row's own error, so that leaving the row out would change
#' it beyond what importance sampling can mend. Its likelihood takes the process from the others.
#' @inheritParams row_draws
#' @noRd
with_lone_places <- function(fit, rows) {
  # A serial process is integrated out given all the rest.
  if (is.null(rows$place) || length(serial_term(fit$spec)) > 0) {
    return(rows)
  }
  known <- weighted_rows(training_rows(fit))
  counts <- rowsum(row_copies(fit$spec, known) %||% rep(1, known$n), known$place, reorder = FALSE)
  own <- match(rows$place, known$place)
  same <- rows$y == known$y[own] & rowSums(rows$x != known$x[own, , drop = FALSE]) == 0
  c(rows, list(lone = (same & counts[match(rows$place, unique(known$place))] == 1) %in% TRUE))
}

#' Add the process to a law. What is unknown of it is in the law's `variance`, and is its `kriging`
#' @inheritParams law_density
#' @noRd
add_process <- function(fit, rows, law) {
  if (is.null(rows$place)) {
    return(law)
  }
  kriged <- which(rows$place == 0 | (rows$lone %||% FALSE))
  stored <- setdiff(which(rows$place > 0), kriged)
  law$linear[, stored] <- law$linear[, stored] + stored_process(fit, rows$place[stored])
  law$linear[, is.na(rows$place)] <- NA
  if (length(kriged) == 0) {
    return(law)
  }
  targets <- rows$place[kriged]
  new <- kriged[targets == 0]
  targets[targets == 0] <- nrow(fit$design$space$places) + seq_along(new)
  moments <- krige(fit, rows$coordinates[new, , drop = FALSE], targets)
  law$linear[, kriged] <- law$linear[, kriged] + moments$mean
  law$kriging <- array(0, dim(law$linear))
  law$kriging[, kriged] <- moments$variance
  law$variance <- (law$variance %||% 0) + law$kriging
  law
}

#' The process at some known places: draws x those
#' @inheritParams training_rows
#' @inheritParams engine_stored_process
#' @noRd
stored_process <- function(fit, places) {
  count <- nrow(fit$design$space$places)
  engine_stored_process(pooled(fit, "process"), places, count) * fit$spec$scaling$y_sd
}

#' The result of `engine_krige()` in the user's units
#' @inheritParams training_rows
#' @param further Double matrix: the coordinates of the further points.
#' @inheritParams engine_krige
#' @param given Logical: is the process given at the fit's places?
#' @noRd
krige <- function(fit, further, targets, seed = NULL, given = TRUE) {
  known <- if (given) fit$design$space$places
  result <- engine_krige(
    engine_points(fit$spec, rbind(known, further)), NROW(known), if (given) pooled(fit, "process"),
    pooled(fit, "process_parameters"), targets, seed, fit_threads(fit),
    c(if (given) fit$spec$process$spreads, spreads_at(fit$spec, further))
  )
  Map(`*`, result, fit$spec$scaling$y_sd^(1:2))
}

#' A law whose `kriging` is in its draws, at one even quantile each, so that means allow for it
#' @inheritParams law_density
#' @noRd
with_process_spread <- function(law) {
  if (is.null(law$kriging)) {
    return(law)
  }
  # The order of these has nothing to do with that of the errors' quantiles.
  law$linear <- law$linear + sqrt(law$kriging) * stats::qnorm(even_points(nrow(law$linear), pi))
  law$variance <- pmax(law$variance - law$kriging, 0)
  law
}

#' A law with the variance of any process, which does not count in its mean
#' @inheritParams law_density
#' @noRd
with_unknown_process <- function(fit, law) {
  if (has_process(fit$spec)) {
    unknown <- array(process_parameters(fit)$sd_spatial^2, dim(law$linear))
    law$variance <- (law$variance %||% 0) + unknown
  }
  law
}

#' Random draws of the process at all the rows together: draws x rows
#'
#' Where it does not count, it is a new one, and rows without coordinates each get their own.
#' @inheritParams row_draws
#' @noRd
simulate_process <- function(fit, rows) {
  check_memory(4 * count_draws(fit) * rows$n, streaming_advice)
  if (is.null(rows$coordinates)) {
    sds <- process_parameters(fit)$sd_spatial
    return(matrix(stats::rnorm(length(sds) * rows$n, 0, sds), length(sds)))
  }
  draws <- matrix(NA_real_, count_draws(fit), rows$n)
  given <- !is.null(rows$place)
  stored <- which(rows$place > 0)
  if (given) draws[, stored] <- stored_process(fit, rows$place[stored])
  new <- setdiff(which(!is.na(rowSums(rows$coordinates))), stored)
  if (length(new) == 0) {
    return(draws)
  }
  coordinates <- rows$coordinates[new, , drop = FALSE]
  places <- distinct_places(coordinates)
  places <- places[engine_place_order(engine_points(fit$spec, places)), , drop = FALSE]
  targets <- given * nrow(fit$design$space$places) + seq_len(nrow(places))
  drawn <- krige(fit, places, targets, resolve_seed(), given)$mean
  draws[, new] <- drawn[, place_positions(coordinates, places)]
  draws
}
