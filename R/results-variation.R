# With no data, the adaptive prior gives a coefficient a probability of just under 3/4 of varying,
# so one above that `threshold` is evidence. By default, variation is negligible if it is below both
# a `size` in error sds and a `share` of the average effect.
variation_rule <- list(threshold = 0.75, size = 0.03, share = 0.1)

#' Does an effect vary?
#'
#' Gives the probability that each coefficient varies over the training rows by more than a
#' negligible amount, and how much it varies. [modifier_selection()] says with what.
#'
#' The probability is meant to stand when the errors are not as modelled. It is the larger of two.
#' One is the posterior's, lowered as far as the errors vary more than the model says. The other
#' comes from [robust][vcbart-robust] tests along each modifier, which also find weak trends.
#'
#' By default, variation is negligible if it is below both 0.03 error sds and a tenth of the average
#' effect. If you give `size`, it is negligible if the coefficient's sd over the rows, for one sd
#' of its covariate, is below `size` error sds.
#'
#' The error sd is sigma (for a row of typical weight, and the scale for Student-t errors); it is 1
#' for a probit link and 1.81 for logit. For counts it is `sqrt(log(1 + variance / mean^2))` at
#' their mean, which stands in for the sd of their log. For hazards it is 1.28, so 0.03 of it is a
#' log hazard ratio of 0.04, and the rows are the events. The variance of a `spatial` process is
#' added to the square of these.
#'
#' `varies = FALSE` does not show that an effect is constant: the data may be too few to tell.
#' `sd.high` says how much variation they still allow.
#'
#' Each row describes the values of [coef.vcbart()]. So the intercept is the outcome where all
#' covariates are 0, which may be far from the data, and `t` in `t * year` is its effect in year 0.
#' A `spatial` process is not part of the intercept here, even where it replaces its trees.
#'
#' The paper's prior takes it for granted that every coefficient varies, so it cannot answer the
#' question, and `varies` is `NA`.
#'
#' @param fit Object from [vcbart()], [VCBART_ind()] or [VCBART_cs()].
#' @param threshold Number from 0 to below 1: a higher probability counts as varying. Without any
#'   data, the probability is a little below the default.
#' @param size Positive number: the largest variation that is negligible, in error sds. Or `NULL`.
#' @return A data frame with `term`, `probability`, `sd` (the posterior mean of the coefficient's sd
#'   over the rows, in its own units), `sd.high` (the 95% upper bound of that sd), `varies` and
#'   `doubt`. That is `NA`, or the failed [vcbart_checks()] that could explain the verdict, such as
#'   `"linearity, clusters"`.
#' @examples
#' # Ethanol engines: the effect of compression on emissions depends on the mixture of fuel.
#' if (requireNamespace("lattice", quietly = TRUE)) {
#'   fit <- vcbart(NOx ~ C | E, lattice::ethanol, seed = 1)
#'   coef_variation(fit)
#' }
#' @export
coef_variation <- function(fit, threshold = 0.75, size = NULL) {
  fit <- check_identified(check_traces(as_fit(fit)))
  threshold <- check_number(threshold, "threshold", max = 1, closed = TRUE)
  overview <- coefficient_overview(fit)
  mixing <- convergence_table(watched_draws(fit, average = reported_effects(fit, overview)))
  result <- variation_table(fit, overview, judge_variation(fit, overview, size), threshold)
  result <- with_doubts(result, fit, run_checks(fit, mixing))
  if (anyNA(result$varies)) inform_input(verbatim(assumed_variation))
  result
}

assumed_variation <- paste(
  "The paper's prior assumes that every coefficient varies, so it cannot tell whether one does.",
  "The default prior of vcbart() can."
)

#' The list of `variation_evidence()`, with the `bounds` that it is for
#' @inheritParams coef_variation
#' @inheritParams variation_evidence
#' @noRd
judge_variation <- function(fit, overview, size = NULL, designs = robust_designs(fit)) {
  bounds <- negligible_sds(fit, overview, size)
  c(variation_evidence(fit, overview, bounds, designs), list(bounds = bounds))
}

