# Tests of whether the errors go together in groups that the model does not have.

# A column with fewer groups is more likely a predictor that was left out.
fewest_clusters <- 10L
# So is a number whose trend is more than this share of the errors' variance.
most_trend_share <- 0.3

#' The checks of the groupings that a fit leaves out
#'
#' They need the columns that the model does not use, so a fit makes them once and keeps them.
#' @inheritParams subject_checks
#' @param data Named list of vectors: the columns of the data.
#' @param index Integer vector: where the rows that have weight are in those.
#' @noRd
cluster_checks <- function(fit, rows, whitened, data, index) {
  variables <- fit$design$variables
  used <- source_columns(fit, unlist(variables[setdiff(names(variables), "subject")]))
  columns <- lapply(data[!names(data) %in% c(used, "", NA)], function(values) {
    grouping_column(if (is.factor(values)) values[index] else unclass(values)[index], values)
  })
  modifiers <- timeless_modifiers(fit$spec)
  if (length(modifiers) > 0) {
    shared <- factor(engine_distinct_rows(rows$z[, modifiers, drop = FALSE]))
    name <- paste(names(fit$spec$modifiers)[modifiers], collapse = ":")
    columns[[name]] <- grouping_column(shared)
  }
  columns <- Filter(length, columns)
  if (has_follow_up(fit$spec)) {
    # A column such as the cause of death is a part of the outcome.
    columns <- Filter(function(own) !lies_within(own$group, rows$y), columns)
  }
  if (is_sampled(fit$spec)) {
    columns <- Filter(function(own) {
      is.null(fit$survey$design) && !lies_within(own$group, fit$survey$cluster)
    }, columns)
  }
  # Those of the model, and copies under other names, need no test.
  known <- lapply(level_groupings(fit$spec, fit$design), grouping_codes, rows = rows)
  codes <- c(known, lapply(columns, `[[`, "group"))
  columns <- columns[utils::tail(!duplicated(codes), length(columns))]
  draws <- evenly_spaced(7, ncol(whitened$errors))
  some <- subset_draws(whitened$fit, draws)
  tests <- lapply(columns, function(column) {
    errors <- whitened$errors[, draws, drop = FALSE]
    learnt <- learnt_groups(some, rows, column$group)
    if (!is.null(learnt)) errors <- errors + whitened$whiten(learnt)
    test_clusters(column, scale(errors, scale = FALSE))
  })
  tests <- Filter(length, tests)
  tests <- tests[order(-vapply(tests, `[[`, 0, "score"))]
  judge_check("clusters", tests)
}

#' A column as a list of each row's `group` and any `order` of its values, or else `NULL`
#' @param values Factor, or atomic vector without a class.
#' @param given The column with its class.
#' @noRd
grouping_column <- function(values, given = values) {
  # The bits of a large integer are no number, but they tell ids apart.
  labels <- !is.numeric(values) || inherits(given, "integer64")
  if (!labels && any(values != round(values), na.rm = TRUE)) {
    return(NULL)
  }
  # Each blank is a group of its own.
  group <- subject_codes(replace(match(values, values), is.na(values) | values %in% "", NA))
  sizes <- tabulate(group)
  if (sum(sizes > 1) >= fewest_clusters && sum(sizes[sizes > 1]) >= length(group) / 2) {
    list(group = group, order = if (!labels) rank(values, na.last = "keep"))
  }
}

# Trees can learn a group only where there are no more than this many.
most_learnt_groups <- 2000L

