# The follow-up of a hazard model. A fit keeps the user's rows, whose modifier of time is their
# exit. Only the engine and the design-based variance see a row for each piece of their follow-up,
# with the time of the piece's *node*. The spec's `follow_up` has:
#   modifier   the position of time among the modifiers
#   origin     the first entry
#   ends       those of the pieces; the last is the last exit
#   nodes      the time at which each piece takes its hazard
#   ties       the `times` that several events share, and how much `earlier` those are taken to be

# There are more pieces where that is cheap: as many as make so many `cells` with the rows.
usual_pieces <- list(least = 24L, most = 48L, cells = 12000L)

#' Is a model one of hazards?
#' @inheritParams as_engine_model
#' @noRd
has_follow_up <- function(spec) {
  !is.null(spec$follow_up)
}

#' The name of its time
#' @inheritParams as_engine_model
#' @noRd
time_name <- function(spec) {
  names(spec$modifiers)[[spec$follow_up$modifier]]
}

#' The `follow_up` of a spec, or `NULL`
#'
#' The pieces are about equal on the scale on which soft trees are smooth: half in the share of the
#' events, and half in time. A node is the mean time of its piece's events, or else of its exits.
#' @inheritParams as_engine_model
#' @param modifier Integer, or none.
#' @param count Integer: the most pieces, or `NULL`.
#' @noRd
describe_follow_up <- function(rows, modifier, count) {
  if (length(modifier) == 0) {
    return(NULL)
  }
  cheap <- usual_pieces$cells %/% sum(rows$weights %||% rows$n)
  count <- count %||% min(max(cheap, usual_pieces$least), usual_pieces$most)
  times <- sort(unique(rows$exit))
  events <- as.vector(rowsum(rows$y * (rows$weights %||% 1), match(rows$exit, times)))
  shares <- (cumsum(proportions(events)) + unit_interval(times, range(times))) / 2
  piece <- if (length(times) > 1) ceiling(shares * count - 1e-9) else 1
  piece <- subject_codes(pmax(piece, 1))
  list(
    modifier = modifier, origin = min(rows$entry),
    ends = times[!duplicated(piece, fromLast = TRUE)],
    nodes = as.vector(means_by(times, piece, events + 1e-9)),
    ties = tied_events(rows, times, events)
  )
}

#' The `ties` of that
#'
#' Tied events happened somewhere since the last entry or exit. To put them all at the end of that
#' gap, as Breslow's approximation does, would draw the ratios towards 1. They are at risk for the
#' share of it that Efron's gives them where all hazards are equal.
#' @inheritParams as_engine_model
#' @param times,events Double vectors: the distinct exits in order, and the events at each.
#' @noRd
tied_events <- function(rows, times, events) {
  sizes <- rep_len((rows$weights %||% 1) * (rows$sampling %||% 1), rows$n)
  tied <- which(events > 1)
  before <- function(ends) {
    c(0, cumsum(sizes[order(ends)]))[findInterval(times[tied], sort(ends), left.open = TRUE) + 1]
  }
  lost <- as.vector(rowsum(sizes * rows$y, match(rows$exit, times)))[tied]
  count <- events[tied]
  spared <- count * pmax((before(rows$entry) - before(rows$exit)) / lost - 1, 0)
  shares <- 1 / (digamma(spared + count + 1) - digamma(spared + 1)) - spared / count
  moments <- sort(unique(c(rows$entry, times)))
  gaps <- diff(moments)[match(times[tied], moments) - 1]
  list(times = times[tied], earlier = gaps * (1 - pmin(pmax(shares, 0.1), 1)))
}

#' The rules of some modifiers, with those of time in place: cuts between pieces, and events' ranks
#' @param modifiers List with one `modifier_rules()` per modifier.
#' @inheritParams piece_at
#' @inheritParams as_engine_model
#' @inheritParams check_prior
#' @noRd
with_time_rules <- function(modifiers, pieces, rows, prior) {
  for (k in pieces$modifier) {
    times <- sort(unique(rows$exit))
    last <- utils::head(match(pieces$ends, times), -1)
    prior$cuts <- times[last] / 2 + times[last + 1] / 2
    modifiers[[k]] <- modifier_rules(
      c(range(times), rows$exit[rows$y == 1]), list(kind = "numeric"), names(modifiers)[[k]],
      list(prior = prior)
    )
  }
  modifiers
}

