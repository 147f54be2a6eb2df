#' Draws for the posterior, rstantools and loo packages
#'
#' These methods are registered when those packages load. Draws come one chain after another.
#'
#' By default all the terms of `random` and `serial` count: see [vcbart-effects].
#'
#' `posterior_predict()` uses R's random stream. Where it draws a group's effect afresh, the rows of
#' that group share it. If `newdata` lacks the grouping, every row is a group of its own.
#'
#' `log_lik()` conditions on the random effects of known groups. A row of a new group gets its
#' marginal density. The serial process is integrated out, given the subject's other rows in the
#' same data. So is a spatial process, given the places nearby, at a training row that is alone at
#' its place and at any new place.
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
#' @inheritParams vcbart-effects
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
#'   `newdata`. Expected times are means, and simulated ones are not censored. A hazard model
#'   gives the hazard at each row's time in place of a mean, and a log likelihood for each
#'   `subject`.
#' * `loo()` and `waic()`: loo's objects. [loo::loo_compare()] warns if the outcomes of two differ.
#'   To score the prediction of new groups, use `hold_out` in [kfold.vcbart()].
#' @examples
#' fit <- vcbart(mpg ~ wt | hp, mtcars, seed = 1)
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
                                   re_formula = NULL, re.form = NULL, by_subject = NULL,
                                   allow.new.levels = TRUE) {
  check_no_dots(...)
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  expected <- expected_draws(object, newdata, "response", given_groups(object, environment()))
  family_of(object$spec)$mean(expected, scale_draws(object, new_rows(object, newdata, "variance")))
}

#' @rdname vcbart-draws
#' @method posterior_linpred vcbart
#' @exportS3Method rstantools::posterior_linpred vcbart
posterior_linpred.vcbart <- function(object, transform = FALSE, newdata = NULL, ..., ndraws = NULL,
                                     draw_ids = NULL, re_formula = NULL, re.form = NULL,
                                     by_subject = NULL, allow.new.levels = TRUE) {
  check_no_dots(...)
  type <- if (check_flag(transform, "transform")) "response" else "link"
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  expected_draws(object, newdata, type, given_groups(object, environment()))
}

#' @rdname vcbart-draws
#' @method posterior_predict vcbart
#' @exportS3Method rstantools::posterior_predict vcbart
posterior_predict.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                                     re_formula = NULL, re.form = NULL, by_subject = NULL,
                                     allow.new.levels = TRUE) {
  check_no_dots(...)
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  simulate_outcomes(object, newdata, given_groups(object, environment()))
}

#' @rdname vcbart-draws
#' @method log_lik vcbart
#' @exportS3Method rstantools::log_lik vcbart
log_lik.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                           re_formula = NULL, re.form = NULL, by_subject = NULL,
                           allow.new.levels = TRUE) {
  check_no_dots(...)
  object <- choose_draws(check_fit(object), ndraws, draw_ids)
  given <- given_groups(object, environment())
  if (leaves_out_effects(object, given) || !all(given) && isFALSE(by_subject)) {
    stop_input(
      "In {.fn log_lik} all the group effects count, so {.arg re_formula} must be NULL.",
      i = "To score new groups, use {.fn loo::kfold}."
    )
  }
  if (object$spec$exchangeable) given[] <- TRUE
  also <- c("outcome", if (has_persons(object)) "subject")
  rows <- prediction_rows(object, newdata, errors = TRUE, given, also)
  by_person(object, rows, pointwise_log_lik(object, rows))
}
# nolint end

#' A fit with the draws that the arguments of rstantools' generics ask for
#' @inheritParams training_rows
#' @inheritParams vcbart-draws
#' @noRd
choose_draws <- function(fit, ndraws, draw_ids) {
  total <- count_draws(fit)
  if (!is.null(ndraws) && !is.null(draw_ids)) {
    stop_input("Give {.arg ndraws} or {.arg draw_ids}, not both.")
  }
  if (!is.null(ndraws)) draw_ids <- evenly_spaced(check_count(ndraws, "ndraws", max = total), total)
  if (is.null(draw_ids)) {
    return(fit)
  }
  if (!is.numeric(draw_ids) || length(draw_ids) == 0 || !all(draw_ids %in% seq_len(total))) {
    stop_input("{.arg draw_ids} must be whole numbers from 1 to {format_count(total)}.")
  }
  pick_draws(fit, draw_ids)
}
