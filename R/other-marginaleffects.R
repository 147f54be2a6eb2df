#' Use a fit with marginaleffects
#'
#' The functions of the marginaleffects package, such as `avg_slopes()`, `avg_comparisons()` and
#' `predictions()`, work on a fit from [vcbart()], with `type = "response"` or `"link"`. They use
#' its posterior draws, so their estimates are posterior medians and their intervals are credible
#' intervals. They hold all draws at all rows in memory, and need the collapse package. Loading
#' fastVCBART adds `"vcbart"` to the option `marginaleffects_model_classes`.
#'
#' Those draws are the plain posterior's, and are not [corrected][vcbart-robust]. A difference
#' between subgroups is shrunk towards 0, and its interval may be far too narrow. Take such
#' differences from [coef_average()].
#'
#' Hard trees are step functions, so a slope along a *modifier* comes out as 0, or as noise where a
#' finite difference crosses a cut. Do not report it. Compare two values of the modifier with
#' `avg_comparisons()` instead, or fit with `vcbart_prior(splits = "soft")`. `hypotheses()` of the
#' fit itself is refused, since it has no one vector of coefficients.
#'
#' An ordered outcome gets the probability of each level, and log-normal times their median. For a
#' hazard model, give one number as `times` to get survival up to then, or another `type` of
#' [predict.vcbart()].
#'
#' Before R 4.4, marginaleffects 1.0.0 works only after `library(rlang)`, for any kind of model.
#'
#' @section Averages:
#' Each of the fit's rows counts by its sampling weight, its frequency weight and its trials, unless
#' you give other `wts`. Precisions count only with `wts = TRUE`. With `times`, each person counts
#' once, by their first row. All that holds for `newdata = subset(treated == 1)` too. But
#' marginaleffects cannot be told the weights of a data frame of your own, so an average over one
#' whose rows do not count equally is refused until you give `wts`.
#'
#' With imputed data, the rows are those of all the completed data sets, one after another. If rows
#' times draws then exceed 16 million, draws are left out evenly, down to 2,000.
#'
#' @section Group effects:
#' As for lme4, each row has the random effects of its own groups, so that an average is one over
#' those groups, and `datagrid()` picks the most frequent group. `re.form = NA` sets the effects to
#' 0, which with a link gives a typical group and not the average one. The other choices of
#' [vcbart-effects] work too. marginaleffects warns that it does not know these arguments for this
#' class, but passes them on. Unlike with lme4, the intervals allow for the uncertainty of the
#' effects.
#'
#' The effects of a new group are 0. So are those of a grouping that `newdata` lacks, with a
#' message, unless you asked for them.
#'
#' A `serial` process counts too, so a slope along its time includes the slope of the process. To
#' leave that out, give `re.form = NA`, or name the terms of `random` in it. In each draw the
#' process stands at its expected value, so for the intervals of single rows use [predict.vcbart()].
#'
#' @examplesIf getRversion() >= "4.4" && requireNamespace("marginaleffects", quietly = TRUE)
#' fit <- vcbart(mpg ~ wt | hp, mtcars, seed = 1)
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
get_predict.vcbart <- function(model, newdata = NULL, type = "response", ..., re.form = NULL,
                               re_formula = NULL, by_subject = NULL, allow.new.levels = TRUE,
                               times = NULL) {
  type <- check_marginal_type(model, type, times)
  given <- given_groups(check_fit(model), environment())
  newdata <- without_blank_coordinates(model, newdata)
  # marginaleffects shows only the first line of an error, and so would drop its advice.
  tryCatch(check_averaged(model, newdata), vcbart_error = function(error) {
    rlang::abort(conditionMessage(error), "vcbart_error", call = NULL)
  })
  model <- with_affordable_draws(model, NROW(newdata))
  if (missing(re.form) && missing(re_formula) && is.null(by_subject)) {
    given[] <- given & placed_terms(model, newdata)
    attr(given, "process") <- has_coordinates(model, newdata)
  }
  # Effects drawn afresh would differ between the two predictions of a comparison.
  draws <- if (is.null(times)) {
    expected_draws(with_means_held(model), newdata, type, given, fresh = FALSE)
  } else {
    curve_draws(model, newdata, type, times, given)
  }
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
sanitize_model_specific.vcbart <- function(model, calling_function = "marginaleffects", ...,
                                           vcov = NULL, by = FALSE, wts = FALSE, times = NULL) {
  if (has_follow_up(model$spec) && is.null(times)) {
    inform_input(
      "These are hazards at each row's own time, which by default is that of its exit.",
      i = "For survival up to one time, give {.arg times}."
    )
  }
  if (!is.null(vcov) && !rlang::is_bool(vcov)) {
    stop_input("{.arg vcov} cannot be chosen, since the uncertainty comes from the draws.")
  }
  if (identical(calling_function, "hypotheses")) {
    stop_input(
      "{.fn hypotheses} tests a vector of coefficients, but those of this model are functions.",
      i = "Use the {.arg hypothesis} argument of {.fn avg_slopes} or {.fn avg_comparisons}, or
           {.fn coef_contrast}."
    )
  }
  model$asked <- list(timed = !is.null(times), averaged = isFALSE(wts) && !isFALSE(by))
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
  data <- averaged_rows(x)
  # Numbers that the model reads as labels must not be averaged or stepped through, and levels
  # without rows must not be compared.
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
    if (is.name(term)) {
      name <- as.character(term)
      if (rlang::is_bare_numeric(data[[name]])) data[[name]] <- factor(data[[name]])
      if (is.factor(data[[name]])) data[[name]] <- droplevels(data[[name]])
    }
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
find_predictors.vcbart <- function(x, flatten = FALSE, ..., effects = "fixed") {
  effects <- check_choice(effects, "effects", c("fixed", "random", "all"))
  columns <- function(roles) source_columns(x, unlist(needed_variables(x, roles)))
  effect_roles <- c(group_roles(x, TRUE), "coordinates")
  parts <- list(conditional = columns(linear_roles), random = columns(effect_roles))
  grouped <- length(x$spec$groups) > 0 || has_process(x$spec)
  parts <- parts[c(effects != "random", effects != "fixed" & grouped)]
  if (flatten) unique(unlist(parts, use.names = FALSE)) else parts
}

#' @exportS3Method insight::find_random
find_random.vcbart <- function(x, split_nested = FALSE, flatten = FALSE, ...) {
  columns <- source_columns(x, x$design$variables$groups)
  if (length(columns) > 0) if (flatten) columns else list(random = columns)
}

#' @exportS3Method insight::find_weights
find_weights.vcbart <- function(x, ...) {
  weights <- only_column(x$design$variables[[weight_role(x)]])
  if (is.name(weights)) as.character(weights) else if (!is.null(weights)) "(weights)"
}
# nolint end

#' Check the `type` that marginaleffects passes. With `times`, its default means survival
#' @inheritParams check_type
#' @noRd
check_marginal_type <- function(fit, type, times) {
  if (is.null(type) || identical(type, "probs")) type <- "response"
  if (is.null(times) && !rlang::is_string(type, names(hazard_curves()))) {
    return(check_choice(type, "type", c("response", "link")))
  }
  if (!has_follow_up(fit$spec) || length(times) != 1) {
    stop_input("Here survival needs {.code family = \"hazard\"}, and one number as {.arg times}.")
  }
  check_type(if (identical(type, "response")) "survival" else type, times, fit)
}

#' Which group terms has `newdata` the columns for? Says so if it lacks some
#' @inheritParams new_rows
#' @noRd
placed_terms <- function(fit, newdata) {
  variables <- fit$design$variables
  absent <- lapply(if (!is.null(newdata)) fit$design$groups, function(term) {
    own <- c(variables$groups[term$by], if (is_serial(term)) variables$time)
    setdiff(source_columns(fit, c(own, variables$random[!is_serial(term)])), names(newdata))
  })
  if (all(lengths(absent) == 0)) {
    return(TRUE)
  }
  inform_input(
    "{.arg newdata} has no {listing(unique(unlist(absent)), '`')}, so the group effects that need
     it are 0.",
    i = "Add it to count them, or say {.code re.form = NA}."
  )
  lengths(absent) == 0
}

#' `newdata` without coordinates that are all `NA`. A grid has those, as a geometry has no mean
#' @inheritParams new_rows
#' @noRd
without_blank_coordinates <- function(fit, newdata) {
  columns <- intersect(source_columns(fit, fit$design$variables$coordinates), names(newdata))
  for (name in columns) {
    if (all(is.na(newdata[[name]]))) newdata[[name]] <- NULL
  }
  newdata
}

#' Has `newdata` the columns that a spatial process needs? Says so if not
#' @inheritParams new_rows
#' @noRd
has_coordinates <- function(fit, newdata) {
  absent <- absent_coordinates(fit, newdata)
  if (length(absent) > 0) {
    inform_input("{.arg newdata} has no {listing(absent, '`')}, so the spatial process is 0.")
  }
  length(absent) == 0
}

#' The role of the weights that other packages average by
#' @inheritParams training_rows
#' @noRd
weight_role <- function(fit) {
  if (is_sampled(fit$spec)) "sampling_weights" else "weights"
}
