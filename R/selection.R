#' Which modifiers, and which covariates, matter?
#'
#' `modifier_selection()` gives the posterior probability that a coefficient varies with a
#' modifier: the share of draws in which its trees split on that modifier at least once. With few
#' modifiers this is near 1 even for a constant coefficient, so read it beside the `spread` in
#' [summary.vcbart()]. For the intercept it speaks of the outcome at average covariates, since they
#' are centred, whereas [coef.vcbart()] gives the intercept at covariates of 0.
#'
#' `covariate_selection()` gives the posterior probability that a coefficient is *not* negligible.
#' It is negligible in a draw if a change of one sd in its covariate moves the outcome by less than
#' `size` error sds, as a root mean square over the training rows. The error sd is sigma (for a row
#' of average weight, and the scale for Student-t errors); on the link scale of a binary outcome it
#' is 1 for probit and 1.81 for logit. Fit with `vcbart_prior(shrink = TRUE)`: without it, the prior
#' seldom lets a coefficient get that small everywhere. With few rows, little can be shown to be
#' negligible, and most covariates are selected.
#'
#' With `shrink = TRUE`, a split counts for `modifier_selection()` only in the draws in which the
#' coefficient is not negligible, so a coefficient that is shrunk to nothing has no modifiers.
#'
#' @param fit Object from [vcbart()], [VCBART_ind()] or [VCBART_cs()].
#' @param threshold Number from 0 to below 1: those with a higher probability are selected.
#' @param size Positive number: the largest effect that is negligible, in error sds.
#' @return A data frame with `term`, `modifier` (for `modifier_selection()`), `probability` and
#'   `selected`. `covariate_selection()` leaves out the intercept.
#' @examples
#' set.seed(1)
#' panel <- simulate_vcbart(100, modifiers = 5)
#' panel$noise <- rnorm(400)
#' fit <- vcbart(y ~ x1 + x2 + x3 + x4 + x5 + noise | . - subject, panel, chains = 1,
#'               burn = 300, draws = 200, prior = vcbart_prior(shrink = TRUE))
#' covariate_selection(fit)
#' subset(modifier_selection(fit), selected)
#' @export
modifier_selection <- function(fit, threshold = 0.5, size = 0.1) {
  fit <- as_fit(fit)
  threshold <- check_number(threshold, "threshold", max = 1, closed = TRUE)
  size <- check_number(size, "size")
  terms <- coefficient_names(fit)
  shrunk <- vapply(fit$spec$coefficients, `[[`, NA, "shrink")
  matters <- if (any(shrunk)) effect_sizes(fit) >= size
  listed <- setdiff(seq_along(fit$spec$modifiers), variance_only(fit$spec))
  used <- Reduce(bind_draws, lapply(fit$chains, `[[`, "split_counts")) > 0
  probability <- unlist(lapply(seq_along(terms), function(j) {
    colMeans(used[, listed, j, drop = FALSE] & (if (shrunk[[j]]) matters[, j] else TRUE))
  }))
  data.frame(
    term = rep(terms, each = length(listed)),
    modifier = rep(as.character(names(fit$spec$modifiers))[listed], length(terms)),
    probability = probability,
    selected = probability > threshold
  )
}

#' @rdname modifier_selection
#' @export
covariate_selection <- function(fit, threshold = 0.5, size = 0.1) {
  fit <- as_fit(fit)
  threshold <- check_number(threshold, "threshold", max = 1, closed = TRUE)
  size <- check_number(size, "size")
  slopes <- seq_along(coefficient_names(fit)) > fit$spec$intercept
  probability <- colMeans(effect_sizes(fit) >= size)[slopes]
  data.frame(term = coefficient_names(fit)[slopes], probability, selected = probability > threshold)
}

#' The positions of the modifiers that only sigma varies with
#' @inheritParams as_engine_model
#' @noRd
variance_only <- function(spec) {
  setdiff(spec$variance, coefficient_modifiers(spec))
}

#' The root mean square effect of one sd of each covariate, in error sds: draws x coefficients
#' @inheritParams training_rows
#' @noRd
effect_sizes <- function(fit) {
  error_sd <- binary_families[[fit$spec$family]]$error_sd %||% pooled(fit, "sigma")
  # On the standardised scale, an ensemble's value is the effect of one sd.
  sqrt(training_moments(fit)$draw_squares) / error_sd
}
