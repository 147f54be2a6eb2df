#' Use a fit with emmeans
#'
#' `emmeans()`, `emtrends()` and the contrasts of their results work on a fit from [vcbart()]. They
#' use its posterior draws, so they report medians and highest posterior density intervals. Random
#' effects are 0. Covariates, modifiers and the variables of offsets are all in the reference grid.
#' An ordered outcome stays on its latent scale.
#'
#' Take trends along covariates only: see [vcbart-marginaleffects] for why.
#'
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- vcbart(log(weight) ~ Diet | Time, ChickWeight, random = ~ Time | Chick,
#'               chains = 2, burn = 200, draws = 200, seed = 1)
#' emmeans::emmeans(fit, "Diet", at = list(Time = 20), type = "response")
#' @name vcbart-emmeans
NULL

# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @exportS3Method emmeans::recover_data
recover_data.vcbart <- function(object, data = NULL, ...) {
  predictors <- sum_of(lapply(find_predictors.vcbart(check_fit(object), TRUE), as.name))
  # emmeans reads a transformation of the outcome from the formula of the call.
  plain <- takes_outcome(object$spec$family, "numeric")
  outcome <- if (plain) fit_parts(object)$outcome else quote(.outcome)
  formula <- as_formula(call("~", outcome, predictors))
  emmeans::recover_data(
    call("vcbart", formula), stats::delete.response(stats::terms(formula)), NULL,
    data = data %||% get_data.vcbart(object), ...
  )
}

# Each point of the grid is a parameter of its own.
#' @exportS3Method emmeans::emm_basis
emm_basis.vcbart <- function(object, trms, xlev, grid, ...) {
  check_memory(3 * nrow(grid)^2, "Use a smaller reference grid.")
  draws <- expected_draws(object, grid, "link")
  ordinal <- object$spec$family == "ordinal"
  list(
    X = diag(nrow(grid)), bhat = colMeans(draws), nbasis = matrix(NA), V = stats::cov(draws),
    dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = draws,
    misc = if (ordinal) list() else emmeans::.std.link.labels(stats::family(object), list())
  )
}
# nolint end
