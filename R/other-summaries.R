#' Summaries for the rstantools and bayesplot packages
#'
#' These methods are registered when those packages load.
#'
#' @inheritParams vcbart-draws
#' @param object Object from [vcbart()].
#' @param prob Number between 0 and 1: the probability of the intervals.
#' @param type String: a plot of [bayesplot::PPC-overview], without `ppc_`. The default is
#'   `"dens_overlay"`, or `"bars"` for a binary or an ordered outcome.
#' @param ndraws Whole number of simulated data sets. The default is 500, 50 for overlays, and 8 for
#'   plots with a panel for each.
#' @param group,x Strings: columns that the fit uses, for the plots that need them.
#' @param ... For `pp_check()`, passed to the plot. Otherwise it must be empty.
#' @return
#' * `posterior_interval()`: a matrix with the two ends for each parameter of [as.matrix.vcbart()].
#' * `predictive_interval()`: the same for a new outcome in each row.
#' * `bayes_R2()`: for each draw, the variance of the expected outcomes over the training rows, as a
#'   share of that plus the variance of the residuals. Weights count. Random effects are part of the
#'   fit, as far as `re_formula` says; serial and exchangeable errors are not.
#' * `prior_summary()`: a data frame with each `parameter` and its `prior`, on the standardised
#'   scale of [vcbart_prior()].
#' * `pp_check()`: a ggplot of the outcomes beside simulated ones.
#' @examplesIf requireNamespace("rstantools", quietly = TRUE)
#' fit <- vcbart(mpg ~ wt | hp, mtcars, seed = 1)
#' rstantools::posterior_interval(fit)
#' median(rstantools::bayes_R2(fit))
#' rstantools::prior_summary(fit)
#' @name vcbart-summaries
NULL

# The generics are in packages that are not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-summaries
#' @method posterior_interval vcbart
#' @exportS3Method rstantools::posterior_interval vcbart
posterior_interval.vcbart <- function(object, prob = 0.9, ...) {
  rlang::check_dots_empty()
  parameter_intervals(parameter_draws(check_fit(object)), interval_probs(prob, "prob"), "%")
}

#' @rdname vcbart-summaries
#' @method predictive_interval vcbart
#' @exportS3Method rstantools::predictive_interval vcbart
predictive_interval.vcbart <- function(object, prob = 0.9, newdata = NULL, ..., by_subject = NULL,
                                       re_formula = NULL, re.form = NULL, allow.new.levels = TRUE) {
  check_no_dots(...)
  names <- percent_names(interval_probs(prob, "prob"), "%")
  given <- given_groups(check_fit(object), environment())
  check_predictable(object, "response")
  ends <- predict_given(object, newdata, given, "response", "prediction", prob)
  structure(ends[, -1, drop = FALSE], dimnames = list(rownames(ends), names))
}

#' @rdname vcbart-summaries
#' @method bayes_R2 vcbart
#' @exportS3Method rstantools::bayes_R2 vcbart
bayes_R2.vcbart <- function(object, ..., re_formula = NULL, re.form = NULL, by_subject = NULL) {
  check_no_dots(...)
  given <- given_groups(check_fit(object), environment())
  if (family_of(object$spec)$latent_residuals) {
    stop_input("Levels and censored times have no variance to explain.", i = "Use {.fn loo}.")
  }
  if (object$spec$exchangeable && any(given)) {
    stop_input(
      "Exchangeable errors are errors, so {.fn bayes_R2} cannot count them as explained.",
      i = "Give the subjects as {.code random = ~ 1 | id}."
    )
  }
  rows <- given_places(weighted_rows(training_rows(object)), given)
  weights <- proportions((rows$weights %||% rep(1, rows$n)) * (rows$sampling %||% 1))
  centre <- sum(weights * rows$y)
  sums <- stream_sum(row_blocks(rows$n, working_copies * count_draws(object)), function(index) {
    block <- slice_rows(rows, index)
    law <- law_given_effects(object, block, given, scale = FALSE)
    fitted <- response_draws(object, law$linear) - centre
    errors <- sweep(fitted, 2, block$y - centre)
    do.call(cbind, lapply(list(fitted, fitted^2, errors, errors^2), `%*%`, weights[index]))
  })
  explained <- pmax(sums[, 2] - sums[, 1]^2, 0)
  explained / (explained + sums[, 4] - sums[, 3]^2)
}

#' @rdname vcbart-summaries
#' @method prior_summary vcbart
#' @exportS3Method rstantools::prior_summary vcbart
prior_summary.vcbart <- function(object, ...) {
  rlang::check_dots_empty()
  spec <- check_fit(object)$spec
  priors <- c(
    vapply(spec$coefficients, describe_coefficient_prior, "", spec$prior),
    vapply(as.character(names(error_parameters(object))), describe_error_prior, "", spec)
  )
  data.frame(parameter = names(priors), prior = unname(priors))
}
# nolint end
