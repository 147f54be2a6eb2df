#' Which modifiers, and which covariates, matter?
#'
#' `modifier_selection()` gives the posterior probability that a coefficient varies with a modifier
#' by more than a negligible amount.
#'
#' To see what a modifier does in one draw, it is shuffled over 500 training rows while the others
#' stay as they are. The coefficient's *move* is the root of half its mean squared change. If the
#' modifier's effect is additive, that is just the sd of the effect. The draw counts if both the
#' move and the coefficient's whole sd are more than negligible, as in [coef_variation()]. The
#' intercept is taken at average covariates. The robust tests of that function can raise a
#' probability, and none exceeds that of varying at all. Two modifiers that say the same can stand
#' in for each other, so each may have a low probability although one of them is needed.
#'
#' `importance` is the modifier's share of the coefficient's squared moves, averaged over the draws.
#' A draw in which the coefficient is constant gives every modifier 0.
#'
#' Under the paper's prior, the probability is the paper's: the share of draws in which the trees
#' split on the modifier at all. That prior assumes variation, so this only rules modifiers out.
#'
#' `covariate_selection()` gives the posterior probability that a coefficient is *not* negligible.
#' It is negligible in a draw if a change of one sd in its covariate moves the outcome by less than
#' `size` error sds, as a root mean square over the training rows. Fit with
#' `vcbart_prior(shrink = TRUE)`, so that a coefficient can vanish. With few rows, little can be
#' shown to be negligible. Under the paper's prior with `shrink = TRUE`, a split counts for
#' `modifier_selection()` only in the draws in which the coefficient is not negligible.
#'
#' @param fit Object from [vcbart()], [VCBART_ind()] or [VCBART_cs()].
#' @param threshold Number from 0 to below 1: those with a higher probability are selected.
#' @param size Positive number: the largest effect that is negligible, in error sds. For this and
#'   `threshold`, `NULL` means the default of [coef_variation()], or under the paper's prior that of
#'   `covariate_selection()`.
#' @return A data frame with `term`, `modifier` (for `modifier_selection()`), `probability`,
#'   `selected`, and for modifiers `importance`, from 0 to 1. `covariate_selection()` leaves out the
#'   intercept.
#' @examples
#' # The slope of `x` varies with `z1`. `noise` and `z2` do nothing.
#' set.seed(1)
#' made <- data.frame(x = rnorm(400), noise = rnorm(400), z1 = runif(400), z2 = runif(400))
#' made$y <- made$x * (1 + 2 * made$z1) + rnorm(400)
#' fit <- vcbart(y ~ x + noise | z1 + z2, made, prior = vcbart_prior(shrink = TRUE))
#' covariate_selection(fit)
#' subset(modifier_selection(fit), selected)
#' @export
modifier_selection <- function(fit, threshold = NULL, size = NULL) {
  select_modifiers(check_identified(as_fit(fit)), threshold, size)
}

#' The table of `modifier_selection()`
#' @inheritParams modifier_selection
#' @inheritParams variation_table
#' @noRd
select_modifiers <- function(fit, threshold = NULL, size = NULL,
                             overview = coefficient_overview(fit),
                             evidence = judge_variation(fit, overview, size)) {
  adaptive <- is_adaptive(fit$spec)
  rule <- if (adaptive) variation_rule else formals(covariate_selection)
  threshold <- check_number(threshold %||% rule$threshold, "threshold", max = 1, closed = TRUE)
  shuffled <- if (count_draws(fit) > 0) shuffle_modifiers(fit)
  probability <- if (adaptive) {
    moved_by(fit, shuffled, overview, evidence, size)
  } else {
    colMeans(split_on(fit, check_number(size %||% rule$size, "size")))
  }
  listed <- setdiff(seq_along(fit$spec$modifiers), variance_only(fit$spec))
  probability <- as.vector(probability[listed, ])
  terms <- coefficient_names(fit)
  data.frame(
    term = rep(terms, each = length(listed)),
    modifier = rep(as.character(names(fit$spec$modifiers))[listed], length(terms)),
    probability = probability,
    selected = probability > threshold,
    importance = if (is.null(shuffled)) probability * NA else c(importance(shuffled)[listed, ])
  )
}

# Unless a `size` is given, a move is also negligible if it is under the usual size in error sds,
# and under this share of the coefficient's whole sd.
least_move <- 1 / 3

#' The probability that a modifier moves a coefficient that varies: modifiers x coefficients
#' @inheritParams select_modifiers
#' @param shuffled List from `shuffle_modifiers()`.
#' @noRd
moved_by <- function(fit, shuffled, overview, evidence, size) {
  bounds <- sweep(evidence$bounds, 2, abs(diag(coefficient_map(fit$spec$scaling)$map)), `/`)
  varies <- (overview$standard_sds > bounds)[shuffled$draws, , drop = FALSE]
  if (is.null(size)) {
    small <- pmin(least_move * overview$standard_sds, variation_rule$size * error_sds(fit))
    bounds <- pmax(bounds, small)
  }
  least <- ifelse(varies, bounds[shuffled$draws, , drop = FALSE], Inf)
  moved <- colMeans(sweep(shuffled$moves, c(1, 3), least, `>`, check.margin = FALSE))
  pmin(pmax(moved, evidence$modifiers), rep(evidence$probability, each = nrow(moved)))
}

#' Do a coefficient's trees split on a modifier? Draws x modifiers x coefficients
#' @inheritParams select_modifiers
#' @noRd
split_on <- function(fit, size) {
  used <- Reduce(bind_draws, lapply(fit$chains, `[[`, "split_counts")) > 0
  used <- used[, seq_along(fit$spec$modifiers), , drop = FALSE]
  shrunk <- vapply(fit$spec$coefficients, `[[`, NA, "shrink")
  matters <- if (any(shrunk)) effect_sizes(fit) >= size
  for (j in which(shrunk)) used[, , j] <- used[, , j] & matters[, j]
  used
}

#' The mean over draws of each modifier's share of the squared moves: modifiers x coefficients
#' @inheritParams moved_by
#' @noRd
importance <- function(shuffled) {
  squares <- shuffled$moves^2
  totals <- pmax(colSums(aperm(squares, c(2, 1, 3))), .Machine$double.xmin)
  colMeans(sweep(squares, c(1, 3), totals, `/`, check.margin = FALSE))
}

#' @rdname modifier_selection
#' @export
covariate_selection <- function(fit, threshold = 0.5, size = 0.1) {
  fit <- check_identified(as_fit(fit))
  threshold <- check_number(threshold, "threshold", max = 1, closed = TRUE)
  size <- check_number(size, "size")
  slopes <- seq_along(coefficient_names(fit)) > fit$spec$intercept
  probability <- colMeans(effect_sizes(fit) >= size)[slopes]
  data.frame(term = coefficient_names(fit)[slopes], probability, selected = probability > threshold)
}

#' The root mean square effect of one sd of each covariate, in error sds: draws x coefficients
#' @inheritParams training_rows
#' @noRd
effect_sizes <- function(fit) {
  # On the standardised scale, an ensemble's value is the effect of one sd.
  moments <- training_moments(fit)
  sqrt(moments$draw_means^2 + moments$draw_sds^2) / error_sds(fit)
}
