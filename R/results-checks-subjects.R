# Tests of what the model of a subject's errors leaves out: slopes of its own, and serial errors.

#' The checks of a fit that has subjects
#' @inheritParams row_draws
#' @inheritParams test_columns
#' @param variables Named list of the covariates and modifiers at the rows.
#' @noRd
subject_checks <- function(fit, rows, whitened, variables) {
  # Design-based answers hold whatever goes on within a subject. The rows of a hazard model are
  # stretches of one history, and not repeated outcomes.
  if (is.null(rows$subject) || is_sampled(fit$spec) || has_follow_up(fit$spec)) {
    return(NULL)
  }
  group <- subject_codes(rows$subject)
  sloped <- slope_variables(fit)
  variables <- Filter(function(values) {
    !anyNA(values) && (!is.factor(values) || nlevels(values) == 2) &&
      any(values != values[match(group, group)])
  }, variables[!duplicated(names(variables))])
  times <- Filter(function(values) is_time_like(values, group), variables)
  if (length(serial_term(fit$spec)) > 0) times <- list()
  slopes <- if (max(group) >= 5) variables[setdiff(names(variables), sloped)]
  rbind(
    judge_check(
      "slopes",
      lapply(slopes, function(values) test_slopes(modifier_values(values), whitened, group))
    ),
    judge_check(
      "serial", lapply(times, function(values) test_serial(as.double(values), whitened$few, group))
    ),
    alternation_check(fit, rows, whitened)
  )
}

#' The check of a serial term, or `NULL` if there is none. It fails if its value is negative
#'
#' The process can only make neighbours alike. If they are unalike, its sd shrinks to nothing and
#' `phi` follows its prior, so the fit itself shows nothing amiss.
#' @inheritParams subject_checks
#' @noRd
alternation_check <- function(fit, rows, whitened) {
  k <- serial_term(fit$spec)
  if (length(k) == 0) {
    return(NULL)
  }
  result <- test_alternation(rows$time, whitened$few, rows$groups[, k])
  check <- judge_check("serial", list(result), names(fit$inputs$time))
  check$value <- -check$value
  check
}

#' Test whether errors that are next to each other in time have opposite signs
#'
#' The errors are those left beside a draw of the process, so they should be independent. The value
#' is minus their correlation.
#' @inheritParams test_serial
#' @noRd
test_alternation <- function(time, errors, group) {
  sorted <- order(group, time)
  pairs <- which(diff(group[sorted]) == 0)
  first <- errors[sorted[pairs], , drop = FALSE]
  second <- errors[sorted[pairs + 1], , drop = FALSE]
  products <- first * second
  c(
    value = -stats::median(colSums(products) / sqrt(colSums(first^2) * colSums(second^2))),
    p = stats::pnorm(stats::median(colSums(products) / sqrt(colSums(products^2))))
  )
}

#' The names of the variables that already have a random slope, and of their columns in the data
#' @inheritParams training_rows
#' @noRd
slope_variables <- function(fit) {
  variables <- fit$design$variables$random
  c(names(variables), source_columns(fit, variables))
}

#' Might a variable be the time of a subject's rows?
#'
#' It must not repeat within a subject, and must be a date, or rise down each subject's rows, or
#' take values that subjects share.
#' @inheritParams test_variance
#' @param group Integer vector: each row's subject.
#' @noRd
is_time_like <- function(values, group) {
  if (is.factor(values) || max(tabulate(group)) < 3) {
    return(FALSE)
  }
  time <- as.double(values)
  sorted <- order(group, time)
  distinct <- all(diff(time[sorted]) > 0 | diff(group[sorted]) > 0)
  distinct && (column_kind(values) != "numeric" || identical(sorted, order(group)) ||
    length(unique(time)) <= length(time) / 2)
}

