# The stored draws of the group terms.

#' For each group term, the draws of its covariance matrix (draws x entries), or of its sd and phi,
#' on the engine's scale
#' @inheritParams training_rows
#' @noRd
term_parameters <- function(fit) {
  sizes <- vapply(fit$spec$groups, function(term) if (is_serial(term)) 2 else length(term$mix), 0)
  parameters <- pooled(fit, "group_parameters")
  Map(
    function(size, end) parameters[, end - size + seq_len(size), drop = FALSE], sizes, cumsum(sizes)
  )
}

#' Draws of a random term's covariance matrix in the user's units: draws x entries
#' @inheritParams training_rows
#' @inheritParams random_matrix
#' @noRd
covariance_draws <- function(fit, k) {
  mix <- fit$spec$groups[[k]]$mix * fit$spec$scaling$y_sd
  term_parameters(fit)[[k]] %*% t(kronecker(mix, mix))
}

#' Draws of the sds, correlations, phi and half-life of the group terms, as a named list
#' @inheritParams training_rows
#' @noRd
group_parameters <- function(fit) {
  do.call(c, lapply(seq_along(fit$spec$groups), function(k) {
    term <- fit$design$groups[[k]]
    if (is_serial(term)) {
      own <- term_parameters(fit)[[k]]
      return(list(
        phi = own[, 2]^(1 / fit$spec$groups[[k]]$gap), sd_serial = own[, 1] * fit$spec$scaling$y_sd,
        # A phi that has rounded to 1 would give an infinite time.
        half_life = own_gap(fit, k) * log(0.5) / log(pmin(own[, 2], 1 - .Machine$double.eps))
      ))
    }
    covariance <- covariance_draws(fit, k)
    entries <- matrix(seq_len(ncol(covariance)), length(term$columns))
    sds <- lapply(diag(entries), function(at) sqrt(covariance[, at]))
    a <- row(entries)[upper.tri(entries)]
    b <- col(entries)[upper.tri(entries)]
    correlations <- Map(function(a, b) covariance[, entries[a, b]] / (sds[[a]] * sds[[b]]), a, b)
    stats::setNames(c(sds, correlations), c(
      sprintf("sd_%s_%s", term$name, term$columns),
      sprintf("cor_%s_%s_%s", term$name, term$columns[a], term$columns[b])
    ))
  }))
}

#' The median gap of a serial term, in the units of its time column
#' @inheritParams covariance_draws
#' @noRd
own_gap <- function(fit, k) {
  fit$spec$groups[[k]]$gap * time_step(only_column(fit$inputs$time))
}

# The half-life grows without bound as phi nears 1. It has no posterior mean or sd, and the mean of
# its draws is that of the few largest.
heavy_tailed <- "half_life"

#' One estimate of each of `error_parameters()`: its posterior mean, or its median if it has none
#' @inheritParams training_rows
#' @noRd
error_estimates <- function(fit) {
  errors <- error_parameters(fit)
  Map(function(draws, name) {
    if (name %in% heavy_tailed) stats::median(draws) else mean(draws)
  }, errors, names(errors))
}

#' Draws of one standardised effect of some training groups: draws x groups
#' @inheritParams covariance_draws
#' @param groups Integer vector.
#' @param column Integer: which of the term's columns.
#' @noRd
effect_draws <- function(fit, k, groups, column) {
  sizes <- vapply(fit$design$groups, function(term) length(term$keys) * length(term$columns), 0)
  width <- length(fit$design$groups[[k]]$columns)
  positions <- sum(sizes[seq_len(k - 1)]) + (groups - 1) * width + column
  engine_effects(pooled(fit, "effects"), positions, sum(sizes))
}
