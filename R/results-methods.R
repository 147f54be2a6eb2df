#' The usual methods for a fit
#'
#' These work as they do for [lm()], with posterior means in place of estimates. Fitted values are
#' computed when they are asked for. They are on the outcome's scale, and do not condition on the
#' subject: for that, see `by_subject` in [predict.vcbart()].
#'
#' @param object,x Object from [vcbart()].
#' @inheritParams predict.vcbart
#' @param data Data frame: the training data, to keep columns that the model does not use. The
#'   result has the rows that the fit used.
#' @param se_fit Logical: add `.se.fit`, the posterior sd of each fitted value?
#' @param type.predict String: the scale of the fitted values, as `type` in [predict.vcbart()].
#' @param conf.level Number: broom's name for `level`.
#' @param formula. Formula that changes the model, such as `. ~ . + x | . - z`.
#' @param evaluate Logical: fit the new model, or only return its call?
#' @param ... For `update()`, arguments of [vcbart()] to change. Otherwise it must be empty.
#' @return
#' * `fitted()` and `residuals()`: a vector with one element per training row.
#' * `sigma()`: the error sd at weight 1, or the scale of Student-t errors. With `newdata`, one
#'   value per row. Without it, one number: if sigma varies, its geometric mean over the training
#'   rows.
#' * `nobs()`: the number of rows that have weight.
#' * `model.frame()`: the variables of the model, at the training rows, with their `terms`.
#' * `update()`: a new fit. Other arguments and the formula's constants keep the values that were
#'   fitted. The data, and vectors that go with their rows, are looked up again if they can be, and
#'   are otherwise the fit's own rows.
#' * `glance()`: a data frame of one row, with `sigma`, `rho` and `df` if the model has them,
#'   `nobs`, `chains` and `draws`.
#' * `augment()`: the data with `.fitted`, with `.resid` if the outcome is there, and with `.lower`
#'   and `.upper` for an interval.
#' @examples
#' fit <- vcbart(dist ~ 1 | speed, cars, variance = ~speed, chains = 2, draws = 200, seed = 1)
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
fitted.vcbart <- function(object, ...) {
  rlang::check_dots_empty()
  predict(object)
}

#' @rdname vcbart-methods
#' @export
residuals.vcbart <- function(object, ...) {
  rlang::check_dots_empty()
  -predict(object) + stats::naresid(object$na.action, object$inputs$outcome[[1]])
}

#' @rdname vcbart-methods
#' @export
sigma.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  if (is_binary(check_fit(object)$spec$family)) {
    stop_input("A binary outcome has no sigma: the scale of its latent error is fixed.")
  }
  if (is.null(newdata)) {
    return(mean(error_parameters(object)$sigma))
  }
  rows <- new_rows(object, newdata, "variance")
  means <- stream_rows(row_blocks(rows$n, count_draws(object)), function(index) {
    cbind(colMeans(scale_draws(object, slice_rows(rows, index))))
  })
  stats::setNames(as.vector(means), rows$names)
}

#' @rdname vcbart-methods
#' @export
nobs.vcbart <- function(object, ...) {
  nrow(object$inputs$outcome) - sum(only_column(object$inputs$weights) == 0)
}

#' @rdname vcbart-methods
#' @importFrom stats weights
#' @export
weights.vcbart <- function(object, ...) {
  stats::napredict(object$na.action, only_column(object$inputs$weights))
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
  parts <- formula_parts(fit$formula)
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

#' @rdname vcbart-methods
#' @export
# nolint start: object_name_linter.
augment.vcbart <- function(x, data = NULL, newdata = NULL,
                           interval = c("none", "credible", "prediction"), level = 0.95, ...,
                           se_fit = FALSE, type.predict = c("response", "link"),
                           conf.level = level) {
  # nolint end
  rlang::check_dots_empty()
  interval <- check_interval(interval, check_fit(x))
  type <- check_choice(type.predict, "type.predict", c("response", "link"))
  if (is.null(newdata) && !is.null(data)) newdata <- rows_used(x, data)
  readable <- blank_rows(newdata, attr(newdata, "excluded"))
  attr(newdata, "excluded") <- NULL
  rows <- prediction_rows(x, readable, interval == "prediction", optional = "outcome")
  se_fit <- check_flag(se_fit, "se_fit")
  predicted <- unname(summarise_predictions(x, rows, type, interval, conf.level, sd = se_fit))
  result <- newdata %||% training_data(x)
  result$.fitted <- predicted[, 1]
  if (interval != "none") {
    result$.lower <- predicted[, 3]
    result$.upper <- predicted[, 4]
  }
  if (se_fit) result$.se.fit <- predicted[, 2]
  if (!is.null(rows$y)) {
    on_link <- type == "link" && is_binary(x$spec$family)
    means <- if (on_link) summarise_predictions(x, rows, "response", "none", 0.95) else predicted
    result$.resid <- rows$y - means[, 1]
  }
  result
}

#' The rows of the training data that a fit used, and those that `na.exclude()` keeps in results
#' @inheritParams training_index
#' @noRd
rows_used <- function(fit, data) {
  index <- training_index(fit, as_plain_frame(data, "data"))
  if (is.null(index) || identical(index, seq_len(nrow(data)))) {
    return(data)
  }
  index <- stats::napredict(fit$na.action, index)
  if (!anyNA(index)) {
    return(data[index, , drop = FALSE])
  }
  index[is.na(index)] <- match(names(sort(fit$na.action)), row.names(data))
  structure(data[index, , drop = FALSE], excluded = as.integer(fit$na.action))
}

#' A data frame in which some rows are missing throughout, since their levels may be unknown
#' @inheritParams training_index
#' @param rows Integer vector, or `NULL`.
#' @noRd
blank_rows <- function(data, rows) {
  if (length(rows) == 0) {
    return(data)
  }
  take_rows(as_plain_frame(data, "data"), replace(seq_len(nrow(data)), rows, NA))
}
