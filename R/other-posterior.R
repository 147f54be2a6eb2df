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
#' @param ... For `loo()`, arguments of [loo::loo()]. Otherwise it must be empty.
#' @return
#' * `as_draws()`: a [posterior::draws_array()] of `sigma`, `rho` and `df`, if the model has them,
#'   and of each coefficient averaged over the training rows.
#' * `posterior_epred()`, `posterior_predict()` and `log_lik()`: a matrix, draws x rows, of expected
#'   outcomes, simulated outcomes and log likelihoods.
#' * `loo()`: a `psis_loo` object.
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
posterior_epred.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  expected_draws(check_fit(object), newdata, "response")
}

#' @rdname vcbart-draws
#' @method posterior_predict vcbart
#' @exportS3Method rstantools::posterior_predict vcbart
posterior_predict.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  family <- check_fit(object)$spec$family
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
log_lik.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  also <- c("outcome", if (check_fit(object)$spec$exchangeable) "subject")
  pointwise_log_lik(object, prediction_rows(object, newdata, errors = TRUE, also = also))
}

#' @rdname vcbart-draws
#' @method loo vcbart
#' @exportS3Method loo::loo vcbart
loo.vcbart <- function(x, ...) {
  log_lik <- pointwise_log_lik(x, weighted_rows(training_rows(check_fit(x))))
  chain <- rep(seq_along(x$chains), each = nrow(log_lik) / length(x$chains))
  # A column's efficiency does not depend on its scale, so keep it clear of underflow.
  likelihood <- exp(log_lik - rep(apply(log_lik, 2, max), each = nrow(log_lik)))
  loo::loo(log_lik, r_eff = loo::relative_eff(likelihood, chain), ...)
}
# nolint end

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
