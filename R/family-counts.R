# What the families of counts share. They are negative binomial, and an infinite size is Poisson.

#' The members of such a family
#' @param size Function of `own` that gives each draw's size.
#' @noRd
for_counts <- function(size) {
  c(without_sigma(log_rate, spread = 1), count_density(size), list(
    link = "log", outcome_type = single_type("count"), takes = c("weights", "sampling_weights"),
    check_call = function(call) NULL, check_rows = function(rows, inputs) check_copies(inputs),
    extremes = function(rows) list(rows$y == 0),
    # At their mean, this stands in for the sd of the log of the counts.
    error_sd = function(own, sigma, spec) sqrt(log1p(1 / spec$scaling$mean_count + 1 / size(own))),
    errors = stats::rnorm, subjects = NULL,
    draw = function(law, case, errors) {
      stats::rnbinom(length(law$linear), size(case$own), mu = exp(law$linear))
    },
    response = function(linear, own, spec) exp(linear), centre = steady_centre,
    probabilities = list(), predictable = "response", new_outcomes = normal_outcomes,
    interval = function(linear, own, ends) {
      # Beyond the largest count, the distribution keeps its shape and only grows.
      means <- exp(linear)
      within <- pmin(means, largest_count)
      counts <- stats::qnbinom(even_points(nrow(linear), sqrt(2)), size(own), mu = within)
      beyond <- which(means > largest_count)
      counts[beyond] <- pmax(counts[beyond], 1) * means[beyond] / largest_count
      bounds <- ends(array(counts, dim(linear)))
      cbind(floor(bounds[, 1]), ceiling(bounds[, 2]))
    },
    latent_residuals = FALSE, fitted_label = "Fitted"
  ))
}

#' Posterior means, but the median where a few huge draws have dragged the mean beyond the rest
#' @inheritParams plain_centre
#' @noRd
steady_centre <- function(linear, means) {
  dragged <- which(colMeans(linear < rep(log(means) - 0.1, each = nrow(linear))) > 0.9)
  if (length(dragged) > 0) {
    warn_input(
      "Some predictions are so uncertain that their posterior mean would lie above their interval,
       so they are posterior medians.",
      i = "Such rows are an extrapolation, or are like rows that have no events.",
      class = "vcbart_extrapolation"
    )
    means[dragged] <- exp(apply(linear[, dragged, drop = FALSE], 2, stats::median))
  }
  means
}

#' The log of the overall rate as `y_mean`, and the `mean_count`
#' @inheritParams middle_cutpoint
#' @noRd
log_rate <- function(rows, weights) {
  peak <- max(rows$offset)
  rate <- sum(weights * rows$y) / sum(weights * exp(rows$offset - peak))
  list(y_mean = log(rate) - peak, mean_count = stats::weighted.mean(rows$y, weights))
}

#' Their `density` and `slopes`
#' @inheritParams for_counts
#' @noRd
count_density <- function(size) {
  by_quadrature(
    function(linear, case) stats::dnbinom(case$y, size(case$own), mu = exp(linear), log = TRUE),
    function(law, case) {
      mean <- exp(law$linear)
      inflation <- 1 + mean / size(case$own)
      list(
        score = (case$y - mean) / inflation,
        curvature = mean * (1 + case$y / size(case$own)) / inflation^2
      )
    }
  )
}
