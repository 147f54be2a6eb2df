#' Counts whose variance is their mean
#' @noRd
poisson_family <- function() {
  new_family(
    for_counts(function(own) Inf), without_parameters(),
    name = "poisson", asked_as = c("poisson(log)", "poisson"),
    as_stats = function(own) stats::poisson(),
    checks = function(rows) "dispersion", advice = c(dispersion = "Use `family = \"negbin\"`.")
  )
}
