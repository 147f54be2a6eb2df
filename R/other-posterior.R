#' Draws for the posterior, rstantools and loo packages
#'
#' These methods are registered when those packages load. Draws come one chain after another.
#'
#' `posterior_predict()` uses R's random stream. With exchangeable errors, it simulates each subject
#' in `newdata` afresh, and that subject's rows share one effect. If `newdata` has no subject
#' column, every row is a subject of its own.
#'
#' With `random` or `serial`, known groups have their own effects, and new ones get random draws of
#' them. A term that `re_formula` leaves out is 0 in `posterior_epred()`, and drawn afresh in
#' `posterior_predict()`. `log_lik()` is given the effects of known groups; the serial process is
#' integrated out, given the subject's other rows in the same data. A row of a group whose random
#' effects are unknown gets its marginal density.
#'
#' With exchangeable errors, `log_lik()` is the density of each row given the other rows of its
#' subject in the same data. So `loo()` estimates how well a further row of a known subject is
#' predicted. A row of weight 0 has a log likelihood of 0, and `loo()` leaves it out. With weights
#' that count, `log_lik()` is that of all a row's copies, and `loo()` leaves out one at a time.
#'
#' @inheritParams vcbart-methods
#' @param ndraws Whole number of draws to use, spread evenly over all; or `NULL` for all.
#' @param transform Logical: apply the inverse link?
#' @param draw_ids Integer vector: the positions of the draws to use, or `NULL`.
#' @param re_formula,re.form The group terms to condition on: `NULL` for all, `NA` or `~ 0` for
#'   none, or a formula with some terms of `random`. Exchangeable errors are not such a term.
#' @param r_eff,save_psis,cores,is_method As in [loo::loo()]. By default, `r_eff` is computed from
#'   the chains.
#' @param ... Must be empty.
#' @return
#' * `as_draws()`: a [posterior::draws_array()] of `sigma`, `rho`, the family's parameters and those
#'   in [vcbart-groups], if the model has them, and of each coefficient averaged over the training
#'   rows.
#' * `posterior_linpred()`, `posterior_epred()`, `posterior_predict()` and `log_lik()`: a matrix,
#'   draws x rows, of linear predictors, expected outcomes, simulated outcomes and log likelihoods.
#'   An ordered outcome has its levels numbered from 1, and their probabilities in a third
#'   dimension. `cbind()` gives probabilities and simulated successes, out of the trials in
#'   `newdata`. Expected times are means, and simulated ones are not censored.
#' * `loo()` and `waic()`: loo's objects. [loo::loo_compare()] warns if the outcomes of two differ.
#'   For new subjects, use [kfold.vcbart()].
#' @examples
#' fit <- vcbart(mpg ~ wt | hp, mtcars, chains = 2, burn = 200, draws = 200, seed = 1)
#' posterior::as_draws(fit)
#' @name vcbart-draws
NULL

# The generics are in packages that are not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-draws
#' @method as_draws vcbart
#' @exportS3Method posterior::as_draws vcbart
as_draws.vcbart <- function(x, ...) {
  rlang::check_dots_empty()
  posterior::as_draws_array(parameter_draws(check_fit(x)))
}

#' @rdname vcbart-draws
#' @method posterior_epred vcbart
#' @exportS3Method rstantools::posterior_epred vcbart
posterior_epred.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                                   re_formula = NULL, re.form = re_formula) {
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  expected <- posterior_linpred.vcbart(object, TRUE, newdata, ..., re.form = re.form)
  family_of(object$spec)$mean(expected, scale_draws(object, new_rows(object, newdata, "variance")))
}

#' @rdname vcbart-draws
#' @method posterior_linpred vcbart
#' @exportS3Method rstantools::posterior_linpred vcbart
posterior_linpred.vcbart <- function(object, transform = FALSE, newdata = NULL, ..., ndraws = NULL,
                                     draw_ids = NULL, re_formula = NULL, re.form = re_formula) {
  rlang::check_dots_empty()
  transform <- check_flag(transform, "transform")
  object <- without_noise(choose_draws(check_fit(object), ndraws, draw_ids))
  given <- given_terms(object, re.form)
  if (!any(given)) {
    return(expected_draws(object, newdata, if (transform) "response" else "link"))
  }
  rows <- grouped_rows(object, newdata, given, errors = FALSE)
  linear <- simulate_linear(object, rows, given, fresh = given)
  if (transform) response_draws(object, linear) else linear
}

#' @rdname vcbart-draws
#' @method posterior_predict vcbart
#' @exportS3Method rstantools::posterior_predict vcbart
posterior_predict.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                                     re_formula = NULL, re.form = re_formula) {
  rlang::check_dots_empty()
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  given <- given_terms(object, re.form)
  rows <- with_trials(object, grouped_rows(object, newdata, given, errors = TRUE), newdata)
  linear <- if (length(given) > 0) simulate_linear(object, rows, given, fresh = given | TRUE)
  collect_draws(object, rows, subject_blocks(object, rows), function(index) {
    block <- slice_rows(rows, index)
    law <- marginal_law(object, block)
    if (length(given) > 0) law$linear <- linear[, index, drop = FALSE]
    random_outcomes(object, block, law)
  })
}

#' @rdname vcbart-draws
#' @method log_lik vcbart
#' @exportS3Method rstantools::log_lik vcbart
log_lik.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                           re_formula = NULL, re.form = re_formula) {
  rlang::check_dots_empty()
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  given <- given_terms(object, re.form)
  if (!all(given)) {
    stop_input("{.fn log_lik} is given all the group terms, so {.arg re_formula} must be NULL.")
  }
  also <- c("outcome", if (object$spec$exchangeable) "subject", "groups", "time")
  rows <- prediction_rows(object, newdata, errors = TRUE, also = also)
  check_new_groups(object, rows$ids)
  pointwise_log_lik(object, rows)
}
# nolint end

#' Draws of the expected outcome: draws x rows
#' @inheritParams new_rows
#' @param type String: `"response"` or `"link"`.
#' @noRd
expected_draws <- function(fit, newdata, type) {
  rows <- new_rows(fit, newdata, linear_roles)
  linear <- collect_draws(fit, rows, row_blocks(rows$n, count_draws(fit)), function(index) {
    linear_draws(fit, slice_rows(rows, index))
  })
  if (type == "link") linear else response_draws(fit, linear)
}

#' Draws on the outcome's scale: draws x rows, and x levels if it is ordered
#' @inheritParams training_rows
#' @inheritParams plain_centre
#' @noRd
response_draws <- function(fit, linear) {
  family_of(fit$spec)$response(linear, family_draws(fit), fit$spec)
}

#' Add to new rows the trials that binomial counts are out of
#' @inheritParams row_draws
#' @inheritParams new_rows
#' @noRd
with_trials <- function(fit, rows, newdata) {
  role <- switch(fit$design$types$outcome[[1]]$kind, trials = "outcome", share = "weights")
  if (!is.null(role)) {
    counted <- new_rows(fit, newdata, role)
    rows$trials <- counted$trials %||% counted$weights
  }
  rows
}
