#' Predict from a varying-coefficient model
#'
#' Posterior means and intervals, computed in blocks of rows so that any number fits in memory.
#'
#' A prediction interval adds the error to each draw. It does so at evenly spread quantiles, not at
#' random, so it is the same every time and leaves R's random stream alone. For a weighted fit it
#' takes the weights from `newdata`, or assumes a weight of 1 with a warning. A row of weight 0
#' has no prediction interval.
#'
#' @param object Object from [vcbart()].
#' @param newdata Data frame, or `NULL` for the training rows. It needs only the columns that the
#'   answer uses. A row with a missing value in one of those gets `NA`, unless that is a modifier
#'   that training rows lack too. A modifier beyond its training
#'   range counts as being at the edge of that range.
#' @param type String. `"link"` is the linear predictor. `"response"` is the mean, the probability
#'   of an event or of each level, or the median time (`exp()` of the `"link"`). `"survival"` is the
#'   probability of no event by each of the `times`, and `"class"` the most probable level.
#' @param interval String. A `"credible"` (or `"confidence"`) interval is for the mean; a
#'   `"prediction"` interval is for a new number, count or time.
#' @param level Number between 0 and 1: the probability of the interval.
#' @param by_subject Logical. If `TRUE`, each row is predicted as a further observation of its
#'   subject, given that subject's training rows. New subjects get the usual prediction. All
#'   draws at the rows of one subject must fit in memory. With `random` or `serial`, a known
#'   group's effects and serial process are added; a new group gets 0, and wider intervals. If
#'   `FALSE`, all effects are 0, and a prediction interval is for a row of a new group.
#' @param ... Must be empty.
#' @param times Positive numbers, for `type = "survival"`, which they imply.
#' @return A vector, or with an interval a matrix with the columns `fit`, `lwr` and `upr`. For
#'   levels or `times`, a matrix with a column for each; with an interval, an array of three such
#'   matrices.
#' @examples
#' fit <- vcbart(log(weight) ~ Diet | Time, ChickWeight, subject = Chick,
#'               chains = 2, burn = 200, draws = 200, seed = 1)
#' chick <- data.frame(Chick = "1", Diet = "1", Time = c(10, 20))
#' predict(fit, chick, interval = "prediction")
#' predict(fit, chick, interval = "prediction", by_subject = TRUE)
#' @export
predict.vcbart <- function(object, newdata = NULL,
                           type = c("response", "link", "survival", "class"),
                           interval = c("none", "credible", "prediction"), level = 0.95,
                           by_subject = FALSE, ..., times = NULL) {
  rlang::check_dots_empty()
  check_fit(object)
  if (missing(type) && !is.null(times)) type <- "survival"
  type <- check_type(type, times, object)
  interval <- check_interval(interval, object, type)
  rows <- prediction_rows(object, newdata, interval == "prediction" || !is.null(times), by_subject)
  omitted <- if (is.null(newdata)) object$na.action
  if (type %in% names(family_of(object$spec)$probabilities)) {
    summaries <- summarise_probabilities(object, rows, type, times, interval, level, by_subject)
    return(shape_probabilities(summaries, rows$names, type, omitted))
  }
  stats::napredict(omitted, predict_rows(object, rows, type, interval, level, by_subject))
}

#' Check the `type` argument
#' @inheritParams predict.vcbart
#' @inheritParams training_rows
#' @noRd
check_type <- function(type, times, fit) {
  types <- c("response", "link", "survival", "class")
  if (identical(type, types[1:2]) || identical(type, "probs")) type <- "response"
  type <- check_choice(type, "type", types)
  has_type <- function(family) type %in% c("response", "link", names(family$probabilities))
  if (!has_type(family_of(fit$spec))) {
    stop_input("{.code type = \"{type}\"} needs the {.val {families_with(has_type)}} family.")
  }
  valid <- is.numeric(times) && length(times) > 0 && isTRUE(all(times >= 0))
  if (if (type == "survival") !valid else !is.null(times)) {
    stop_input("{.code type = \"survival\"} goes with {.arg times}, numbers that are 0 or more.")
  }
  type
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
      "A probability or a linear predictor has no prediction interval.",
      i = "Use {.code interval = \"credible\"}."
    )
  }
  if (count_draws(fit) < fewest_interval_draws) {
    inform_input("With under {fewest_interval_draws} draws, prediction intervals are too narrow.")
  }
}

