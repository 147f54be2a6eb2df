#' Numbers with Student-t errors. Exchangeable ones are multivariate t, so each known error of a
#' subject adds a degree of freedom
#' @noRd
student_family <- function() {
  new_family(
    for_numbers(rein_in),
    known_as("student", "variance"), asked_as = "student",
    takes = c("exchangeable", "variance", "weights"),
    as_stats = function(own) {
      other_stats_family("student", "identity", variance = constant_variance)
    },
    own_field = "df", own_scales = TRUE, parameters = function(own, spec) list(df = own[, 1]),
    priors = c(df = "gamma(2, 0.1), above 1"),
    density = student_density, draw = student_draw,
    subjects = elliptical_subjects(student_density, function(own, count, distance) {
      (own[, 1] + distance) / (own[, 1] + count)
    }),
    new_outcomes = function(law, own) {
      counts <- unique(law$seen)
      freedom <- outer(own[, 1], counts, `+`)
      quantiles <- matrix(stats::qt(even_points(nrow(own)), freedom), nrow(own))
      other_outcomes(law, quantiles[, match(law$seen, counts), drop = FALSE])
    },
    as_normal = function(errors, own) {
      tails <- stats::pt(-abs(errors), rep(own[, 1], each = nrow(errors)), log.p = TRUE)
      -sign(errors) * stats::qnorm(tails, log.p = TRUE)
    },
    influence = student_influence, checks = function(rows) "variance", advice = character()
  )
}

#' The scores of errors over their mean slope, with the `variance` that the model gives those
#' @param errors Double matrix, draws x rows, of scale 1.
#' @inheritParams normal_outcomes
#' @noRd
student_influence <- function(errors, own) {
  weights <- (own[, 1] + 1) / (own[, 1] + errors^2)
  slope <- mean(weights * (own[, 1] - errors^2) / (own[, 1] + errors^2))
  structure(weights * errors / slope, variance = 1 / slope)
}

#' Random outcomes. The rows of one of the case's `subject` share a mixing weight
#' @inheritParams add_errors
#' @noRd
student_draw <- function(law, case, errors) {
  force(errors)
  freedom <- outer(case$own[, 1], law$seen[!duplicated(case$subject)], `+`)
  weights <- array(stats::rchisq(length(freedom), freedom), dim(freedom)) / freedom
  add_errors(law, case, errors / sqrt(weights)[, case$subject])
}

#' Student's density. With a `variance`, the mean over the log of the mixing weight, on nodes that
#' spread out to reach wild outcomes
#' @inheritParams add_errors
#' @noRd
student_density <- function(law, case) {
  df <- case$own[, 1]
  if (any(law$seen > 0)) df <- outer(df, law$seen, `+`)
  if (!any(law$variance > 0)) {
    errors <- (case$y - law$linear) / law$scale
    return(stats::dt(errors, df, log = TRUE) - log(law$scale))
  }
  log_integral(seq(-4, 2.5, by = 0.125), function(node) {
    at <- sqrt(2 / df) * sinh(node)
    list(
      weight = exp(df / 2 * (at - expm1(at))) * cosh(node),
      log = stats::dnorm(case$y - law$linear, 0, sqrt(law$variance + law$scale^2 / exp(at)), TRUE)
    )
  })
}

#' Pull wild values in to fences, about 11 sds from the mean of normal data
#' @inheritParams mean_and_sd
#' @noRd
rein_in <- function(values) {
  ends <- stats::quantile(values, c(0.05, 0.95), names = FALSE)
  reach <- 3 * diff(ends)
  if (reach > 0) pmin(pmax(values, ends[[1]] - reach), ends[[2]] + reach) else values
}
