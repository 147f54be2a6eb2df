# The outcome on the engine's scale.

cutpoint_sd <- 10
most_latent_values <- 1e7

#' The outcome's part of rows: `y` and `weights`, and any `trials` or `latest` times
#'
#' A binomial `y` is a share, and its `weights` are the trials in all copies of the row. A level
#' counts from 1, and a censored `y` is its lower bound.
#' @inheritParams encode_rows
#' @noRd
encode_outcome <- function(inputs, design) {
  y <- only_column(inputs$outcome)
  weights <- only_column(inputs$weights)
  switch(if (is.null(y)) "none" else design$types$outcome[[1]]$kind,
    trials = {
      trials <- y[, 1] + y[, 2]
      list(y = y[, 1] / pmax(trials, 1), weights = trials * (weights %||% 1), trials = trials)
    },
    share = list(y = y, weights = weights, trials = weights),
    survival = list(y = y[, 1], weights = weights, latest = y[, 2]),
    ordered = list(y = as.double(y), weights = weights),
    list(y = y, weights = weights)
  )
}

#' Refuse weights that cannot count copies of a row
#' @inheritParams slice_rows
#' @inheritParams map_inputs
#' @inheritParams takes_outcome
#' @noRd
check_frequencies <- function(rows, inputs, family) {
  if (has_sigma(family) || is.null(rows$weights)) {
    return(invisible())
  }
  for (name in names(inputs$weights)) {
    advice <- "With this family, weights count copies of a row. They are not sampling weights."
    check_counts(inputs$weights[[name]], name, advice)
  }
  if (takes_outcome(family, "binary")) {
    events <- rows$y * rows$weights
    check_counts(events, paste(names(inputs$outcome), "* weights"), "Weights must be the trials.")
  }
  if (families[[family]]$link == "probit" && sum(rows$weights) > most_latent_values) {
    stop_input(
      "A probit link draws a value for each of the {format_count(sum(rows$weights))} trials, and the
       limit is {format_count(most_latent_values)}.",
      i = "The cost of {.code family = binomial()} does not grow with the trials."
    )
  }
}

#' Warn of a covariate's level whose outcomes are all at one end, so that its effect has no bound
#' @param covariates Data frame of conformed covariates.
#' @inheritParams check_frequencies
#' @noRd
check_empty_levels <- function(covariates, rows, family) {
  ends <- switch(families[[family]]$outcome,
    count = list(rows$y == 0),
    survival = list(rows$latest == Inf, rows$y == 0),
    binary = list(rows$y == 0, rows$y == 1),
    ordered = list(rows$y == 1, rows$y == max(rows$y))
  )
  counted <- (rows$weights %||% 1) > 0
  for (name in if (length(ends) > 0) names(covariates)) {
    values <- covariates[[name]]
    if (!is.factor(values) && (is.matrix(values) || length(unique(values)) > 2)) next
    unbounded <- lapply(ends, function(end) setdiff(values[counted], values[counted & !end]))
    for (levels in Filter(length, unbounded)) {
      warn_input(
        "Where {.var {name}} is {listing(levels)}, every outcome is at the same extreme, such as no
         events.",
        i = "The size of that effect, and whether it varies, then come from the prior. Only its sign
             can be read. Merge the level with another, or drop its rows."
      )
    }
  }
}

#' How many times each row counts in an average, or `NULL` if once
#' @inheritParams as_engine_model
#' @noRd
row_counts <- function(spec, rows) {
  if (!has_sigma(spec$family)) rows$weights
}

#' The copies of each row that frequency weights stand for, or `NULL`
#' @inheritParams as_engine_model
#' @noRd
row_copies <- function(spec, rows) {
  counts <- row_counts(spec, rows)
  if (!is.null(counts)) counts / pmax(rows$trials %||% 1, 1)
}

