# The mean of the shards' draws is right only if the shards are alike, and independent. Those that
# are not are dealt out afresh, a unit at a time.

# What each shard needs. With fewer groups than `few_groups`, their sds are poorly known.
shard_minimum <- list(rows = 20L, groups = 5L, few_groups = 20L)
# Shards differ if the largest has `size` times the rows of the smallest. Or if one's mean of a
# variable is off by `mean` sds, or its sd by the share `sd`, and also by `errors` standard errors.
shard_differences <- list(size = 1.25, mean = 0.05, sd = 0.2, errors = 5)

#' Refuse rows that cannot be dealt into so many shards
#' @inheritParams sample_rows
#' @noRd
check_census <- function(census, plan) {
  for (name in names(census$groups)[-1]) {
    pairs <- census$groups[[name]]
    refuse_shards(
      anyDuplicated(distinct_pairs(pairs[, 1], pairs[, 2])[, 1]) > 0,
      paste("the crossed groupings", listing(c(names(census$groups)[[1]], name), "`")),
      "Every group must lie whole in one shard. Move the coarser grouping into `formula`. If its
       ids only repeat, nest them, as in `~ 1 | school/class`."
    )
  }
  rows <- sum(census_counts(census, "rows"))
  if (rows < shard_minimum$rows * plan$n) {
    stop_input("{format_count(rows)} rows are too few for {plan$n} shards.", i = "Use fewer.")
  }
  if (length(census$groups) > 0) check_group_count(census, plan)
  for (k in seq_along(census$levels)) {
    check_rare_levels(census$levels[[k]], names(census$levels)[[k]], plan)
  }
}

#' Refuse too few groups
#' @inheritParams sample_rows
#' @noRd
check_group_count <- function(census, plan) {
  groups <- count_groups(census)[1]
  if (groups < shard_minimum$few_groups * plan$n) {
    say <- if (groups < shard_minimum$groups * plan$n) stop_input else warn_input
    say(
      "Each group of {.var {names(groups)}} must lie whole in one shard, and {groups} groups are too
       few for {plan$n} shards to learn how they differ.",
      i = "Use fewer shards, or move that grouping into {.arg formula}."
    )
  }
}

#' The number of groups in each grouping, by name
#' @inheritParams census_counts
#' @noRd
count_groups <- function(census) {
  vapply(census$groups, function(pairs) length(unique(pairs[, 1])), 0)
}

#' Refuse a level that some shard cannot have. That of a modifier only gets a warning
#' @inheritParams are_levels
#' @inheritParams learn_type
#' @inheritParams map_shards
#' @noRd
check_rare_levels <- function(levels, name, plan) {
  rare <- levels$labels[are_levels(levels) & lengths(levels$units) < plan$n]
  rare <- setdiff(rare, gap_label)
  roles <- names(Filter(function(own) name %in% names(own), plan$variables))
  if (length(rare) == 0 || !any(c("outcome", "covariates", "modifiers") %in% roles)) {
    return(invisible())
  }
  say <- warn_input
  if (any(c("outcome", "covariates") %in% roles)) {
    # The level may be a slip of the pen.
    check_labels(setdiff(levels$labels, gap_label), name)
    say <- stop_input
  } else if (all(looks_like_date(rare))) {
    return(invisible()) # Those are refused later, as text.
  }
  say(
    "{.var {name}} is {listing(rare)} in fewer {if (length(plan$groupings)) 'groups' else 'rows'}
     than there are shards, so some shards know nothing of that level, and would blur its effect.",
    i = "Merge it with another level, or use fewer shards."
  )
}

#' Why the sources cannot serve as the shards, as the end of a sentence; `NULL` if they can
#' @inheritParams sample_rows
#' @noRd
why_deal <- function(census, plan) {
  rows <- census_counts(census, "rows")
  if (length(rows) != plan$n) {
    return(paste("are not", plan$n))
  }
  if (length(census$groups) > 0 && anyDuplicated(census$groups[[1]][, 1])) {
    return(paste("split the groups of", listing(names(census$groups)[[1]], "`")))
  }
  if (max(rows) > shard_differences$size * min(rows)) {
    return("differ in size")
  }
  differs <- vapply(seq_along(census$levels), function(k) {
    differ_in_moments(census, k) || differ_in_levels(census, k)
  }, NA)
  if (any(differs)) paste("differ in", listing(unique(names(census$levels)[differs]), "`"))
}

#' Does any source depart by more than both a limit and chance?
#' @param departures Double vector, or matrix with a row for each source.
#' @param limit Number.
#' @inheritParams census_counts
#' @noRd
any_departs <- function(departures, limit, census) {
  chance <- shard_differences$errors / sqrt(census_counts(census, "units"))
  any(abs(departures) > pmax(limit, chance), na.rm = TRUE)
}

