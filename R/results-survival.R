#' Survival curves that are adjusted for the other variables
#'
#' Gives everybody one value of a treatment, predicts their survival, and averages the curves. That
#' is repeated for each value, so the curves are of the same people, and differ by the treatment
#' alone. They show its causal effect only if the model holds all that confounds it.
#'
#' Each person counts once, or as their weights say, with the covariates of their first row. The
#' effects of their groups and places count too, unless `newdata` lacks those columns. Intervals are
#' for these very people. With delayed entry, curves are for those who reach the first entry.
#'
#' Where people have several rows, the fit must tell whose they are: by `subject`, or by a grouping
#' in `random` whose rows never overlap. Else rows that start where others stop are refused.
#'
#' @param fit Object from [vcbart()] with `family = "hazard"`.
#' @param treatment Bare name or string: a column that a covariate or a modifier is made of. With
#'   `NULL` there is one curve, of the people as they are.
#' @param times Numbers that are 0 or more, or `NULL` for 50 steps up to the last event.
#' @param type String. `"survival"` is the probability of no event by each time. `"rmst"` is the
#'   restricted mean survival time: how much of the time until then is spent without one.
#' @param reference One of the `values`, or `NULL`. The result is then each other value's difference
#'   from that one.
#' @param values Vector: the values of the treatment. The default is all that the fit's data have,
#'   if those are at most 8.
#' @param newdata Data frame of the people to average over, or `NULL` for those of the fit.
#' @inheritParams coef_draws
#' @param x Object from `adjusted_survival()`.
#' @param ... Must be empty.
#' @return A data frame of class `vcbart_survival`, with the treatment, `time`, `estimate`,
#'   `std.error`, `conf.low`, `conf.high` and `mcse`, as in [coef_average()]. `plot()` gives a
#'   ggplot of it.
#' @seealso [predict.vcbart()] for the curves of single people.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' # How many of the first 40 weeks do patients with leukaemia gain from further chemotherapy?
#' fit <- vcbart(survival::Surv(time, status) ~ x | 1, survival::aml, family = "hazard", seed = 1)
#' adjusted_survival(fit, x, times = 40, type = "rmst", reference = "Nonmaintained")
#' @export
adjusted_survival <- function(fit, treatment = NULL, times = NULL, type = c("survival", "rmst"),
                              reference = NULL, values = NULL, newdata = NULL,
                              conf.level = 0.95) { # nolint: object_name_linter.
  if (!has_follow_up(check_fit(fit)$spec)) {
    stop_input("{.fn adjusted_survival} needs a fit with {.code family = \"hazard\"}.")
  }
  type <- check_choice(type, "type", c("survival", "rmst"))
  times <- times %||% usual_times(fit)
  check_horizon(fit, check_times_asked(times, type))
  band <- check_band(conf.level)
  used <- source_columns(fit, unlist(needed_variables(fit, c(linear_roles, "timeless"))))
  treatment <- select_names(rlang::enquo(treatment), used, "treatment", "a column of the model")
  settings <- treatment_settings(fit, treatment, values)
  fits <- if (is.null(newdata)) completed_fits(fit) else list(fit)
  draws <- Reduce(bind_draws, lapply(fits, mean_curves, newdata, settings, type, times))
  if (!is.null(reference)) {
    base <- reference_setting(settings, reference)
    draws <- draws[, , -base, drop = FALSE] - as.vector(draws[, , base])
    against <- settings[[1]][base]
    settings <- take_rows(settings, -base)
  }
  draws <- matrix(draws, nrow(draws))
  table <- tidy_blocks(fit, ncol(draws), band, function(at) draws[, at, drop = FALSE], terms = "")
  table$row <- rep(seq_len(nrow(settings)), each = length(times))
  table <- data.frame(table["row"], time = as.double(times), table[-(1:2)])
  if (is.null(reference)) {
    # The allowance for imputations knows no bounds.
    table$conf.low <- pmax(table$conf.low, 0)
    table$conf.high <- pmin(table$conf.high, if (type == "survival") 1 else table$time)
  }
  structure(
    with_keys(table, settings),
    class = c("vcbart_survival", "data.frame"), type = type, level = conf.level,
    reference = if (!is.null(reference)) against,
    labels = variable_labels(fit, c(time_name(fit$spec), treatment))
  )
}

#' Even steps from the first entry to the last event
#' @inheritParams training_rows
#' @noRd
usual_times <- function(fit) {
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  seq(fit$spec$follow_up$origin, max(rows$exit[rows$y == 1]), length.out = 51)
}

most_treatments <- 8L

