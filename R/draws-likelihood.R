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
  numbers <- cbind(
    rows$y, rows$x, rows$z, rows$offset, rows$weights, rows$groups, rows$u, rows$time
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
    if (is_binary(fit$spec$family)) {
      return(probit_leave_one_out(law$linear, rows, pooled(fit, "rho")))
    }
    law <- leave_one_out_law(fit, rows, law)
  }
  law_density(fit, rows$y, law)
}

#' The log density of outcomes under a law: draws x rows
#' @inheritParams blurred_density
#' @noRd
law_density <- function(fit, y, law) {
  family <- fit$spec$family
  if (any(law$variance > 0)) {
    return(blurred_density(fit, y, law))
  }
  if (is_binary(family)) {
    margin <- law$linear * rep(2 * y - 1, each = nrow(law$linear))
    return(binary_families[[family]]$inverse(margin, log.p = TRUE))
  }
  df <- if (family == "student") outer(pooled(fit, "df"), law$seen, `+`) else Inf
  stats::dt(standard_errors(law, y), df, log = TRUE) - log(law$scale)
}

#' The log density of outcomes, with the normal part of their law integrated out
#' @inheritParams standard_errors
#' @inheritParams training_rows
#' @noRd
blurred_density <- function(fit, y, law) {
  y <- rep(y, each = nrow(law$linear))
  normal <- function(variance) {
    stats::dnorm(y - law$linear, 0, sqrt(law$variance + variance), log = TRUE)
  }
  margin <- law$linear * (2 * y - 1)
  df <- pooled(fit, "df")
  switch(fit$spec$family,
    gaussian = normal(law$scale^2),
    probit = stats::pnorm(margin / sqrt(1 + law$variance), log.p = TRUE),
    logit = log_integral(seq(-6, 6, by = 0.3), function(node) {
      at <- margin + sqrt(law$variance) * node
      list(weight = stats::dnorm(node), log = stats::plogis(at, log.p = TRUE))
    }),
    # Over the log of the mixing weight, on nodes that spread out to reach wild outcomes.
    student = log_integral(seq(-4, 2.5, by = 0.125), function(node) {
      at <- sqrt(2 / df) * sinh(node)
      list(
        weight = exp(df / 2 * (at - expm1(at))) * cosh(node), log = normal(law$scale^2 / exp(at))
      )
    })
  )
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
