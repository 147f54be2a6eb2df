#' Use a fit with emmeans
#'
#' `emmeans()`, `emtrends()` and the contrasts of their results work on a fit from [vcbart()]. They
#' use its posterior draws, so they report medians and highest posterior density intervals. Random
#' effects are 0. Covariates and modifiers are in the reference grid, and `offset = 0` gives rates.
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
  # emmeans adds the offsets itself, so that its `offset` argument can replace them.
  offsets <- lapply(check_fit(object)$design$variables$offset, function(term) {
    if (rlang::is_call(term, "offset")) term else call("offset", term)
  })
  columns <- find_predictors.vcbart(without_offsets(object), TRUE)
  predictors <- sum_of(c(lapply(columns, as.name), unname(offsets)))
  # emmeans reads a transformation of the outcome from the formula of the call.
  plain <- family_of(object$spec)$plain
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
  draws <- expected_draws(without_offsets(object), grid, "link")
  ordinal <- !is.null(object$spec$levels)
  list(
    X = diag(nrow(grid)), bhat = colMeans(draws), nbasis = matrix(NA), V = stats::cov(draws),
    dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = draws,
    misc = if (ordinal) list() else emmeans::.std.link.labels(stats::family(object), list())
  )
}
# nolint end

#' A fit whose predictions leave out any offsets
#' @inheritParams training_rows
#' @noRd
without_offsets <- function(fit) {
  fit$design$variables$offset <- list()
  fit
}
