# Reading an outcome from `Surv()`: which of its arguments is which, and what its status means.

#' Hazard ratios that change with time, and with who you are
#'
#' With `family = "hazard"`, the coefficients of [vcbart()] are log hazard ratios, as in
#' [survival::coxph()], and the intercept is the log of the baseline hazard. The outcome is
#' `Surv(time, event)` or `Surv(start, stop, event)`. Put that `time` or `stop` right of `|`, and
#' the ratios may change over follow-up. `vignette("outcomes")` has an example.
#'
#' @section The data:
#' * `start` is the time of a delayed entry, or that at which a covariate changed. Name the person
#'   in `subject`: their rows then may not overlap, and count as one in `log_lik()`, `loo()` and
#'   `kfold()`. A person may have several events.
#' * `random = ~ 1 | id` gives each person or centre a normal *frailty*.
#' * The status is 0 and 1, 1 and 2, logical, or a factor whose second level is the event. With
#'   competing risks, fit one cause at a time, as in `Surv(time, status == 2)`. Survival curves are
#'   then not the chance of escaping that cause.
#' * Ties are handled much as by Efron's method, and times that differ only by rounding are tied. A
#'   time of 0 counts as half the smallest other time. A row that does not start before it stops is
#'   `NA` to `Surv()`, and is left out.
#' * Rows must hold all the time that people were at risk. Those that are made to give `coxph()` its
#'   risk sets are refused: from [survival::finegray()], or of a nested case-control or case-cohort
#'   study. Give the last two their whole follow-up, with `sampling_weights`.
#' * A modifier also changes the baseline hazard, so it takes the place of `strata()`. Those curves
#'   are then drawn towards one shape.
#'
#' `weights`, `sampling_weights`, survey designs, imputed data and `spatial` work as for counts.
#' `serial`, `measurement_error`, `roles = "auto"` and shards are refused.
#'
#' @section The answers:
#' | Question | Function |
#' |---|---|
#' | What are the hazard ratios on average? | [summary.vcbart()], [coef_average()] |
#' | Are the hazards proportional? | [modifier_selection()], in the rows for time |
#' | What are the ratios at some times? | `tidy(exponentiate = TRUE)`, [plot.vcbart()] |
#' | How long will this person live? | [predict.vcbart()], with `times` |
#' | What does a treatment do to survival? | [adjusted_survival()] |
#' | Does the model follow the Kaplan-Meier curves? | [pp_check()][vcbart-summaries] |
#'
#' Averages go over the events, each at its own time. Where all ratios are constant and nothing
#' bends, they are close to Cox's estimates. Otherwise they can differ, since Cox's model is then
#' wrong. Without `newdata`, coefficients and fitted hazards are at the time at which each row ends.
#' Residuals are martingale residuals. If time is not right of `|`, a check warns of ratios that
#' change with it.
#'
#' A ratio that fades need not mean that the effect on any one person does. Those at high risk have
#' their events first, so the people who are compared change over time.
#'
#' @section The pieces:
#' The likelihood takes each hazard to be constant in pieces of follow-up, which you never see.
#' There are up to 24, or with few rows up to 48. `vcbart_prior(pieces = )` changes their number.
#' Time and memory are those of a Poisson model with a row for each person and each piece that they
#' reach.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' # Patients on a waiting list for a new heart have a second row if they got one.
#' fit <- vcbart(survival::Surv(start, stop, event) ~ transplant | stop, survival::heart,
#'   subject = id, family = "hazard", seed = 1
#' )
#' coef_average(fit, exponentiate = TRUE)
#' @name vcbart-hazards
NULL

#' Which argument of a call of `Surv()` is the `entry`, the `exit` and the `status`
#'
#' It is `NULL` for any other outcome, and for events that are not censored on the right.
#' @inheritParams outcome_parts
#' @return A list of the `call` with its arguments named, and of their names by `roles`.
#' @noRd
read_surv <- function(outcome) {
  if (!rlang::is_call(outcome, "Surv")) {
    return(NULL)
  }
  template <- function(time, time2, event, type, origin, ...) NULL
  call <- tryCatch(match.call(template, outcome), error = function(error) NULL)
  given <- intersect(c("time", "time2", "event"), names(call))
  if (length(given) > 0 && rlang::is_string(call$type %||% "right", surv_types)) {
    roles <- list("exit", c("exit", "status"), c("entry", "exit", "status"))[[length(given)]]
    list(call = call, roles = rlang::set_names(as.list(given), roles))
  }
}

surv_types <- c("right", "counting", "mstate")

