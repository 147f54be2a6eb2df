#' Predict from a varying-coefficient model
#'
#' Posterior means and intervals, computed in blocks of rows so that any number fits in memory.
#'
#' A prediction interval adds the error to each draw. It does so at evenly spread quantiles, not at
#' random, so it is the same every time and leaves R's random stream alone. For a weighted fit it
#' takes the weights from `newdata`, or assumes a weight of 1 with a warning. A row of weight 0
#' has no prediction interval.
#'
#' By default no group effects count: see [vcbart-effects]. When they do, all draws at the rows of
#' one subject must fit in memory. A `spatial` process does count, unless `re.form = NA`.
#'
#' For counts and times, a covariate far outside its training range gets a warning. A count's
#' posterior mean can then rest on a few huge draws. Where it exceeds nine draws in ten, the
#' posterior median takes its place, with a warning.
#'
#' @param object Object from [vcbart()].
#' @param newdata Data frame, or `NULL` for the training rows. It needs only the columns that the
#'   answer uses. A row with a missing value in one of those gets `NA`, unless that is a modifier
#'   that training rows lack too. A modifier beyond its training
#'   range counts as being at the edge of that range.
#' @param type String. `"link"` is the linear predictor. `"response"` is the mean, the probability
#'   of an event or of each level, or the median time (`exp()` of the `"link"`). `"survival"` is the
#'   probability of no event by each of the `times`, and `"class"` the most probable level. Hazard
#'   models also have the `"hazard"` at those times, the cumulative hazard `"cumhaz"`, and `"rmst"`,
#'   the mean survival up to each. Their `"response"` is the hazard at each row's own time.
#' @param interval String. A `"credible"` (or `"confidence"`) interval is for the mean; a
#'   `"prediction"` interval is for a new number, count or time.
#' @param level Number between 0 and 1: the probability of the interval.
#' @inheritParams vcbart-effects
#' @param ... Must be empty.
#' @param times Numbers that are 0 or more, for those types. Without a `type`, they imply
#'   `"survival"`.
#' @return A vector, or with an interval a matrix with the columns `fit`, `lwr` and `upr`. For
#'   levels or `times`, a matrix with a column for each; with an interval, an array of three such
#'   matrices.
#' @examples
#' fit <- vcbart(uptake ~ Type | conc, CO2, subject = Plant, chains = 2, seed = 1)
#' plant <- data.frame(Plant = "Qn1", Type = "Quebec", conc = c(250, 500))
#' predict(fit, plant, interval = "prediction")
#' predict(fit, plant, interval = "prediction", by_subject = TRUE)
#' @export
# nolint start: object_name_linter.
predict.vcbart <- function(object, newdata = NULL,
                           type = c(
                             "response", "link", "survival", "class", "hazard", "cumhaz", "rmst"
                           ),
                           interval = c("none", "credible", "prediction"), level = 0.95,
                           by_subject = FALSE, ..., times = NULL, re.form = NA, re_formula = NA,
                           allow.new.levels = TRUE) {
  # nolint end
  check_no_dots(...)
  given <- given_groups(check_fit(object), environment())
  if (missing(type) && !is.null(times)) type <- "survival"
  type <- check_type(type, times, object)
  if (is.null(times)) check_has_time(object, newdata) else check_horizon(object, times)
  predict_given(object, newdata, given, type, check_interval(interval, object, type), level, times)
}

#' The result of `predict()`, from checked arguments
#' @inheritParams prediction_rows
#' @inheritParams predict.vcbart
#' @noRd
predict_given <- function(fit, newdata, given, type = "response", interval = "none", level = 0.95,
                          times = NULL) {
  rows <- prediction_rows(fit, newdata, interval == "prediction" || !is.null(times), given)
  if (!is.null(newdata) && type != "link") check_extrapolation(fit, rows)
  omitted <- if (is.null(newdata)) fit$na.action
  if (type %in% names(family_of(fit$spec)$probabilities)) {
    summaries <- summarise_probabilities(fit, rows, type, times, interval, level, given)
    return(shape_probabilities(summaries, rows$names, type, omitted))
  }
  stats::napredict(omitted, predict_rows(fit, rows, type, interval, level, given))
}

#' Check the `type` argument
#' @inheritParams predict.vcbart
#' @inheritParams training_rows
#' @noRd
check_type <- function(type, times, fit) {
  types <- eval(formals(predict.vcbart)$type)
  if (list(type) %in% list(types, types[1:2], types[1:4], "probs")) type <- "response"
  # "r" and "c" have always stood for two of the first four.
  if (rlang::is_string(type, c("r", "c"))) types <- types[1:4]
  type <- check_choice(type, "type", types)
  has_type <- function(family) type %in% c("response", "link", names(family$probabilities))
  if (!has_type(family_of(fit$spec))) {
    stop_input("{.code type = \"{type}\"} needs the {.or {.val {families_with(has_type)}}} family.")
  }
  check_times_asked(times, type)
  type
}

#' Check the `times` argument
#' @inheritParams predict.vcbart
#' @noRd
check_times_asked <- function(times, type) {
  timed <- type %in% names(hazard_curves())
  valid <- is.numeric(times) && length(times) > 0 && isTRUE(all(times >= 0))
  if (if (timed) !valid else !is.null(times)) {
    stop_input(
      "{.code type = \"{if (timed) type else 'survival'}\"} goes with {.arg times}, numbers that
       are 0 or more."
    )
  }
  times
}

