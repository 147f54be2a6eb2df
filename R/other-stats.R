#' More of the usual methods
#'
#' The coefficients are functions, so `confint()`, `vcov()` and `as.matrix()` take their averages
#' over the training rows. The first two are [corrected][vcbart-robust], as in [coef_average()]. For
#' the coefficients' values, see [coef_draws()].
#'
#' @inheritParams vcbart-draws
#' @inheritParams predict.vcbart
#' @param parm Character or integer vector: some parameters of `as.matrix()` by name, or
#'   coefficients by number. By default, all the coefficients.
#' @param nsim Whole number of data sets. Each comes from a draw picked at random.
#' @param seed Whole number for [set.seed()], or `NULL`. With one, R's stream is then put back.
#' @return
#' * `as.matrix()`: draws x parameters, with those of `as_draws()` in [vcbart-draws].
#' * `confint()`: a matrix with the two ends of each credible interval.
#' * `vcov()`: the covariance matrix of the average coefficients.
#' * `simulate()`: a data frame with a column of outcomes for each data set, drawn as by
#'   `posterior_predict()`.
#' * `family()`: a family object.
#' * `terms()`: the terms of the outcome, the covariates and the modifiers.
#' * `model.matrix()`: the covariates, with the columns of [coef.vcbart()].
#' @examples
#' fit <- vcbart(mpg ~ wt | hp, mtcars, seed = 1)
#' confint(fit)
#' head(simulate(fit, 3, seed = 1))
#' @name vcbart-stats
NULL

#' @rdname vcbart-stats
#' @export
as.matrix.vcbart <- function(x, ...) {
  rlang::check_dots_empty()
  draws <- parameter_draws(check_fit(x))
  matrix(draws, ncol = dim(draws)[[3]], dimnames = list(NULL, dimnames(draws)[[3]]))
}

#' @rdname vcbart-stats
#' @importFrom stats vcov
#' @export
vcov.vcbart <- function(object, ...) {
  stats::cov(reported_averages(object))
}

#' Draws of the average effects that `summary()` reports: draws x terms
#' @inheritParams training_rows
#' @noRd
reported_averages <- function(fit) {
  if (is_auto(check_fit(fit))) variable_effects(fit) else overall_averages(fit)
}

#' @rdname vcbart-stats
#' @importFrom stats confint
#' @export
confint.vcbart <- function(object, parm, level = 0.95, ...) {
  rlang::check_dots_empty()
  probs <- interval_probs(level)
  draws <- parameter_draws(object, average = reported_averages(object))
  ends <- parameter_intervals(draws, probs, " %")
  coefficients <- rownames(ends)[seq_len(nrow(ends)) > length(error_parameters(object))]
  if (missing(parm)) parm <- coefficients
  if (is.numeric(parm)) parm <- coefficients[parm]
  ends[check_known(as.character(parm), rownames(ends), "parm", "a parameter"), , drop = FALSE]
}

#' The ends of each parameter's interval
#' @inheritParams summarise_columns
#' @inheritParams percent_names
#' @noRd
parameter_intervals <- function(draws, probs, sign) {
  ends <- summarise_columns(matrix(draws, ncol = dim(draws)[[3]]), probs)[, -(1:2), drop = FALSE]
  structure(ends, dimnames = list(dimnames(draws)[[3]], percent_names(probs, sign)))
}

#' Probabilities as names of columns
#' @inheritParams summarise_columns
#' @param sign String that follows each number.
#' @noRd
percent_names <- function(probs, sign) {
  paste0(signif(100 * probs, 6), sign)
}

#' @rdname vcbart-stats
#' @importFrom stats simulate
#' @export
# nolint start: object_name_linter.
simulate.vcbart <- function(object, nsim = 1, seed = NULL, newdata = NULL, ..., re_formula = NULL,
                            re.form = NULL, by_subject = NULL, allow.new.levels = TRUE) {
  # nolint end
  check_no_dots(...)
  given <- given_groups(check_fit(object), environment())
  nsim <- check_count(nsim, "nsim")
  total <- count_draws(object)
  if (!exists(".Random.seed", globalenv())) stats::runif(1)
  start <- before <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    set.seed(resolve_seed(seed))
    on.exit(rlang::env_poke(globalenv(), ".Random.seed", before))
    start <- structure(seed, kind = as.list(RNGkind()))
  }
  picked <- pick_draws(object, sample.int(total, nsim, nsim > total))
  outcomes <- t(simulate_outcomes(picked, newdata, given))
  names <- row.names(newdata %||% object$inputs$outcome)
  dimnames(outcomes) <- list(names, paste0("sim_", seq_len(nsim)))
  if (is.null(newdata)) outcomes <- stats::napredict(object$na.action, outcomes)
  outcomes <- as.data.frame(outcomes)
  levels <- object$spec$levels
  if (!is.null(levels)) outcomes[] <- lapply(outcomes, ordered, seq_along(levels), levels)
  structure(outcomes, seed = start)
}

#' @rdname vcbart-stats
#' @importFrom stats family
#' @export
family.vcbart <- function(object, ...) {
  family_of(check_fit(object)$spec)$as_stats(family_draws(object))
}

#' @rdname vcbart-stats
#' @importFrom stats terms
#' @export
terms.vcbart <- function(x, ...) {
  frame_terms(check_fit(x))
}

#' @rdname vcbart-stats
#' @importFrom stats model.matrix
#' @export
model.matrix.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  rows <- new_rows(check_fit(object), newdata, "covariates")
  with_dimnames(rows$x, list(rows$names, colnames(rows$x)))
}
