# Inputs as numbers. *Rows* are a list of `n`, `y`, `x`, `z`, `offset`, `weights` and `subject`, in
# the user's units. A part that was not given is `NULL`. Group terms add `groups`, `u` and `time`,
# some outcomes `trials`, `latest`, or `entry` and `exit`, and measurement errors their sds in
# `noise`. Where exchangeable subjects have a guard, `member` places them among the training ones.
# Sampling weights are `sampling`. Where a spatial process counts, rows have their `coordinates`
# and `place`.

#' Encode conformed inputs
#' @inheritParams map_inputs
#' @param design List with the `terms`, `contrasts` and `types` of the training rows.
#' @param covariates Logical: make `x`?
#' @noRd
encode_rows <- function(inputs, design, covariates = TRUE) {
  n <- nrow(inputs$modifiers)
  rows <- list(
    n = n,
    x = if (covariates) covariate_matrix(inputs$covariates, design),
    z = modifier_matrix(inputs$modifiers, names(design$types$modifiers)),
    offset = Reduce(`+`, inputs$offset, double(n)),
    subject = only_column(inputs$subject)
  )
  rows <- c(rows, encode_outcome(inputs, design))
  if (length(design$members) > 0 && !is.null(rows$subject)) {
    rows$member <- known_members(rows$subject, design)
  }
  if (length(design$noise) > 0) rows$noise <- noise_sds(inputs, design)
  if (length(inputs$coordinates) > 0) {
    rows$coordinates <- coordinate_matrix(inputs$coordinates, design$space)
    rows <- placed_rows(rows, design$space)
  }
  if (length(design$groups) == 0) {
    return(rows)
  }
  rows <- c(rows, encode_groups(inputs, design))
  rows$subject <- rows$subject %||% rows$groups[, 1]
  rows
}

#' The matrix of covariates, as `lm()` makes it
#' @param frame Data frame of conformed covariates.
#' @inheritParams encode_rows
#' @noRd
covariate_matrix <- function(frame, design) {
  check_matrix_size(frame, design$terms)
  attr(frame, "terms") <- design$terms
  x <- stats::model.matrix(design$terms, frame, contrasts.arg = design$contrasts)
  dimnames(x) <- list(NULL, make.unique(as.character(colnames(x))))
  if (any(is.infinite(x))) {
    stop_input("An interaction of the covariates overflows.", i = "Use larger units for them.")
  }
  x
}

#' Refuse a matrix of covariates that memory cannot hold, before it is made
#' @inheritParams covariate_matrix
#' @inheritParams term_variables
#' @noRd
check_matrix_size <- function(frame, terms) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0) {
    return(invisible())
  }
  sizes <- vapply(frame, function(values) max(nlevels(values), NCOL(values)), 0)
  widths <- apply(factors > 0, 2, function(used) prod(sizes[used]))
  # The matrix is copied as it is standardised, and several of columns x columns go with it.
  check_memory(
    sum(widths) * (3 * as.double(nrow(frame)) + 4 * sum(widths)),
    "A factor with many levels belongs right of `|`, or in `subject`. Or use fewer rows at a time.",
    paste0(
      "The ", format_count(sum(widths)), " columns of the covariates (", format_count(max(widths)),
      " from `", names(which.max(widths)), "`)"
    )
  )
}

#' Some of the rows
#' @param rows List from `encode_rows()`.
#' @param index Integer vector.
#' @noRd
slice_rows <- function(rows, index) {
  c(list(n = length(index)), lapply(rows[names(rows) != "n"], take_rows, index))
}

#' One row for each distinct set of modifiers, which is all that the coefficients depend on
#' @inheritParams slice_rows
#' @return Rows, with the `index` that gives back all rows.
#' @noRd
distinct_rows <- function(rows) {
  index <- engine_distinct_rows(rows$z)
  distinct <- slice_rows(rows[c("n", "z")], which(!duplicated(index)))
  c(distinct, list(index = index))
}

#' The positions of the rows that are in the likelihood
#' @inheritParams slice_rows
#' @noRd
weighted_index <- function(rows) {
  if (is.null(rows$weights)) seq_len(rows$n) else which(rows$weights > 0)
}

#' Those rows
#' @inheritParams slice_rows
#' @noRd
weighted_rows <- function(rows) {
  if (any(rows$weights == 0, na.rm = TRUE)) slice_rows(rows, weighted_index(rows)) else rows
}

#' The positions of rows that are spread evenly over all, each as often as it counts
#' @inheritParams as_engine_model
#' @inheritParams spread_positions
#' @param ... Passed to `spread_positions()`.
#' @noRd
spread_over_rows <- function(spec, rows, count, ...) {
  counts <- row_counts(spec, rows)
  if (length(counts) == 0) {
    return(spread_positions(count, rows$n, ...))
  }
  spread_by_weight(count, counts, ...)
}

#' The training rows of a fit
#' @param fit Object of class `vcbart`.
#' @inheritParams encode_rows
#' @noRd
training_rows <- function(fit, covariates = TRUE) {
  encode_rows(fit$inputs, fit$design, covariates)
}

#' Number the subjects from 1, in order of appearance; a missing id is a subject of its own
#' @param ids Atomic vector or factor.
#' @noRd
subject_codes <- function(ids) {
  if (is.character(ids) || is.factor(ids)) ids <- as_labels(ids)
  first <- match(ids, ids)
  if (anyNA(ids)) first[is.na(ids)] <- which(is.na(ids))
  cumsum(first == seq_along(first))[first]
}
