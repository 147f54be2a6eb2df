#' The usual methods for a fit
#'
#' These work as they do for [lm()], with posterior means in place of estimates. Fitted values are
#' computed when they are asked for. They are on the outcome's scale. By default no group effects
#' count in them, or in the residuals: see [vcbart-effects].
#'
#' @param object,x Object from [vcbart()].
#' @inheritParams predict.vcbart
#' @param data Data frame: the training data, to keep columns that the model does not use. The
#'   result has the rows that the fit used.
#' @param se_fit Logical: add `.se.fit`, the posterior sd of each fitted value?
#' @param type.predict String: the scale of the fitted values, as `type` in [predict.vcbart()].
#' @param type String: the kind of residual, as for [residuals.glm()].
#' @param conf.level Number: broom's name for `level`.
#' @param formula. Formula that changes the model, such as `. ~ . + x | . - z`.
#' @param evaluate Logical: fit the new model, or only return its call?
#' @param ... For `update()`, arguments of [vcbart()] to change. Otherwise it must be empty.
#' @return
#' * `fitted()` and `residuals()`: a vector with one element per training row. An ordered outcome
#'   has a matrix of fitted probabilities. Its residuals, and those of times, are the expected
#'   latent errors given the outcomes: on the probit scale, and on that of log time. A hazard model
#'   has the hazard at each row's end, and martingale residuals.
#' * `sigma()`: the error sd at weight 1, or the scale of Student-t errors. With `newdata`, one
#'   value per row. Without it, one number: if sigma varies, its root mean square over the training
#'   rows, or with `variance` its geometric mean.
#' * `nobs()`: the number of rows that have weight.
#' * `weights()`: the weights, times the trials of a `cbind()` outcome; `NULL` if there are none.
#' * `model.frame()`: the variables of the model, at the training rows, with their `terms`.
#' * `update()`: a new fit. Other arguments and the formula's constants keep the values that were
#'   fitted. The data, and vectors that go with their rows, are looked up again if they can be, and
#'   are otherwise the fit's own rows. Shards that cannot be found must be passed as `data`.
#' * `glance()`: a data frame of one row, with `sigma` and the model's other parameters,
#'   `nobs`, `chains` and `draws`.
#' * `augment()`: the data with `.fitted`, with `.resid` if the outcome is there, and with `.lower`
#'   and `.upper` for an interval. For an ordered outcome, `.fitted` is the most probable level.
#' @examples
#' fit <- vcbart(dist ~ 1 | speed, cars, variance = ~speed, seed = 1)
#' sigma(fit, data.frame(speed = c(5, 25)))
#' glance(fit)
#' head(augment(fit, interval = "prediction"))
#' @name vcbart-methods
NULL

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname vcbart-methods
#' @export
sigma.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  if (!family_of(check_fit(object)$spec)$has_sigma) {
    stop_input("The {object$spec$family} family has no sigma.", i = "See {.fn glance}.")
  }
  if (is.null(newdata)) {
    return(mean(error_parameters(object)$sigma))
  }
  needs <- c("variance", if (!is.null(object$spec$guards$variance)) "covariates")
  absent <- setdiff(source_columns(object, unlist(needed_variables(object, needs))), names(newdata))
  if ("covariates" %in% needs && length(absent) > 0) {
    inform_input(
      "{.arg newdata} has no {listing(absent, '`')}, so each row gets the overall sigma.",
      i = "The size of the errors depends on the covariates and the modifiers."
    )
    object$spec$guards$variance <- NULL
    needs <- "variance"
  }
  rows <- new_rows(object, newdata, needs)
  stats::setNames(row_sigmas(object, rows), rows$names)
}

#' The posterior mean of sigma at each row, for a weight of 1
#' @inheritParams row_draws
#' @noRd
row_sigmas <- function(fit, rows) {
  rows$weights <- NULL
  as.vector(stream_rows(row_blocks(rows$n, count_draws(fit)), function(index) {
    cbind(colMeans(scale_draws(fit, slice_rows(rows, index))))
  }))
}

#' @rdname vcbart-methods
#' @export
nobs.vcbart <- function(object, ...) {
  if (is_sharded(object)) {
    return(sum(as.double(object$shards$runs$rows)))
  }
  nrow(object$inputs$outcome) - sum(encode_outcome(object$inputs, object$design)$weights == 0)
}

#' @rdname vcbart-methods
#' @importFrom stats weights
#' @export
weights.vcbart <- function(object, ...) {
  outcome <- encode_outcome(object$inputs, object$design)
  stats::napredict(object$na.action, outcome$sampling %||% outcome$weights)
}

#' @rdname vcbart-methods
#' @param formula Object from [vcbart()].
#' @importFrom stats model.frame
#' @export
model.frame.vcbart <- function(formula, ...) {
  inputs <- check_fit(formula)$inputs
  columns <- do.call(c, unname(lapply(inputs, as.list)))
  frame <- new_frame(columns[!duplicated(names(columns))], .row_names_info(inputs$outcome, 0L))
  structure(frame, terms = frame_terms(formula), na.action = formula$na.action)
}

#' The terms of a model frame: the outcome on the covariates, the modifiers and the offsets
#' @inheritParams training_rows
#' @noRd
frame_terms <- function(fit) {
  parts <- fit_parts(fit)
  variables <- fit$design$variables
  modifiers <- side_variables(parts$modifiers)
  modifiers <- c(
    modifiers, variables$modifiers[setdiff(names(variables$modifiers), names(modifiers))]
  )
  offsets <- variables$offset[names(variables$offset) != "(offset)"]
  side <- sum_of(c(list(drop_offsets(parts$covariates)), modifiers, offsets))
  terms <- stats::terms(as_formula(call("~", parts$outcome, side)))
  repeated <- do.call(c, unname(variables))[names(term_variables(terms))]
  predvars <- Map(`%||%`, repeated, term_variables(terms))
  structure(terms, predvars = as.call(c(quote(list), unname(predvars))))
}

#' @rdname vcbart-methods
#' @export
formula.vcbart <- function(x, ...) {
  x$formula
}

#' @rdname vcbart-methods
#' @export
glance.vcbart <- function(x, ...) {
  sizes <- list(nobs = nobs(check_fit(x)), chains = length(x$chains), draws = count_draws(x))
  new_frame(c(lapply(error_parameters(x), mean), sizes))
}
