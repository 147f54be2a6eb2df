#' Draws for the posterior, rstantools and loo packages
#'
#' These methods are registered when those packages load. Draws come one chain after another.
#'
#' `posterior_predict()` uses R's random stream. With exchangeable errors, it simulates each subject
#' in `newdata` afresh, and that subject's rows share one effect. If `newdata` has no subject
#' column, every row is a subject of its own.
#'
#' With exchangeable errors, `log_lik()` is the density of each row given the other rows of its
#' subject in the same data. So `loo()` estimates how well a further row of a known subject is
#' predicted. A row of weight 0 has a log likelihood of 0, and `loo()` leaves it out.
#'
#' @inheritParams vcbart-methods
#' @param ndraws Whole number of draws to use, spread evenly over all; or `NULL` for all.
#' @param draw_ids Integer vector: the positions of the draws to use, or `NULL`.
#' @param re_formula,re.form `NULL`, `NA` or `~ 0`. The model has no group effects to leave out, so
#'   all give the same.
#' @param r_eff,save_psis,cores,is_method As in [loo::loo()]. By default, `r_eff` is computed from
#'   the chains.
#' @param ... Must be empty.
#' @return
#' * `as_draws()`: a [posterior::draws_array()] of `sigma`, `rho` and `df`, if the model has them,
#'   and of each coefficient averaged over the training rows.
#' * `posterior_epred()`, `posterior_predict()` and `log_lik()`: a matrix, draws x rows, of expected
#'   outcomes, simulated outcomes and log likelihoods.
#' * `loo()`: a `psis_loo` object. [loo::loo_compare()] warns if the outcomes of two differ.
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
  rlang::check_dots_empty()
  object <- choose_draws(check_fit(object), ndraws, draw_ids, re.form)
  expected_draws(object, newdata, "response")
}

#' @rdname vcbart-draws
#' @method posterior_predict vcbart
#' @exportS3Method rstantools::posterior_predict vcbart
posterior_predict.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                                     re_formula = NULL, re.form = re_formula) {
  rlang::check_dots_empty()
  object <- choose_draws(check_fit(object), ndraws, draw_ids, re.form)
  family <- object$spec$family
  rows <- prediction_rows(object, newdata, errors = TRUE, optional = "subject")
  collect_draws(object, rows, subject_blocks(object, rows), function(index) {
    block <- slice_rows(rows, index)
    law <- marginal_law(object, block)
    errors <- random_errors(object, block)
    if (is_binary(family)) law$linear + errors > 0 else law$linear + law$scale * errors
  })
}

#' @rdname vcbart-draws
#' @method log_lik vcbart
#' @exportS3Method rstantools::log_lik vcbart
log_lik.vcbart <- function(object, newdata = NULL, ..., ndraws = NULL, draw_ids = NULL,
                           re_formula = NULL, re.form = re_formula) {
  rlang::check_dots_empty()
  object <- choose_draws(check_fit(object), ndraws, draw_ids, re.form)
  also <- c("outcome", if (object$spec$exchangeable) "subject")
  pointwise_log_lik(object, prediction_rows(object, newdata, errors = TRUE, also = also))
}

#' @rdname vcbart-draws
#' @method loo vcbart
#' @exportS3Method loo::loo vcbart
loo.vcbart <- function(x, ..., r_eff = NULL, save_psis = FALSE, cores = getOption("mc.cores", 1),
                       is_method = c("psis", "tis", "sis")) {
  if (any(vapply(list(...), inherits, NA, "vcbart"))) {
    stop_input("{.fn loo} takes one fit.", i = "Compare the results with {.fn loo::loo_compare}.")
  }
  rlang::check_dots_empty()
  rows <- weighted_rows(training_rows(check_fit(x)))
  log_lik <- pointwise_log_lik(x, rows)
  if (is.null(r_eff)) {
    chain <- rep(seq_along(x$chains), each = nrow(log_lik) / length(x$chains))
    # A column's efficiency does not depend on its scale, so keep it clear of underflow.
    likelihood <- exp(log_lik - rep(apply(log_lik, 2, max), each = nrow(log_lik)))
    r_eff <- loo::relative_eff(likelihood, chain, cores = 1)
  }
  if (length(r_eff) == 1) r_eff <- rep(r_eff, rows$n)
  result <- loo::loo(
    log_lik, r_eff = r_eff, save_psis = save_psis, cores = cores, is_method = match.arg(is_method)
  )
  structure(result, yhash = rlang::hash(as.double(rows$y)))
}
# nolint end

#' A fit with the draws that the arguments of rstantools' generics ask for
#' @inheritParams training_rows
#' @inheritParams vcbart-draws
#' @noRd
choose_draws <- function(fit, ndraws, draw_ids, re_formula) {
  none <- identical(re_formula, NA) || rlang::is_formula(re_formula) && identical(
    re_formula[[2]], 0
  )
  if (!is.null(re_formula) && !none) {
    stop_input(
      "{.arg re_formula} must be NULL, NA or {.code ~ 0}.",
      i = "To predict given a subject's rows, use {.code predict(by_subject = TRUE)}."
    )
  }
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
  subset_draws(fit, draw_ids)
}

#' Draws of the expected outcome: draws x rows
#' @inheritParams new_rows
#' @param type String: `"response"` or `"link"`.
#' @noRd
expected_draws <- function(fit, newdata, type) {
  rows <- new_rows(fit, newdata, linear_roles)
  collect_draws(fit, rows, row_blocks(rows$n, count_draws(fit)), function(index) {
    linear <- linear_draws(fit, slice_rows(rows, index))
    if (type == "link") linear else inverse_link(linear, fit$spec$family)
  })
}