#' What the trees have learnt of single groups: rows x draws, or `NULL` if they cannot have
#'
#' Numeric modifiers that are the same throughout a group may single it out, and the trees then
#' leave nothing of it in the errors. So this is how far each group's coefficients lie from a smooth
#' curve in those modifiers, and from those of its nearest neighbours. A real step or spike sets
#' only a few groups apart, so the largest departures are pulled in.
#' @inheritParams row_draws
#' @inheritParams is_time_like
#' @noRd
learnt_groups <- function(fit, rows, group) {
  first <- which(!duplicated(group))
  own <- Filter(function(k) {
    fit$spec$modifiers[[k]]$kind == "ordered" && isTRUE(all(rows$z[, k] == rows$z[first, k][group]))
  }, timeless_modifiers(fit$spec))
  places <- rows$z[first, own, drop = FALSE]
  distinct <- if (length(own) > 0) max(engine_distinct_rows(places)) else 0
  singles_out <- distinct >= max(length(first) / 2, 2 * fewest_clusters)
  if (!singles_out || length(first) > most_learnt_groups) {
    return(NULL)
  }
  z <- rows$z[rep(1, length(first)), , drop = FALSE]
  z[, own] <- places
  count <- length(fit$spec$coefficients)
  values <- evaluate_trees(fit, z, diag(count), double(count))$coefficients
  smooth <- qr(cbind(1, do.call(cbind, apply(places, 2, spline_basis, simplify = FALSE))))
  distances <- as.matrix(stats::dist(apply(places, 2, rank)))
  neighbours <- t(apply(distances + diag(Inf, length(first)), 1, order)[1:4, ])
  x <- standardise(rows$x, fit$spec$scaling, fit$spec$scaling$y_sd)
  Reduce(`+`, lapply(seq_len(count), function(j) {
    apart <- apply(qr.resid(smooth, t(matrix(values[, , j], nrow(values)))), 2, function(left) {
      near <- lapply(1:4, function(k) left[neighbours[, k]])
      left <- left - (Reduce(`+`, near) - do.call(pmin, near) - do.call(pmax, near)) / 2
      limit <- 3 * stats::median(abs(left))
      pmin(pmax(left, -limit), limit)
    })
    x[, j] * apart[group, , drop = FALSE]
  }))
}

#' Test whether errors go together within groups. The value is their correlation there
#'
#' A score test whose variance comes from the errors' own sizes. A number may be a measurement that
#' was left out, and not a label, so any smooth trend in it is first taken out. If that is much of
#' the errors, it must be one, such as the outcome in other units, and the result is `NULL`.
#' @param column List from `grouping_column()`.
#' @inheritParams test_tails
#' @noRd
test_clusters <- function(column, errors) {
  group <- column$group
  known <- which(!is.na(column$order))
  if (length(known) > 0) {
    trend <- qr(cbind(1, spline_basis(column$order[known])))
    before <- sum(errors^2)
    errors[known, ] <- qr.resid(trend, errors[known, , drop = FALSE])
    if (sum(errors^2) < (1 - most_trend_share) * before) {
      return(NULL)
    }
  }
  size <- tabulate(group)
  weights <- 1 / (1 + size / 10)
  squares <- rowsum(errors^2, group)
  products <- colSums(weights * (rowsum(errors, group)^2 - squares))
  variances <- weights^2 * pmax(squares^2 - rowsum(errors^4, group), 0)
  score <- stats::median(products / sqrt(2 * colSums(variances)))
  # A chi-squared law with the same skewness.
  skews <- rowMeans(variances)^1.5 * pmax(size - 2, 0.5) / sqrt(size * pmax(size - 1, 1))
  freedom <- sum(rowMeans(variances))^3 / sum(skews)^2
  c(
    value = stats::median(products / colSums(weights * (size - 1) * squares)), score = score,
    p = stats::pchisq(freedom + score * sqrt(2 * freedom), freedom, lower.tail = FALSE)
  )
}

#' What to do about a grouping that was left out
#' @inheritParams variance_advice
#' @noRd
clusters_advice <- function(fit, terms) {
  modifiers <- names(fit$spec$modifiers)[timeless_modifiers(fit$spec)]
  shared <- terms[[1]] == paste(modifiers, collapse = ":")
  by <- if (shared) joined(term_expressions(fit, modifiers)) else as.name(terms[[1]])
  bars <- random_bars(fit)
  if (fit$spec$exchangeable) bars <- list(call("|", 1, subject_expression(fit)))
  side <- sum_of(lapply(c(bars, call("|", 1, by)), function(bar) call("(", bar)))
  paste0(
    "Errors go together in rows that share ", listing(terms[[1]], "`"), ", and the model leaves ",
    "that grouping out. Intervals are too narrow, and the groups may pass for variation. ",
    use_argument(fit, "random", side)
  )
}
