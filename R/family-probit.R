# With a spread of 1, strong probit effects were shrunk and under-covered; with 2, constant ones
# were inflated.
probit_spread <- 1.4

#' Events, with a probit link
#' @noRd
probit_family <- function() {
  new_family(
    for_events("probit", stats::dnorm, stats::pnorm, probit_spread),
    known_as("probit"), asked_as = "binomial(probit)", takes = c("exchangeable", "weights"),
    check_call = function(call) {
      refuse_if(
        call$exchangeable && (call$weights || call$trials),
        "counts of trials with exchangeable errors", without_exchangeable
      )
    },
    check_rows = function(rows, inputs) {
      check_events(rows, inputs)
      check_latent_cost(rows)
    },
    error_sd = function(own, sigma, spec) 1, errors = stats::rnorm,
    subjects = subject_laws(probit_given_subject, function(law, rows, case, rho) {
      probit_leave_one_out(law$linear, rows, rho)
    })
  )
}

# With exchangeable errors the latent outcome is linear + sqrt(rho) u + sqrt(1 - rho) e, and rows
# are independent given the shared effect u, which is standard normal. So every conditional
# probability is a ratio of integrals over u.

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

#' A function of a node, from -1 to 1, that gives its `u`, `log_weight` and the rows' `log_lik`
#'
#' The trapezoid rule, on nodes that are dense at the mode and spread out to cover the prior. That
#' serves both a long subject's narrow posterior and the wide one left by dropping a row.
#' @param posterior List from `shared_effect()`.
#' @noRd
effect_nodes <- function(posterior) {
  peak <- posterior$log_density(posterior$mode, posterior$log_lik(posterior$mode))
  reach <- asinh((6 + abs(posterior$mode)) / posterior$sd)
  function(node) {
    u <- posterior$mode + posterior$sd * sinh(reach * node)
    log_lik <- posterior$log_lik(u)
    log_weight <- posterior$log_density(u, log_lik) - peak + log(cosh(reach * node))
    list(u = u, log_weight = log_weight, log_lik = log_lik)
  }
}

#' The posterior mean of a function of the shared effect, for each draw and row
#' @inheritParams effect_nodes
#' @param group Integer vector: each row's subject.
#' @param log_integrand Function of u (draws x rows) and of the known rows' log likelihood.
#' @noRd
average_over_effect <- function(posterior, group, log_integrand) {
  at_node <- effect_nodes(posterior)
  mass <- 0
  integral <- 0
  for (node in seq(-1, 1, length.out = quadrature_nodes)) {
    at <- at_node(node)
    mass <- mass + exp(at$log_weight)
    integral <- integral + exp(
      at$log_weight[, group, drop = FALSE] + log_integrand(at$u[, group, drop = FALSE], at$log_lik)
    )
  }
  integral / mass[, group, drop = FALSE]
}

#' A random node for each draw and subject, so that outcomes get the probabilities of the quadrature
#' @inheritParams effect_nodes
#' @noRd
draw_effect <- function(posterior) {
  at_node <- effect_nodes(posterior)
  mass <- 0
  u <- posterior$mode
  for (node in seq(-1, 1, length.out = quadrature_nodes)) {
    at <- at_node(node)
    mass <- mass + exp(at$log_weight)
    taken <- stats::runif(length(u)) * mass < exp(at$log_weight)
    u[taken] <- at$u[taken]
  }
  u
}

#' The law of rows given known ones. Its `linear` is the probit of the probability of an event
#' @inheritParams add_errors
#' @inheritParams average_over_effect
#' @inheritParams shared_effect
#' @param own Matrix, which is not used.
#' @param simulate Logical: is the law to be given a random draw of the shared effect?
#' @noRd
probit_given_subject <- function(law, group, known, rho, own, simulate) {
  posterior <- shared_effect(known$law$linear, known, max(group), rho)
  given <- function(u) (law$linear + sqrt(rho) * u) / sqrt(1 - rho)
  if (simulate) {
    return(list(linear = given(draw_effect(posterior)[, group, drop = FALSE]), rho = 0))
  }
  probability <- average_over_effect(posterior, group, function(u, log_lik) {
    stats::pnorm(given(u), log.p = TRUE)
  })
  probability <- pmin(pmax(probability, .Machine$double.xmin), 1 - .Machine$double.eps)
  list(linear = stats::qnorm(probability))
}

#' The log probability of each row's outcome, given the other rows of its subject
#' @inheritParams shared_effect
#' @param rows List of rows, whose `subject` counts from 1.
#' @noRd
probit_leave_one_out <- function(linear, rows, rho) {
  posterior <- shared_effect(linear, rows, max(rows$subject), rho)
  -log(average_over_effect(posterior, rows$subject, function(u, log_lik) -log_lik))
}