#' Cut the follow-up of rows into pieces
#' @inheritParams piece_at
#' @inheritParams as_engine_model
#' @return A list of vectors: the `source` row and the `piece`, the `exposure` in it, and whether it
#'   is the row's `last`. A row with a missing time has none.
#' @noRd
cut_follow_up <- function(pieces, rows) {
  known <- which(!is.na(rows$entry + rows$exit))
  exit <- snap_times(rows$exit, c(pieces$origin, pieces$ends, pieces$ties$times))
  rows$exit <- ifelse(exit > rows$entry, exit, rows$exit)
  first <- piece_at(pieces, rows$entry[known], after = TRUE)
  counts <- piece_at(pieces, rows$exit[known]) - first + 1L
  source <- rep(known, counts)
  piece <- sequence(counts, first)
  inner <- utils::head(pieces$ends, -1)
  exposure <- pmin(rows$exit[source], c(inner, Inf)[piece]) -
    pmax(rows$entry[source], c(0, inner)[piece])
  last <- cumsum(counts)
  earlier <- pieces$ties$earlier[match(rows$exit[known], pieces$ties$times)] * rows$y[known]
  exposure[last] <- exposure[last] - pmin(replace(earlier, is.na(earlier), 0), 0.9 * exposure[last])
  list(source = source, piece = piece, exposure = exposure, last = seq_along(source) %in% last)
}

#' Rows as the likelihood has them. A hazard model has counts in pieces, each with its `source` row
#' @inheritParams as_engine_model
#' @noRd
piece_rows <- function(spec, rows) {
  if (!has_follow_up(spec)) {
    return(rows)
  }
  cut <- cut_follow_up(spec$follow_up, rows)
  rows <- slice_rows(rows[!names(rows) %in% c("entry", "exit")], cut$source)
  rows$y <- rows$y * cut$last
  rows$offset <- rows$offset + log(cut$exposure)
  c(at_time(spec, rows, spec$follow_up$nodes[cut$piece]), cut["source"])
}

#' A fit whose survey is that of its `piece_rows()`
#' @inheritParams row_draws
#' @noRd
with_piece_survey <- function(fit, rows) {
  if (has_follow_up(fit$spec)) fit$survey <- slice_survey(fit$survey, rows$source)
  fit
}

#' Rows at another time of follow-up, if the model has any
#' @inheritParams as_engine_model
#' @param time Double vector, which is recycled.
#' @noRd
at_time <- function(spec, rows, time) {
  if (has_follow_up(spec)) rows$z[, spec$follow_up$modifier] <- time
  rows
}

#' Which coefficients may change with the time of follow-up?
#' @inheritParams as_engine_model
#' @noRd
are_timed <- function(spec) {
  vapply(unname(spec$coefficients), function(own) {
    any(own$modifiers %in% spec$follow_up$modifier)
  }, NA)
}

#' The positions of the coefficients' modifiers that are known before the outcome
#' @inheritParams as_engine_model
#' @noRd
timeless_modifiers <- function(spec) {
  setdiff(coefficient_modifiers(spec), spec$follow_up$modifier)
}

#' Does `subject` tie the rows of a hazard model together into persons?
#' @inheritParams training_rows
#' @noRd
has_persons <- function(fit) {
  has_follow_up(fit$spec) && length(fit$inputs$subject) > 0
}

#' Each row's person: its subject, or else a group whose rows never overlap, or else the row itself
#' @inheritParams row_draws
#' @param named Logical: have the rows the columns of any `subject`?
#' @noRd
row_persons <- function(fit, rows, named) {
  if (has_persons(fit) && named) {
    return(subject_codes(rows$subject))
  }
  if (is.null(rows$entry)) {
    return(seq_len(rows$n))
  }
  groupings <- lapply(split_columns(rows$groups %||% seq_len(rows$n)), subject_codes)
  ids <- Find(function(ids) anyDuplicated(ids) && length(first_overlap(rows, ids)) == 0, groupings)
  if (is.null(ids) && are_continued(rows)) {
    refuse_unnamed_persons(
      "would count as a person", "Or give `newdata` with a row for each person, and no outcome."
    )
  }
  ids %||% seq_len(rows$n)
}

#' Refuse sampling weights if each of a person's rows would be a cluster of its own
#' @inheritParams as_engine_model
#' @param cluster Vector: each row's cluster.
#' @noRd
check_sampled_persons <- function(spec, rows, cluster) {
  if (has_follow_up(spec) && is.null(rows$subject) && !anyDuplicated(cluster) &&
    are_continued(rows)) {
    refuse_unnamed_persons(
      "would count as sampled on its own",
      "If each row is indeed another person, give them ids that all differ."
    )
  }
}

#' Say that rows must be tied together into persons
#' @param harm String: what would become of each row.
#' @param otherwise String: another way out.
#' @noRd
refuse_unnamed_persons <- function(harm, otherwise) {
  stop_input(
    "Rows start where others stop, so people seem to have several, and each row {harm}.",
    i = "Name the person in the call of {.fn vcbart}, as in {.code subject = id}.",
    i = "{otherwise}"
  )
}