#' Do the sources differ in the mean or the sd of a number?
#' @inheritParams census_counts
#' @param k Integer: the variable's position.
#' @noRd
differ_in_moments <- function(census, k) {
  moments <- vapply(census$surveys, function(own) own$moments[, k], c(0, 0))
  apart <- moments[1, ] - mean(moments[1, ], na.rm = TRUE)
  sd <- sqrt(mean(moments[2, ]^2 + apart^2, na.rm = TRUE))
  any_departs(apart / sd, shard_differences$mean, census) ||
    any_departs(moments[2, ] / sd - 1, shard_differences$sd, census)
}

#' Do the sources differ in the share of a level, or does one lack a level that it could have?
#' @inheritParams differ_in_moments
#' @noRd
differ_in_levels <- function(census, k) {
  levels <- census$levels[[k]]
  kept <- are_levels(levels)
  shares <- do.call(rbind, lapply(census$surveys, function(own) {
    counts <- own$levels[[k]]$rows[match(levels$labels[kept], own$levels[[k]]$labels)]
    replace(counts, is.na(counts), 0) / own$rows
  }))
  overall <- colMeans(shares)
  apart <- t((t(shares) - overall) / sqrt(overall * (1 - overall)))
  any_departs(apart, shard_differences$mean, census) ||
    any(colSums(shares == 0) > 0 & lengths(levels$units[kept]) >= nrow(shares))
}

#' Deal the sources out afresh if they need it
#' @param shards List of the `plan`, the `sources` and the `census`, as `shard_frame()` gives it.
#' @return The same. Any dealt shards are its sources, and the plan reads those.
#' @noRd
with_alike_shards <- function(shards) {
  plan <- shards$plan
  plan$fingerprint <- vapply(shards$census$surveys, `[[`, "", "fingerprint")
  shards$sources <- Map(c, shards$sources, lapply(shards$census$surveys, `[`, "digest"))
  reason <- why_deal(shards$census, plan)
  if (is.null(reason)) {
    return(replace(shards, "plan", list(plan)))
  }
  deal <- deal_units(shards$census, plan$n)
  plan <- with_step(plan, "dealt", plan$fingerprint, deal, plan$used, deparse(plan$variables))
  numbers <- seq_along(shards$sources)
  left <- Filter(function(source) !all(are_saved(piece_paths(source, plan))), shards$sources)
  if (length(numbers) == plan$n && length(left) > 0) {
    inform_input("The shards {reason}, so their rows are dealt out afresh.")
  }
  map_shards(left, deal_source, c(plan, list(deal = deal)), "Dealing shards")
  # The rows that were dealt are those that count.
  plan[c("read", "subset", "whole")] <- list(read_pieces, NULL, FALSE)
  sources <- lapply(seq_len(plan$n), function(k) {
    shard_source(as.list(step_path(plan, "dealt", paste0(numbers, "-", k))), k, "")
  })
  replace(shards, c("plan", "sources"), list(plan, sources))
}

#' How to deal: by the `breaks` of the units' hashes, but for the `rare` units and their `shard`
#' @inheritParams census_counts
#' @param n Integer: the number of shards.
#' @noRd
deal_units <- function(census, n) {
  breaks <- seq_len(n - 1) / n
  if (length(census$groups) > 0) {
    breaks <- stats::quantile(unique(census$groups[[1]][, 1]), breaks, names = FALSE)
  }
  units <- unlist(lapply(unname(census$levels), function(own) own$units[are_levels(own)]), FALSE)
  units <- units[lengths(units) < rare_units * n]
  rare <- unique(unlist(units))
  members <- split(match(unlist(units), rare), rep(seq_along(units), lengths(units)))
  shard <- rep(NA_integer_, length(rare))
  load <- integer(n)
  for (own in members[order(lengths(members))]) {
    free <- own[is.na(shard[own])]
    shard[free] <- rep_len(order(tabulate(shard[own], n), load), length(free))
    load <- load + tabulate(shard[free], n)
  }
  list(breaks = breaks, rare = rare, shard = shard)
}

#' Write a source's piece of every shard
#' @inheritParams on_shard
#' @noRd
deal_source <- function(source, plan) {
  data <- quietly(reread_source(source, plan))
  read <- quietly(shard_inputs(data, plan))
  unit <- row_hashes(read, source, plan)$unit
  shard <- plan$deal$shard[match(unit, plan$deal$rare)]
  shard <- ifelse(is.na(shard), findInterval(unit, plan$deal$breaks) + 1L, shard)
  pieces <- split(read$index, factor(shard, seq_len(plan$n)))
  save_piece <- function(rows, path) save_whole(take_rows(data[plan$used], rows), path)
  Map(save_piece, pieces, piece_paths(source, plan))
  NULL
}

#' The paths of those pieces
#' @inheritParams on_shard
#' @noRd
piece_paths <- function(source, plan) {
  step_path(plan, "dealt", paste0(source$number, "-", seq_len(plan$n)))
}

#' Read a dealt shard
#' @param paths List of strings: its pieces.
#' @noRd
read_pieces <- function(paths) {
  bind_frames(lapply(paths, readRDS))
}