#' The largest sd over the rows that is negligible, in the coefficient's units: draws x coefficients
#' @inheritParams judge_variation
#' @noRd
negligible_sds <- function(fit, overview, size) {
  units <- abs(diag(coefficient_map(fit$spec$scaling)$map))
  errors <- outer(rep_len(error_sds(fit), nrow(overview$sds)), units)
  if (!is.null(size)) {
    return(check_number(size, "size") * errors)
  }
  effects <- abs(overview$average)
  # The size of an intercept depends on where the outcome's 0 is.
  effects[, fit$spec$intercept & col(effects)[1, ] == 1] <- Inf
  pmin(variation_rule$size * errors, variation_rule$share * effects)
}

#' The table of `coef_variation()`, but for its `doubt`
#' @inheritParams coef_variation
#' @inheritParams parameter_draws
#' @param evidence List from `judge_variation()`.
#' @noRd
variation_table <- function(fit, overview, evidence = judge_variation(fit, overview),
                            threshold = variation_rule$threshold) {
  probability <- evidence$probability
  sds <- summarise_columns(overview$sds, 0.95, fit)
  data.frame(
    term = coefficient_names(fit), probability, sd = sds[, 1], sd.high = sds[, 3],
    varies = ifelse(is_adaptive(fit$spec) | are_constant(fit$spec), probability > threshold, NA)
  )
}

#' Add to that table the failed checks that bear on each verdict
#' @param table Data frame from `variation_table()`.
#' @inheritParams training_rows
#' @param checks Data frame from `run_checks()`.
#' @noRd
with_doubts <- function(table, fit, checks) {
  failed <- checks[!checks$ok & checks$affects == "coefficients", ]
  general <- !failed$check %in% c("convergence", "between", "overlap")
  doubt <- vapply(table$term, function(term) {
    toString(unique(failed$check[general | failed$term %in% term]))
  }, "", USE.NAMES = FALSE)
  table$doubt <- replace(doubt, !nzchar(doubt) | are_constant(fit$spec), NA)
  table
}

#' The sd of the errors on the standardised scale: one number, or one for each draw
#' @inheritParams training_rows
#' @noRd
error_sds <- function(fit) {
  own <- family_of(fit$spec)$error_sd(family_draws(fit), pooled(fit, "sigma"), fit$spec)
  if (has_process(fit$spec)) sqrt(own^2 + pooled(fit, "process_parameters")[, 1]^2) else own
}

# The shuffles take this many draws, and pairs of rows.
shuffle_sizes <- list(draws = 1000L, pairs = 500L)

#' How far each coefficient moves when one modifier alone is shuffled over the rows
#'
#' The root of half the mean squared change, on the standardised scale. For an additive effect, that
#' is its sd over the rows.
#' @inheritParams training_rows
#' @return A list of the `draws` that were used, and of their `moves`: draws x modifiers x
#'   coefficients.
#' @noRd
shuffle_modifiers <- function(fit) {
  total <- count_draws(fit)
  draws <- evenly_spaced(shuffle_sizes$draws, total)
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  some_rows <- function(...) {
    index <- spread_over_rows(fit$spec, rows, shuffle_sizes$pairs, ...)
    engine_modifiers(rows$z[index, , drop = FALSE], fit$spec)
  }
  moves <- engine_shuffle(
    pooled(fit, "trees")[draws], some_rows(), some_rows(sqrt(2)), length(coefficient_names(fit)),
    fit_threads(fit)
  )
  # A propensity score moves for the modifiers that it is made of.
  for (k in seq_along(fit$spec$guards$propensity)) {
    score <- fit$spec$guards$propensity[[k]]
    own <- vapply(score$basis, `[[`, 0L, "modifier")
    added <- outer(moves[, propensity_positions(fit$spec)[[k]], 1]^2, score$shares)
    moves[, own, 1] <- sqrt(moves[, own, 1]^2 + added)
  }
  list(draws = draws, moves = moves[, seq_along(fit$spec$modifiers), , drop = FALSE])
}
