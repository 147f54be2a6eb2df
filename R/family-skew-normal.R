#' Numbers with skew-normal errors, whose mean is 0 and whose sd is sigma
#' @noRd
skew_normal_family <- function() {
  new_family(
    for_numbers(),
    known_as("skew_normal"), asked_as = "skew_normal", takes = "weights",
    as_stats = function(own) {
      other_stats_family("skew_normal", "identity", variance = constant_variance)
    },
    own_field = "family_parameters", own_scales = FALSE,
    parameters = function(own, spec) list(alpha = own[, 1]),
    priors = c(alpha = "normal(0, 4)"),
    density = skew_density, subjects = NULL,
    draw = function(law, case, errors) {
      add_errors(law, case, skew_errors(abs(stats::rnorm(length(errors))), errors, case$own[, 1]))
    },
    new_outcomes = function(law, own) {
      half <- stats::qnorm((1 + even_points(nrow(own))) / 2)
      normal <- stats::qnorm(even_points(nrow(own), sqrt(3)))
      other_outcomes(law, skew_errors(half, normal, own[, 1]))
    },
    as_normal = function(errors, own) errors,
    checks = function(rows) "variance", advice = character()
  )
}

#' Skew-normal errors with mean 0 and sd 1
#' @param half,normal Double vectors or matrices: a half-normal value and a normal one.
#' @param alpha Double vector with one shape per draw.
#' @noRd
skew_errors <- function(half, normal, alpha) {
  (alpha * (half - sqrt(2 / pi)) + normal) / sqrt(1 + alpha^2 * (1 - 2 / pi))
}

#' The skew-normal density. A `variance` adds to that of its normal part
#' @inheritParams add_errors
#' @noRd
skew_density <- function(law, case) {
  alpha <- case$own[, 1]
  law$scale <- law$scale * skew_errors(sqrt(2 / pi), 1, alpha)
  delta <- alpha * law$scale
  normal <- blurred_sd(law)
  scale <- sqrt(normal^2 + delta^2)
  at <- (case$y - law$linear + delta * sqrt(2 / pi)) / scale
  log(2 / scale) + stats::dnorm(at, log = TRUE) + stats::pnorm(at * delta / normal, log.p = TRUE)
}
