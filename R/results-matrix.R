#' Methods for the results of the matrix interface
#'
#' These work as [predict.vcbart()], [summary.vcbart()] and [plot.vcbart()] do, and leave out the
#' burn-in. `predict()` and `plot()` need a fit with `save_trees = TRUE`, and `summary()` needs that
#' or `save_samples = TRUE`. `coef()`, `fitted()`, `residuals()` and `sigma()` give posterior means
#' at the training rows.
#'
#' @param object,x Result of [VCBART_ind()] or [VCBART_cs()].
#' @param X,Z_cont,Z_cat Matrices, data frames or vectors of new rows, as in training. Without any,
#'   the training rows are used.
#' @inheritParams predict.vcbart
#' @param ... For `plot()`, the arguments of [plot.vcbart()]. Otherwise it must be empty.
#' @return `predict()` gives a vector, or with an interval a matrix with the columns `fit`, `lwr`
#'   and `upr`. `summary()` gives a `summary.vcbart` object, and `plot()` a ggplot.
#' @examples
#' set.seed(1)
#' fit <- VCBART_ind(mtcars$mpg, X_train = mtcars["wt"], Z_cont_train = mtcars["hp"], nd = 200)
#' predict(fit, X = c(2, 4), Z_cont = c(100, 200), interval = "prediction")
#' summary(fit)
#' @export
predict.vcbart_matrix <- function(object, X = NULL, # nolint: object_name_linter.
                                  Z_cont = NULL, Z_cat = NULL, # nolint: object_name_linter.
                                  interval = c("none", "credible", "prediction"), level = 0.95,
                                  ...) {
  check_no_dots(...)
  fit <- as_fit(object)
  interval <- check_interval(interval, fit)
  if (interval == "prediction") check_traces(fit)
  blocks <- list(X = X, Z_cont = Z_cont, Z_cat = Z_cat)
  given <- !all(vapply(blocks, is.null, NA))
  rows <- if (given) matrix_rows(blocks, fit$design) else training_rows(fit)
  predict_rows(fit, rows, "response", interval, level)
}

#' @rdname predict.vcbart_matrix
#' @export
summary.vcbart_matrix <- function(object, level = 0.95, ...) {
  rlang::check_dots_empty()
  fit <- as_fit(object)
  draws <- object[["betahat.train"]]
  overview <- if (is.null(draws)) {
    coefficient_overview(check_traces(fit))
  } else {
    sums <- matrix(engine_group_sums(draws), nrow(draws))
    watched <- representative_rows(training_rows(fit, covariates = FALSE))
    list(
      average = sums / ncol(draws), means = mean_draws(draws),
      values = draws[, watched, , drop = FALSE]
    )
  }
  summarise_fit(fit, overview, level)
}

#' @rdname predict.vcbart_matrix
#' @export
plot.vcbart_matrix <- function(x, ...) {
  plot(as_fit(x), ...)
}

#' @export
coef.vcbart_matrix <- function(object, ...) {
  rlang::check_dots_empty()
  object$betahat.train.mean
}

#' @export
fitted.vcbart_matrix <- function(object, ...) {
  rlang::check_dots_empty()
  as.vector(object$yhat.train.mean)
}

#' @export
residuals.vcbart_matrix <- function(object, type = "response", ...) {
  # For unweighted normal errors, the kinds are all the same.
  check_choice(type, "type", c("response", "pearson", "deviance", "working"))
  object$setup$inputs$outcome[[1]] - fitted(object, ...)
}

#' @export
sigma.vcbart_matrix <- function(object, ...) {
  rlang::check_dots_empty()
  sigma(as_fit(object))
}

#' @export
print.vcbart_matrix <- function(x, ...) {
  print(as_fit(x))
  invisible(x)
}

#' A fit from either interface, in the form that `vcbart()` gives
#' @param fit Any object.
#' @noRd
as_fit <- function(fit) {
  if (!inherits(fit, "vcbart_matrix")) {
    return(check_fit(fit))
  }
  setup <- check_fit(structure(as.list(fit$setup), class = "vcbart"))
  kept <- seq(setup$sampling$burn + 1, length(fit$sigma), by = setup$sampling$thin)
  setup$chains <- list(list(
    trees = if (!is.null(fit$trees)) unwrap_trees(fit$trees)$draws,
    sigma = fit$sigma[kept] / fit$y_sd,
    rho = fit$rho[kept],
    split_counts = fit$varcounts[kept, , , drop = FALSE]
  ))
  setup
}
