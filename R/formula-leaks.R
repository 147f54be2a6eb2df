# Predictors that are computed from the outcome. The outcome may share some columns with them, as
# in `I(y - base) ~ base` or `cbind(s, n - s) ~ n`, but not all that one of its parts is made of.

#' Say when the predictors give away the outcome, or a part of it
#' @inheritParams evaluate_variables
#' @inheritParams map_inputs
#' @param time String: the modifier that is a hazard model's time, which is no predictor. Or `NULL`.
#' @noRd
check_leaks <- function(variables, inputs, data, env, time = NULL) {
  variables$modifiers[time] <- inputs$modifiers[time] <- NULL
  # Of `d$y` and `m[, 1]`, the name does not tell the column.
  single <- names(Filter(function(values) is.null(dim(values)), data))
  outcome <- variables$outcome[[1]]
  parts <- lapply(outcome_parts(outcome), function(part) intersect(all.vars(part), single))
  predictors <- do.call(c, unname(variables[predicting_roles]))
  values <- do.call(c, unname(inputs[predicting_roles]))
  used <- Map(function(expression, name) {
    own <- intersect(vars_beside_trials(expression, outcome), unlist(parts))
    if (length(own) > 0 && !follows_row_order(expression, values[[name]], data, env)) own
  }, predictors, names(predictors))
  known <- unlist(Filter(function(part) all(part %in% unlist(used)), parts))
  if (length(known) > 0) {
    report_leak(inputs, unique(names(Filter(function(own) any(own %in% known), used))))
  } else {
    check_outcome_copies(inputs)
    if (inherits(inputs$outcome[[1]], "Surv")) check_time_copies(inputs)
    dates <- Filter(function(own) inherits(own, c("Date", "POSIXt")), data[unlist(parts)])
    spans <- length(dates) > 1 && !is.null(as_measure(inputs$outcome[[1]]))
    if (spans || inherits(inputs$outcome[[1]], c("Surv", "difftime"))) {
      check_exit_columns(predictors, values, unlist(parts), inputs, data, env)
    }
  }
}

#' Refuse a predictor that is, or is made of, something measured at the exit, such as its date
#'
#' An age at exit is that at entry plus the time, but a loan's term is also what remains plus the
#' time. Where the numbers cannot tell those apart, and the model has only the sum, this warns.
#' @param predictors,values Named lists: the predictors' expressions, and their values.
#' @param timing Character vector: the columns that the outcome is made of.
#' @inheritParams check_leaks
#' @noRd
check_exit_columns <- function(predictors, values, timing, inputs, data, env) {
  sources <- lapply(predictors, function(own) intersect(all.vars(own), names(data)))
  terms <- values[setdiff(names(values), names(data))]
  suspects <- c(unlist(sources), names(terms))
  found <- exit_columns(c(data, terms), suspects, surv_times(inputs$outcome[[1]]))
  for (name in if (length(found) > 0) names(predictors)) {
    own <- utils::head(intersect(c(name, sources[[name]]), names(found)), 1)
    if (length(own) == 0 || follows_row_order(predictors[[name]], values[[name]], data, env)) next
    other <- found[[own]]
    how <- paste0(
      "`", own, "` is ", if (nzchar(other)) paste0("`", other, "` plus "),
      "a multiple of the time that a row is followed."
    )
    if (other %in% c("", timing, suspects) || inherits(data[[own]], c("Date", "POSIXt"))) {
      report_leak(inputs, name, how)
    } else {
      warn_input(
        "{.var {name}} may be measured at the exit. The outcome would then predict itself.",
        i = verbatim(how), i = "Leave it out, unless it is known when a row enters."
      )
    }
  }
}

#' The expressions that `Surv()` or `cbind()` joins; any other outcome is its own only part
#' @param outcome Expression.
#' @noRd
outcome_parts <- function(outcome) {
  if (!rlang::is_call(outcome, c("Surv", "cbind"))) {
    return(list(outcome))
  }
  surv <- read_surv(outcome)
  parts <- as.list(surv$call %||% outcome)[-1]
  parts[surv$roles$entry] <- NULL # It is known beforehand.
  unname(parts[!rlang::names2(parts) %in% c("type", "origin")])
}

#' The variables of a predictor, except where it adds successes and failures to get the trials
#' @param expression Expression.
#' @inheritParams outcome_parts
#' @noRd
vars_beside_trials <- function(expression, outcome) {
  if (!is.call(expression) || !rlang::is_call(outcome, "cbind", n = 2)) {
    return(all.vars(expression))
  }
  parts <- outcome_parts(outcome)
  if (identical(expression, sum_of(parts)) || identical(expression, sum_of(rev(parts)))) {
    return(character())
  }
  unlist(lapply(as.list(expression)[-1], vars_beside_trials, outcome))
}

#' Does a term change with the order of the rows? A lag does, and may well be one of the outcome
#' @inheritParams vars_beside_trials
#' @param values The term's values.
#' @inheritParams evaluate_variables
#' @noRd
follows_row_order <- function(expression, values, data, env) {
  if (!is.call(expression)) {
    return(FALSE)
  }
  back <- rev(seq_len(nrow(data)))
  reversed <- take_rows(data[intersect(all.vars(expression), names(data))], back)
  tryCatch(
    {
      again <- take_rows(suppressWarnings(evaluate_call(expression, "", reversed, env)), back)
      !isTRUE(all.equal(as.vector(again), as.vector(values)))
    },
    error = function(error) FALSE
  )
}
