# The rows at which a fit predicts, with just the columns that the answer needs.

# The whole law of an outcome needs these. That of a time to an event is not at any one time.
error_roles <- c("variance", "random", "timeless")

#' The role that says from when on rows are at risk, if some entered late
#' @inheritParams training_rows
#' @noRd
entry_role <- function(fit) {
  if (has_entry(fit$inputs$outcome[[1]])) "outcome"
}

#' Encode `newdata` for a prediction
#' @inheritParams new_rows
#' @param errors Logical: is the size of the errors needed?
#' @param given Logical vector from `given_groups()`, or one value for all.
#' @param also Character vector: further roles that are needed.
#' @noRd
prediction_rows <- function(fit, newdata, errors = FALSE, given = FALSE, also = NULL,
                            optional = NULL) {
  check_shard_rows(fit, newdata, given)
  inform_first_set(fit, newdata)
  of_groups <- group_roles(fit, given)
  needs <- c(linear_roles, "noise", also, of_groups, if (errors) error_roles)
  needs <- c(needs, "weights"["outcome" %in% also & fit$design$types$outcome[[1]]$kind == "share"])
  scaled <- errors || "subject" %in% of_groups
  fit <- without_spare_groupings(fit, newdata, given)
  needs <- c(needs, process_roles(fit, newdata, given))
  rows <- given_places(new_rows(fit, newdata, needs, c(optional, if (scaled) "weights")), given)
  if (isFALSE(attr(given, "new"))) check_known_groups(fit, rows, given)
  if (any(given)) check_new_groups(fit, rows$ids)
  precisions <- family_of(fit$spec)$has_sigma & length(fit$inputs$weights) > 0
  if (scaled && precisions && is.null(rows$weights)) {
    warn_input(
      "{.arg newdata} has no weights, so its rows get a weight of 1.",
      i = "To set them, add the column {.var {source_columns(fit, fit$design$variables$weights)}}."
    )
  }
  rows
}

#' Refuse to predict at rows that a fit from shards lacks, and say if it lacks some groups
#' @inheritParams prediction_rows
#' @noRd
check_shard_rows <- function(fit, newdata, given) {
  if (is.null(newdata)) {
    check_has_rows(fit, "give a value for each", "Give `newdata`, as to augment() or predict().")
  }
  if (any(given) && isFALSE(fit$shards$all_groups)) {
    inform_input("The fit has the effects of its sample's groups alone, so others count as new.")
  }
}

#' The roles that the given group effects need
#' @inheritParams prediction_rows
#' @noRd
group_roles <- function(fit, given) {
  if (!any(given) || length(fit$spec$groups) == 0) {
    return(if (any(given) && fit$spec$exchangeable) "subject")
  }
  c("groups", "random", if (any(rep_len(given, length(fit$spec$groups))[serial_term(fit$spec)])) {
    "time"
  })
}

#' A fit that does not ask for the groupings that are neither given nor in `newdata`
#' @inheritParams prediction_rows
#' @noRd
without_spare_groupings <- function(fit, newdata, given) {
  groups <- fit$design$variables$groups
  if (is.null(newdata) || length(groups) == 0) {
    return(fit)
  }
  present <- vapply(groups, function(by) all(source_columns(fit, list(by)) %in% names(newdata)), NA)
  needed <- names(groups) %in% unlist(lapply(fit$design$groups[given], `[[`, "by"))
  fit$design$variables$groups <- groups[present | needed]
  fit
}

#' Encode `newdata` for random draws, in which rows of one group share its effects even if those are
#' not given
#' @inheritParams prediction_rows
#' @noRd
grouped_rows <- function(fit, newdata, given, errors) {
  optional <- c("subject", "time", "coordinates", if (errors) entry_role(fit))
  rows <- prediction_rows(fit, newdata, errors, given, c("groups", "random"), optional)
  serial <- serial_term(fit$spec)
  if (length(serial) > 0 && is.null(rows$time)) {
    rows$time <- double(rows$n)
    rows$groups[, serial] <- length(fit$design$groups[[serial]]$keys) + seq_len(rows$n)
  }
  rows
}

#' Refuse groups that were not in the training rows
#' @inheritParams row_draws
#' @inheritParams prediction_rows
#' @noRd
check_known_groups <- function(fit, rows, given) {
  refuse <- function(labels, known, name) {
    new <- setdiff(labels, c(known, NA))
    if (length(new) > 0) {
      stop_input(
        "{.var {name}} has groups that the training rows lack: {listing(new)}.",
        i = "To predict them as new groups, use {.code allow.new.levels = TRUE}."
      )
    }
  }
  for (term in fit$design$groups[given]) {
    if (length(term$by) > 0) refuse(group_keys(rows$ids[term$by], ":"), term$labels, term$name)
  }
  if (fit$spec$exchangeable && any(given)) {
    refuse(as_labels(rows$subject), as_labels(fit$inputs$subject[[1]]), names(fit$inputs$subject))
  }
}

#' Warn of covariates that lie beyond their training range by more than its width. With a log link,
#' a straight line then multiplies the prediction, and its doubt, without bound
#' @inheritParams row_draws
#' @noRd
check_extrapolation <- function(fit, rows) {
  if (family_of(fit$spec)$link != "log" || rows$n == 0) {
    return(invisible())
  }
  ends <- apply(training_rows(fit)$x, 2, range)
  width <- ends[2, ] - ends[1, ]
  far <- t(rows$x) < ends[1, ] - width | t(rows$x) > ends[2, ] + width
  if (any(far, na.rm = TRUE)) {
    warn_input(
      "{listing(colnames(rows$x)[rowSums(far, na.rm = TRUE) > 0], '`')} is far outside its training
       range in {sum(colSums(far, na.rm = TRUE) > 0)} row{?s} of {.arg newdata}.",
      i = "Those predictions are an extrapolation, of which the data can say little.",
      class = "vcbart_extrapolation"
    )
  }
}

#' Add to new rows the trials that binomial counts are out of
#' @inheritParams row_draws
#' @inheritParams new_rows
#' @noRd
with_trials <- function(fit, rows, newdata) {
  role <- switch(fit$design$types$outcome[[1]]$kind, trials = "outcome", share = "weights")
  if (!is.null(role)) {
    counted <- new_rows(fit, newdata, role)
    rows$trials <- counted$trials %||% counted$weights
  }
  rows
}
