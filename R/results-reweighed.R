# A sampler that absorbs the clusters compares rows within them, and under a link its coefficients
# are those of a given cluster. One with a lift pools its modifiers in other shares than the
# population has. Users want the population's coefficients, so the draws are moved back to those.

#' Working errors as the sampler saw them, with the effects of any clusters that it absorbed
#' @inheritParams marginal_weights
#' @inheritParams row_draws
#' @noRd
with_absorbed_terms <- function(working, fit, rows) {
  if (!is_absorbing(fit$spec)) {
    return(working)
  }
  variances <- colMeans(pooled(fit, "group_parameters"))
  working$terms <- Map(function(term, variance) {
    list(group = term$group, columns = term$columns * sqrt(variance))
  }, absorbing_terms(fit$spec, rows), variances)
  if (family_of(fit$spec)$has_sigma) {
    working$root <- working$root / sqrt(1 - sum(variances) / mean(pooled(fit, "sigma")^2))
  }
  working
}

#' The parts of the sandwich of such a fit, with the `score` that it lacks
#'
#' They are those of a sampler with its information, whose data pointed to the population's
#' regression.
#' @inheritParams rescaling_shifts
#' @inheritParams sandwich_parts
#' @noRd
reweighed_parts <- function(parts, fit, rows, columns, working) {
  sampled <- with_absorbed_terms(working_errors(fit, rows), fit, rows)
  weigh <- marginal_weights(sampled)
  information <- crossprod(weigh(columns), columns) + level_prior(fit$spec, ncol(columns))
  turn <- t(solve_ridged(parts$information, information))
  wanted <- turn %*% crossprod(columns, marginal_weights(working)(working$errors))
  seen <- working$errors - if (is_absorbing(fit$spec)) flattening(fit, rows, sampled$terms) else 0
  list(
    information = information, variance = turn %*% tcrossprod(parts$variance, turn),
    score = wanted - crossprod(columns, weigh(seen))
  )
}

#' The part of each working error that the sampler never saw, since it knew the row's cluster
#'
#' A link flattens curves when they are averaged over the clusters.
#' @inheritParams row_draws
#' @inheritParams marginal_products
#' @noRd
flattening <- function(fit, rows, terms) {
  link <- stats::make.link(family_of(fit$spec)$link)
  linear <- drop(row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear)
  sds <- sqrt(Reduce(`+`, lapply(terms, function(term) rowSums(term$columns^2))))
  means <- mean_of(lapply(stats::qnorm(stats::ppoints(30)), function(effect) {
    link$linkinv(linear + effect * sds)
  }))
  (means - link$linkinv(linear)) / link$mu.eta(linear)
}

#' How far absorbing the clusters moves a curve from the population's, in design-based errors
#'
#' It does if a modifier differs both within clusters and between them, and to different effect.
#' @inheritParams row_draws
#' @noRd
absorbing_gap <- function(fit, rows) {
  working <- working_errors(fit, rows)
  weighs <- lapply(list(working, with_absorbed_terms(working, fit, rows)), marginal_weights)
  part <- shift_layout(fit$spec)$part
  columns <- design_columns(fit, rows)
  gaps <- vapply(seq_len(max(part)), function(k) {
    kept <- which(part %in% c(0, k))
    own <- columns[, kept, drop = FALSE]
    influences <- lapply(weighs, function(weigh) {
      weighted <- weigh(own)
      t(solve_ridged(crossprod(weighted, own), t(weighted)))[, part[kept] == k, drop = FALSE]
    })
    errors <- drop(residual_maker(own, weighs[[1]])(working$errors))
    sds <- sqrt(diag(design_variance(fit$survey, influences[[1]] * errors)))
    max(abs(crossprod(influences[[1]] - influences[[2]], working$errors)) / sds, 0, na.rm = TRUE)
  }, 0)
  max(gaps, 0) / sqrt(student_factor(fit$survey$freedom))
}
