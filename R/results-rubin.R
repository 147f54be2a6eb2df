# Rubin's rules for draws. As they are sampled, the draws of m data sets are a mixture. If B is the
# variance between the sets' means, it has only B (m - 1) / m of the B (m + 1) / m that he wants,
# and tails that are light where they should be heavy. So each set's departure from the overall mean
# is taken out, and normal noise put in its place.

#' Draws whose 95% intervals are Barnard and Rubin's. Where the sets agree, they stay as they are
#' @param draws Double matrix or array: draws of any quantities, one data set after another.
#' @param sets Integer: the number of data sets.
#' @param freedom Number: the degrees of freedom that complete data would have.
#' @noRd
rubin_draws <- function(draws, sets, freedom) {
  values <- matrix(draws, nrow(draws))
  means <- set_means(values, sets)
  departures <- means - rep(colMeans(means), each = sets)
  scaled <- departures * rep(rubin_scales(values, sets, freedom), each = sets)
  added <- rubin_noise(nrow(draws), sets) %*% scaled -
    departures[draw_sets(nrow(draws), sets), , drop = FALSE]
  draws + as.vector(replace(added, !is.finite(added), 0))
}

#' A function that does that to a fit's draws, if its data were imputed
#' @inheritParams training_rows
#' @noRd
rubin_pooler <- function(fit) {
  if (!is_imputed(fit)) {
    return(identity)
  }
  freedom <- complete_freedom(fit)
  function(draws) rubin_draws(draws, length(fit$imputations), freedom)
}

#' For each quantity, the factor on that noise that makes the interval as wide as Student's
#' @inheritParams rubin_draws
#' @noRd
rubin_scales <- function(draws, sets, freedom) {
  means <- set_means(draws, sets)
  between <- colSums((means - rep(colMeans(means), each = sets))^2) / (sets - 1) * (1 + 1 / sets)
  drawn <- colMeans((draws - means[draw_sets(nrow(draws), sets), , drop = FALSE])^2)
  # The draws of each set have the width of the complete data's degrees of freedom already.
  total <- drawn / student_factor(freedom) + between
  widening <- function(share) student_factor(rubin_freedom(share, sets, freedom))
  wanted <- total * widening(between / total) * student_factor(freedom) / widening(0)
  sqrt(pmax((wanted - drawn) / between, 1, na.rm = TRUE))^(between > 1e-10 * total)
}

#' Barnard and Rubin's degrees of freedom, but at least 1
#' @param share Double vector: the share of the total variance that is due to the imputations.
#' @inheritParams rubin_draws
#' @noRd
rubin_freedom <- function(share, sets, freedom) {
  observed <- (1 - 2 / (freedom + 3)) * freedom * (1 - share)
  pmax(1 / (share^2 / (sets - 1) + 1 / observed), 1)
}

#' Weights of the sets' means, draws x sets, whose sums have the variance B (m + 1) / m
#'
#' They sum to 0 within each draw and within each set, and are the same in every call.
#' @param count Integer: the number of draws.
#' @inheritParams rubin_draws
#' @noRd
rubin_noise <- function(count, sets) {
  noise <- normal_draws(count, diag(sets), first = rubin_streams)
  noise <- noise - set_means(noise, sets)[draw_sets(count, sets), , drop = FALSE]
  noise <- noise %*% matrix_power(crossprod(noise) / count, -0.5)
  (noise - rowMeans(noise)) * sqrt((1 + 1 / sets) / (sets - 1))
}

# Its random numbers start here, beyond any that a design's spread takes.
rubin_streams <- 2000000L

#' The degrees of freedom that a fit would have if its data were complete
#' @inheritParams training_rows
#' @noRd
complete_freedom <- function(fit) {
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  fit$survey$freedom %||%
    max(sum(counts_or_ones(fit$spec, rows)) - length(fit$spec$coefficients), 1)
}