#' Refuse to predict a hazard at no time, and say when it is at the times of the outcomes
#' @inheritParams new_rows
#' @noRd
check_has_time <- function(fit, newdata) {
  time <- source_columns(fit, fit$design$variables$modifiers[fit$spec$follow_up$modifier])
  if (is.list(newdata) && !all(time %in% names(newdata))) {
    stop_input(
      "A hazard is that at some time, but {.arg newdata} has no {listing(time, '`')}.",
      i = "For survival curves, give {.arg times}. For hazard ratios, use {.fn tidy}."
    )
  }
  outcome <- source_columns(fit, fit$design$variables$outcome)
  if (has_follow_up(fit$spec) && (is.null(newdata) || all(outcome %in% names(newdata)))) {
    inform_input(
      "Each hazard is at the time at which its row ends, so they do not rank people by risk.",
      i = "To compare people, give {.arg times}."
    )
  }
}

#' Check the `interval` argument
#' @inheritParams predict.vcbart
#' @inheritParams training_rows
#' @noRd
check_interval <- function(interval, fit, type = "response") {
  if (rlang::is_string(interval) && nzchar(interval) && startsWith("confidence", interval)) {
    interval <- "credible"
  }
  interval <- check_choice(interval, "interval", c("none", "credible", "prediction"))
  if (interval != "none" && type == "class") stop_input("A predicted level has no interval.")
  if (interval == "prediction") check_predictable(fit, type)
  interval
}

#' Refuse a prediction interval for what is not a new outcome
#' @inheritParams check_interval
#' @noRd
check_predictable <- function(fit, type) {
  if (!type %in% family_of(fit$spec)$predictable) {
    stop_input(
      "A probability, a hazard or a linear predictor has no prediction interval.",
      i = "Use {.code interval = \"credible\"}."
    )
  }
  if (count_draws(fit) < fewest_interval_draws) {
    inform_input("With under {fewest_interval_draws} draws, prediction intervals are too narrow.")
  }
}

# Each draw stands for one quantile of the error.
fewest_interval_draws <- 10

#' Predictions at rows, in the form that `predict()` gives
#' @inheritParams row_draws
#' @inheritParams predict_given
#' @noRd
predict_rows <- function(fit, rows, type, interval, level, given = FALSE) {
  result <- summarise_predictions(fit, rows, type, interval, level, given)
  if (interval == "none") {
    return(stats::setNames(result[, 1], rows$names))
  }
  structure(result[, -2, drop = FALSE], dimnames = list(rows$names, c("fit", "lwr", "upr")))
}

#' A matrix with each row's posterior mean and sd, and the ends of its interval if one is asked for
#' @inheritParams predict_rows
#' @param sd Logical: is the sd needed, even without an interval?
#' @noRd
summarise_predictions <- function(fit, rows, type, interval, level, given = FALSE, sd = FALSE) {
  probs <- interval_probs(level)
  # Where the prediction is linear in the leaves, its mean needs no draws.
  linear <- type == "link" | family_of(fit$spec)$plain
  if (all(linear, interval == "none", !any(given), !sd, is.null(c(fit$spec$noise, rows$place)))) {
    return(t(row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear))
  }
  plan <- plan_laws(
    fit, rows, given, interval == "prediction",
    interval == "prediction" | given & interval == "credible"
  )
  warn_once(stream_rows(plan$blocks, function(index) {
    law <- with_process_spread(plan$law(index))
    if (interval == "prediction" && is.null(rows$place)) law <- with_unknown_process(fit, law)
    summarise_law(fit, law, type, interval, probs)
  }))
}

#' The same for the law of some rows
#' @inheritParams law_density
#' @inheritParams summarise_columns
#' @inheritParams predict.vcbart
#' @noRd
summarise_law <- function(fit, law, type, interval, probs) {
  family <- family_of(fit$spec)
  own <- family_draws(fit)
  on_scale <- function(draws) if (type == "link") draws else family$response(draws, own, fit$spec)
  ends <- function(draws) summarise_unbounded(draws, probs, fit)[, 3:4, drop = FALSE]
  as_it_is <- interval == "credible" && is.null(law$variance)
  result <- summarise_unbounded(on_scale(law$linear), probs[as_it_is], fit)
  if (type != "link") result[, 1] <- family$centre(law$linear, result[, 1])
  if (interval == "none" || as_it_is) {
    return(result)
  }
  if (interval == "credible") {
    return(cbind(result, ends(on_scale(unknown_linear(law)))))
  }
  linear <- family$new_outcomes(law, own)
  cbind(result, if (type == "link") ends(linear) else family$interval(linear, own, ends))
}

#' As `summarise_columns()`, for draws that may have overflowed
#' @inheritParams summarise_columns
#' @noRd
summarise_unbounded <- function(draws, probs, fit) {
  result <- summarise_columns(draws, probs, fit)
  for (row in which(is.na(result[, 1]))) {
    own <- draws[, row]
    if (!anyNA(own)) result[row, ] <- c(mean(own), Inf, stats::quantile(own, probs, names = FALSE))
  }
  result
}

#' A law's linear predictor with its unknown group effects, at one even quantile per draw
#' @inheritParams law_density
#' @noRd
unknown_linear <- function(law) {
  normal_outcomes(law[c("linear", "variance")])
}
