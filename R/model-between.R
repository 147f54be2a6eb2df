# The guard against confounding between groups. A covariate that varies within groups gets its group
# means as a further column (Mundlak 1978), so that its coefficient is the effect within groups.
# `R/model-visits.R` keeps dropout out of those means.

# A covariate needs this share of its variance within groups, or too little would be left to learn
# its effect from.
least_within_share <- 0.1
fewest_between_groups <- 5L

#' The groupings of a model that have levels of their own, as a named list
#'
#' Each is the position of its first random term, or 0 for exchangeable subjects.
#' @inheritParams as_engine_model
#' @inheritParams encode_rows
#' @noRd
level_groupings <- function(spec, design) {
  if (spec$exchangeable) {
    return(rlang::set_names(list(0L), names(design$types$subject) %||% "subject"))
  }
  random <- which(!vapply(design$groups, is_serial, NA))
  random <- random[!duplicated(lapply(design$groups[random], function(term) sort(term$by)))]
  rlang::set_names(as.list(random), vapply(design$groups[random], `[[`, "", "name"))
}

#' Each row's group in one of those, numbered in order of appearance
#' @inheritParams describe_between
#' @noRd
grouping_codes <- function(rows, term) {
  subject_codes(if (term > 0) rows$groups[, term] else rows$subject)
}

#' Each subject's position among those of the training rows, or `NA`
#' @inheritParams subject_codes
#' @inheritParams encode_rows
#' @noRd
known_members <- function(ids, design) {
  match(as_labels(ids), design$members)
}

#' Each row's position among the training groups of a grouping, or `NA`
#' @param between List from `describe_between()`.
#' @inheritParams slice_rows
#' @noRd
own_groups <- function(between, rows) {
  group <- guarded_groups(rows, between$term) %||% rep(NA_integer_, rows$n)
  replace(group, which(group > nrow(between$means)), NA)
}

#' The guards of a model's groupings, named by grouping
#' @inheritParams level_groupings
#' @noRd
describe_groupings <- function(spec, rows, design) {
  Filter(length, lapply(level_groupings(spec, design), function(term) {
    group <- guarded_groups(rows, term)
    describe_between(spec, rows, group, term, varies_within(spec, rows, group, least_within_share))
  }))
}

#' Each row's group in one grouping
#' @inheritParams describe_between
#' @noRd
guarded_groups <- function(rows, term) {
  if (term > 0) rows$groups[, term] else rows$member
}

#' Which covariates vary within groups?
#' @inheritParams describe_between
#' @param least Number: one with a smaller share of its variance there counts as constant.
#' @noRd
varies_within <- function(spec, rows, group, least) {
  x <- standardise(rows$x, spec$scaling)
  counts <- counts_or_ones(spec, rows)
  squares <- function(values) colSums(values^2 * counts)
  within <- squares(x - means_by(x, group, counts)[group, , drop = FALSE])
  within > least * squares(sweep(x, 2, colSums(x * counts) / sum(counts))) & within > 1e-12
}

#' The guard of one grouping, or `NULL` if no covariate needs it
#'
#' The result has the `term` of `level_groupings()`; the `positions` of the covariates, and their
#' `means` in each group; the `slopes` that predict those from a row's own covariates, and the
#' `covariance` that is left; and the `sizes` and `root` of `engine_level_error()`.
#' @inheritParams as_engine_model
#' @param group Integer vector: each row's group, numbered from 1 without gaps.
#' @param term Integer.
#' @param varies Logical vector from `varies_within()`.
#' @param positions Integer vector: the covariates to guard, or `NULL` for those that need it.
#' @noRd
describe_between <- function(spec, rows, group, term, varies, positions = NULL) {
  parts <- group_means(spec, rows, group, varies, positions)
  if (length(parts$positions) == 0) {
    return(NULL)
  }
  # Predictions put true covariates in place of recorded ones, so those predict no means.
  x <- standardise(rows$x, spec$scaling)
  x[, spec$noise$positions] <- 0
  weights <- sqrt(row_counts(spec, rows) %||% 1)
  regression <- qr(x * weights)
  own <- parts$means[group, , drop = FALSE] * weights
  slopes <- qr.coef(regression, own)
  left <- qr.resid(regression, own)
  c(list(term = term), parts, list(
    slopes = unname(replace(slopes, is.na(slopes), 0)),
    covariance = crossprod(left) / sum(rep_len(weights^2, rows$n))
  ))
}

#' The group means of the covariates that vary both within groups and between them
#'
#' They are made orthogonal to what is constant within groups, which would else change its meaning.
#' That regression has an error, which `root` and `sizes` pass on to those coefficients.
#' @inheritParams describe_between
#' @noRd
group_means <- function(spec, rows, group, varies, positions = NULL) {
  x <- baseline_covariates(spec, rows, group)
  means <- means_by(x, group, counts_or_ones(spec, rows))
  constant <- which(!varies)
  regression <- qr(cbind(means[, constant, drop = FALSE], group_modifiers(spec, rows, group)))
  freedom <- nrow(means) - regression$rank
  left <- qr.resid(regression, means)
  positions <- positions %||% unname(which(varies & colMeans(left^2) > 1e-6))
  if (nrow(means) < fewest_between_groups || freedom < 2 || length(positions) == 0) {
    return(list())
  }
  left <- unname(left[, positions, drop = FALSE])
  # The constant covariates come first in the decomposition, but for any that are collinear.
  kept <- regression$pivot[seq_len(regression$rank)]
  shrunk <- vapply(spec$coefficients, `[[`, NA, "shrink")
  own <- which(kept <= length(constant) & !shrunk[constant[kept]])
  root <- matrix(0, ncol(x), length(own))
  if (length(own) > 0) {
    inverse <- chol2inv(qr.R(regression), regression$rank)
    root[constant[kept[own]], ] <- t(chol(inverse[own, own]))
  }
  covariance <- crossprod(left) / freedom
  sizes <- t(chol(covariance + diag(1e-9 * pmax(diag(covariance), 1e-6), length(positions))))
  list(positions = positions, means = left, sizes = sizes, root = root)
}

#' Columns for the intercept's modifiers that are constant within groups: groups x columns
#'
#' Factors with too many levels for so many groups are left out.
#' @inheritParams describe_between
#' @noRd
group_modifiers <- function(spec, rows, group) {
  first <- match(seq_len(max(group)), group)
  columns <- lapply(if (spec$intercept) spec$coefficients[[1]]$modifiers, function(k) {
    values <- rows$z[, k]
    if (anyNA(values) || any(values != values[first][group])) {
      return(NULL)
    }
    values <- values[first]
    levels <- if (spec$modifiers[[k]]$kind != "ordered") unique(values)
    if (is.null(levels)) {
      standardised(values)
    } else if (length(levels) <= length(first) / 5) {
      outer(values, sort(levels)[-1], `==`) + 0
    }
  })
  do.call(cbind, columns)
}

#' Values with a mean of 0 and an sd of 1
#' @inheritParams mean_and_sd
#' @noRd
standardised <- function(values) {
  moments <- mean_and_sd(values)
  (values - moments[[1]]) / moments[[2]]
}

#' A fit whose rows of unknown groups have average group means, whatever their own covariates
#'
#' To ask what changing a covariate does, the group must stay as it is.
#' @inheritParams training_rows
#' @noRd
with_means_held <- function(fit) {
  for (k in seq_along(fit$spec$guards$between)) fit$spec$guards$between[[k]]$slopes[] <- 0
  fit
}
