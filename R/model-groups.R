# Group terms as the engine takes them. In the design, each has the `keys` and `labels` of its
# training groups. In the spec, random effects have the `mix` that standardises their columns, and a
# serial term has the typical `gap` that is the engine's unit of time. Uncorrelated effects are a
# term each, which `picks` one of the columns that its `terms` make.

max_random_columns <- 32L
group_scale <- 0.5 # Of the half-t prior of each sd.

#' Is a group term the serial one?
#' @param term List: a group term of the design or of the spec.
#' @noRd
is_serial <- function(term) {
  is.null(term$terms) && is.null(term$mix)
}

#' Is a group term a serial one over all the rows?
#' @param term List: a group term of the design.
#' @noRd
is_single_series <- function(term) {
  length(term$by) == 0
}

#' Each row's group as text, or `NA`
#' @param ids Data frame of the variables of a grouping. With none, all rows are one group.
#' @param separator String: what joins them. The default is in no label.
#' @noRd
group_keys <- function(ids, separator = "\x1f") {
  if (length(ids) == 0) {
    return(rep("", NROW(ids)))
  }
  keys <- do.call(paste, c(unname(lapply(ids, as_labels)), sep = separator))
  replace(keys, !stats::complete.cases(ids), NA)
}

#' Add the training groups and columns to group terms
#' @param terms List from `read_groups()`.
#' @inheritParams map_inputs
#' @param weights Double vector, or `NULL`.
#' @noRd
learn_groups <- function(terms, inputs, weights) {
  learnt <- lapply(terms, function(term) {
    term <- with_group_ids(term, group_ids(term, inputs, weights))
    if (is_serial(term)) {
      return(term)
    }
    variables <- names(term_variables(term$terms))
    single <- vapply(inputs$random[variables], function(values) nlevels(values) == 1, NA)
    check_varies(single, "random slope")
    u <- covariate_matrix(inputs$random[variables], term)
    c(term, list(contrasts = attr(u, "contrasts"), columns = colnames(u)))
  })
  do.call(c, lapply(learnt, split_uncorrelated))
}

#' The ids of a term's groups that have weight, in order: a data frame
#' @inheritParams is_single_series
#' @inheritParams learn_groups
#' @noRd
group_ids <- function(term, inputs, weights) {
  ids <- inputs$groups[term$by]
  if (!is.null(weights)) ids <- take_rows(ids, weights > 0)
  ids <- take_rows(ids, !duplicated(group_keys(ids)))
  take_rows(ids, group_order(ids))
}

#' The order of groups
#' @inheritParams group_keys
#' @noRd
group_order <- function(ids) {
  if (length(ids) > 0) do.call(order, c(unname(ids), method = "radix")) else seq_len(nrow(ids))
}

#' A term with the `keys` and `labels` of some groups
#' @inheritParams is_single_series
#' @inheritParams group_keys
#' @noRd
with_group_ids <- function(term, ids) {
  replace(term, c("keys", "labels"), list(group_keys(ids), group_keys(ids, ":")))
}

#' A list of a term for each column of an uncorrelated term; any other term is alone in it
#' @inheritParams is_single_series
#' @noRd
split_uncorrelated <- function(term) {
  uncorrelated <- isTRUE(term$uncorrelated)
  term$uncorrelated <- NULL
  # A term with too many columns stays whole, to be refused as such.
  if (!uncorrelated || !length(term$columns) %in% 2:max_random_columns) {
    return(list(term))
  }
  lapply(seq_along(term$columns), function(k) {
    replace(term, c("columns", "picks"), list(term$columns[[k]], k))
  })
}

#' The `groups`, `u` and `time` of rows, as far as the inputs have them
#'
#' `groups` has a column per term. Groups that were not in training are numbered after the others.
#' Without its grouping, each row is such a group.
#' @inheritParams encode_rows
#' @noRd
encode_groups <- function(inputs, design) {
  n <- nrow(inputs$modifiers)
  codes <- lapply(design$groups, function(term) {
    if (!all(term$by %in% names(inputs$groups))) {
      return(length(term$keys) + seq_len(n))
    }
    keys <- group_keys(inputs$groups[term$by])
    match(keys, union(term$keys, keys[!is.na(keys)]))
  })
  random <- Filter(Negate(is_serial), design$groups)
  complete <- length(random) > 0 && length(inputs$random) == length(design$types$random)
  u <- lapply(if (complete) random, function(term) {
    u <- covariate_matrix(inputs$random[names(term_variables(term$terms))], term)
    if (is.null(term$picks)) u else u[, term$picks, drop = FALSE]
  })
  time <- only_column(inputs$time)
  list(
    groups = matrix(unlist(codes), n, length(codes)), u = do.call(cbind, u),
    time = if (!is.null(time)) as.double(time) / time_step(time)
  )
}

#' How many of a time column's own units make one step of `phi`. Seconds are counted in days
#' @param time Vector: the conformed time of a serial term.
#' @noRd
time_step <- function(time) {
  if (inherits(time, "POSIXct")) 86400 else 1
}

#' The positions of each term's columns in `u`
#' @param terms List of the group terms of a design.
#' @noRd
random_columns <- function(terms) {
  sizes <- lengths(lapply(terms, `[[`, "columns"))
  Map(function(size, end) end - size + seq_len(size), sizes, cumsum(sizes))
}

