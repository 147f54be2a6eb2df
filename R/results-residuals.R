# nolint start: object_name_linter.

#' @rdname vcbart-methods
#' @export
fitted.vcbart <- function(object, ..., by_subject = FALSE, re.form = NA, re_formula = NA) {
  check_no_dots(...)
  predict_given(object, NULL, given_groups(check_fit(object), environment()))
}

#' @rdname vcbart-methods
#' @export
residuals.vcbart <- function(object, type = c("response", "pearson", "deviance", "working"), ...,
                             by_subject = FALSE, re.form = NA, re_formula = NA) {
  check_no_dots(...)
  given <- given_groups(check_fit(object), environment())
  rows <- given_places(prediction_rows(object, NULL), given)
  values <- typed_residuals(object, rows, given, type)
  stats::naresid(object$na.action, stats::setNames(values, rows$names))
}
# nolint end

#' Residuals of one of the kinds that `glm()` has
#' @inheritParams predict_rows
#' @param type Any object: the argument of `residuals()`.
#' @noRd
typed_residuals <- function(fit, rows, given, type) {
  type <- check_choice(type, "type", c("response", "pearson", "deviance", "working"))
  if (type == "response") {
    return(row_residuals(fit, rows, given))
  }
  family <- family_of(fit$spec)$as_stats(family_draws(fit))
  if (is.null(family[[if (type == "deviance") "dev.resids" else "variance"]])) {
    stop_input(
      "The {fit$spec$family} family has no {type} residuals.",
      i = "Use {.code type = \"response\"}, or {.fn vcbart_checks} to check the model."
    )
  }
  errors <- row_residuals(fit, rows, given)
  mean <- rows$y - errors
  weights <- rows$weights %||% 1
  unname(switch(type,
    pearson = errors * sqrt(weights / family$variance(mean)) / relative_sigma(fit, rows),
    deviance = sign(errors) * sqrt(pmax(family$dev.resids(rows$y, mean, weights), 0)) /
      relative_sigma(fit, rows),
    working = errors / family$mu.eta(family$linkfun(mean))
  ))
}

#' Each row's sigma over the typical one, which is 1 unless it varies
#' @inheritParams row_draws
#' @noRd
relative_sigma <- function(fit, rows) {
  if (!has_uneven_noise(fit$spec)) {
    return(1)
  }
  row_sigmas(fit, rows) / mean(error_parameters(fit)$sigma)
}

#' Each outcome less its fitted value; for levels and times, the expected latent error
#' @inheritParams predict_rows
#' @param fitted Double vector: the fitted values, on the outcome's scale.
#' @noRd
row_residuals <- function(fit, rows, given = FALSE,
                          fitted = predict_rows(fit, rows, "response", "none", 0.95, given)) {
  family <- family_of(fit$spec)
  if (!family$latent_residuals) {
    return(unname(rows$y - fitted))
  }
  plan <- plan_laws(fit, rows, given, TRUE, FALSE)
  width <- 3 * working_copies * count_draws(fit)
  blocks <- if (any(given)) plan$blocks else row_blocks(rows$n, width)
  as.vector(stream_rows(blocks, function(index) {
    law <- plan$law(index)
    score <- family$slopes(law, outcome_case(fit, slice_rows(rows, index)))$score
    cbind(colMeans(score * blurred_sd(law)^2))
  }))
}
