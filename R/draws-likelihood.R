# The density of outcomes in each draw, and random errors from it.

#' Blocks of rows that keep together the subjects whose errors are correlated
#' @inheritParams row_draws
#' @noRd
subject_blocks <- function(fit, rows) {
  group <- if (fit$spec$exchangeable && !is.null(rows$subject)) subject_codes(rows$subject)
  for (k in serial_term(fit$spec)) group <- subject_codes(rows$groups[, k])
  row_blocks(rows$n, working_copies * count_draws(fit), group)
}

#' Random errors of scale 1: draws x rows
#' @inheritParams row_draws
#' @noRd
random_errors <- function(fit, rows) {
  draws <- count_draws(fit)
  random <- function(generator, columns, ...) matrix(generator(draws * columns, ...), draws)
  family <- fit$spec$family
  errors <- random(if (family == "logit") stats::rlogis else stats::rnorm, rows$n)
  group <- seq_len(rows$n)
  if (fit$spec$exchangeable) {
    if (!is.null(rows$subject)) group <- subject_codes(rows$subject)
    rho <- pooled(fit, "rho")
    errors <- sqrt(1 - rho) * errors + sqrt(rho) * random(stats::rnorm, max(group, 0))[, group]
  }
  if (family == "student") {
    df <- pooled(fit, "df")
    errors <- errors / sqrt(random(stats::rchisq, max(group, 0), df) / df)[, group]
  }
  errors
}

#' The log likelihood of each row: draws x rows
#' @inheritParams row_draws
#' @noRd
pointwise_log_lik <- function(fit, rows) {
  # Copies would share one value of the process.
  if (length(serial_term(fit$spec)) > 0) check_single_rows(fit, rows, "log_lik")
  z <- rows$z[, setdiff(seq_len(ncol(rows$z)), modifiers_with_gaps(fit$spec)), drop = FALSE]
  numbers <- cbind(
    rows$y, rows$x, z, rows$offset, rows$weights, rows$groups, rows$u, rows$time, rows$noise
  )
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
  law <- marginal_law(fit, rows)
  if (length(fit$spec$groups) > 0) {
    law <- add_random(fit, rows, law, rep(TRUE, length(fit$spec$groups)))
    for (k in serial_term(fit$spec)) {
      # Where a random effect is unknown, the process would take it up. Such rows stand alone.
      alone <- which(rows$groups[, k] %in% rows$groups[colSums(law$variance) > 0, k])
      rows$groups[alone, k] <- -alone
      law <- add_serial(fit, rows, law, rows, "others")
    }
  } else if (fit$spec$exchangeable) {
    if (fit$spec$family == "probit") {
      return(probit_leave_one_out(law$linear, rows, pooled(fit, "rho")))
    }
    law <- leave_one_out_law(fit, rows, law)
  }
  law_density(fit, rows, law)
}

#' The log density of the outcomes of rows, and of all their copies, under a law: draws x rows
#' @inheritParams leave_one_out_law
#' @noRd
law_density <- function(fit, rows, law) {
  density <- distribution(fit$spec$family)$density(law, outcome_case(fit, rows))
  copies <- rep(row_copies(fit$spec, rows) %||% 1, each = nrow(law$linear))
  array(density * copies, dim(law$linear))
}

#' Random outcomes under a law: draws x rows
#' @inheritParams leave_one_out_law
#' @noRd
random_outcomes <- function(fit, rows, law) {
  if (!is.null(law$variance)) {
    law$linear <- law$linear + sqrt(law$variance) * stats::rnorm(length(law$linear))
  }
  gaps <- is.na(law$linear)
  law$linear[gaps] <- 0
  case <- outcome_case(fit, rows)
  outcomes <- distribution(fit$spec$family)$draw(law, case, random_errors(fit, rows))
  if (fit$design$types$outcome[[1]]$kind == "share") outcomes <- outcomes / case$trials
  array(replace(outcomes, gaps, NA), dim(gaps))
}

#' The log likelihood of each training observation, of which a row may hold many copies
#' @inheritParams training_rows
#' @noRd
observation_log_lik <- function(fit) {
  rows <- weighted_rows(training_rows(fit))
  log_lik <- pointwise_log_lik(fit, rows)
  copies <- row_copies(fit$spec, rows)
  if (!any(copies > 1)) {
    return(log_lik)
  }
  check_memory(3 * nrow(log_lik) * sum(copies), "Each copy of a row is left out on its own.")
  sweep(log_lik, 2, copies, `/`)[, rep(seq_len(rows$n), copies), drop = FALSE]
}

#' The log of a weighted mean over nodes
#' @param nodes Double vector.
#' @param at Function of a node that gives its `weight`, and the `log` of the values there.
#' @noRd
log_integral <- function(nodes, at) {
  mass <- 0
  peak <- -.Machine$double.xmax
  total <- 0
  for (node in nodes) {
    part <- at(node)
    mass <- mass + part$weight
    term <- part$log + log(part$weight)
    higher <- pmax(term, peak)
    total <- total * exp(peak - higher) + exp(term - higher)
    peak <- higher
  }
  peak + log(total / mass)
}
