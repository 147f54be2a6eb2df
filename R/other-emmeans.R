#' Use a fit with emmeans
#'
#' `emmeans()`, `emtrends()` and the contrasts of their results work on a fit from [vcbart()]. They
#' use its posterior draws, so they report medians and highest posterior density intervals.
#' Random effects are 0, as they are there for lme4. To average over the groups, use
#' [marginaleffects][vcbart-marginaleffects].
#'
#' Those draws are the plain posterior's, and are not [corrected][vcbart-robust]. A contrast of an
#' effect between subgroups is shrunk towards 0, so take it from [coef_average()].
#'
#' `joint_tests()` gives Wald tests, which treat the draws as normal. That suits constant
#' coefficients. To ask whether a coefficient varies, [coef_variation()] is the better guide.
#'
#' Take trends along covariates only: see [vcbart-marginaleffects] for why.
#'
#' @section The reference grid:
#' emmeans predicts at a grid of covariates and modifiers, and averages those predictions.
#'
#' * A covariate interacts with its modifiers, and they with each other. emmeans heeds `nuisance`
#'   only for a variable that interacts with nothing, and keeps any other in the grid.
#' * Averages such as `weights = "cells"` count each row by its weight, times its trials.
#' * With imputed data, means and weights come from the rows of all the completed data sets.
#' * Rows with a missing modifier count too. A missing number stands at the mean of the others. A
#'   row with a missing level counts in the means of covariates, but in no cell.
#' * `counterfactuals` works in emmeans 1.8, but with an offset only as
#'   `ref_grid(fit, counterfactuals = , offset = 0)`. It is refused in versions that lose the draws
#'   on the way, such as 2.0.
#'
#' @section Offsets:
#' An `offset()` in the formula is computed at the grid: the log of the mean exposure, say. The
#' `offset` argument of [vcbart()] is averaged, as for `glm()`: the mean of the log exposure. Name
#' the exposure in `at` to choose another, or give `offset = 0` for rates.
#'
#' @section Transformed outcomes:
#' `type = "response"` undoes a link, and transformations such as `log(y)`, `sqrt(y + 1)` and
#' `scale(y)`. For censored times it gives the median time. If the outcome is `linkfun(y)` from
#' `tran <- make.tran()`, give emmeans `tran = tran` as well.
#'
#' @section Ordered outcomes:
#' The model cuts a latent normal variable into the levels. The argument `mode` chooses the scale:
#'
#' * `"link"`, the default: the latent mean, as in `predict(type = "link")`.
#' * `"latent"`: the same, measured from the mean of the cutpoints as for `MASS::polr()`. With
#'   `rescale = c(a, b)`, it is multiplied by `b`, and `a` is added.
#' * `"linear.predictor"`: each cutpoint minus the latent mean, by the factor `cut`.
#' * `"cum.prob"`, `"exc.prob"`: the probability of being below, or above, each `cut`.
#' * `"prob"`: the probability of each level, by a factor that is named as the outcome.
#' * `"mean.class"`: the mean of the levels, numbered from 1.
#'
#' With any mode but `"link"`, give an `offset` to `ref_grid()`. `emmeans()` would add it to the
#' finished results.
#'
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- vcbart(log(uptake) ~ Type | conc, CO2, subject = Plant, chains = 2, seed = 1)
#' emmeans::emmeans(fit, "Type", at = list(conc = 500), type = "response")
#' @name vcbart-emmeans
NULL

# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
recover_data.vcbart <- function(object, data = NULL, ...) {
  check_emmeans_arguments(list(...))
  predictors <- source_columns(check_fit(object), grid_variables(object))
  given <- data
  data <- if (is.null(given)) get_data.vcbart(object) else as_plain_frame(given, "data")
  needed <- union(predictors, source_columns(object, object$design$variables$offset))
  check_columns(setdiff(needed, names(data)), NULL, data, "data")
  offsets <- grid_offsets(object, data, predictors)
  side <- sum_of(c(lapply(predictors, as.name), grid_interactions(object), offsets$terms))
  # emmeans reads a transformation of the outcome from the formula of the call.
  plain <- family_of(object$spec)$plain
  formula <- as_formula(call("~", if (plain) fit_parts(object)$outcome else quote(.outcome), side))
  call <- call("vcbart", formula)
  terms <- stats::delete.response(stats::terms(formula))
  environment(terms) <- transformation_environment(object)
  if (length(all.vars(side)) == 0) {
    return(emmeans::recover_data(call, terms, NULL, data = data))
  }
  frame <- offsets$data[all.vars(side)]
  frame[["(weights)"]] <- given[["(weights)"]] %||% grid_weights(object, given)
  structure(
    fill_gaps(object, frame),
    call = call, terms = terms, predictors = all.vars(side), responses = character()
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.vcbart <- function(object, trms, xlev, grid, misc, mode = NULL, rescale = c(0, 1), ...) {
  # The parameters belong to one grid. Only `ref_grid()` passes `misc`; a call without it, on the
  # recovered data, would match those of two grids, and keep the draws of the first.
  if (missing(misc) && !is.null(attr(grid, "predictors"))) {
    stop_input(
      "This version of emmeans does not carry posterior draws through {.arg counterfactuals}.",
      i = "{.code marginaleffects::avg_predictions(fit, variables = )} gives the same averages."
    )
  }
  rows <- new_rows(object, as_trained(object, grid), c("covariates", "modifiers"))
  basis <- linear_basis(object, rows)
  if (is.null(object$spec$levels)) {
    basis$misc <- emmeans::.std.link.labels(stats::family(object), list())
  } else {
    basis <- ordinal_basis(object, basis, mode %||% "link", rescale)
  }
  list(
    X = basis$x, bhat = colMeans(basis$draws), nbasis = matrix(NA), V = stats::cov(basis$draws),
    dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = basis$draws, misc = basis$misc
  )
}
# nolint end

#' Refuse the arguments that emmeans has for other models, and would pass over in silence
#' @param arguments Named list.
#' @noRd
check_emmeans_arguments <- function(arguments) {
  if (!is.null(arguments[["vcov."]])) {
    stop_input("{.arg vcov.} cannot be used, since the uncertainty comes from the draws.")
  }
  has_terms <- function(name) {
    value <- arguments[[name]]
    name %in% names(arguments) && (is.null(value) || length(all.vars(value)) > 0)
  }
  asked <- c(
    Filter(has_terms, c("re.form", "re_formula")),
    Filter(function(name) isTRUE(arguments[[name]]), c("by_subject", "epred"))
  )
  if (length(asked) > 0) {
    stop_input(
      "emmeans works on the linear predictor without group effects, so {.arg {asked}} cannot be
       used.",
      i = "Use {.fn marginaleffects::avg_predictions}, or {.code regrid = \"response\"} for means on
           the scale of the outcome."
    )
  }
}

#' The environment in which emmeans looks for the parts of a `make.tran()`
#'
#' A fit may have only the `linkfun` that its formula calls.
#' @inheritParams training_rows
#' @noRd
transformation_environment <- function(fit) {
  refuse <- function(eta) {
    stop_input(
      "The fit does not hold the inverse of {.fn linkfun}, so it cannot be undone.",
      i = "Give emmeans the result of {.fn make.tran}, as in
           {.code emmeans(fit, \"g\", tran = tran, type = \"response\")}."
    )
  }
  # The results of emmeans keep this environment, and must not keep the fit.
  environment(refuse) <- topenv()
  env <- scope_environment(fit$design$scope, globalenv())
  if (rlang::env_has(env, "linkfun") && !rlang::env_has(env, "linkinv")) {
    rlang::env_bind(env, linkinv = refuse, mu.eta = refuse, valideta = is.finite, name = "linkfun")
  }
  env
}
