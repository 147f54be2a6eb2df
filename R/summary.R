#' Summarise a fit
#'
#' For each coefficient: its average over the training rows, how much it varies, and the modifiers
#' that [modifier_selection()] selects. Then sigma, rho and the degrees of freedom, if the model has
#' them. The printed summary gives advice if an R-hat is above 1.05 or an effective sample size is
#' below 100, and if more than a third of sigma^2 comes from its prior.
#'
#' @inheritParams predict.vcbart
#' @return A list of class `summary.vcbart` with the data frames `coefficients` and `errors`. Both
#'   have `term`, `estimate`, `std.error`, `conf.low`, `conf.high`, and `rhat`, `ess_bulk` and
#'   `ess_tail` from the posterior package. `coefficients` also has `spread`, the sd over the rows
#'   of the coefficient's posterior mean, and `modifiers`, a list of the names of those selected.
#' @examples
#' fit <- vcbart(log(weight) ~ Diet | Time, ChickWeight, subject = Chick,
#'               chains = 2, burn = 200, draws = 200, seed = 1)
#' summary(fit)
#' @export
summary.vcbart <- function(object, level = 0.95, ...) {
  rlang::check_dots_empty()
  summarise_fit(check_fit(object), coefficient_overview(object), level)
}

#' The `average` coefficients (draws x coefficients) and their posterior `means` (rows x
#' coefficients), from one pass over the training rows that have weight
#' @inheritParams training_rows
#' @noRd
coefficient_overview <- function(fit) {
  moments <- training_moments(fit)
  back <- coefficient_map(fit$spec$scaling)
  in_units <- function(values) t(back$map %*% t(values) + back$shift)
  list(average = in_units(moments$draw_means), means = in_units(moments$row_means))
}

#' The draws of the error parameters and average coefficients: iterations x chains x variables
#' @inheritParams training_rows
#' @param overview List from `coefficient_overview()`.
#' @noRd
parameter_draws <- function(fit, overview = coefficient_overview(check_traces(fit))) {
  errors <- error_parameters(fit)
  names <- make.unique(c(names(errors), coefficient_names(fit)))
  chains <- length(fit$chains)
  size <- c(nrow(overview$average) / chains, chains, length(names))
  array(c(unlist(errors, use.names = FALSE), overview$average), size, list(NULL, NULL, names))
}

#' Make the summary of a fit from either interface
#' @inheritParams parameter_draws
#' @inheritParams predict.vcbart
#' @noRd
summarise_fit <- function(fit, overview, level) {
  probs <- interval_probs(level)
  draws <- parameter_draws(fit, overview)
  summaries <- summarise_columns(matrix(draws, ncol = dim(draws)[[3]]), probs, fit)
  colnames(summaries) <- c("estimate", "std.error", "conf.low", "conf.high")
  # posterior warns when it caps a sample size, which is of no concern here.
  diagnose <- function(diagnostic) unname(suppressWarnings(apply(draws, 3, diagnostic)))
  errors <- names(error_parameters(fit))
  table <- data.frame(
    term = c(errors, coefficient_names(fit)), summaries, rhat = diagnose(posterior::rhat),
    ess_bulk = diagnose(posterior::ess_bulk), ess_tail = diagnose(posterior::ess_tail)
  )
  is_error <- seq_len(nrow(table)) <= length(errors)
  coefficients <- data.frame(table[!is_error, ], row.names = NULL)
  coefficients$spread <- unname(apply(overview$means, 2, stats::sd))
  selection <- modifier_selection(fit)
  coefficients$modifiers <- lapply(coefficients$term, function(term) {
    selection$modifier[selection$selected & selection$term == term]
  })
  result <- list(
    description = describe_fit(fit), level = level, coefficients = coefficients,
    errors = table[is_error, ], prior_share = prior_share(fit)
  )
  structure(result, class = "summary.vcbart")
}