#' An outcome whose status means the same in any rows
#'
#' `Surv()` reads a 1 as censored only if some other row has a 2, and a factor by its first level.
#' @inheritParams outcome_parts
#' @inheritParams evaluate_variables
#' @param timed Logical: is it the outcome of a hazard model?
#' @noRd
with_fixed_status <- function(outcome, data, env, timed) {
  surv <- read_surv(outcome)
  if (is.null(surv$roles$status)) {
    return(outcome)
  }
  status <- surv$call[[surv$roles$status]]
  values <- tryCatch(quietly(eval(status, data, env)), error = function(error) NULL)
  codes <- if (is.factor(values)) levels(values) else sort(unique(unclass(values)))
  if (timed) check_status(values, codes, surv)
  if (length(codes) != 2 || !is.factor(values) && !identical(as.double(codes), c(1, 2))) {
    return(outcome)
  }
  if (is.factor(values)) {
    inform_input(
      "An event is a {.code {deparse1(status)}} of {listing(codes[[2]])}, and
       {listing(codes[[1]])} is censored.",
      i = "To choose, write {.code {deparse1(with_event(surv, codes[[2]]))}}."
    )
  }
  with_event(surv, codes[[2]])
}

#' A call of `Surv()` in which one value of the status is the event
#' @param surv List from `read_surv()`.
#' @param code Number or string.
#' @noRd
with_event <- function(surv, code) {
  parts <- lapply(surv$roles, function(name) surv$call[[name]])
  parts$status <- call("==", parts$status, if (is.numeric(code)) as.double(code) else code)
  as.call(c(surv$call[[1]], unname(parts), as.list(surv$call)[names(surv$call) == "origin"]))
}

#' Refuse a status that does not say of each row whether it has the one kind of event
#'
#' Of the codes 0, 1 and 2, `Surv()` would drop the zeros.
#' @param values Vector: the status.
#' @param codes Vector: its distinct values.
#' @inheritParams with_event
#' @noRd
check_status <- function(values, codes, surv) {
  known <- is.factor(values) || !is.character(codes) && (all(codes %in% 0:1) || all(codes %in% 1:2))
  if (length(codes) == 0 || known && length(codes) <= 2) {
    return(invisible())
  }
  found <- verbatim(
    paste0("`", deparse1(surv$call[[surv$roles$status]]), "` has the values ", listing(codes))
  )
  example <- verbatim(paste0("`", deparse1(with_event(surv, codes[[length(codes)]])), "`."))
  if (length(codes) > 2) {
    stop_input(
      paste0(found, ", but the model does not take competing risks."),
      i = paste("Fit the hazard of one cause at a time, with the others censored, as in", example)
    )
  }
  stop_input(
    paste0(found, ", which do not say what an event is."), i = paste("Name it, as in", example)
  )
}

#' The variable that is the time of follow-up, as a named list of its expression
#'
#' It is the modifier that holds the times of exit. Failing that, it is what `Surv()` was given, or
#' else a column of the outcome.
#' @inheritParams evaluate_variables
#' @noRd
follow_up_variable <- function(variables, data, env) {
  outcome <- variables$outcome[[1]]
  values_of <- function(own) {
    suppressWarnings(evaluate_variables(list(outcome = own), data, env, "data"))$outcome[[1]]
  }
  times <- values_of(variables$outcome)
  check_is_surv(inherits(times, "Surv"), names(variables$outcome))
  check_finegray(all.vars(outcome), data, names(variables$outcome))
  column <- if (attr(times, "type") %in% c("counting", "mcounting")) 2 else 1
  exits <- unname(unclass(times)[, column])
  # The others need not be computed twice.
  likely <- Filter(function(own) {
    is.name(own) || all(all.vars(own) %in% all.vars(outcome))
  }, c(variables$modifiers, written_exit(outcome)))
  for (name in names(likely)) {
    values <- unclass(values_of(likely[name]))
    if (is.numeric(values) && isTRUE(all.equal(as.double(values), exits))) {
      return(likely[name])
    }
  }
  check_origin(outcome, variables$modifiers)
  name <- utils::tail(make.unique(c(names(data), names(variables$modifiers), "time")), 1)
  rlang::set_names(list(bquote(.(outcome)[, .(column)])), name)
}

#' The time of exit as a term of a formula, in a named list that may be empty
#' @inheritParams outcome_parts
#' @noRd
written_exit <- function(outcome) {
  surv <- read_surv(outcome)
  exit <- if (!is.null(surv)) surv$call[[surv$roles$exit]]
  if (is.call(exit) && !rlang::is_call(exit, "I")) exit <- call("I", exit)
  name_expressions(as.list(c(exit)))
}

#' Refuse as a modifier the time that `Surv()` counts from another `origin`
#' @inheritParams outcome_parts
#' @inheritParams one_sided_variables
#' @noRd
check_origin <- function(outcome, modifiers) {
  surv <- read_surv(outcome)
  if (is.null(surv$call$origin) || !names(written_exit(outcome)) %in% names(modifiers)) {
    return(invisible())
  }
  time <- deparse1(call("I", call("-", surv$call[[surv$roles$exit]], surv$call$origin)))
  stop_input(
    "{.fn Surv} counts time from its {.arg origin}, but {.var {names(written_exit(outcome))}} right
     of {.code |} does not.",
    i = verbatim(paste0("Write `", time, "` there."))
  )
}
