# What the families of events in trials share.

#' The members of such a family
#' @param link String.
#' @param density,inverse Functions: the latent error's density and distribution function.
#' @inheritParams without_sigma
#' @noRd
for_events <- function(link, density, inverse, spread) {
  centre <- function(rows, weights) {
    list(y_mean = share_on_link(rows$y, weights, link) - stats::weighted.mean(rows$offset, weights))
  }
  c(without_sigma(centre, spread), without_parameters(), event_density(density, inverse), list(
    link = link, as_stats = function(own) do.call(stats::binomial, list(link)),
    outcome_type = binary_type, extremes = function(rows) list(rows$y == 0, rows$y == 1),
    draw = function(law, case, errors) {
      if (identical(case$trials, 1)) {
        return(law$linear + errors > 0)
      }
      stats::qbinom(stats::runif(length(law$linear)), case$trials, inverse(law$linear))
    },
    response = function(linear, own, spec) array(inverse(linear), dim(linear)),
    centre = plain_centre, probabilities = list(), predictable = character(),
    new_outcomes = NULL, interval = NULL,
    latent_residuals = FALSE, fitted_label = "Fitted probability of",
    checks = function(rows) "dispersion"[any(rows$trials > 1)],
    advice = c(dispersion = "Number the rows in a column `row`, and add `(1 | row)` to `random`.")
  ))
}

#' Their `density` and `slopes`. The curvature is its mean over the outcomes
#' @inheritParams for_events
#' @noRd
event_density <- function(density, inverse) {
  hazard <- function(at) exp(density(at, log = TRUE) - inverse(at, log.p = TRUE))
  by_quadrature(
    function(linear, case) {
      if (identical(case$trials, 1)) {
        return(inverse(linear * (2 * case$y - 1), log.p = TRUE))
      }
      events <- round(case$y * case$trials)
      lchoose(case$trials, events) + events * inverse(linear, log.p = TRUE) +
        (case$trials - events) * inverse(-linear, log.p = TRUE)
    },
    function(law, case) {
      up <- hazard(law$linear)
      down <- hazard(-law$linear)
      list(
        score = case$trials * (case$y * up - (1 - case$y) * down),
        curvature = case$trials * up * down
      )
    }
  )
}

#' Refuse weights that are neither copies of a row nor its trials
#' @inheritParams check_latent_cost
#' @inheritParams map_inputs
#' @noRd
check_events <- function(rows, inputs) {
  if (is.null(rows$weights)) {
    return(invisible())
  }
  check_copies(inputs)
  events <- rows$y * rows$weights
  check_counts(events, paste(names(inputs$outcome), "* weights"), "Weights must be the trials.")
}

#' The type of a binomial outcome
#' @inheritParams learn_type
#' @param weighted Logical: are there weights?
#' @noRd
binary_type <- function(values, name, weighted) {
  check_uncensored(values, name)
  labels <- if (is.factor(values) || is.character(values)) used_labels(values)
  check_varies(rlang::set_names(length(labels) == 1, name), "outcome")
  if (length(labels) > 2) {
    stop_input(
      "The binary outcome {.var {name}} must have two levels, not {listing(labels)}.",
      i = "If they are in order, use {.code family = \"ordinal\"}."
    )
  }
  shares <- weighted && is.double(values) && any(values > 0 & values < 1)
  kind <- if (is.matrix(values)) "trials" else if (shares) "share" else "binary"
  list(kind = kind, labels = labels)
}