#' Refuse to treat rows as observations if they stand for several
#' @inheritParams training_rows
#' @inheritParams slice_rows
#' @param verb String: the function that would.
#' @noRd
check_single_rows <- function(fit, rows, verb) {
  if (any(row_copies(fit$spec, rows) > 1, na.rm = TRUE)) {
    stop_input(
      "{.fn {verb}} takes each row as one observation, but {.arg weights} makes some several.",
      i = "Give each copy a row: {.code data[rep(seq_len(nrow(data)), weights), ]}."
    )
  }
}

#' The centre `y_mean` and scale `y_sd` of the linear predictor, and `y_spread`, the outcome's sd
#' @inheritParams learn_scaling
#' @noRd
outcome_scaling <- function(rows, intercept, outcome, family) {
  if (!has_sigma(family)) {
    check_varies(rlang::set_names(all(rows$y == round(rows$y[[1]])), outcome), "outcome")
    scaling <- link_centre(rows, family)
    scaling$y_mean <- scaling$y_mean * intercept
    return(c(scaling, list(y_sd = 1, y_spread = 1)))
  }
  moments <- switch(family,
    student = mean_and_sd(rein_in(rows$y - rows$offset)),
    lognormal = censored_moments(log_bounds(rows, rows$offset), outcome),
    mean_and_sd(rows$y - rows$offset)
  )
  check_varies(rlang::set_names(moments[[2]] == 0, outcome), "outcome")
  # Without an intercept the slopes must reach the outcome's level, so the scale includes it.
  scale <- moments[[2]] * if (intercept) 1 else sqrt(1 + (moments[[1]] / moments[[2]])^2)
  list(y_mean = moments[[1]] * intercept, y_sd = scale, y_spread = moments[[2]])
}

#' The `y_mean` of a family without sigma, and its `mean_count` or its `fixed_cut`
#'
#' The cutpoint that is fixed is the one nearest the median. An outer one may have few rows beyond
#' it, and the intercept and all other cutpoints would then have to move together.
#' @inheritParams learn_scaling
#' @noRd
link_centre <- function(rows, family) {
  weights <- rows$weights %||% rep(1, rows$n)
  if (takes_outcome(family, "count")) {
    peak <- max(rows$offset)
    rate <- sum(weights * rows$y) / sum(weights * exp(rows$offset - peak))
    return(list(y_mean = log(rate) - peak, mean_count = stats::weighted.mean(rows$y, weights)))
  }
  centre <- function(events) {
    share <- (sum(weights * events) + 0.5) / (sum(weights) + 1)
    stats::make.link(families[[family]]$link)$linkfun(share)
  }
  offset <- stats::weighted.mean(rows$offset, weights)
  if (family != "ordinal") {
    return(list(y_mean = centre(rows$y) - offset))
  }
  centres <- vapply(seq_len(max(rows$y) - 1), function(cut) centre(rows$y > cut), 0)
  list(y_mean = centres[[which.min(abs(centres))]] - offset, fixed_cut = which.min(abs(centres)))
}

#' Pull wild values in to fences, about 11 sds from the mean of normal data
#' @inheritParams mean_and_sd
#' @noRd
rein_in <- function(values) {
  ends <- stats::quantile(values, c(0.05, 0.95), names = FALSE)
  reach <- 3 * diff(ends)
  if (reach > 0) pmin(pmax(values, ends[[1]] - reach), ends[[2]] + reach) else values
}

#' The `lower` and `upper` bounds of standardised log times, and a finite `inside` point of each
#' @inheritParams slice_rows
#' @param centre,unit Double vectors, which are recycled.
#' @noRd
log_bounds <- function(rows, centre, unit = 1) {
  lower <- (log(rows$y) - centre) / unit
  upper <- (log(rows$latest) - centre) / unit
  inside <- ifelse(upper == Inf, lower, ifelse(lower == -Inf, upper, lower / 2 + upper / 2))
  list(lower = lower, upper = upper, inside = inside)
}

