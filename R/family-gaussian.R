#' Numbers with normal errors
#' @noRd
gaussian_family <- function() {
  density <- function(law, case) stats::dnorm(case$y - law$linear, 0, blurred_sd(law), TRUE)
  new_family(
    for_numbers(), without_parameters(),
    known_as("gaussian", "variance"), asked_as = c("gaussian(identity)", "gaussian"),
    as_stats = function(own) stats::gaussian(),
    takes = c("exchangeable", "variance", "weights", "sampling_weights"),
    density = density, draw = add_errors, new_outcomes = normal_outcomes,
    subjects = elliptical_subjects(density, function(own, count, distance) 1),
    as_normal = function(errors, own) errors,
    checks = function(rows) c("tails", "variance"),
    advice = c(
      tails = paste(
        "Use `family = \"student\"`. Its coefficients are effects on the typical outcome, which",
        "are those on the mean only if the errors are symmetric."
      ),
      skew = paste(
        "They are skewed too, so keep this family for effects on the mean: one that discounts the",
        "tail would miss part of them. For prediction intervals, try `family = \"skew_normal\"`."
      )
    )
  )
}
