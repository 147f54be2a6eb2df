# Densities with a normal effect integrated out, and the normal mass between bounds.

quadrature_nodes <- 41L

#' The `density` and `slopes` of a family whose law's `variance` is integrated out numerically
#' @param at Function of the linear predictor and a case: the log density there.
#' @param slopes Function: the member of that name.
#' @noRd
by_quadrature <- function(at, slopes) {
  list(slopes = slopes, density = function(law, case) {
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
#' @inheritParams add_errors
#' @param at,slopes Functions of the linear predictor.
#' @noRd
blur_by_quadrature <- function(law, at, slopes) {
  sd <- sqrt(law$variance)
  peak <- unknown_peak(law, slopes)
  mode <- peak$mode
  precision <- peak$precision
  reach <- asinh(7 * sqrt(precision))
  nodes <- seq(-1, 1, length.out = quadrature_nodes)
  mean <- log_integral(nodes, function(node) {
    u <- mode + sinh(reach * node) / sqrt(precision)
    weight <- stats::dnorm(u, log = TRUE) + log(cosh(reach * node))
    list(weight = 1, log = at(law$linear + sd * u) + weight)
  })
  mean + log(length(nodes) * (nodes[[2]] - nodes[[1]]) * reach / sqrt(precision))
}

#' The `mode` and the `precision` of what is unknown of a law, in its sds, given the outcomes
#' @inheritParams blur_by_quadrature
#' @noRd
unknown_peak <- function(law, slopes) {
  sd <- sqrt(law$variance)
  mode <- 0 * sd
  for (iteration in seq_len(100)) {
    local <- slopes(law$linear + sd * mode)
    precision <- 1 + law$variance * local$curvature
    step <- (sd * local$score - mode) / precision
    mode <- mode + step / pmax(abs(step) * sd, 1)
    if (all(abs(step) * sqrt(precision) < 0.05, na.rm = TRUE)) break
  }
  list(mode = mode, precision = precision)
}

#' The log of a weighted mean over nodes
#' @param nodes Double vector.
#' @param at Function of a node that gives its `weight`, and the `log` of the values there.
#' @noRd
log_integral <- function(nodes, at) {
  mass <- 0
  peak <- -.Machine$double.xmax
  total <- 0
  for (node in nodes) {
    part <- at(node)
    mass <- mass + part$weight
    term <- part$log + log(part$weight)
    higher <- pmax(term, peak)
    total <- total * exp(peak - higher) + exp(term - higher)
    peak <- higher
  }
  peak + log(total / mass)
}

#' The log of the standard normal mass between bounds
#' @param lower,upper Double vectors or matrices.
#' @noRd
log_normal_mass <- function(lower, upper) {
  # Works in the lower tail, which keeps its digits.
  high <- stats::pnorm(pmin(upper, -lower), log.p = TRUE)
  high + log(-expm1(stats::pnorm(pmin(lower, -upper), log.p = TRUE) - high))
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