#' Test whether subjects differ in their slope on a variable, by a score test of its variance
#'
#' The value is the sd of those slopes, in error sds per sd of the variable within subjects.
#' @inheritParams test_linearity
#' @inheritParams test_columns
#' @inheritParams is_time_like
#' @noRd
test_slopes <- function(values, whitened, group) {
  u <- drop(whitened$whiten(cbind(values - stats::ave(values, group))))
  u <- u / sqrt(mean(u^2))
  information <- drop(rowsum(u^2, group))
  errors <- whitened$few
  observed <- stats::median(colSums(rowsum(u * errors, group)^2))
  # Uneven noise may raise what chance gives.
  chance <- max(sum(information), stats::median(colSums((u * errors)^2)))
  freedom <- sum(information)^2 / sum(information^2)
  c(
    value = sqrt(max(observed - chance, 0) / sum(information^2)),
    p = stats::pchisq(freedom * observed / chance, freedom, lower.tail = FALSE)
  )
}

#' Test whether errors that are next to each other in time are more alike than a subject's others
#'
#' The value is their correlation, beyond what the subject's mean explains.
#' @inheritParams typical_gap
#' @inheritParams test_tails
#' @noRd
test_serial <- function(time, errors, group) {
  size <- tabulate(group)[group]
  errors <- errors - rowsum(errors, group)[group, , drop = FALSE] / size
  variance <- rowsum(errors^2, group)[group, , drop = FALSE] / pmax(size - 1, 1)
  sorted <- order(group, time)
  first <- sorted[c(diff(group[sorted]) == 0, FALSE) & size[sorted] > 2]
  second <- sorted[match(first, sorted) + 1]
  # In a random order of a subject's rows, each of these has a mean of 0.
  products <- errors[first, , drop = FALSE] * errors[second, , drop = FALSE] +
    variance[first, , drop = FALSE] / size[first]
  c(
    value = stats::median(colSums(products) / colSums(variance[first, , drop = FALSE])),
    p = stats::pnorm(-stats::median(colSums(products) / sqrt(colSums(products^2))))
  )
}

#' The subject of a fit, as an expression
#' @inheritParams training_rows
#' @noRd
subject_expression <- function(fit) {
  variables <- fit$design$variables
  by <- variables$subject
  if (length(by) == 0) by <- variables$groups[fit$design$groups[[1]]$by]
  joined(by) %||% quote(id)
}

#' The terms of a fit's `random`, as a list of expressions
#' @inheritParams training_rows
#' @noRd
random_bars <- function(fit) {
  unique(lapply(Filter(Negate(is_serial), fit$design$groups), function(term) {
    by <- joined(fit$design$variables$groups[term$by])
    call(if (is.null(term$picks)) "|" else "||", term$terms[[2]], by)
  }))
}

#' What to do about subjects that differ in slope
#' @inheritParams variance_advice
#' @noRd
slopes_advice <- function(fit, terms) {
  subject <- subject_expression(fit)
  bars <- random_bars(fit)
  own <- c(Position(function(bar) identical(bar[[3]], subject), bars, nomatch = length(bars) + 1))
  slopes <- Map(function(expression, values) {
    centred_term(expression, values) %||% expression
  }, term_expressions(fit, utils::head(terms, 3)), checked_variables(fit)[utils::head(terms, 3)])
  if (own > length(bars)) bars[[own]] <- call("|", 1, subject)
  bars[[own]][[2]] <- sum_of(c(list(bars[[own]][[2]]), slopes))
  side <- sum_of(lapply(bars, function(bar) call("(", bar)))
  paste0(
    "Subjects differ in their slope on ", listing(terms, "`"), ". ", flaw_harm(fit, "slopes"), " ",
    use_argument(fit, "random", side)
  )
}

#' What to do about serial errors
#' @inheritParams variance_advice
#' @noRd
serial_advice <- function(fit, terms) {
  if (length(serial_term(fit$spec)) > 0) {
    return(paste0(
      "Errors that are next to each other in ", listing(terms, "`"), " tend to have opposite ",
      "signs. The serial model cannot hold, since its correlation is always positive, so do not ",
      "interpret `phi` or `half_life`. Look for a cause that alternates, such as morning and ",
      "evening, and add it to `formula`. If the outcome is a change since the last row, model ",
      "the level instead."
    ))
  }
  side <- call("|", term_expressions(fit, terms[[1]])[[1]], subject_expression(fit))
  paste0(
    "A subject's errors are more alike when close in ", listing(terms[[1]], "`"), ". ",
    flaw_harm(fit, "serial"), " ", use_argument(fit, "serial", side)
  )
}
