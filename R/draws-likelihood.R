# The density of outcomes in each draw, and random errors from it.

#' Blocks of rows that keep together the subjects whose errors are correlated
#' @inheritParams row_draws
#' @noRd
subject_blocks <- function(fit, rows) {
  group <- if (fit$spec$exchangeable && !is.null(rows$subject)) subject_codes(rows$subject)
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
  numbers <- cbind(rows$y, rows$x, rows$z, rows$offset, rows$weights)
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
  family <- fit$spec$family
  law <- marginal_law(fit, rows)
  if (is_binary(family)) {
    if (fit$spec$exchangeable) {
      return(probit_leave_one_out(law$linear, rows, pooled(fit, "rho")))
    }
    margin <- law$linear * rep(2 * rows$y - 1, each = nrow(law$linear))
    return(binary_families[[family]]$inverse(margin, log.p = TRUE))
  }
  if (fit$spec$exchangeable) law <- leave_one_out_law(fit, rows, law)
  df <- if (family == "student") outer(pooled(fit, "df"), law$seen, `+`) else Inf
  stats::dt(standard_errors(law, rows$y), df, log = TRUE) - log(law$scale)
}
