#' Summarise a fit
#'
#' Answers, for each coefficient: what is its average over the training rows, does it vary, by how
#' much, and with what? Then come sigma and the other parameters that the model has, and
#' the advice of each of the [vcbart_checks()] that fails. If sigma has an inverse chi-squared
#' prior, the summary also says when more than a third of sigma^2 comes from it.
#'
#' The averages are those of [coef_average()], and so are [robust][vcbart-robust]. Variation is
#' "yes" as [coef_variation()] judges it, and "no" if the model keeps the coefficient constant. It
#' is "negligible" if its probability is at most 0.05, and its upper bound is negligible too. Else
#' it is "not shown".
#'
#' @inheritParams predict.vcbart
#' @return A list of class `summary.vcbart`, with these data frames:
#'   * `coefficients` and `errors`: `term`, `estimate`, `std.error`, `conf.low`, `conf.high`, and
#'     `rhat`, `ess_bulk` and `ess_tail` from the posterior package. A coefficient's diagnostics are
#'     the worst of its average and its slowest watched rows, before any correction. It also has
#'     `spread`, the sd over the rows of its posterior mean; `modifiers`, the names of those that
#'     [modifier_selection()] selects; and whether its variation is `negligible`. The `half_life` of
#'     a `serial` term has so long a tail that it has no mean or sd. Its `estimate` is the median
#'     and its `std.error` is [mad()].
#'   * `variation`, from [coef_variation()]; `NULL` under the paper's prior.
#'   * `checks`, from [vcbart_checks()].
#'   * `slow`: the `term`, `row`, `std.error` and `mcse` of the watched values whose Monte Carlo
#'     error is over a tenth of their sd.
#'   * In a hazard model, `ratios`: `exp()` of the slopes' averages and of their intervals.
#'   * With sampling weights, the number `effective_rows`, which is `sum(w)^2 / sum(w^2)`.
#'   * With too few groups for robust errors, their number as `few_groups`.
#'   * With `roles = "auto"`, `roles`, from [variable_roles()], which says what `coefficients` then
#'     holds. There is no `variation`, `spread` or `modifiers`.
#' @examples
#' fit <- vcbart(uptake ~ Type | conc, CO2, subject = Plant, chains = 2, seed = 1)
#' summary(fit)
#' @export
summary.vcbart <- function(object, level = 0.95, ...) {
  rlang::check_dots_empty()
  designs <- if (!is_auto(check_fit(object))) robust_designs(for_tables(object))
  summarise_fit(object, coefficient_overview(object), level, designs)
}

#' The coefficients over the training rows that have weight, from one pass
#' @inheritParams training_rows
#' @return A list of their posterior `means` (rows x coefficients), and of three matrices, draws x
#'   coefficients: their `average`, their `sds`, and the `standard_sds` of the ensembles.
#' @noRd
coefficient_overview <- function(fit) {
  back <- coefficient_map(fit$spec$scaling)
  own <- seq_len(nrow(back$map))
  mixed <- which(rowSums(back$map != 0) > 1)
  moments <- training_moments(fit, rbind(diag(length(own)), back$map[mixed, , drop = FALSE]))
  in_units <- function(values) coefficients_in_units(values[, own, drop = FALSE], fit$spec$scaling)
  standard_sds <- moments$draw_sds[, own, drop = FALSE]
  sds <- sweep(standard_sds, 2, abs(diag(back$map)), `*`)
  sds[, mixed] <- moments$draw_sds[, -own]
  list(
    average = in_units(moments$draw_means), means = in_units(moments$row_means), sds = sds,
    standard_sds = standard_sds
  )
}

#' The draws of the error parameters and average coefficients: iterations x chains x variables
#' @inheritParams training_rows
#' @param overview List from `coefficient_overview()`.
#' @param average Matrix from `reported_effects()`.
#' @noRd
parameter_draws <- function(fit, overview = coefficient_overview(check_traces(fit)),
                            average = reported_effects(fit, overview)) {
  errors <- error_parameters(fit)
  names <- make.unique(c(names(errors), colnames(average)))
  chains <- length(fit$chains)
  size <- c(nrow(average) / chains, chains, length(names))
  array(c(unlist(errors, use.names = FALSE), average), size, list(NULL, NULL, names))
}

