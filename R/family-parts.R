# Parts from which several families are built.

#' The members of a family that has no parameters besides any sigma
#' @noRd
without_parameters <- function() {
  list(
    own_field = "family_parameters", own_scales = FALSE, parameters = function(own, spec) NULL,
    priors = character()
  )
}

#' The members of a family that the engine has under the same name
#' @param name String.
#' @param guards Character vector: the guards that may apply, whatever the rows.
#' @noRd
known_as <- function(name, guards = character()) {
  list(
    name = name, engine_name = name, guards = function(rows) guards, dispersed = NULL, timed = FALSE
  )
}

#' The members of a family whose errors have a scale
#' @param moments Function of rows and the outcome's name: the mean and the sd of what is modelled.
#' @noRd
with_sigma <- function(moments) {
  list(
    has_sigma = TRUE, spread = 1, check_rows = function(rows, inputs) NULL,
    error_sd = function(own, sigma, spec) sigma, errors = stats::rnorm,
    scaling = function(rows, intercept, outcome) {
      both <- moments(rows, outcome)
      check_varies(rlang::set_names(both[[2]] == 0, outcome), "outcome")
      # Without an intercept the slopes must reach the outcome's level, so the scale includes it.
      scale <- both[[2]] * if (intercept) 1 else sqrt(1 + (both[[1]] / both[[2]])^2)
      list(y_mean = both[[1]] * intercept, y_sd = scale, y_spread = both[[2]])
    }
  )
}

#' The members of a family without sigma, whose outcome is not scaled
#' @param centre Function of rows and their weights: a list of `y_mean`, which is the link of the
#'   mean outcome, and of what else the family keeps in the model's `scaling`.
#' @param spread Number: the member of that name.
#' @noRd
without_sigma <- function(centre, spread) {
  list(
    has_sigma = FALSE, spread = spread, plain = FALSE, as_normal = NULL, influence = NULL,
    completed = NULL,
    scaling = function(rows, intercept, outcome) {
      check_varies(rlang::set_names(all(rows$y == round(rows$y[[1]])), outcome), "outcome")
      shares <- proportions(rows$sampling %||% rep(1, rows$n))
      scaling <- centre(rows, (rows$weights %||% 1) * (shares / mean(shares)))
      scaling$y_mean <- scaling$y_mean * intercept
      c(scaling, list(y_sd = 1, y_spread = 1))
    },
    engine_outcome = unscaled_outcome, mean = function(response, scale) response
  )
}

#' The engine's outcome for a family without sigma
#' @inheritParams engine_outcome
#' @noRd
unscaled_outcome <- function(spec, rows, centre) {
  list(
    y = as.double(rows$y), weights = round(as.double(rows$weights)), offset = centre,
    outcome = list()
  )
}

#' The members of a family whose outcome is the linear predictor plus an error
#' @param trim Function of the outcomes: those that set the scale.
#' @noRd
for_numbers <- function(trim = identity) {
  c(with_sigma(function(rows, outcome) mean_and_sd(trim(rows$y - rows$offset))), list(
    link = "identity", plain = TRUE, outcome_type = single_type("numeric"),
    check_call = function(call) NULL, extremes = function(rows) list(), slopes = NULL,
    completed = NULL, influence = function(errors, own) errors,
    engine_outcome = function(spec, rows, centre) {
      scaling <- spec$scaling
      list(y = (rows$y - centre) / scaling$y_sd, weights = rows$weights / scaling$weight_mean)
    },
    response = function(linear, own, spec) linear, mean = function(response, scale) response,
    centre = plain_centre, probabilities = list(), predictable = c("response", "link"),
    interval = function(linear, own, ends) ends(linear),
    latent_residuals = FALSE, fitted_label = "Fitted"
  ))
}

#' Predictions as the posterior means of the response
#' @param linear Double matrix, draws x rows: the linear predictor.
#' @param means Double vector: each row's posterior mean on the outcome's scale.
#' @noRd
plain_centre <- function(linear, means) {
  means
}

#' A family object of the stats package, for a family that is not one of its own
#' @param name,link Strings.
#' @param ... Its further functions.
#' @noRd
other_stats_family <- function(name, link, ...) {
  link <- unclass(stats::make.link(link))
  members <- c(list(family = name, link = link$name), link[names(link) != "name"], list(...))
  structure(members, class = "family")
}

#' The `variance` of a family object whose errors do not depend on the mean
#' @param mu Double vector of means.
#' @noRd
constant_variance <- function(mu) {
  rep(1, length(mu))
}

#' The outcomes of a law with a scale, from standard errors
#' @param law,case Lists, as `family_members` describes them.
#' @param errors Double matrix, draws x rows.
#' @noRd
add_errors <- function(law, case, errors) {
  law$linear + law$scale * errors
}

#' The sd of a law's normal error together with its `variance`
#' @inheritParams add_errors
#' @noRd
blurred_sd <- function(law) {
  sqrt((law$scale %||% 1)^2 + (law$variance %||% 0))
}

#' A law's linear predictor, plus what is normal and unknown of it, at one even quantile per draw
#' @inheritParams add_errors
#' @param own Matrix, which is not used.
#' @noRd
normal_outcomes <- function(law, own = NULL) {
  sd <- sqrt((law$variance %||% 0) + (law$scale %||% 0)^2)
  law$linear + sd * stats::qnorm(even_points(nrow(law$linear)))
}

#' The same for errors that are not normal
#' @inheritParams add_errors
#' @param errors Double vector or matrix: standard errors at even quantiles, by draw.
#' @noRd
other_outcomes <- function(law, errors) {
  effects <- sqrt(law$variance %||% 0) * stats::qnorm(even_points(nrow(law$linear), sqrt(2)))
  law$linear + (effects + law$scale * errors)
}

#' Refuse weights that cannot count copies of a row
#' @inheritParams map_inputs
#' @noRd
check_copies <- function(inputs) {
  for (name in names(inputs$weights)) {
    advice <- "With this family, weights count copies of a row. Others are `sampling_weights`."
    check_counts(inputs$weights[[name]], name, advice)
  }
}

most_latent_values <- 1e7

#' Refuse more copies of rows than a probit link can draw latent values for
#' @param rows List from `encode_rows()`.
#' @noRd
check_latent_cost <- function(rows) {
  if (sum(rows$weights) > most_latent_values) {
    stop_input(
      "A probit link draws a value for each of the {format_count(sum(rows$weights))} trials, and the
       limit is {format_count(most_latent_values)}.",
      i = "The cost of {.code family = binomial()} does not grow with the trials."
    )
  }
}

#' The link of a share of events, which is kept clear of 0 and 1
#' @param events,weights Numeric vectors with one element per row.
#' @param link String.
#' @noRd
share_on_link <- function(events, weights, link) {
  stats::make.link(link)$linkfun((sum(weights * events) + 0.5) / (sum(weights) + 1))
}