#' The log of the standard normal mass between bounds
#' @param lower,upper Double vectors or matrices.
#' @noRd
log_normal_mass <- function(lower, upper) {
  # Works in the lower tail, which keeps its digits.
  high <- stats::pnorm(pmin(upper, -lower), log.p = TRUE)
  high + log(-expm1(stats::pnorm(pmin(lower, -upper), log.p = TRUE) - high))
}

#' The mean and the sd of log times, with the censoring allowed for
#' @param bounds List from `log_bounds()`.
#' @inheritParams learn_scaling
#' @noRd
censored_moments <- function(bounds, outcome) {
  if (all(bounds$upper == Inf) || all(bounds$lower == -Inf)) {
    stop_input(
      "Every row of {.var {outcome}} is censored on the same side, so no time can be estimated.",
      i = "In {.fn Surv}, a status of 1 or TRUE is an event."
    )
  }
  start <- mean_and_sd(bounds$inside)
  if (start[[2]] == 0) {
    return(start)
  }
  standard <- lapply(bounds, function(values) (values - start[[1]]) / start[[2]])
  exact <- standard$lower == standard$upper
  # The penalty keeps the answer finite where the likelihood has no maximum.
  loss <- function(at) {
    ends <- lapply(standard, function(values) (values - at[[1]]) / exp(at[[2]]))
    sum(at^2) / 8 - sum(stats::dnorm(ends$lower[exact], log = TRUE) - at[[2]]) -
      sum(log_normal_mass(ends$lower[!exact], ends$upper[!exact]))
  }
  best <- stats::optim(c(0, 0), loss, control = list(reltol = 1e-6))$par
  c(start[[1]] + start[[2]] * best[[1]], start[[2]] * exp(best[[2]]))
}

#' The `y`, `weights`, `offset` and `outcome` of `engine_model()`
#' @inheritParams as_engine_model
#' @param centre Double vector: the part of the linear predictor that is not the engine's.
#' @noRd
engine_outcome <- function(spec, rows, centre = rows$offset + spec$scaling$y_mean) {
  scaling <- spec$scaling
  if (spec$family == "lognormal") {
    bounds <- log_bounds(rows, centre, scaling$y_sd)
    return(list(y = bounds$inside, outcome = bounds))
  }
  if (has_sigma(spec$family)) {
    return(list(y = (rows$y - centre) / scaling$y_sd, weights = rows$weights / scaling$weight_mean))
  }
  ordinal <- spec$family == "ordinal"
  cuts <- list(cutpoints = length(spec$levels) - 1, fixed = scaling$fixed_cut, sd = cutpoint_sd)
  list(
    y = as.double(rows$y) - ordinal, weights = round(as.double(rows$weights)), offset = centre,
    outcome = if (ordinal) cuts else list()
  )
}

#' The draws of a family's own parameters, as the engine has them: a matrix, or `NULL`
#' @inheritParams training_rows
#' @noRd
family_draws <- function(fit) {
  if (fit$spec$family == "student") cbind(pooled(fit, "df")) else pooled(fit, "family_parameters")
}

#' The names of the cutpoints of an ordered outcome
#' @inheritParams as_engine_model
#' @noRd
cutpoint_names <- function(spec) {
  paste0("cut_", utils::head(spec$levels, -1), "|", spec$levels[-1])
}

#' The draws of a family's own parameters as they are reported, in a named list
#' @inheritParams training_rows
#' @noRd
family_parameters <- function(fit) {
  own <- family_draws(fit)
  switch(fit$spec$family,
    student = list(df = own[, 1]),
    skew_normal = list(alpha = own[, 1]),
    # For counts that are all but Poisson, the size has no posterior mean.
    negbin = list(dispersion = 1 / own[, 1]),
    ordinal = {
      free <- rlang::set_names(seq_len(ncol(own)), cutpoint_names(fit$spec))
      lapply(free[-fit$spec$scaling$fixed_cut], function(k) own[, k])
    }
  )
}
