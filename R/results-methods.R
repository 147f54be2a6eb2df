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
#' * `fitted()` and `residuals()`: a vector with one element per training row. An ordered outcome
#'   has a matrix of fitted probabilities. Its residuals, and those of times, are the expected
#'   latent errors given the outcomes: on the probit scale, and on that of log time.
#' * `sigma()`: the error sd at weight 1, or the scale of Student-t errors. With `newdata`, one
#'   value per row. Without it, one number: if sigma varies, its geometric mean over the training
#'   rows.
#' * `nobs()`: the number of rows that have weight.
#' * `model.frame()`: the variables of the model, at the training rows, with their `terms`.
#' * `update()`: a new fit. Other arguments and the formula's constants keep the values that were
#'   fitted. The data, and vectors that go with their rows, are looked up again if they can be, and
#'   are otherwise the fit's own rows.
#' * `glance()`: a data frame of one row, with `sigma` and the model's other parameters,
#'   `nobs`, `chains` and `draws`.
#' * `augment()`: the data with `.fitted`, with `.resid` if the outcome is there, and with `.lower`
#'   and `.upper` for an interval. For an ordered outcome, `.fitted` is the most probable level.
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
  rows <- prediction_rows(check_fit(object), NULL)
  stats::naresid(object$na.action, stats::setNames(row_residuals(object, rows), rows$names))
}

#' Each outcome less its fitted value; for levels and times, the expected latent error
#' @inheritParams row_draws
#' @param fitted Double vector: the fitted values, on the outcome's scale.
#' @noRd
row_residuals <- function(fit, rows, fitted = predict_rows(fit, rows, "response", "none", 0.95)) {
  family <- family_of(fit$spec)
  if (!family$latent_residuals) {
    return(unname(rows$y - fitted))
  }
  as.vector(stream_rows(row_blocks(rows$n, 3 * working_copies * count_draws(fit)), function(index) {
    block <- slice_rows(rows, index)
    law <- marginal_law(fit, block)
    score <- family$slopes(law, outcome_case(fit, block))$score
    cbind(colMeans(score * blurred_sd(law)^2))
  }))
}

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
  rows <- new_rows(object, newdata, "variance")
  means <- stream_rows(row_blocks(rows$n, count_draws(object)), function(index) {
    cbind(colMeans(scale_draws(object, slice_rows(rows, index))))
  })
  stats::setNames(as.vector(means), rows$names)
}

#' @rdname vcbart-methods
#' @export
nobs.vcbart <- function(object, ...) {
  nrow(object$inputs$outcome) - sum(encode_outcome(object$inputs, object$design)$weights == 0)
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

#' @rdname vcbart-methods
#' @export
# nolint start: object_name_linter.
augment.vcbart <- function(x, data = NULL, newdata = NULL,
                           interval = c("none", "credible", "prediction"), level = 0.95, ...,
                           se_fit = FALSE, type.predict = c("response", "link"),
                           conf.level = level) {
  # nolint end
  rlang::check_dots_empty()
  type <- check_choice(type.predict, "type.predict", c("response", "link"))
  family <- family_of(check_fit(x)$spec)
  if ("class" %in% names(family$probabilities) && type == "response") type <- "class"
  interval <- check_interval(interval, x, type)
  if (is.null(newdata) && !is.null(data)) newdata <- rows_used(x, data)
  readable <- blank_rows(newdata, attr(newdata, "excluded"))
  attr(newdata, "excluded") <- NULL
  rows <- prediction_rows(x, readable, interval == "prediction",
    also = if (family$latent_residuals) "variance", optional = "outcome"
  )
  added <- fitted_columns(x, rows, type, interval, conf.level, check_flag(se_fit, "se_fit"))
  if (!is.null(rows$y)) {
    added$.resid <- if (type == "response") {
      row_residuals(x, rows, added$.fitted)
    } else {
      row_residuals(x, rows)
    }
  }
  result <- newdata %||% training_data(x)
  for (name in names(added)) result[[name]] <- added[[name]]
  result
}

#' The columns of `augment()` but for the residuals, as a named list
#' @inheritParams summarise_predictions
#' @noRd
fitted_columns <- function(fit, rows, type, interval, level, sd) {
  if (type == "class") {
    if (sd) stop_input("A predicted level has no sd.", i = "Use {.code type.predict = \"link\"}.")
    summaries <- summarise_probabilities(fit, rows, type, NULL, "none", level)
    return(list(.fitted = shape_probabilities(summaries, NULL, type)))
  }
  predicted <- unname(summarise_predictions(fit, rows, type, interval, level, sd = sd))
  columns <- c(.fitted = 1, if (interval != "none") c(.lower = 3, .upper = 4), .se.fit = if (sd) 2)
  lapply(columns, function(k) predicted[, k])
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
