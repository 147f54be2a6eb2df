#' The usual methods for a fit
#'
#' These work as they do for [lm()], with posterior means in place of estimates. Fitted values are
#' computed when they are asked for. They are on the outcome's scale, and do not condition on the
#' subject: for that, see `by_subject` in [predict.vcbart()].
#'
#' @param object,x Object from [vcbart()].
#' @inheritParams predict.vcbart
#' @param data Data frame: the training data, to keep columns that the model does not use.
#' @param formula. Formula that changes the model, such as `. ~ . + x | . - z`.
#' @param evaluate Logical: fit the new model, or only return its call?
#' @param ... For `update()`, arguments of [vcbart()] to change. Otherwise it must be empty.
#' @return
#' * `fitted()` and `residuals()`: a vector with one element per training row.
#' * `sigma()`: the error sd at weight 1, or the scale of Student-t errors. With `newdata`, one
#'   value per row. Without it, one number: if sigma varies, its geometric mean over the training
#'   rows.
#' * `nobs()`: the number of rows that have weight.
#' * `model.frame()`: the variables of the model, at the training rows.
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
  new_frame(columns[!duplicated(names(columns))], .row_names_info(inputs$outcome, 0L))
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
augment.vcbart <- function(x, data = NULL, newdata = NULL,
                           interval = c("none", "credible", "prediction"), level = 0.95, ...) {
  rlang::check_dots_empty()
  interval <- check_interval(interval, check_fit(x))
  newdata <- newdata %||% data
  rows <- prediction_rows(x, newdata, interval == "prediction", optional = "outcome")
  predicted <- unname(as.matrix(predict_rows(x, rows, "response", interval, level)))
  result <- newdata %||% training_data(x)
  result$.fitted <- predicted[, 1]
  if (interval != "none") {
    result$.lower <- predicted[, 2]
    result$.upper <- predicted[, 3]
  }
  if (!is.null(rows$y)) result$.resid <- rows$y - predicted[, 1]
  result
}
