# The steps that follow sampling. A run may have taken hours, so it outlives any of them.

#' Give a fit its final spread, judge its chains, and check its model
#' @inheritParams training_rows
#' @param steps Named list of functions of a fit, each of which returns it. They are named by what
#'   is left undone if they fail.
#' @noRd
finish_fit <- function(fit, steps = list(convergence = finish_chosen_run)) {
  force(fit)
  interrupted <- isTRUE(fit$unfinished)
  fit$unfinished <- if (needs_final_spread(fit)) TRUE
  steps <- c(list(intervals = function(fit) with_final_spread(without_mark(fit))), steps)
  for (name in if (!interrupted) names(steps)) {
    result <- tryCatch(steps[[name]](fit), error = identity, interrupt = identity)
    interrupted <- inherits(result, "interrupt")
    if (inherits(result, "error")) warn_unfinished(fit, undone[[name]], result)
    if (inherits(result, "vcbart")) fit <- result else if (interrupted || name == "intervals") break
  }
  if (interrupted) warn_unfinished(fit, "The draws are kept, but Ctrl-C stopped their checks.")
  fit
}

undone <- c(
  intervals = "The intervals could not be given their spread.",
  convergence = "The chains could not be checked for convergence.",
  model = "The model could not be checked against the data."
)

#' The same for a fit that is new. A run that found its own length has judged its chains already
#' @inheritParams check_new_fit
#' @noRd
finish_new_fit <- function(fit, data) {
  judged <- !is.null(fit$sampling$effort) && !is_imputed(fit) && !is_sharded(fit)
  steps <- list(convergence = finish_chosen_run, model = function(fit) check_new_fit(fit, data))
  finish_fit(fit, steps[c(!judged, TRUE)])
}

#' A fit without the mark that says that it is `unfinished`
#' @inheritParams training_rows
#' @noRd
without_mark <- function(fit) {
  if (is.list(fit)) fit$unfinished <- NULL
  fit
}

#' Say what a fit lacks, and how to get it
#' @inheritParams training_rows
#' @param what String: a sentence.
#' @param error Condition that was the cause, or `NULL` for Ctrl-C.
#' @noRd
warn_unfinished <- function(fit, what, error = NULL) {
  warn_input(
    what, x = if (!is.null(error)) "{conditionMessage(error)}",
    i = if (is.null(fit$unfinished)) "Call {.fn vcbart_checks} on the fit." else finishing_advice,
    class = if (is.null(error)) "vcbart_interrupted"
  )
}

#' Judge a fit between two rounds of its run. Ctrl-C then offers it to `kept_if_interrupted()`
#' @inheritParams training_rows
#' @inheritParams quietly
#' @noRd
judging <- function(fit, code) {
  withCallingHandlers(code, interrupt = function(interrupt) {
    rlang::signal("", "vcbart_offer", fit = fit)
  })
}

#' The fit that some code gives, or the one that it offers
#' @inheritParams quietly
#' @noRd
kept_if_interrupted <- function(code) {
  tryCatch(code, vcbart_offer = function(offer) replace(offer$fit, "unfinished", TRUE))
}
