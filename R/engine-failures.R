# The ways in which the engine can fail on input that is sound, in words for users.

#' Evaluate a call to the engine, and explain those failures. Its threads have ended by then
#' @param code Expression.
#' @noRd
explaining_failures <- function(code) {
  withCallingHandlers(code,
    "vcbart::Overflow" = function(error) {
      cli::cli_abort(
        c(
          "The sampler's numbers overflowed, so there is no fit.",
          i = "Counts that vary far more than their family allows can cause this. Use
               {.code family = \"negbin\"}. For events in trials, number the rows in a column
               {.var row}, and add {.code (1 | row)} to {.arg random}.",
          i = "Otherwise, look for wild values in the outcome, the covariates, the weights and the
               offset."
        ),
        class = c("vcbart_overflow", "vcbart_error"), call = NULL
      )
    },
    "vcbart::NoThread" = function(error) {
      stop_input(
        "The system would not start a thread, and the work needs one.",
        i = "Raise the limit on processes ({.code ulimit -u}) or on memory ({.code ulimit -v}), or
             lower the size of each thread's stack ({.code ulimit -s})."
      )
    },
    "std::bad_alloc" = function(error) {
      stop_input("The memory ran out.", i = "Use fewer `cores`, fewer `trees` or fewer rows.")
    }
  )
}
