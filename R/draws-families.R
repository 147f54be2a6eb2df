# The distribution of each family's outcome. Each function takes a `law` and a `case`, and gives
# draws x rows:
#   density    the log density, with the law's normal `variance` integrated out
#   slopes     its `score` and `curvature` in the linear predictor; not for plain numbers
#   draw       random outcomes, from standard `errors` if it has a use for them
#   quantile   for counts, the outcomes at the probabilities `points`

#' The outcomes of rows, repeated for each draw, and the family's `own` parameters
#' @inheritParams row_draws
#' @noRd
outcome_case <- function(fit, rows) {
  each <- function(values) rep(values, each = count_draws(fit))
  case <- list(
    y = each(rows$y), upper = each(rows$latest), trials = each(rows$trials) %||% 1,
    own = family_draws(fit)
  )
  if (fit$spec$family == "ordinal" && !is.null(rows$y)) {
    case$lower <- cbind(-Inf, case$own)[, rows$y, drop = FALSE]
    case$upper <- cbind(case$own, Inf)[, rows$y, drop = FALSE]
  }
  case
}

#' The sd of a law's normal error together with its `variance`
#' @inheritParams leave_one_out_law
#' @noRd
blurred_sd <- function(law) {
  sqrt((law$scale %||% 1)^2 + (law$variance %||% 0))
}

#' The `score` and `curvature` of the normal mass between standard bounds, in its mean
#' @inheritParams log_normal_mass
#' @noRd
interval_slopes <- function(lower, upper) {
  mass <- log_normal_mass(lower, upper)
  edge <- function(at) exp(stats::dnorm(at, log = TRUE) - mass)
  moment <- function(at) replace(at, is.infinite(at), 0) * edge(at)
  score <- edge(lower) - edge(upper)
  list(score = score, curvature = score^2 - moment(lower) + moment(upper))
}

#' The distribution of events in some trials
#' @param density,inverse Functions: the latent error's density and distribution function.
#' @noRd
binomial_distribution <- function(density, inverse) {
  hazard <- function(at) exp(density(at, log = TRUE) - inverse(at, log.p = TRUE))
  counts_distribution(
    function(linear, case) {
      if (identical(case$trials, 1)) {
        return(inverse(linear * (2 * case$y - 1), log.p = TRUE))
      }
      events <- round(case$y * case$trials)
      lchoose(case$trials, events) + events * inverse(linear, log.p = TRUE) +
        (case$trials - events) * inverse(-linear, log.p = TRUE)
    },
    # The curvature is its mean over the outcomes.
    slopes = function(law, case) {
      up <- hazard(law$linear)
      down <- hazard(-law$linear)
      list(
        score = case$trials * (case$y * up - (1 - case$y) * down),
        curvature = case$trials * up * down
      )
    },
    draw = function(law, case, errors) {
      if (identical(case$trials, 1)) {
        return(law$linear + errors > 0)
      }
      stats::qbinom(stats::runif(length(law$linear)), case$trials, inverse(law$linear))
    }
  )
}

#' A distribution whose law's `variance` is integrated out numerically
#' @param at Function of the linear predictor and a case: the log density there.
#' @param slopes Function.
#' @param ... Its other functions.
#' @noRd
counts_distribution <- function(at, slopes, ...) {
  list(slopes = slopes, ..., density = function(law, case) {
    if (!any(law$variance > 0)) {
      return(at(law$linear, case))
    }
    blur_by_quadrature(law, function(linear) at(linear, case), function(linear) {
      slopes(list(linear = linear), case)
    })
  })
}

#' The log of a density's mean over a law's normal `variance`
#'
#' The trapezoid rule, on nodes that are dense at the mode and spread out from there. A large count
#' makes that mode very narrow.
#' @inheritParams leave_one_out_law
#' @param at,slopes Functions of the linear predictor.
#' @noRd
blur_by_quadrature <- function(law, at, slopes) {
  sd <- sqrt(law$variance)
  mode <- 0 * sd
  for (iteration in seq_len(100)) {
    local <- slopes(law$linear + sd * mode)
    precision <- 1 + law$variance * local$curvature
    step <- (sd * local$score - mode) / precision
    mode <- mode + step / pmax(abs(step) * sd, 1)
    if (all(abs(step) * sqrt(precision) < 0.05, na.rm = TRUE)) break
  }
  reach <- asinh(7 * sqrt(precision))
  nodes <- seq(-1, 1, length.out = quadrature_nodes)
  mean <- log_integral(nodes, function(node) {
    u <- mode + sinh(reach * node) / sqrt(precision)
    weight <- stats::dnorm(u, log = TRUE) + log(cosh(reach * node))
    list(weight = 1, log = at(law$linear + sd * u) + weight)
  })
  mean + log(length(nodes) * (nodes[[2]] - nodes[[1]]) * reach / sqrt(precision))
}

