# What cross-validation holds out together.

#' Each row's group in each grouping of a fit, as a named list that starts with any subject
#' @inheritParams row_draws
#' @noRd
row_groupings <- function(fit, rows) {
  terms <- fit$design$groups
  ids <- lapply(seq_along(terms), function(k) rows$groups[, k])
  ids <- c(as.list(fit$inputs$subject), rlang::set_names(ids, vapply(terms, `[[`, "", "name")))
  cluster <- if (!is.null(fit$survey$design)) fit$survey$cluster
  if (anyDuplicated(cluster)) {
    ids <- c(ids, list(clusters = replace(rep(NA, rows$n), weighted_index(rows), cluster)))
  }
  ids[!duplicated(names(ids))]
}

space_blocks <- 32L

#' Each row's place or block of space, as a named list, if `hold_out` asks for that
#' @inheritParams row_draws
#' @inheritParams kfold.vcbart
#' @noRd
space_groupings <- function(fit, rows, hold_out) {
  if (!rlang::is_string(hold_out, setdiff(c("space", "places"), names(row_groupings(fit, rows))))) {
    return(NULL)
  }
  map <- fit_map(fit)
  if (is.null(map)) {
    stop_input(
      "{.code hold_out = \"{hold_out}\"} needs coordinates, which this fit lacks.",
      i = "Fit it with {.arg spatial}, or give the {.arg folds} that a fit with it has used."
    )
  }
  places <- distinct_places(map$coordinates)
  group <- place_positions(map$coordinates, places)
  if (hold_out == "space") group <- cut_space(space_points(places, map), space_blocks)[group]
  rlang::set_names(list(group), hold_out)
}

#' Each point's block, from halving them again and again along their longest axis
#' @inheritParams map_size
#' @param blocks Integer: a power of 2.
#' @noRd
cut_space <- function(points, blocks) {
  if (blocks == 1 || nrow(points) == 1) {
    return(rep(1L, nrow(points)))
  }
  along <- points[, which.max(apply(points, 2, stats::sd))]
  upper <- rank(along, ties.method = "first") > nrow(points) / 2
  halves <- lapply(split.data.frame(points, upper), cut_space, blocks %/% 2L)
  2L * unsplit(halves, upper) - upper
}

#' The name of the grouping to hold out, or `NULL` for rows
#' @inheritParams training_rows
#' @inheritParams kfold.vcbart
#' @param groupings Named list of integer vectors: the groups of the scored rows, numbered from 1.
#' @param folds Atomic vector: the folds of those rows, or `NULL`.
#' @noRd
held_out_grouping <- function(fit, groupings, hold_out, by_subject, folds) {
  if (!is.null(hold_out) && !is.null(by_subject)) {
    stop_input("Give {.arg hold_out} or {.arg by_subject}, not both.")
  }
  if (!is.null(hold_out)) {
    return(named_grouping(fit, names(groupings), hold_out))
  }
  several <- Filter(function(group) max(group) > 1, groupings)
  if (!check_flag(by_subject %||% (length(several) > 0), "by_subject")) {
    return(NULL)
  }
  if (length(groupings) == 0) given_subject(fit, TRUE)
  if (length(several) == 0) {
    return(names(groupings)[[1]])
  }
  outer <- Filter(function(group) {
    lies_within(several[[1]], group) && (is.null(folds) || lies_within(group, folds))
  }, several)
  names(which.min(vapply(c(several[1], outer), max, 0)))
}

#' The grouping that `hold_out` names, or `NULL` for rows
#' @inheritParams held_out_grouping
#' @param names Character vector: those of the groupings.
#' @noRd
named_grouping <- function(fit, names, hold_out) {
  if (!rlang::is_string(hold_out)) {
    stop_input("{.arg hold_out} must be one string, not {describe_value(hold_out)}.")
  }
  if (hold_out == "rows") {
    return(NULL)
  }
  # `school/class` makes the grouping "class:school", which may be named either way round.
  for (term in if (!hold_out %in% names) fit$design$groups) {
    if (hold_out == paste(rev(term$by), collapse = ":")) hold_out <- term$name
  }
  check_known(
    hold_out, c("rows", names), "hold_out", "a grouping of the fit",
    "To keep other rows together, give {.arg folds}."
  )
}

#' Check the number of folds
#' @param count Any object: the argument `K`.
#' @param points Integer: how many rows or groups there are to hold out.
#' @param grouping String: the name of their grouping, or `NULL` for rows.
#' @noRd
check_fold_count <- function(count, points, grouping) {
  if (points < 2) {
    stop_input(
      "There is only one group, so none can be held out.", i = "Use {.code hold_out = \"rows\"}."
    )
  }
  if (!is.null(grouping) && is_number(count) && count > points) {
    stop_input(
      "{.arg K} must be from 2 to {points}, the number of groups of {.var {grouping}}.",
      i = "For more folds, name smaller groups or {.val rows} in {.arg hold_out}."
    )
  }
  check_count(count, "K", 2, points)
}

#' Refuse folds that do not fit the rows
#' @inheritParams kfold.vcbart
#' @param n Integer: the number of rows.
#' @param scored Integer vector: the rows that have weight.
#' @noRd
check_folds <- function(folds, n, scored) {
  if (!is.atomic(folds) || length(folds) != n || anyNA(folds[scored]) ||
    length(unique(folds[scored])) < 2) {
    stop_input("{.arg folds} must give each of the fit's {n} rows one of two or more folds.")
  }
}
