# The defaults of `threshold` and `size`. With no data, the adaptive prior gives a coefficient a
# probability of just under 3/4 of varying, so a higher one is evidence.
variation_rule <- list(threshold = 0.75, size = 0.03)

#' Does an effect vary?
#'
#' Gives the posterior probability that each coefficient varies over the training rows by more than
#' a negligible amount, and how much it varies. [modifier_selection()] says with what.
#'
#' Variation is negligible in a draw if the coefficient's sd over the rows, for a change of one sd
#' in its covariate, is below `size` error sds. The error sd is sigma (for a row of typical weight,
#' and the scale for Student-t errors); it is 1 for a probit link and 1.81 for logit. For counts it
#' is `sqrt(log(1 + variance / mean^2))` at their mean, which stands in for the sd of their log.
#' For hazards it is 1.28, so the default `size` is a log hazard ratio of 0.04, and the rows are the
#' events. The variance of a `spatial` process is added to the square of these.
#'
#' `varies = FALSE` does not show that an effect is constant: the data may be too few to tell.
#' `sd.high` says how much variation they still allow.
#'
#' The intercept is the outcome where all covariates are 0, which may be far from the data, so its
#' `probability` is judged at average covariates instead. Likewise, that of `t` in `t * year` is
#' judged at the average year. `sd` and `sd.high` always describe the values of [coef.vcbart()].
#' A `spatial` process is not part of the intercept here, even where it replaces its trees.
#'
#' The paper's prior takes it for granted that every coefficient varies, so it cannot answer the
#' question, and `varies` is `NA`.
#'
#' @param fit Object from [vcbart()], [VCBART_ind()] or [VCBART_cs()].
#' @param threshold Number from 0 to below 1: a higher probability counts as varying. Without any
#'   data, the probability is a little below the default.
#' @param size Positive number: the largest variation that is negligible, in error sds.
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
coef_variation <- function(fit, threshold = 0.75, size = 0.03) {
  fit <- check_identified(check_traces(as_fit(fit)))
  threshold <- check_number(threshold, "threshold", max = 1, closed = TRUE)
  size <- check_number(size, "size")
  overview <- coefficient_overview(fit)
  mixing <- convergence_table(watched_draws(fit, average = reported_effects(fit, overview)))
  result <- variation_table(fit, overview, threshold, size)
  result <- with_doubts(result, fit, run_checks(fit, mixing))
  if (anyNA(result$varies)) inform_input(verbatim(assumed_variation))
  result
}

assumed_variation <- paste(
  "The paper's prior assumes that every coefficient varies, so it cannot tell whether one does.",
  "The default prior of vcbart() can."
)

#' The table of `coef_variation()`, but for its `doubt`
#' @inheritParams coef_variation
#' @inheritParams parameter_draws
#' @noRd
variation_table <- function(fit, overview, threshold = variation_rule$threshold,
                            size = variation_rule$size) {
  probability <- colMeans(overview$standard_sds > size * error_sds(fit))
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
  general <- !failed$check %in% c("convergence", "between")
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
  list(draws = draws, moves = moves[, seq_along(fit$spec$modifiers), , drop = FALSE])
}
