# The arguments of rstantools' generics.

#' A fit with the draws that the arguments of rstantools' generics ask for
#' @inheritParams training_rows
#' @inheritParams vcbart-draws
#' @noRd
choose_draws <- function(fit, ndraws, draw_ids) {
  total <- count_draws(fit)
  if (!is.null(ndraws) && !is.null(draw_ids)) {
    stop_input("Give {.arg ndraws} or {.arg draw_ids}, not both.")
  }
  if (!is.null(ndraws)) draw_ids <- evenly_spaced(check_count(ndraws, "ndraws", max = total), total)
  if (is.null(draw_ids)) {
    return(fit)
  }
  if (!is.numeric(draw_ids) || length(draw_ids) == 0 || !all(draw_ids %in% seq_len(total))) {
    stop_input("{.arg draw_ids} must be whole numbers from 1 to {format_count(total)}.")
  }
  subset_draws(fit, draw_ids)
}

#' Which group terms `re_formula` conditions on
#' @inheritParams training_rows
#' @inheritParams vcbart-draws
#' @noRd
given_terms <- function(fit, re_formula) {
  terms <- fit$design$groups
  none <- identical(re_formula, NA) ||
    rlang::is_formula(re_formula) && length(all.vars(re_formula)) == 0
  if (is.null(re_formula) || none) {
    return(rep(!none, length(terms)))
  }
  key <- function(term) {
    columns <- if (!is_serial(term)) c(attr(term$terms, "intercept"), sort(labels(term$terms)))
    paste(c(columns, "|", sort(term$by)), collapse = " ")
  }
  read_bars(re_formula, "re_formula", "~ (1 | school)")
  wanted <- vapply(read_groups(re_formula, NULL)$terms, key, "")
  keys <- vapply(terms, key, "")
  if (!all(wanted %in% keys)) {
    stop_input(
      "{.arg re_formula} must be NULL, NA, or some of the terms of the fit's {.arg random}.",
      i = if (fit$spec$exchangeable) "For a known subject, use {.code predict(by_subject = TRUE)}."
    )
  }
  keys %in% wanted
}

#' Encode `newdata` with what the given group terms need, and any other groups that it has
#' @inheritParams prediction_rows
#' @inheritParams add_random
#' @noRd
grouped_rows <- function(fit, newdata, given, errors) {
  serial <- serial_term(fit$spec)
  terms <- fit$design$groups
  if (!is.null(newdata)) {
    # The groupings that are neither given nor there are not asked for.
    groups <- fit$design$variables$groups
    present <- vapply(
      groups, function(by) all(source_columns(fit, list(by)) %in% names(newdata)), NA
    )
    needed <- names(groups) %in% unlist(lapply(terms[given], `[[`, "by"))
    fit$design$variables$groups <- groups[present | needed]
  }
  also <- c("groups", "random", if (any(given[serial])) "time")
  rows <- prediction_rows(fit, newdata, errors, also = also, optional = c("subject", "time"))
  if (any(given)) check_new_groups(fit, rows$ids)
  if (length(serial) > 0 && is.null(rows$time)) {
    rows$time <- double(rows$n)
    rows$groups[, serial] <- length(terms[[serial]]$keys) + seq_len(rows$n)
  }
  rows
}
