# What the times of start-stop rows tell of how the rows were made.

#' The positions of the first two rows of one person that are at risk at once, or none
#' @param rows List from `encode_rows()`.
#' @param ids Vector: each row's person.
#' @noRd
first_overlap <- function(rows, ids) {
  person <- match(ids, ids)
  sorted <- order(person, rows$entry)
  later <- sorted[-1]
  earlier <- sorted[-length(sorted)]
  overlap <- person[later] == person[earlier] &
    rows$entry[later] < rows$exit[earlier] - time_rounding(c(rows$entry, rows$exit))
  k <- utils::head(which(overlap), 1)
  c(earlier[k], later[k])
}

#' Do rows start where others stop, more often than chance has it? Then a person has several
#'
#' On a coarse clock, entries meet exits by chance, but so do entries that are a tick off.
#' @inheritParams first_overlap
#' @noRd
are_continued <- function(rows) {
  times <- stats::na.omit(cbind(rows$entry, rows$exit))
  times <- merge_ties(times, time_rounding)
  starts <- sort(unique(times[, 1]))
  if (length(starts) < 2) {
    return(FALSE)
  }
  ticks <- (times - starts[[1]]) / min(diff(starts))
  late <- ticks[, 1] > 0
  exits <- round(ticks[, 2], 4)
  anywhere <- function(entries) {
    moments <- unique(entries)
    count <- function(own) tabulate(match(own, moments), length(moments))
    sum(pmin(count(entries), count(exits)))
  }
  in_row_above <- function(entries) sum(entries == c(NA, exits)[which(late)], na.rm = TRUE)
  beats_chance <- function(matches) {
    counts <- vapply(c(0, -1, 1), function(shift) matches(round(ticks[late, 1] + shift, 4)), 0)
    chance <- (max(counts[-1]) + 0.5) / (sum(late) + 1)
    stats::pbinom(counts[[1]] - 1, sum(late), chance, lower.tail = FALSE) < 1e-5
  }
  # Rows that are each one tick long meet as well when they are shifted.
  entries <- round(ticks[late, 1], 4)
  all_meet <- mean(late) > 0.4 && sum(late) >= 20 && mean(exits[late] - entries <= 1) > 0.9 &&
    anywhere(entries) == sum(late)
  all_meet || beats_chance(in_row_above) || beats_chance(anywhere)
}

#' Refuse rows that put people at risk only when others have events
#'
#' Cox's likelihood looks at no other time, so such rows serve it. Ours counts all time at risk.
#' @inheritParams first_overlap
#' @inheritParams learn_type
#' @noRd
check_risk_sets <- function(rows, name) {
  late <- rows$entry > min(rows$entry)
  if (!any(late)) {
    return(invisible())
  }
  if (follow_the_events(rows, late & rows$y == 0)) refuse_risk_sets(name)
  spans <- rows$exit - rows$entry
  cases <- spans[late & rows$y == 1] / min(spans[rows$y == 1])
  instant <- sum(cases < 1.001)
  # Deaths on the first day would be followed by some on the next.
  if (instant >= max(10, sum(rows$y) / 5) && sum(cases < 5) < 1.05 * instant &&
    isTRUE(stats::quantile(spans[rows$y == 0], 0.25) > 50 * min(spans[rows$y == 1]))) {
    # A subcohort enters at the start. On the scale of age all enter late, and may die at once.
    signal <- if (mean(late[rows$y == 0]) < 0.5) stop_input else warn_input
    signal(
      "In {.var {name}}, {instant} cases enter just before their events. If this is a case-cohort
       study that is coded for {.fn coxph}, the hazard is too high, and intervals are too narrow.",
      i = "Then give everybody their whole follow-up, with {.arg sampling_weights}: 1 for a case,
           and for the others 1 over the share of the cohort that was sampled."
    )
  }
}

#' Do some rows come and go with the events? Each stretch that they cover has one, and no gap has
#' @inheritParams first_overlap
#' @param some Logical vector with one element per row.
#' @noRd
follow_the_events <- function(rows, some) {
  sorted <- which(some)[order(rows$entry[some])]
  reach <- cummax(rows$exit[sorted])
  gaps <- which(rows$entry[sorted][-1] > utils::head(reach, -1))
  if (length(gaps) < 5) {
    return(FALSE)
  }
  # Stretches have odd numbers, and the gaps between them even ones.
  edges <- c(min(rows$entry[some]), rbind(reach[gaps], rows$entry[sorted][gaps + 1]), max(reach))
  spell <- findInterval(rows$exit[rows$y == 1], edges, left.open = TRUE)
  events <- tabulate(spell, length(edges) - 1)
  covered <- seq_along(events) %% 2 == 1
  if (any((events > 0) != covered)) {
    return(FALSE)
  }
  # Gaps in which nobody is seen, as between the waves of a study, say nothing.
  passed <- function(times) {
    times <- sort(times)
    before <- findInterval(edges, times)
    before * edges - c(0, cumsum(times))[before + 1]
  }
  exposure <- diff(passed(rows$entry[!some]) - passed(rows$exit[!some]))
  missed <- sum(events) * sum(exposure[!covered]) / sum(exposure[covered])
  isTRUE(missed > 5) || length(gaps) >= 15 && mean(events[covered]) < 2
}

#' Refuse the columns that `survival::finegray()` adds, whatever their prefix
#' @param read Character vector: the columns that the outcome is made of.
#' @param data Data frame.
#' @inheritParams learn_type
#' @noRd
check_finegray <- function(read, data, name) {
  for (start in grep("start$", read, value = TRUE)) {
    added <- paste0(sub("start$", "", start), c("start", "stop", "status", "wt"))
    if (!identical(names(data)[match(start, names(data)) + 0:3], added)) next
    # Without a prefix those are common names. But its rows come back censored, and weigh less.
    own <- unname(data[added])
    back <- which(own[[1]][-1] > utils::head(own[[2]], -1)) + 1
    fading <- length(back) > 0 && all(own[[3]][back] == 0 & own[[4]][back] < own[[4]][back - 1])
    if (start != "start" || isTRUE(fading)) refuse_risk_sets(name)
  }
}

#' Say why such rows are refused
#' @inheritParams learn_type
#' @noRd
refuse_risk_sets <- function(name) {
  stop_input(
    "The rows of {.var {name}} leave out spells in which nobody has an event, as those of
     {.fn finegray} or of a nested case-control study do. This model needs all the time at risk.",
    i = "With competing risks, fit each cause to the original rows, as in
         {.code Surv(time, status == 1)}. For Fine and Gray's ratios, use {.fn survival::coxph}.",
    i = "Give sampled controls their whole follow-up, with {.arg sampling_weights}: 1 over the
         chance of ever being sampled. For matched sets, use {.fn survival::clogit}."
  )
}
