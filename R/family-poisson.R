#' Counts whose variance is their mean
#' @noRd
poisson_family <- function() {
  shared <- c(without_parameters(), known_as("poisson"), list(
    asked_as = c("poisson(log)", "poisson"), as_stats = function(own) stats::poisson(),
    checks = function(rows) "dispersion", advice = c(dispersion = "Use `family = \"negbin\"`.")
  ))
  # Counts of 0 and 1 say nothing of their variance.
  shared$guards <- function(rows) "dispersion"[any(rows$y > 1)]
  # Under the guard, the size is drawn but is not among the parameters, which stay those of a
  # Poisson fit.
  dispersed <- new_family(
    for_counts(function(own) own[, 1]), shared,
    engine_name = "negbin", own_scales = TRUE, checks = function(rows) character()
  )
  new_family(for_counts(function(own) Inf), shared, dispersed = dispersed)
}
