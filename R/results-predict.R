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
#'   answer uses. A row with a missing value in one of those gets `NA`. A modifier beyond its
#'   training range counts as being at the edge of that range.
#' @param type String: the scale of the prediction. The two differ only for a binary outcome.
#' @param interval String. A `"credible"` (or `"confidence"`) interval is for the mean; a
#'   `"prediction"` interval is for a new value of a continuous outcome.
#' @param level Number between 0 and 1: the probability of the interval.
#' @param by_subject Logical. If `TRUE`, each row is predicted as a further observation of its
#'   subject, given that subject's training rows. New subjects get the usual prediction. All
#'   draws at the rows of one subject must fit in memory. With `random` or `serial`, a known
#'   group's effects and serial process are added; a new group gets 0, and wider intervals. If
#'   `FALSE`, all effects are 0, and a prediction interval is for a row of a new group.
#' @param ... Must be empty.
#' @return A vector, or with an interval a matrix with the columns `fit`, `lwr` and `upr`.
#' @examples
#' fit <- vcbart(log(weight) ~ Diet | Time, ChickWeight, subject = Chick,
#'               chains = 2, burn = 200, draws = 200, seed = 1)
#' chick <- data.frame(Chick = "1", Diet = "1", Time = c(10, 20))
#' predict(fit, chick, interval = "prediction")
#' predict(fit, chick, interval = "prediction", by_subject = TRUE)
#' @export
predict.vcbart <- function(object, newdata = NULL, type = c("response", "link"),
                           interval = c("none", "credible", "prediction"), level = 0.95,
                           by_subject = FALSE, ...) {
  rlang::check_dots_empty()
  check_fit(object)
  type <- check_choice(type, "type", c("response", "link"))
  interval <- check_interval(interval, object)
  rows <- prediction_rows(object, newdata, interval == "prediction", by_subject)
  result <- predict_rows(object, rows, type, interval, level, by_subject)
  if (is.null(newdata)) stats::napredict(object$na.action, result) else result
}

#' Check the `interval` argument
#' @inheritParams predict.vcbart
#' @inheritParams training_rows
#' @noRd
check_interval <- function(interval, fit) {
  if (rlang::is_string(interval) && nzchar(interval) && startsWith("confidence", interval)) {
    interval <- "credible"
  }
  interval <- check_choice(interval, "interval", c("none", "credible", "prediction"))
  if (interval == "prediction" && is_binary(fit$spec$family)) {
    stop_input(
      "A binary outcome has no prediction interval.",
      i = "Use {.code interval = \"credible\"} for its probability."
    )
  }
  if (interval == "prediction" && count_draws(fit) < fewest_interval_draws) {
    inform_input("With under {fewest_interval_draws} draws, prediction intervals are too narrow.")
  }
  interval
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
  needs <- c(linear_roles, also, of_subject, if (errors) c("variance", "random"))
  scaled <- errors || "subject" %in% of_subject
  rows <- new_rows(fit, newdata, needs, c(optional, if (scaled) "weights"))
  if (by_subject) check_new_groups(fit, rows$ids)
  if (scaled && length(fit$inputs$weights) > 0 && is.null(rows$weights)) {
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
  linear <- !by_subject && (type == "link" || !is_binary(fit$spec$family))
  if (linear && interval == "none" && !sd) {
    return(t(row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear))
  }
  # A row of weight 0 has no finite error to share with its subject, so it counts as weight 1.
  if (by_subject && 0 %in% rows$weights) rows$weights[rows$weights %in% 0] <- 1
  plan <- plan_laws(
    fit, rows, by_subject, interval == "prediction",
    interval == "prediction" || by_subject && interval == "credible"
  )
  stream_rows(plan$blocks, function(index) {
    law <- plan$law(index)
    on_scale <- function(draws) if (type == "link") draws else inverse_link(draws, fit$spec$family)
    as_it_is <- interval == "credible" && is.null(law$variance)
    result <- summarise_columns(on_scale(law$linear), probs[as_it_is], fit)
    if (interval == "none" || as_it_is) {
      return(result)
    }
    draws <- on_scale(law$linear + unknown_quantiles(fit, law))
    cbind(result, summarise_columns(draws, probs, fit)[, 3:4, drop = FALSE])
  })
}

#' What a law leaves open in each draw and row: its unknown group effects, and its error if it has
#' a scale
#' @inheritParams leave_one_out_law
#' @noRd
unknown_quantiles <- function(fit, law) {
  if (is.null(law$variance)) {
    return(law$scale * error_quantiles(fit, law$seen))
  }
  draws <- count_draws(fit)
  if (fit$spec$family == "student" && !is.null(law$scale)) {
    effects <- sqrt(law$variance) * stats::qnorm(even_points(draws, sqrt(2)))
    return(effects + law$scale * error_quantiles(fit, law$seen))
  }
  sqrt(law$variance + (law$scale %||% 0)^2) * stats::qnorm(even_points(draws))
}

#' One standard error per draw, at evenly spread quantiles
#' @inheritParams training_rows
#' @inheritParams condition_law
#' @noRd
error_quantiles <- function(fit, seen) {
  draws <- count_draws(fit)
  points <- even_points(draws)
  if (fit$spec$family != "student") {
    return(stats::qnorm(points))
  }
  counts <- unique(seen)
  quantiles <- matrix(stats::qt(points, outer(pooled(fit, "df"), counts, `+`)), draws)
  quantiles[, match(seen, counts), drop = FALSE]
}