#' @export
print.summary.vcbart <- function(x, digits = 3, ...) {
  print_header(x$description)
  cat("\nCoefficients, averaged over the rows (spread is their sd over the rows):\n")
  print_estimates(x$coefficients, x$level, digits)
  cat("\nSelected modifiers:\n")
  selected <- vapply(x$coefficients$modifiers, listing, "", quote = "", most = 12)
  print_fields(stats::setNames(ifelse(selected == "", "none", selected), x$coefficients$term))
  if (nrow(x$errors) > 0) {
    cat("\nErrors:\n")
    print_estimates(x$errors, x$level, digits)
  }
  advice <- c(
    mixing_advice(rbind(x$errors, x$coefficients[names(x$errors)])), prior_advice(x$prior_share)
  )
  for (paragraph in advice) cat("", strwrap(paragraph), sep = "\n")
  invisible(x)
}

#' Print a table of a summary
#' @param table Data frame: the `coefficients` or `errors` of a summary.
#' @inheritParams predict.vcbart
#' @param digits Integer: significant digits.
#' @noRd
print_estimates <- function(table, level, digits) {
  tails <- paste0(signif(100 * interval_probs(level), 4), "%")
  labels <- c(
    estimate = "Estimate", std.error = "SD", conf.low = tails[[1]], conf.high = tails[[2]],
    spread = "Spread"
  )
  labels <- labels[names(labels) %in% names(table)]
  # An interval that is narrow beside its centre needs more digits.
  needed <- 2 + floor(log10(abs(table$estimate))) - floor(log10(table$std.error))
  located <- pmin(pmax(needed, digits, na.rm = TRUE), 15)
  numbers <- Map(function(values, name) {
    format_digits(values, if (name %in% c("std.error", "spread")) digits else located)
  }, table[names(labels)], names(labels))
  shown <- cbind(do.call(cbind, numbers), sprintf("%.2f", table$rhat), round(table$ess_bulk))
  dimnames(shown) <- list(table$term, c(unname(labels), "R-hat", "ESS"))
  print(shown, quote = FALSE, right = TRUE)
}

#' Advice on chains that have not mixed, or `NULL`
#' @inheritParams print_estimates
#' @noRd
mixing_advice <- function(table) {
  mixed <- table$rhat <= 1.05 & table$ess_bulk >= 100
  poor <- table$term[!mixed %in% TRUE]
  if (length(poor) > 0) {
    paste0(
      "The chains have not mixed well for ", listing(poor, ""), " (R-hat should be at most 1.05, ",
      "and ESS at least 100). Before you rely on the intervals, run them longer, with a larger ",
      "`burn` and `thin`, or with extend() after vcbart(). Strongly correlated covariates slow ",
      "the mixing."
    )
  }
}

#' Numbers with the same count of significant digits, trailing zeros included
#' @param values Double vector.
#' @param digits Integer vector, which is recycled.
#' @noRd
format_digits <- function(values, digits) {
  decimals <- pmax(digits - 1 - floor(log10(abs(signif(values, digits)))), 0)
  decimals[!decimals %in% 0:20] <- 0
  unlist(Map(format, values, digits = digits, nsmall = decimals))
}

#' The share of sigma^2 that comes from its prior, and not from the residuals
#' @inheritParams training_rows
#' @noRd
prior_share <- function(fit) {
  prior <- fit$spec$prior
  sigma <- pooled(fit, "sigma")
  if (length(sigma) == 0 || length(fit$spec$variance) > 0) {
    return(NA_real_)
  }
  prior$nu * prior$lambda / ((prior$nu + nobs(fit)) * mean(sigma^2))
}

#' What to do when the prior holds sigma up, or `NULL`
#' @param share Number from `prior_share()`.
#' @noRd
prior_advice <- function(share) {
  if (isTRUE(share > 1 / 3)) {
    paste0(
      "About ", round(100 * min(share, 1)), "% of sigma^2 comes from its prior, so sigma and the ",
      "intervals may be too large. If the noise is small beside the outcome's sd, lower ",
      "`sigma_guess` in vcbart_prior(), or `lambda` in the matrix interface."
    )
  }
}
