# The first pass, on a worker: all that the calling process needs to know of one source.

# A level with fewer units than this for each shard is dealt by hand, since chance could leave a
# shard without it.
rare_units <- 10L

#' Survey a source into the folder
#' @inheritParams on_shard
#' @return A list of any `warnings` and `error`. If it could be read, it has its columns'
#'   `contents`, an example of each one's `misread` numbers, and any `hint` on how to read it.
#' @noRd
survey_source <- function(source, plan) {
  about <- NULL
  warnings <- character()
  survey <- function() {
    data <- read_source(source, plan$read)
    text <- Filter(is.character, data[names(data) %in% plan$used])
    about <<- list(
      contents = column_contents(data),
      misread = Filter(length, lapply(text, misread_number)),
      hint = unlist(lapply(file_hint(data, plan$used), cli::format_inline))
    )
    found <- c(survey_rows(data, source, plan), digest = digest_rows(data, plan))
    save_whole(found, step_path(plan, "survey", source$number))
    NULL
  }
  error <- tryCatch(
    withCallingHandlers(suppressMessages(survey()), warning = function(warning) {
      warnings <<- union(warnings, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }),
    error = conditionMessage
  )
  c(about, list(warnings = warnings, error = error))
}

#' The survey of a source's rows
#' @inheritParams nested_groupings
#' @inheritParams on_shard
#' @return A list of the numbers of `rows`, of `units` and of those `omitted`; a `fingerprint`; the
#'   `moments` of the numbers, and their `nodes`; the `levels`; the rows that were `picked`; and the
#'   hashes of the `groups`.
#' @noRd
survey_rows <- function(data, source, plan) {
  read <- shard_inputs(data, plan)
  labelled <- check_shard_values(read$inputs, family_named(plan$family))
  columns <- compared_columns(read$inputs)
  hashes <- row_hashes(read, source, plan)
  levels <- Map(
    survey_levels, columns, names(columns) %in% names(read$inputs$outcome)[labelled],
    MoreArgs = list(hashes = hashes, most = rare_units * plan$n)
  )
  numbers <- lapply(columns, function(values) if (is.double(values)) values[!is.na(values)])
  list(
    rows = length(read$index), units = length(unique(hashes$unit)), omitted = read$omitted,
    fingerprint = rlang::hash(list(lapply(read$inputs, as.list), read$index)),
    moments = vapply(numbers, function(own) c(mean(own %||% NA), stats::sd(own %||% NA)), c(0, 0)),
    nodes = shard_nodes(read$evaluated, plan$bases), levels = levels,
    picked = pick_rows(data, read, columns, levels, hashes$draw, source, plan),
    groups = if (length(plan$groupings) > 0) {
      lapply(c(list(hashes$unit), hashes$inner), distinct_pairs, hashes$unit)
    }
  )
}

#' Refuse the values that no model takes, and say whether the outcome has labelled levels
#' @inheritParams map_inputs
#' @inheritParams learn_types
#' @noRd
check_shard_values <- function(inputs, family) {
  if (nrow(inputs$outcome) == 0) {
    return(FALSE)
  }
  check_complete(inputs[names(inputs) != "modifiers"])
  check_first_row(inputs)
  check_last_row(inputs)
  map_inputs(inputs[names(inputs) != "outcome"], function(values, name, role) {
    check_finite(values, name)
    if (role == "weights" && is.numeric(values)) check_weights(values, name)
  })
  outcome <- inputs$outcome[[1]]
  # A sorted source may have one value alone, which is no fault.
  if (!is.matrix(outcome) && length(unique(outcome)) == 1) {
    return(FALSE)
  }
  type <- family$outcome_type(outcome, names(inputs$outcome), length(inputs$weights) > 0)
  conform_outcome(outcome, type, names(inputs$outcome))
  !is.null(type$labels)
}

#' The variables in which shards must be alike, as a named list of labels or doubles
#' @inheritParams map_inputs
#' @noRd
compared_columns <- function(inputs) {
  frames <- inputs[c("outcome", "covariates", "modifiers", "random", "offset", "weights")]
  columns <- do.call(c, unname(frames))
  columns <- lapply(columns[!duplicated(names(columns))], function(values) {
    if (column_kind(values) %in% c("factor", "ordered") && !is_blank(values)) {
      return(list(as_labels(values)))
    }
    # The end of a censored time is infinite.
    lapply(split_columns(values), function(own) replace(own, is.infinite(own), NA))
  })
  rlang::set_names(unlist(unname(columns), FALSE), rep(names(columns), lengths(columns)))
}

# The label that missing values are counted under.
gap_label <- "\x1fNA"

#' The levels of one variable: its labels, or up to two numbers, and whether it is missing
#' @param values Vector from `compared_columns()`.
#' @param labelled Logical: are its numbers labels?
#' @param hashes List from `row_hashes()`.
#' @param most Integer.
#' @return A list with, by level, the number of `rows`, the `first` row to be sampled, and up to
#'   `most` of its `units`. It also says if the variable is `labelled`, or has `many` numbers.
#' @noRd
survey_levels <- function(values, labelled, hashes, most) {
  labelled <- labelled || is.character(values)
  many <- !labelled && sum(!is.na(unique(values))) > 2
  labels <- if (many) rep(NA_character_, length(values)) else as_labels(values)
  labels[is.na(values)] <- gap_label
  members <- split(seq_along(labels), factor(labels, unique(labels[!is.na(labels)])))
  list(
    labelled = labelled, many = many, labels = names(members), rows = unname(lengths(members)),
    first = unname(vapply(members, function(own) own[[which.min(hashes$draw[own])]], 0L)),
    units = unname(lapply(members, function(own) utils::head(unique(hashes$unit[own]), most)))
  )
}

#' The rows that may go into the fit's sample
#'
#' Some are drawn at random. The others are *witnesses*, which let the sample show every level and
#' the whole range of each predictor. Of all the witnesses of a `key`, that with the least `score`
#' is kept.
#' @inheritParams survey_rows
#' @inheritParams row_hashes
#' @param columns List from `compared_columns()`.
#' @param levels List with the `survey_levels()` of each.
#' @param draw Double vector from `row_hashes()`.
#' @return A list of their `data`, and of a `table` with a row for each.
#' @noRd
pick_rows <- function(data, read, columns, levels, draw, source, plan) {
  drawn <- utils::head(order(draw), min(sum(draw < 1 / plan$n), shard_sample$rows))
  picks <- function(column, key, at, score) {
    data.frame(column = rep(column, length(at)), key = rep_len(key, length(at)), at, score)
  }
  predictors <- names(columns) %in% c(names(read$inputs$covariates), names(read$inputs$modifiers))
  witnesses <- Map(function(values, own, column, predictor) {
    ends <- if (predictor && is.double(values)) c(which.min(values), which.max(values))
    rbind(
      picks(column, own$labels, own$first, draw[own$first]),
      if (length(ends) > 0) picks(-column, c("least", "most"), ends, values[ends] * c(1, -1))
    )
  }, columns, levels, seq_along(columns), predictors)
  table <- do.call(rbind, c(list(picks(0L, "", drawn, draw[drawn])), unname(witnesses)))
  table$row <- read$index[table$at]
  table$source <- rep(source$number, nrow(table))
  plain <- vapply(data, function(values) is.atomic(values) && is.null(dim(values)), NA)
  list(data = take_rows(data[plain | names(data) %in% plan$used], table$row), table = table)
}

#' The distinct pairs of a group's hash and its unit's, as a matrix
#' @param group,unit Double vectors.
#' @noRd
distinct_pairs <- function(group, unit) {
  pairs <- cbind(group, unit)
  pairs[!duplicated(engine_distinct_rows(pairs)), , drop = FALSE]
}