#' Make the summary of a fit from either interface
#' @inheritParams parameter_draws
#' @inheritParams predict.vcbart
#' @inheritParams group_averager
#' @noRd
summarise_fit <- function(fit, overview, level, designs = NULL) {
  probs <- interval_probs(level)
  average <- reported_effects(fit, overview)
  shown <- if (is.null(designs)) average else overall_averages(fit, designs, average)
  draws <- parameter_draws(fit, average = shown)
  summaries <- summarise_columns(matrix(draws, ncol = dim(draws)[[3]]), probs, fit)
  colnames(summaries) <- c("estimate", "std.error", "conf.low", "conf.high")
  # A fit with shifts is watched without them, and then never computes these values.
  watched <- watched_draws(
    fit, (if (!is_auto(fit)) overview$values) %||% representative_draws(fit), average
  )
  mixing <- convergence_table(watched)
  errors <- names(error_parameters(fit))
  is_error <- seq_len(nrow(summaries)) <= length(errors)
  # The half-life has the diagnostics of phi.
  derived <- which(errors == "half_life")
  shown <- cumsum(!seq_along(is_error) %in% derived)
  shown[derived] <- match("phi", errors)
  table <- data.frame(
    term = c(errors, mixing$term[shown[!is_error]]), summaries,
    mixing[shown, c("rhat", "ess_bulk")],
    ess_tail = unname(vapply(watched[shown], worst_diagnostic, 0, posterior::ess_tail, min)),
    row.names = NULL
  )
  for (k in which(errors %in% heavy_tailed)) {
    table[k, c("estimate", "std.error")] <- c(stats::median(draws[, , k]), stats::mad(draws[, , k]))
  }
  result <- list(
    description = describe_fit(fit), level = level,
    coefficients = data.frame(table[!is_error, ], row.names = NULL), errors = table[is_error, ],
    prior_share = prior_share(fit), variation = NULL, checks = run_checks(fit, mixing),
    slow = slow_values(fit, watched)
  )
  if (has_follow_up(fit$spec)) result$ratios <- hazard_ratios(result$coefficients)
  result$effective_rows <- fit$spec$sampling$effective
  result$few_groups <- few_groups(designs[[1]])
  if (is_auto(fit)) {
    result$roles <- variable_roles(fit)
  } else {
    result <- with_variation(result, fit, overview, designs)
  }
  structure(result, class = "summary.vcbart")
}

#' Add to a summary whether the coefficients vary, and with what
#' @param result List: the rest of the summary.
#' @inheritParams summarise_fit
#' @noRd
with_variation <- function(result, fit, overview, designs) {
  result$coefficients$spread <- row_spreads(fit, overview$means)
  evidence <- if (is_adaptive(fit$spec)) judge_variation(fit, overview, designs = designs)
  selection <- select_modifiers(fit, overview = overview, evidence = evidence)
  selection <- selection[order(-selection$importance * is_adaptive(fit$spec)), ]
  result$coefficients$modifiers <- lapply(result$coefficients$term, function(term) {
    selection$modifier[selection$selected & selection$term == term]
  })
  if (is_adaptive(fit$spec)) {
    result$variation <- with_doubts(variation_table(fit, overview, evidence), fit, result$checks)
    small <- result$variation$sd.high <= colMeans(evidence$bounds)
    result$coefficients$negligible <- small & evidence$probability <= 0.05
    attr(result$variation, "spatial_intercept") <- fit$spec$process$is_intercept
  }
  result
}

#' The sd of each column over the training rows that have weight, or over their population
#' @inheritParams training_rows
#' @param values Double matrix.
#' @noRd
row_spreads <- function(fit, values) {
  weights <- population_weights(fit$spec, weighted_rows(training_rows(fit, covariates = FALSE)))
  if (is.null(weights)) {
    return(unname(apply(values, 2, stats::sd)))
  }
  unname(sqrt(diag(stats::cov.wt(values, weights)$cov)))
}

#' The share of sigma^2 that comes from its prior, and not from the residuals
#' @inheritParams training_rows
#' @noRd
prior_share <- function(fit) {
  prior <- fit$spec$prior
  sigma <- pooled(fit, "sigma")
  if (length(sigma) == 0 || isTRUE(prior$half_t) || has_uneven_noise(fit$spec)) {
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

#' The `ratios` of a summary
#' @param table Data frame: its `coefficients`.
#' @noRd
hazard_ratios <- function(table) {
  ratios <- as_ratios(table[-1, c("term", "estimate", "conf.low", "conf.high")], TRUE)
  data.frame(ratios, row.names = NULL)
}
