# How the log hazard of rows changes over their follow-up.

#' The `course` of a law, or `NULL` if the model is not one of hazards
#' @inheritParams row_draws
#' @return A list of the `pieces`, and of `change`. That is a function of one time, and of the
#'   positions of any rows. It gives how far the log hazard then exceeds that at their own modifier
#'   of time: draws x rows.
#' @noRd
time_course <- function(fit, rows) {
  spec <- fit$spec
  if (!has_follow_up(spec)) {
    return(NULL)
  }
  x <- standardise(rows$x, spec$scaling)
  x[, !are_timed(spec)] <- 0
  trees_at <- function(z, index) {
    evaluate_trees(fit, z, x = x[index, , drop = FALSE], offset = double(length(index)))$linear
  }
  own <- trees_at(rows$z, seq_len(rows$n))
  list(pieces = spec$follow_up, change = function(time, index = seq_len(rows$n)) {
    then <- at_time(spec, slice_rows(rows["z"], index), min(time, max(spec$follow_up$ends)))
    trees_at(then$z, index) - own[, index, drop = FALSE]
  })
}

#' What a case has of the follow-up of rows, if they have any
#' @inheritParams row_draws
#' @return A list of matrices, draws x rows. `exposure` is the cumulative hazard over the law's
#'   hazard, and `at_exit` the log of that ratio for the hazard of the last piece.
#' @noRd
follow_up_case <- function(fit, rows) {
  if (is.null(rows$exit)) {
    return(NULL)
  }
  course <- time_course(fit, rows)
  cut <- cut_follow_up(course$pieces, rows)
  draws <- count_draws(fit)
  exposure <- at_exit <- matrix(0 * (rows$entry + rows$exit), draws, rows$n, byrow = TRUE)
  for (own in split(seq_along(cut$piece), cut$piece)) {
    index <- cut$source[own]
    at_exit[, index] <- change <- course$change(course$pieces$nodes[[cut$piece[[own[[1]]]]]], index)
    exposure[, index] <- exposure[, index] + exp(change) * rep(cut$exposure[own], each = draws)
  }
  list(exposure = exposure, at_exit = at_exit)
}

#' Draws of one of the `hazard_curves()` at one time, with new effects at their means: draws x rows
#' @inheritParams expected_draws
#' @inheritParams at_time
#' @noRd
curve_draws <- function(fit, newdata, type, time, given) {
  rows <- prediction_rows(fit, newdata, FALSE, given, "timeless")
  plan <- plan_laws(fit, rows, given, FALSE)
  check_horizon(fit, time)
  collect_draws(fit, rows, row_blocks(rows$n, working_copies * count_draws(fit)), function(index) {
    law <- c(plan$law(index), list(course = time_course(fit, slice_rows(rows, index))))
    hazard_curves()[[type]](law, NULL, fit$spec, time)[[1]]
  })
}

#' Log likelihoods with those of each person's rows added up, if rows make persons
#' @inheritParams row_draws
#' @param log_lik Double matrix, draws x rows.
#' @noRd
by_person <- function(fit, rows, log_lik) {
  if (has_persons(fit)) unname(t(rowsum(t(log_lik), subject_codes(rows$subject)))) else log_lik
}

#' Warn of times beyond the follow-up
#' @inheritParams training_rows
#' @inheritParams piece_at
#' @noRd
check_horizon <- function(fit, times) {
  last <- utils::tail(fit$spec$follow_up$ends, 1)
  if (any(times > last + time_rounding(c(fit$spec$follow_up$origin, last)))) {
    warn_input(
      "Nobody was followed beyond a time of {format(last, digits = 4)}, so the data cannot tell what
       happens then.",
      i = "Later {.arg times} take the hazard to stay as it ended.", class = "vcbart_extrapolation"
    )
  }
}
