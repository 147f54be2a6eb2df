# With group terms, each group has a latent mean of a true covariate. Its effects were fitted beside
# that mean, so a prediction that counts them needs it too. The sampler draws the means but does not
# keep them, so the spec's `noise` has estimates, as it has for the regression.

noise_rounds <- 50L

#' The `groups` of that, and the covariance of the true values `within` them
#'
#' Each grouping has its `terms`, the `means` of its groups and their `errors` (variances, both as
#' groups x noisy covariates), and the variance `between` them. They come from the EM algorithm.
#' @inheritParams as_engine_model
#' @param left Double matrix: the standardised records, less their regression.
#' @noRd
describe_noise_groups <- function(spec, rows, left) {
  codes <- lapply(seq_along(spec$groups), function(k) subject_codes(rows$groups[, k]))
  noise <- standard_noise(spec, rows)^2
  within <- colMeans(left^2) / 2
  groups <- lapply(Filter(anyDuplicated, unique(codes)), function(own) {
    list(terms = which(vapply(codes, identical, NA, own)), between = within)
  })
  for (round in seq_len(noise_rounds)) {
    weights <- 1 / sweep(noise, 2, within, `+`)
    unknown <- 0
    for (k in seq_along(groups)) {
      own <- groups[[k]]
      group <- rows$groups[, own$terms[[1]]]
      left <- left + (own$means[group, , drop = FALSE] %||% 0)
      own$errors <- unname(1 / sweep(rowsum(weights, group), 2, 1 / own$between, `+`))
      own$means <- unname(own$errors * rowsum(weights * left, group))
      own$between <- colMeans(own$means^2 + own$errors)
      left <- left - own$means[group, , drop = FALSE]
      unknown <- unknown + colMeans(own$errors[group, , drop = FALSE])
      groups[[k]] <- own
    }
    within <- pmax(colMeans(left^2 - noise) + unknown, 1e-3 * colMeans(noise), 1e-12)
  }
  list(groups = groups, within = stats::cov2cor(crossprod(left)) * tcrossprod(sqrt(within)))
}

#' What their groups say of the true covariates of rows, on the standardised scale
#' @inheritParams as_engine_model
#' @inheritParams add_random
#' @return A list of matrices, rows x noisy covariates: the sums of the `means` of the known groups
#'   and of their `errors`, and the variance `between` the others. `known` flags rows that have any.
#' @noRd
noise_of_groups <- function(spec, rows, given) {
  zeros <- matrix(0, rows$n, length(spec$noise$positions))
  sums <- list(means = zeros, errors = zeros, between = zeros, known = logical(rows$n))
  for (own in if (any(given)) spec$noise$groups) {
    group <- rows$groups[, own$terms[[1]]]
    known <- (any(given[own$terms]) & group <= nrow(own$means)) %in% TRUE
    for (field in c("means", "errors")) {
      sums[[field]][known, ] <- sums[[field]][known, ] + own[[field]][group[known], ]
    }
    sums$between <- sums$between + outer(!known, own$between)
    sums$known <- sums$known | known
  }
  sums
}
