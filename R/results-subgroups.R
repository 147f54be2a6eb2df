#' For whom is an effect largest?
#'
#' Grows a small regression tree on the posterior means of one coefficient at the training rows, and
#' gives the average effect in each of its leaves. A leaf has at least 5% of the rows. It needs the
#' rpart package.
#'
#' Each estimate is that of [coef_average()] for the leaf's rows. But the data chose the rules, so
#' the intervals are widened until they would hold for all rules of that length at once. For a group
#' that you planned to look at, use [coef_average()].
#'
#' Some tree can always be grown. So a message says when [coef_variation()] does not show that the
#' effect varies. With imputed data, it is grown on the rows of all the data sets, and `n` is their
#' mean.
#'
#' @inheritParams coef_draws
#' @param term String: the name of a coefficient. It may be left out if there is one slope.
#' @param depth Whole number from 1 to 10: the most splits that lead to a leaf.
#' @return A data frame with a row for each subgroup, the highest effect first: its `rule`, its
#'   number of rows `n`, and `estimate`, `std.error`, `conf.low`, `conf.high`, `mcse` and `robust`.
#' @examplesIf requireNamespace("rpart", quietly = TRUE)
#' fit <- vcbart(Ozone ~ Wind | Temp + Month, airquality, chains = 2, seed = 1)
#' coef_subgroups(fit, "Wind")
#' @export
coef_subgroups <- function(fit, term = NULL, depth = 2,
                           conf.level = 0.95) { # nolint: object_name_linter.
  rlang::check_installed("rpart", "to find subgroups.")
  term <- check_term(check_identified(check_fit(fit)), term)
  depth <- check_count(depth, "depth", max = 10)
  band <- check_band(conf.level)
  # A coefficient in the user's units is a mix of standardised ones, and has all their modifiers.
  mixed <- fit$spec$coefficients[coefficient_map(fit$spec$scaling)$map[term, ] != 0]
  used <- coefficient_modifiers(list(coefficients = mixed))
  fit <- for_tables(fit)
  fits <- completed_fits(fit)
  sets <- lapply(fits, subgroup_rows, used)
  columns <- stack_frames(lapply(sets, `[[`, "columns"))
  counts <- unlist(lapply(sets, `[[`, "counts"))
  means <- unlist(lapply(sets, function(own) own$overview$means[, term]))
  nodes <- grow_subgroups(means, columns, depth, counts)
  overview <- if (is_imputed(fit)) coefficient_overview(fit) else sets[[1]]$overview
  leaves <- sort(unique(nodes))
  designs <- robust_designs(fit)
  evidence <- judge_variation(fit, overview, designs = designs)
  if (length(leaves) > 1 && isFALSE(variation_table(fit, overview, evidence)$varies[[term]])) {
    inform_input(
      "The data do not show that the effect of {.var {coefficient_names(fit)[[term]]}} varies, so
       these subgroups may differ by chance."
    )
  }
  group <- match(nodes, leaves)
  groups <- Map(function(own, group) replace(own$nowhere, own$kept, group),
    sets, split(group, rep(seq_along(sets), lengths(lapply(sets, `[[`, "counts"))))
  )
  result <- tidy_averages(fit, length(leaves), band, group_averager(fit, groups, designs), designs)
  result <- result[result$term == coefficient_names(fit)[[term]], ]
  result <- with_search_allowed(result, leaves, columns, band)
  if (is_sampled(fit$spec)) counts <- rep(1L, length(group))
  n <- as.vector(rowsum(counts, group))
  result <- data.frame(
    rule = vapply(leaves, describe_leaf, "", nodes, columns),
    n = if (is_imputed(fit)) n / length(fits) else n,
    result[-(1:2)]
  )
  data.frame(result[order(-result$estimate), ], row.names = NULL)
}

#' The rows that have weight: a list of their `overview`, modifiers as `columns`, and `counts`
#' @inheritParams evaluate_trees
#' @noRd
subgroup_rows <- function(fit, used) {
  rows <- training_rows(fit, covariates = FALSE)
  kept <- weighted_index(rows)
  list(
    overview = coefficient_overview(fit), columns = take_rows(fit$inputs$modifiers[used], kept),
    counts = row_counts(fit$spec, rows)[kept] %||% rep(1L, length(kept)), kept = kept,
    nowhere = rep(NA_integer_, rows$n)
  )
}

# The cuts of a number overlap so much that they count as at most this many different ones.
distinct_cuts <- 8

#' Widen corrected intervals until they hold for all the rules of their length at once
#' @param result Data frame from `tidy_blocks()`, with a row for each of the `leaves`.
#' @param leaves Integer vector of nodes.
#' @inheritParams grow_subgroups
#' @inheritParams tidy_rows
#' @noRd
with_search_allowed <- function(result, leaves, columns, band) {
  sides <- 2 * sum(vapply(columns, function(values) {
    cuts <- length(unique(values)) - 1
    if (column_kind(values) == "factor") 2^min(cuts, 30) - 1 else min(cuts, distinct_cuts)
  }, 0))
  rules <- pmax(choose(sides, floor(log2(leaves))), 1)
  growth <- (stats::qnorm(band$probs[[1]] / rules) / stats::qnorm(band$probs[[1]]))^result$robust
  ends <- c("conf.low", "conf.high")
  replace(result, ends, result$estimate + growth * (result[ends] - result$estimate))
}