#' Student's density. With a `variance`, the mean over the log of the mixing weight, on nodes that
#' spread out to reach wild outcomes
#' @inheritParams leave_one_out_law
#' @param case List from `outcome_case()`.
#' @noRd
student_density <- function(law, case) {
  df <- case$own[, 1]
  if (!any(law$variance > 0)) {
    errors <- (case$y - law$linear) / law$scale
    return(stats::dt(errors, outer(df, law$seen, `+`), log = TRUE) - log(law$scale))
  }
  log_integral(seq(-4, 2.5, by = 0.125), function(node) {
    at <- sqrt(2 / df) * sinh(node)
    list(
      weight = exp(df / 2 * (at - expm1(at))) * cosh(node),
      log = stats::dnorm(case$y - law$linear, 0, sqrt(law$variance + law$scale^2 / exp(at)), TRUE)
    )
  })
}

#' Skew-normal errors with mean 0 and sd 1
#' @param half,normal Double vectors or matrices: a half-normal value and a normal one.
#' @param alpha Double vector with one shape per draw.
#' @noRd
skew_errors <- function(half, normal, alpha) {
  (alpha * (half - sqrt(2 / pi)) + normal) / sqrt(1 + alpha^2 * (1 - 2 / pi))
}

#' The skew-normal density. A `variance` adds to that of its normal part
#' @inheritParams student_density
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

#' The bounds of a case's latent normal values, standardised under a law
#' @inheritParams student_density
#' @noRd
standard_bounds <- function(law, case) {
  ends <- if (is.null(case$lower)) list(log(case$y), log(case$upper)) else case[c("lower", "upper")]
  lapply(unname(ends), function(end) (end - law$linear) / blurred_sd(law))
}

#' The outcomes of a law with a scale, from standard errors
#' @inheritParams student_density
#' @param errors Double matrix, draws x rows.
#' @noRd
add_errors <- function(law, case, errors) {
  law$linear + law$scale * errors
}

#' The functions of a family's distribution
#' @inheritParams takes_outcome
#' @noRd
distribution <- function(family) {
  switch(family,
    gaussian = list(
      density = function(law, case) stats::dnorm(case$y - law$linear, 0, blurred_sd(law), TRUE),
      draw = add_errors
    ),
    student = list(density = student_density, draw = add_errors),
    skew_normal = list(density = skew_density, draw = function(law, case, errors) {
      add_errors(law, case, skew_errors(abs(stats::rnorm(length(errors))), errors, case$own[, 1]))
    }),
    lognormal = lognormal_distribution(),
    ordinal = list(
      density = function(law, case) do.call(log_normal_mass, standard_bounds(law, case)),
      slopes = function(law, case) do.call(interval_slopes, standard_bounds(law, case)),
      draw = function(law, case, errors) {
        latent <- law$linear + errors
        Reduce(function(level, k) level + (latent > case$own[, k]), seq_len(ncol(case$own)), 1)
      }
    ),
    probit = binomial_distribution(stats::dnorm, stats::pnorm),
    logit = binomial_distribution(stats::dlogis, stats::plogis),
    poisson = rate_distribution(function(case) Inf),
    negbin = rate_distribution(function(case) case$own[, 1])
  )
}

#' The distribution of times. An event has its density on the scale of time
#' @noRd
lognormal_distribution <- function() {
  list(
    density = function(law, case) {
      ends <- standard_bounds(law, case)
      events <- stats::dnorm(ends[[1]], log = TRUE) - log(blurred_sd(law) * case$y)
      ifelse(ends[[1]] == ends[[2]], events, do.call(log_normal_mass, ends))
    },
    slopes = function(law, case) {
      ends <- standard_bounds(law, case)
      slopes <- do.call(interval_slopes, ends)
      exact <- ends[[1]] == ends[[2]]
      list(
        score = ifelse(exact, ends[[1]], slopes$score) / blurred_sd(law),
        curvature = ifelse(exact, 1, slopes$curvature) / blurred_sd(law)^2
      )
    },
    draw = function(law, case, errors) exp(add_errors(law, case, errors))
  )
}

#' The negative binomial distribution
#' @param size Function of a case that gives each draw's size. `Inf` is Poisson.
#' @noRd
rate_distribution <- function(size) {
  counts_distribution(
    function(linear, case) stats::dnbinom(case$y, size(case), mu = exp(linear), log = TRUE),
    slopes = function(law, case) {
      mean <- exp(law$linear)
      inflation <- 1 + mean / size(case)
      list(
        score = (case$y - mean) / inflation,
        curvature = mean * (1 + case$y / size(case)) / inflation^2
      )
    },
    draw = function(law, case, errors) {
      stats::rnbinom(length(law$linear), size(case), mu = exp(law$linear))
    },
    quantile = function(law, case, points) stats::qnbinom(points, size(case), mu = exp(law$linear))
  )
}

#' The probability of each level of an ordered outcome, as a list of matrices
#' @inheritParams training_rows
#' @param linear Double matrix, draws x rows.
#' @noRd
level_probabilities <- function(fit, linear) {
  bounds <- cbind(-Inf, family_draws(fit), Inf)
  lapply(rlang::set_names(seq_along(fit$spec$levels), fit$spec$levels), function(level) {
    exp(log_normal_mass(bounds[, level] - linear, bounds[, level + 1] - linear))
  })
}
