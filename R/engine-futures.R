# Work on the user's future plan.

#' Call a function on each item, as a future; `report` is told how many have finished
#' @param items List or vector.
#' @param fun Function of this package, whose first argument is the item.
#' @param arguments List of its other arguments.
#' @inheritParams sample_here
#' @param tries Integer: how many workers may die on one item.
#' @param needs List of the further `globals` and `packages` that a user's function refers to.
#' @noRd
map_futures <- function(items, fun, arguments, report, tries = 1L, needs = list()) {
  rlang::check_installed("future", "for `parallel = \"future\"`.")
  # The data are sent on purpose, whatever their size.
  previous <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(previous))
  futures <- results <- list()
  on.exit(cancel_futures(futures[seq_along(futures) > length(results)]), add = TRUE)
  launch <- function(k) {
    work <- list(.vcbart_fun = fun, .vcbart_arguments = c(list(items[[k]]), arguments))
    futures[[k]] <<- future::future(
      quote(do.call(.vcbart_fun, .vcbart_arguments, quote = TRUE)),
      substitute = FALSE, envir = baseenv(), packages = c("fastVCBART", needs$packages),
      seed = NULL, globals = c(as.list(needs$globals), work)
    )
  }
  value_of <- function(k, tries) {
    tryCatch(first_value(futures[[k]]), FutureError = function(error) {
      if (tries == 1 || is_too_large(error)) stop(error)
      inform_input("A worker died, so its work is tried again.")
      launch(k)
      value_of(k, tries - 1)
    })
  }
  collect_while <- function(is_ready) {
    while (length(results) < length(futures) && is_ready(futures[[length(results) + 1]])) {
      results <<- c(results, list(value_of(length(results) + 1, tries)))
      if (!is.null(report)) report(length(results))
    }
  }
  run_all <- function() {
    # A launch waits for a free worker, so what has finished is collected in between.
    for (k in seq_along(items)) {
      launch(k)
      collect_while(function(future) was_reset(future) || future::resolved(future))
    }
    collect_while(function(future) TRUE)
    results
  }
  tryCatch(run_all(), error = explain_future_error)
}

#' Pass on an error, with its cause if that lies with the plan
#' @param error Condition.
#' @noRd
explain_future_error <- function(error) {
  if (is_too_large(error)) {
    stop_input(
      "The data are larger than your plan lets future send to a worker.",
      i = "Set {.code options(future.globals.maxSize = Inf)}, and then call {.fn future::plan}
           again, without {.arg maxSizeOfObjects}.",
      parent = error
    )
  }
  if (inherits(error, "FutureError")) {
    stop_input(
      "A worker died, or could not be reached, before it finished its work.",
      i = "Check that the workers have fastVCBART, and enough memory and time. Then call
           {.fn future::plan} again.",
      parent = error
    )
  }
  stop(error)
}

#' Did future refuse to send the data? Its error has no class of its own
#' @inheritParams explain_future_error
#' @noRd
is_too_large <- function(error) {
  grepl("future.globals.maxSize|maxSizeOfObjects", conditionMessage(error))
}

#' Has future found a worker dead while it waited for another? It would then start the work anew
#' @param future Future that was launched.
#' @noRd
was_reset <- function(future) {
  identical(future[["state"]], "created")
}

#' The value of a future, from the worker that it was first given to
#' @inheritParams was_reset
#' @noRd
first_value <- function(future) {
  if (was_reset(future)) stop(future::FutureError("The worker was lost."))
  future::value(future)
}

#' Stop the workers of a run that was interrupted or failed, where the plan can
#' @param futures List of futures.
#' @noRd
cancel_futures <- function(futures) {
  # Before version 1.49, future cannot cancel at all.
  for (future in futures) try(future::cancel(future), silent = TRUE)
}

#' Has the user a plan with workers other than this process?
#' @noRd
has_workers <- function() {
  requireNamespace("future", quietly = TRUE) && !inherits(future::plan(), "sequential")
}

#' The `globals` and `packages` that a user's function needs on a worker
#' @param fun Function.
#' @noRd
function_needs <- function(fun) {
  found <- future::getGlobalsAndPackages(quote(fun), environment(), maxSize = Inf)
  list(globals = found$globals[names(found$globals) != "fun"], packages = found$packages)
}
