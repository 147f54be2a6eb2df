# Probit outcomes given other rows of their subject. The latent outcome is
# linear + sqrt(rho) u + sqrt(1 - rho) e, and rows are independent given the shared effect u, which
# is standard normal. So every conditional probability is a ratio of integrals over u.

quadrature_nodes <- 41L

#' The posterior of each subject's shared effect, in each draw
#' @param linear Matrix of the linear predictor at the known rows, draws x rows.
#' @param known List of rows, whose `subject` counts from 1 to `subjects`.
#' @param subjects Integer.
#' @param rho Double vector with one value per draw.
#' @return A list of `rho`, the `mode` and `sd` (draws x subjects), and two functions of u:
#'   `log_lik`, for each row, and `log_density`, for each subject and up to a constant.
#' @noRd
shared_effect <- function(linear, known, subjects, rho) {
  sign <- rep(2 * known$y - 1, each = length(rho))
  start <- sign * linear / sqrt(1 - rho)
  slope <- sign * sqrt(rho / (1 - rho))
  margin <- function(u) start + slope * u[, known$subject, drop = FALSE]
  total <- function(values) engine_group_sums(values, known$subject, subjects)
  # Newton's method. The density is log-concave, and the mode only has to centre the nodes.
  mode <- matrix(0, length(rho), subjects)
  for (iteration in seq_len(50)) {
    at <- margin(mode)
    hazard <- exp(stats::dnorm(at, log = TRUE) - stats::pnorm(at, log.p = TRUE))
    precision <- 1 + total(slope^2 * hazard * (hazard + at))
    step <- (total(slope * hazard) - mode) / precision
    mode <- mode + step
    if (all(abs(step) * sqrt(precision) < 0.05)) break
  }
  list(
    rho = rho, mode = mode, sd = 1 / sqrt(precision),
    log_lik = function(u) stats::pnorm(margin(u), log.p = TRUE),
    log_density = function(u, log_lik) total(log_lik) - u^2 / 2
  )
}

#' The posterior mean of a function of the shared effect, for each draw and row
#'
#' The trapezoid rule, on nodes that are dense at the mode and spread out to cover the prior. That
#' serves both a long subject's narrow posterior and the wide one left by dropping a row.
#' @param posterior List from `shared_effect()`.
#' @param group Integer vector: each row's subject.
#' @param log_integrand Function of u (draws x rows) and of the known rows' log likelihood.
#' @noRd
average_over_effect <- function(posterior, group, log_integrand) {
  peak <- posterior$log_density(posterior$mode, posterior$log_lik(posterior$mode))
  reach <- asinh((6 + abs(posterior$mode)) / posterior$sd)
  mass <- 0
  integral <- 0
  for (node in seq(-1, 1, length.out = quadrature_nodes)) {
    u <- posterior$mode + posterior$sd * sinh(reach * node)
    log_lik <- posterior$log_lik(u)
    log_weight <- posterior$log_density(u, log_lik) - peak + log(cosh(reach * node))
    mass <- mass + exp(log_weight)
    integral <- integral +
      exp(log_weight[, group, drop = FALSE] + log_integrand(u[, group, drop = FALSE], log_lik))
  }
  integral / mass[, group, drop = FALSE]
}

#' The probit of the probability of an event, given the subject's known rows
#' @inheritParams average_over_effect
#' @param linear Matrix of the linear predictor at the new rows, draws x rows.
#' @noRd
probit_given_subject <- function(posterior, linear, group) {
  rho <- posterior$rho
  probability <- average_over_effect(posterior, group, function(u, log_lik) {
    stats::pnorm((linear + sqrt(rho) * u) / sqrt(1 - rho), log.p = TRUE)
  })
  stats::qnorm(pmin(pmax(probability, .Machine$double.xmin), 1 - .Machine$double.eps))
}

#' The log probability of each row's outcome, given the other rows of its subject
#' @inheritParams shared_effect
#' @param rows List from `encode_rows()`.
#' @noRd
probit_leave_one_out <- function(linear, rows, rho) {
  rows$subject <- subject_codes(rows$subject)
  posterior <- shared_effect(linear, rows, max(rows$subject), rho)
  -log(average_over_effect(posterior, rows$subject, function(u, log_lik) -log_lik))
}