# Each draw stands for one quantile of the error.
fewest_interval_draws <- 10

#' Encode `newdata` for a prediction
#' @inheritParams new_rows
#' @inheritParams predict.vcbart
#' @param errors Logical: is the size of the errors needed?
#' @param also Character vector: further roles that are needed.
#' @noRd
prediction_rows <- function(fit, newdata, errors = FALSE, by_subject = FALSE, also = NULL,
                            optional = NULL) {
  of_subject <- if (check_flag(by_subject, "by_subject")) subject_roles(fit)
  needs <- c(linear_roles, "noise", also, of_subject, if (errors) c("variance", "random"))
  needs <- c(needs, "weights"["outcome" %in% also & fit$design$types$outcome[[1]]$kind == "share"])
  scaled <- errors || "subject" %in% of_subject
  rows <- new_rows(fit, newdata, needs, c(optional, if (scaled) "weights"))
  if (by_subject) check_new_groups(fit, rows$ids)
  precisions <- family_of(fit$spec)$has_sigma & length(fit$inputs$weights) > 0
  if (scaled && precisions && is.null(rows$weights)) {
    warn_input(
      "{.arg newdata} has no weights, so its rows get a weight of 1.",
      i = "To set them, add the column {.var {source_columns(fit, fit$design$variables$weights)}}."
    )
  }
  rows
}

#' The further roles that a prediction for known subjects needs
#' @inheritParams training_rows
#' @noRd
subject_roles <- function(fit) {
  if (length(fit$spec$groups) > 0) {
    return(c("groups", "random", "time"))
  }
  if (length(fit$inputs$subject) == 0) {
    stop_input(
      "{.code by_subject = TRUE} needs a model that was fitted with {.arg subject}, {.arg random} or
       {.arg serial}."
    )
  }
  if (fit$spec$exchangeable) "subject"
}

#' Predictions at rows, in the form that `predict()` gives
#' @inheritParams row_draws
#' @inheritParams predict.vcbart
#' @noRd
predict_rows <- function(fit, rows, type, interval, level, by_subject = FALSE) {
  result <- summarise_predictions(fit, rows, type, interval, level, by_subject)
  if (interval == "none") {
    return(stats::setNames(result[, 1], rows$names))
  }
  structure(result[, -2, drop = FALSE], dimnames = list(rows$names, c("fit", "lwr", "upr")))
}

#' A matrix with each row's posterior mean and sd, and the ends of its interval if one is asked for
#' @inheritParams predict_rows
#' @param sd Logical: is the sd needed, even without an interval?
#' @noRd
summarise_predictions <- function(fit, rows, type, interval, level, by_subject = FALSE,
                                  sd = FALSE) {
  probs <- interval_probs(level)
  # Where the prediction is linear in the leaves, its mean needs no draws.
  linear <- type == "link" | family_of(fit$spec)$plain
  if (all(linear, interval == "none", !by_subject, !sd, is.null(fit$spec$noise))) {
    return(t(row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear))
  }
  # A row of weight 0 has no finite error to share with its subject, so it counts as weight 1.
  if (by_subject && 0 %in% rows$weights) rows$weights[rows$weights %in% 0] <- 1
  plan <- plan_laws(
    fit, rows, by_subject, interval == "prediction",
    interval == "prediction" | by_subject & interval == "credible"
  )
  stream_rows(plan$blocks, function(index) {
    summarise_law(fit, plan$law(index), type, interval, probs)
  })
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
  ends <- function(draws) summarise_columns(draws, probs, fit)[, 3:4, drop = FALSE]
  as_it_is <- interval == "credible" && is.null(law$variance)
  result <- summarise_columns(on_scale(law$linear), probs[as_it_is], fit)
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

#' A law's linear predictor with its unknown group effects, at one even quantile per draw
#' @inheritParams law_density
#' @noRd
unknown_linear <- function(law) {
  normal_outcomes(law[c("linear", "variance")])
}
