# What a hazard model adds to the adaptive prior: further sums of soft trees, in time alone.

# The baseline's has a fixed `sd`. A hazard may well fall by a factor of 100, as after an operation.
baseline_sum <- list(trees = 20L, sd = 4)

# A slope's has these `trees`. All its sums have this `share` of the usual scale, since ratios
# seldom vary by as much.
ratio_sum <- list(trees = 10L, share = 0.6)

#' A model with its `follow_up` and those sums, if it has any follow-up
#'
#' To shrink the baseline hazard towards a constant would bias the ratios, so it is all but free.
#' @inheritParams as_engine_model
#' @inheritParams piece_at
#' @noRd
with_follow_up <- function(spec, pieces) {
  spec$follow_up <- pieces
  if (!is_adaptive(spec) || !are_timed(spec)[[1]]) {
    return(spec)
  }
  leaf_sd <- baseline_sum$sd / sqrt(baseline_sum$trees)
  free <- engine_sum_along(baseline_sum$trees, leaf_sd, pieces$modifier, fixed = TRUE)
  spec$coefficients[[1]]$sums <- c(spec$coefficients[[1]]$sums, list(free))
  spec$coefficients[-1] <- lapply(spec$coefficients[-1], ratio_prior, pieces$modifier)
  spec
}

#' The prior of a log hazard ratio
#'
#' The likeliest way for it to vary is smoothly in time. Beside other modifiers, that gets a sum of
#' its own, at even odds. The odds of the other two fall, so that it is as likely to be constant.
#' @param own List from `engine_adaptive_coefficient()`.
#' @param time Integer: the position of that modifier.
#' @noRd
ratio_prior <- function(own, time) {
  for (k in seq_along(own$sums)) own$sums[[k]]$leaf_sd <- ratio_sum$share * own$sums[[k]]$leaf_sd
  if (length(own$sums) == 2 && time %in% own$modifiers && length(own$modifiers) > 1) {
    leaf_sd <- own$sums[[1]]$leaf_sd * sqrt(own$sums[[1]]$trees / ratio_sum$trees)
    own$sums <- c(
      lapply(own$sums, c, log_odds = log(sqrt(2) - 1)),
      list(engine_sum_along(ratio_sum$trees, leaf_sd, time, fixed = FALSE))
    )
  }
  own
}

#' The sums of a coefficient that may split on all its modifiers
#' @inheritParams ratio_prior
#' @noRd
general_sums <- function(own) {
  Filter(function(sum) is.null(sum$along), own$sums)
}
