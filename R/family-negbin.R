#' Counts whose variance is mean + mean^2 / size. `own` holds the size
#' @noRd
negbin_family <- function() {
  new_family(
    for_counts(function(own) own[, 1]),
    known_as("negbin"), asked_as = "negbin", as_stats = negbin_stats_family,
    own_field = "family_parameters", own_scales = TRUE,
    # For counts that are all but Poisson, the size has no posterior mean.
    parameters = function(own, spec) list(dispersion = 1 / own[, 1]),
    priors = c(dispersion = "the square of an exponential(1)"),
    checks = function(rows) character(), advice = character()
  )
}

#' Its family object, at the posterior mean of the dispersion
#' @param own Matrix of the draws of the size.
#' @noRd
negbin_stats_family <- function(own) {
  size <- 1 / mean(1 / own[, 1])
  log_lik <- function(y, mu) stats::dnbinom(y, size, mu = mu, log = TRUE)
  other_stats_family("negbin", "log",
    variance = function(mu) mu + mu^2 / size,
    dev.resids = function(y, mu, wt) 2 * wt * (log_lik(y, y) - log_lik(y, mu))
  )
}