#' The group terms of the spec
#' @inheritParams learn_scaling
#' @inheritParams encode_rows
#' @noRd
describe_groups <- function(rows, design, family) {
  terms <- design$groups
  effects <- unlist(lapply(terms, function(term) {
    sprintf("%s | %s", term$columns, paste(sort(term$by), collapse = ":"))
  }))
  if (anyDuplicated(effects)) {
    stop_input("{.arg random} has the effect {.code {effects[duplicated(effects)][1]}} twice.")
  }
  scale <- group_scale * family$spread
  Map(function(term, k, columns) {
    group <- rows$groups[, k]
    check_group_sizes(term, rows$n, "dispersion" %in% family$checks(rows))
    c(list(scale = scale), if (is_serial(term)) {
      list(gap = typical_gap(rows$time, group, term), start = min(rows$time))
    } else {
      list(mix = standardise_random(rows$u[, columns, drop = FALSE], group, term))
    })
  }, terms, seq_along(terms), random_columns(terms))
}

#' Refuse a grouping that cannot tell its effects from the intercept, or from the errors
#' @inheritParams is_serial
#' @inheritParams check_row_count
#' @param counts Logical: is the outcome a count, whose own variance is known?
#' @noRd
check_group_sizes <- function(term, n, counts) {
  if (length(term$keys) == 1 && !is_serial(term)) {
    stop_input(
      "{.var {term$name}} has only one group, so nothing can be learnt of how groups differ.",
      i = "Drop it from {.arg random}."
    )
  }
  if (length(term$keys) == n && (!counts || is_serial(term))) {
    stop_input(
      "Each group of {.var {term$name}} has one row, so its effects are the same as errors.",
      i = "Drop that term, or group by something coarser."
    )
  }
}

#' The median gap between a subject's times
#' @param time Double vector.
#' @param group Integer vector.
#' @inheritParams is_serial
#' @noRd
typical_gap <- function(time, group, term) {
  sorted <- order(group, time)
  within <- diff(group[sorted]) == 0
  gaps <- diff(time[sorted])
  twins <- which(within & gaps <= time_rounding(time) / 100)
  if (length(twins) > 0 && is_single_series(term)) {
    stop_input(
      "{.arg serial} without {.code |} is a single series, but two rows have the same time.",
      i = "For a series in each subject, write {.code ~ time | id}. Else drop or average such rows."
    )
  }
  if (length(twins) > 0) {
    stop_input(
      "{.arg serial} needs distinct times, but {listing(term$labels[group[sorted[twins[1]]]])} of
       {.var {term$name}} has two rows at one time.",
      i = "Drop or average such rows. If ids repeat across sites, write {.code ~ time | site/id}."
    )
  }
  stats::median(gaps[within])
}

#' The matrix that makes the columns of a random term orthogonal, with a root mean square of 1
#' @param u Double matrix: those columns.
#' @inheritParams typical_gap
#' @noRd
standardise_random <- function(u, group, term) {
  if (ncol(u) == 0 || ncol(u) > max_random_columns) {
    stop_input(
      "A term of {.arg random} needs 1 to {max_random_columns} columns, but that of
       {.var {term$name}} has {ncol(u)}.",
      i = "A factor with many levels is a grouping, as in {.code (1 | id:item)}."
    )
  }
  decomposition <- qr(u, tol = 1e-12)
  if (decomposition$rank < ncol(u)) {
    u <- u[, decomposition$pivot[seq_len(ncol(u)) > decomposition$rank], drop = FALSE]
    stop_input(
      "The random slope {listing(colnames(u), '`')} is constant, or collinear with the others."
    )
  }
  fixed <- colSums(u != u[match(group, group), , drop = FALSE]) == 0 & apply(u, 2, stats::sd) > 0
  if (any(fixed)) {
    warn_input(
      "{listing(colnames(u)[fixed], '`')} is constant within each group of {.var {term$name}}, so a
       group has no slope on it.",
      i = "It only lets the spread of the groups differ. Most likely it belongs in {.arg formula}."
    )
  }
  root <- qr.R(decomposition)
  backsolve(root * sign(diag(root)), diag(sqrt(nrow(u)), ncol(u)))
}

#' The group terms of a model at rows, on the engine's scale
#' @inheritParams as_engine_model
#' @noRd
engine_groups <- function(spec, rows) {
  lapply(seq_along(spec$groups), function(k) {
    term <- spec$groups[[k]]
    if (is_serial(term)) {
      engine_group_term(rows$groups[, k], time = engine_time(rows, term), scale = term$scale)
    } else {
      group <- rows$groups[, k]
      engine_group_term(
        group, random_matrix(spec, rows, k),
        scale = term$scale, weights = group_powers(spec, rows, group)
      )
    }
  })
}

#' The times of rows in the engine's unit
#' @inheritParams slice_rows
#' @inheritParams is_serial
#' @noRd
engine_time <- function(rows, term) {
  (rows$time - term$start) / term$gap
}

#' The standardised columns of one random term
#' @inheritParams as_engine_model
#' @param k Integer: the term's position.
#' @noRd
random_matrix <- function(spec, rows, k) {
  sizes <- vapply(spec$groups, function(term) NROW(term$mix), 0L)
  rows$u[, sum(sizes[seq_len(k - 1)]) + seq_len(sizes[[k]]), drop = FALSE] %*% spec$groups[[k]]$mix
}

#' The position of a model's serial term, or none
#' @inheritParams as_engine_model
#' @noRd
serial_term <- function(spec) {
  which(vapply(spec$groups, is_serial, NA))
}