#' The position of the coefficient that `term` names
#' @inheritParams coef_subgroups
#' @noRd
check_term <- function(fit, term) {
  names <- coefficient_names(fit)
  term <- term %||% slope_names(fit)
  if (!rlang::is_string(term)) {
    stop_input(
      "{.arg term} must name one coefficient.", i = "Choose from {listing(names, most = 20)}."
    )
  }
  match(check_known(term, names, "term", "a coefficient"), names)
}

#' The names of the slopes, or of the intercept if there are none
#' @inheritParams training_rows
#' @noRd
slope_names <- function(fit) {
  names <- coefficient_names(fit)
  if (fit$spec$intercept && length(names) > 1) names[-1] else names
}

#' Each row's leaf. The children of node k are 2 k and 2 k + 1
#' @param effect Double vector.
#' @param columns Data frame of conformed modifiers.
#' @inheritParams coef_subgroups
#' @param counts Numeric vector: how often each row counts.
#' @return An integer vector with the attribute `splits`: each split's column, named by node.
#' @noRd
grow_subgroups <- function(effect, columns, depth, counts = rep(1, length(effect))) {
  if (length(columns) == 0 || !isTRUE(stats::sd(effect) > 1e-6 * mean(abs(effect)))) {
    return(rep(1L, length(effect)))
  }
  plain <- lapply(unname(columns), splitting_columns)
  source <- rep(seq_along(plain), lengths(plain))
  plain <- rlang::set_names(unlist(plain, recursive = FALSE), paste0("z", seq_along(source)))
  control <- rpart::rpart.control(
    minbucket = ceiling(length(effect) / 20), maxdepth = depth, xval = 0, maxcompete = 0,
    maxsurrogate = 0
  )
  tree <- rpart::rpart(effect ~ ., data.frame(effect, plain), counts, control = control)
  numbers <- row.names(tree$frame)
  splits <- stats::setNames(source[match(tree$frame$var, names(plain))], numbers)
  structure(as.integer(numbers)[tree$where], splits = splits)
}

#' A modifier as a list of columns without gaps: missing values are a level, or lie on either side
#' @inheritParams spanning_values
#' @noRd
splitting_columns <- function(values) {
  if (column_kind(values) == "factor") {
    return(list(addNA(values, ifany = TRUE)))
  }
  values <- modifier_values(values)
  ends <- range(values, na.rm = TRUE)
  ends <- ends + c(-1, 1) * (1 + abs(ends))
  unique(lapply(ends, function(end) replace(values, is.na(values), end)))
}

#' The conditions that lead to a leaf, as one string
#' @param leaf Integer.
#' @param nodes Vector from `grow_subgroups()`.
#' @inheritParams grow_subgroups
#' @noRd
describe_leaf <- function(leaf, nodes, columns) {
  below <- function(node) nodes %/% 2^(floor(log2(nodes)) - floor(log2(node))) == node
  conditions <- character()
  for (node in leaf %/% 2^rev(seq_len(floor(log2(leaf))) - 1)) {
    column <- attr(nodes, "splits")[[as.character(node %/% 2)]]
    values <- columns[[column]]
    condition <- describe_side(values[below(node)], values[below(bitwXor(node, 1))])
    # A later condition of the same kind is the narrower one.
    conditions[[paste(column, names(condition))]] <- paste(names(columns)[[column]], condition)
  }
  if (length(conditions) == 0) "all rows" else paste(conditions, collapse = " & ")
}

#' What sets one side of a split apart, named by the kind of condition
#' @param own,other Vectors: the modifier on the two sides.
#' @noRd
describe_side <- function(own, other) {
  if (all(is.na(own)) || all(is.na(other))) {
    return(c(gap = if (anyNA(own)) "is missing" else "is known"))
  }
  known <- describe_known(own[!is.na(own)], other[!is.na(other)])
  replace(known, 1, paste0(known, if (anyNA(own)) " or missing"))
}

#' The same, for values that are not missing
#' @inheritParams describe_side
#' @noRd
describe_known <- function(own, other) {
  if (column_kind(own) == "factor") {
    levels <- levels(droplevels(own))
    set <- if (length(levels) == 1) paste("=", levels) else paste0("in {", toString(levels), "}")
    return(c(set = set))
  }
  lower <- max(own) < min(other)
  ends <- if (lower) list(max(own), min(other)) else list(max(other), min(own))
  cut <- as.character(ends[[1]])
  if (is.numeric(own)) {
    # The roundest number that parts the two sides.
    candidates <- c(signif(ends[[1]] / 2 + ends[[2]] / 2, 1:15), ends[[1]])
    if (ends[[1]] == round(ends[[1]]) && ends[[2]] - ends[[1]] >= 1) candidates <- ends[[1]]
    cut <- format(candidates[candidates >= ends[[1]] & candidates < ends[[2]]][[1]], digits = 15)
  }
  if (lower) c(upper = paste("<=", cut)) else c(lower = paste(">", cut))
}
