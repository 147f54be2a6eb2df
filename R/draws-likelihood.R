# The density of outcomes in each draw.

#' Blocks of rows that keep together the subjects whose errors are correlated
#' @inheritParams row_draws
#' @noRd
subject_blocks <- function(fit, rows) {
  group <- if (fit$spec$exchangeable && !is.null(rows$subject)) subject_codes(rows$subject)
  for (k in serial_term(fit$spec)) group <- subject_codes(rows$groups[, k])
  row_blocks(rows$n, working_copies * count_draws(fit), group)
}

#' The outcomes of rows, repeated for each draw, and the family's `own` parameters
#' @inheritParams row_draws
#' @noRd
outcome_case <- function(fit, rows) {
  each <- function(values) rep(values, each = count_draws(fit))
  c(follow_up_case(fit, rows), list(
    y = each(rows$y), latest = each(rows$latest), trials = each(rows$trials) %||% 1,
    entry = each(rows$entry), own = family_draws(fit)
  ))
}

#' The log likelihood of each row: draws x rows
#' @inheritParams row_draws
#' @noRd
pointwise_log_lik <- function(fit, rows) {
  # Importance sampling needs the posterior's own draws.
  if (!is_sampled(fit$spec) && !is_imputed(fit)) fit <- without_shifts(fit)
  # Copies would share one value of the process.
  if (length(serial_term(fit$spec)) > 0) check_single_rows(fit, rows, "log_lik")
  z <- rows$z[, setdiff(seq_len(ncol(rows$z)), modifiers_with_gaps(fit$spec)), drop = FALSE]
  numbers <- cbind(
    rows$y, rows$x, z, rows$offset, rows$weights, rows$groups, rows$u, rows$time, rows$noise,
    rows$place, rows$entry, rows$exit
  )
  rows <- with_lone_places(fit, rows)
  complete <- stats::complete.cases(numbers, if (fit$spec$exchangeable) rows$subject)
  weightless <- seq_len(rows$n) %in% which(rows$weights == 0)
  collect_draws(fit, rows, subject_blocks(fit, rows), function(index) {
    log_lik <- matrix(NA_real_, count_draws(fit), length(index))
    log_lik[, weightless[index]] <- 0
    counted <- complete[index] & !weightless[index]
    if (any(counted)) log_lik[, counted] <- log_density(fit, slice_rows(rows, index[counted]))
    log_lik
  })
}

#' The log density of complete rows that have weight, each given its subject's others
#' @inheritParams row_draws
#' @noRd
log_density <- function(fit, rows) {
  grouped <- length(fit$spec$groups) > 0
  law <- if (grouped) law_given_effects(fit, rows, variance = TRUE) else marginal_law(fit, rows)
  if (grouped) {
    for (k in serial_term(fit$spec)) {
      # Where a random effect is unknown, the process would take it up. Such rows stand alone.
      alone <- which(rows$groups[, k] %in% rows$groups[colSums(law$variance) > 0, k])
      rows$groups[alone, k] <- -alone
      law <- add_serial(fit, rows, law, rows, "others")
    }
  } else if (fit$spec$exchangeable) {
    law <- add_subject_means(fit, rows, law, variance = TRUE)
    rows$subject <- subject_codes(rows$subject)
    given_others <- family_of(fit$spec)$subjects$given_others
    return(given_others(law, rows, outcome_case(fit, rows), pooled(fit, "rho")))
  }
  law_density(fit, rows, law)
}

#' The log density of the outcomes of rows, and of all their copies, under a law: draws x rows
#' @inheritParams row_draws
#' @param law List from `marginal_law()`.
#' @noRd
law_density <- function(fit, rows, law) {
  density <- family_of(fit$spec)$density(law, outcome_case(fit, rows))
  copies <- rep(row_copies(fit$spec, rows) %||% 1, each = nrow(law$linear))
  array(density * copies, dim(law$linear))
}

#' The log likelihood of each training observation, of which a row may hold many copies
#' @inheritParams training_rows
#' @noRd
observation_log_lik <- function(fit) {
  check_has_rows(fit, "leave each one out", held_out_advice)
  check_observed(fit, "loo")
  if (is_sampled(fit$spec)) {
    stop_input(
      "With sampling weights, the draws cannot tell how the fit would be without each row.",
      i = "Use {.fn kfold}, which fits again, and holds out whole clusters."
    )
  }
  rows <- weighted_rows(training_rows(fit))
  if (has_persons(fit)) check_single_rows(fit, rows, "loo")
  log_lik <- by_person(fit, rows, pointwise_log_lik(fit, rows))
  copies <- row_copies(fit$spec, rows)
  if (!any(copies > 1)) {
    return(log_lik)
  }
  check_memory(3 * nrow(log_lik) * sum(copies), "Each copy of a row is left out on its own.")
  sweep(log_lik, 2, copies, `/`)[, rep(seq_len(rows$n), copies), drop = FALSE]
}

#' The log of each row's mean density, as a matrix of one column
#' @param density Double matrix of log densities: draws x rows.
#' @noRd
log_mean_density <- function(density) {
  peak <- apply(density, 2, max)
  cbind(peak + log(colMeans(exp(sweep(density, 2, peak)))))
}