#' The values of a treatment, as a data frame. Without one, it has a row and no column
#' @inheritParams adjusted_survival
#' @param treatment Character vector.
#' @noRd
treatment_settings <- function(fit, treatment, values) {
  if (length(treatment) != 1) {
    if (length(treatment) > 1 || !is.null(values)) stop_input("Name one {.arg treatment}.")
    return(new_frame(list(), 1L))
  }
  if (is.null(values)) {
    values <- group_rows(training_data(fit)[treatment])$keys[[1]]
    values <- values[!is.na(values)]
    if (length(values) > most_treatments) {
      stop_input(
        "{.var {treatment}} has {length(values)} values.", i = "Choose some with {.arg values}."
      )
    }
  }
  if (!is.atomic(values) || length(values) == 0 || anyNA(values)) {
    stop_input("{.arg values} must be a vector of values of {.var {treatment}}, without NA.")
  }
  new_frame(rlang::set_names(list(values[!duplicated(values)]), treatment))
}

#' The position of the reference among those
#' @param settings Data frame from `treatment_settings()`.
#' @inheritParams adjusted_survival
#' @noRd
reference_setting <- function(settings, reference) {
  if (nrow(settings) < 2) {
    stop_input("{.arg reference} needs a {.arg treatment} with two or more values.")
  }
  which(is_value(settings[[1]], reference, names(settings)))[[1]]
}

# Every draw is averaged over so many people, and a few draws over more: see `corrected_average()`.
curve_sizes <- list(some = 300L, all = 20000L, draws = 20L)

#' Draws of the people's mean curves: draws x times x settings
#' @inheritParams adjusted_survival
#' @inheritParams reference_setting
#' @noRd
mean_curves <- function(fit, newdata, settings, type, times) {
  data <- as_plain_frame(newdata %||% training_data(fit), "newdata")
  set <- function(data, k) {
    replace(data, names(settings), lapply(settings, `[`, rep(k, nrow(data))))
  }
  people <- people_in(fit, if (!is.null(newdata)) set(data, 1))
  given <- present_effects(fit, data)
  choose <- function(count) {
    if (length(people$index) <= count) {
      return(people)
    }
    list(index = people$index[spread_by_weight(count, people$sizes)], sizes = rep(1, count))
  }
  average <- function(own, chosen) {
    do.call(cbind, lapply(seq_len(nrow(settings)), function(k) {
      rows <- prediction_rows(own, set(take_rows(data, chosen$index), k), FALSE, given, "timeless")
      average_curve(own, rows, given, proportions(chosen$sizes), type, times)
    }))
  }
  all <- if (length(people$index) > curve_sizes$some) choose(curve_sizes$all)
  some <- choose(curve_sizes$some)
  draws <- warn_once(corrected_average(fit, average, some, all, curve_sizes$draws))
  array(draws, c(nrow(draws), length(times), nrow(settings)))
}

#' The `index` of each person's first row, and the `sizes` with which those count
#' @inheritParams new_rows
#' @noRd
people_in <- function(fit, newdata) {
  optional <- c(counting_roles(fit), "subject", "groups")
  rows <- new_rows(fit, newdata, c(linear_roles, "timeless"), optional)
  sizes <- row_sizes(fit$spec, rows) %||% rep(1, rows$n)
  gaps <- is.na(row_draws(subset_draws(fit, 1L), rows, coefficients = FALSE)$linear[1, ] + sizes)
  if (any(gaps)) inform_input("{sum(gaps)} row{?s} with missing values {?is/are} left out.")
  index <- intersect(order(rows$entry %||% double(rows$n)), which(!gaps & sizes > 0))
  if (length(index) == 0) stop_input("{.arg newdata} has no complete rows to average over.")
  named <- is.null(newdata) ||
    all(source_columns(fit, fit$design$variables$subject) %in% names(newdata))
  index <- index[!duplicated(row_persons(fit, rows, named)[index])]
  list(index = index, sizes = sizes[index])
}

#' The group effects whose columns some data have, as `given_groups()` gives them
#' @inheritParams training_index
#' @noRd
present_effects <- function(fit, data) {
  needed <- source_columns(fit, unlist(fit$design$variables[c("groups", "random")]))
  structure(
    rep(all(needed %in% names(data)), length(fit$spec$groups)),
    process = length(absent_coordinates(fit, data)) == 0
  )
}

#' Draws of the weighted mean of some rows' curves: draws x times
#' @inheritParams plan_laws
#' @inheritParams adjusted_survival
#' @param shares Double vector that sums to 1.
#' @noRd
average_curve <- function(fit, rows, given, shares, type, times) {
  plan <- plan_laws(fit, rows, given, FALSE)
  stream_sum(row_blocks(rows$n, working_copies * count_draws(fit)), function(index) {
    law <- with_process_spread(plan$law(index))
    law$course <- time_course(fit, slice_rows(rows, index))
    curves <- hazard_curves(function(draws) draws %*% shares[index])
    do.call(cbind, curves[[type]](law, NULL, fit$spec, times))
  })
}
