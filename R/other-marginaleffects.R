#' Use a fit with marginaleffects
#'
#' The functions of the marginaleffects package, such as `avg_slopes()`, `avg_comparisons()` and
#' `predictions()`, work on a fit from [vcbart()], with `type = "response"` or `"link"`. They use
#' its posterior draws, so their estimates are posterior medians and their intervals are credible
#' intervals. They hold all draws at all rows in memory, and need the collapse package. Loading
#' fastVCBART adds `"vcbart"` to the option `marginaleffects_model_classes`.
#'
#' Hard trees are step functions, so a slope along a *modifier* comes out as 0, or as noise where a
#' finite difference crosses a cut. Do not report it. Compare two values of the modifier with
#' `avg_comparisons()` instead, or fit with `vcbart_prior(splits = "soft")`. `hypotheses()` of the
#' fit itself is refused, since it has no one vector of coefficients.
#'
#' Before R 4.4, marginaleffects 1.0.0 works only after `library(rlang)`, for any kind of model.
#'
#' @examplesIf getRversion() >= "4.4" && requireNamespace("marginaleffects", quietly = TRUE)
#' fit <- vcbart(mpg ~ wt | hp, mtcars, chains = 1, burn = 200, draws = 200, seed = 1)
#' marginaleffects::avg_comparisons(fit, variables = list(hp = c(100, 200)))
#' @name vcbart-marginaleffects
NULL

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  # marginaleffects takes only the classes that it knows, and those in this option.
  classes <- union(getOption("marginaleffects_model_classes"), "vcbart")
  options(marginaleffects_model_classes = classes)
}

# The generics are in packages that are not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method marginaleffects::get_predict
get_predict.vcbart <- function(model, newdata = NULL, type = "response", ...) {
  type <- check_choice(type %||% "response", "type", c("response", "link"))
  draws <- expected_draws(check_fit(model), newdata, type)
  result <- data.frame(rowid = newdata[["rowid"]] %||% seq_len(ncol(draws)))
  if (!is.matrix(draws)) {
    levels <- model$spec$levels
    result <- data.frame(result, group = factor(rep(levels, each = ncol(draws)), levels))
    draws <- matrix(draws, nrow(draws))
  }
  result$estimate <- summarise_columns(draws, 0.5, model)[, 3]
  attr(result, "posterior_draws") <- t(draws)
  result
}

#' @exportS3Method marginaleffects::sanitize_model_specific
sanitize_model_specific.vcbart <- function(model, calling_function = "marginaleffects", ...) {
  if (identical(calling_function, "hypotheses")) {
    stop_input(
      "{.fn hypotheses} tests a vector of coefficients, but those of this model are functions.",
      i = "Use the {.arg hypothesis} argument of {.fn avg_slopes} or {.fn avg_comparisons}, or
           {.fn coef_contrast}."
    )
  }
  model
}

# Uncertainty comes from the draws, so there is no vector of coefficients and no covariance.

#' @exportS3Method marginaleffects::get_coef
get_coef.vcbart <- function(model, ...) {
  NULL
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.vcbart <- function(model, ...) {
  NULL
}

# marginaleffects learns a model's data and variables through insight.

#' @exportS3Method insight::get_data
get_data.vcbart <- function(x, ...) {
  data <- training_data(x)
  # Numbers that the model reads as labels must not be averaged or stepped through.
  variables <- do.call(c, unname(x$design$variables[c("covariates", "modifiers")]))
  types <- do.call(c, unname(x$design$types[c("covariates", "modifiers")]))
  for (k in which(vapply(types, has_levels, NA))) {
    term <- variables[[k]]
    if (is.name(term) && inherits(data[[as.character(term)]], "haven_labelled")) {
      data[[as.character(term)]] <- unlabel(data[[as.character(term)]], as_factor = TRUE)
    }
    if (rlang::is_call(term, c("factor", "as.factor", "ordered", "as.ordered", "as.character"))) {
      term <- term[[2]]
    }
    name <- if (is.name(term)) as.character(term)
    if (!is.null(name) && rlang::is_bare_numeric(data[[name]])) data[[name]] <- factor(data[[name]])
  }
  data
}

#' @exportS3Method insight::find_formula
find_formula.vcbart <- function(x, ...) {
  parts <- fit_parts(x)
  formula <- as_formula(call("~", parts$outcome, sum_of(parts[c("covariates", "modifiers")])))
  structure(list(conditional = formula), class = c("insight_formula", "list"))
}

#' @exportS3Method insight::find_predictors
find_predictors.vcbart <- function(x, flatten = FALSE, ...) {
  columns <- source_columns(x, unlist(needed_variables(x, linear_roles)))
  if (flatten) columns else list(conditional = columns)
}
# nolint end
