# The first pass, in the calling process: the surveys of all the sources, joined one at a time.

#' Survey the shards, and read the formula on a sample of their rows
#' @inheritParams plan_shards
#' @return The list of `formula_frame()`. Its `shards` has the `plan`, the `sources`, and the
#'   `census` that `join_surveys()` gives.
#' @noRd
shard_frame <- function(shards, request, options, progress) {
  planned <- plan_shards(shards, request, options, progress)
  plan <- with_step(planned$plan, "survey", tempfile(), Sys.time())
  on.exit(unlink(step_folder(plan, "survey"), recursive = TRUE))
  reports <- map_shards(shards$sources, survey_source, plan, "Reading shards")
  columns <- check_sources(shards$sources, reports, plan)
  census <- join_surveys(shards$sources, columns, plan)
  check_census(census, plan)
  sample <- sample_rows(census, plan, if (plan$whole) row.names(shards$sources[[1]]$element))
  for (name in intersect(names(planned$labels), names(sample))) {
    attr(sample[[name]], "label") <- planned$labels[[name]]
  }
  frame <- formula_frame(planned$request, sample, function(variables, env) {
    with_constants(variables, plan$bases, lapply(census$surveys, `[[`, "nodes"), sample, env)
  })
  check_rowwise(frame)
  census$picked <- NULL
  c(frame, list(shards = list(plan = plan, sources = shards$sources, census = census)))
}

#' Join the surveys
#' @inheritParams map_shards
#' @param columns Character vector: those of the data that the sample keeps.
#' @return A list of the `surveys`, without their rows; of the rows that were `picked`; of the
#'   `levels` of each variable, with some of their `units`; and of the hashes of the `groups`.
#' @noRd
join_surveys <- function(sources, columns, plan) {
  surveys <- groups <- vector("list", length(sources))
  picked <- levels <- NULL
  for (k in seq_along(sources)) {
    own <- readRDS(step_path(plan, "survey", k))
    own$picked$data <- own$picked$data[names(own$picked$data) %in% columns]
    picked <- join_picks(picked, own$picked)
    levels <- Map(join_levels, own$levels, levels %||% list(NULL), rare_units * plan$n)
    groups[k] <- list(own$groups)
    own$levels <- lapply(own$levels, `[`, c("labels", "rows"))
    surveys[[k]] <- own[setdiff(names(own), c("picked", "groups"))]
  }
  groups <- rlang::set_names(do.call(Map, c(list(rbind), groups)), names(plan$groupings))
  list(surveys = surveys, picked = picked, levels = levels, groups = groups)
}

#' The rows to keep of two sets
#' @param first,second Lists from `pick_rows()`. The first may be `NULL`.
#' @noRd
join_picks <- function(first, second) {
  table <- rbind(first$table, second$table)
  best <- order(table$score, table$source, table$row)
  drawn <- table$column[best] == 0
  kept <- best[ifelse(
    drawn, cumsum(drawn) <= shard_sample$rows, !duplicated(paste(table$column, table$key)[best])
  )]
  data <- bind_frames(c(if (!is.null(first)) list(first$data), list(second$data)))
  list(data = take_rows(data, kept), table = table[kept, ])
}

#' The levels of one variable in two sets of rows. A number with more than two values has none
#' @param own,before Lists from `survey_levels()`. The second may be `NULL`.
#' @inheritParams survey_levels
#' @noRd
join_levels <- function(own, before, most) {
  labels <- union(before$labels, own$labels)
  labelled <- own$labelled || isTRUE(before$labelled)
  many <- own$many || isTRUE(before$many) || !labelled && sum(labels != gap_label) > 2
  units <- Map(
    function(first, second) utils::head(union(first, second), most),
    as.list(before$units)[match(labels, before$labels)], own$units[match(labels, own$labels)]
  )
  list(labelled = labelled, many = many, labels = labels, units = unname(units))
}

#' Which labels of a variable are levels?
#' @param levels List from `join_levels()`.
#' @noRd
are_levels <- function(levels) {
  levels$labelled | !levels$many | levels$labels == gap_label
}

#' One figure of each survey
#' @param census List from `join_surveys()`.
#' @param field String.
#' @noRd
census_counts <- function(census, field) {
  vapply(census$surveys, function(own) as.double(own[[field]]), 0)
}

#' The fit's sample, as a data frame with no more rows than a shard
#' @inheritParams census_counts
#' @inheritParams map_shards
#' @param names Character vector: the row names of the only source, or `NULL`.
#' @noRd
sample_rows <- function(census, plan, names) {
  table <- census$picked$table
  most <- min(shard_sample$rows, sum(census_counts(census, "rows")) %/% plan$n)
  id <- paste0(table$source, ":", table$row)
  needed <- table$column < 0
  for (column in seq_along(census$levels)) {
    own <- census$levels[[column]]
    needed <- needed | table$column == column & table$key %in% own$labels[are_levels(own)]
  }
  kept <- c(which(needed), which(table$column == 0))
  kept <- kept[!duplicated(id[kept])]
  kept <- utils::head(kept, max(most, sum(needed[kept]) + most %/% 2))
  kept <- kept[order(table$source[kept], table$row[kept])]
  new_frame(take_rows(census$picked$data, kept), names[table$row[kept]] %||% id[kept])
}
