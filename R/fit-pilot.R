# A short run without them decides on the guards of variance and of dispersion. It has a seed and a
# length of its own, so the model depends on the data alone, and fits with other seeds still pool.

# The first run only clears the data that show no sign of a flaw.
pilot_runs <- list(
  list(burn = 30L, draws = 10L, thin = 1L, level = 0.4),
  list(burn = 150L, draws = 40L, thin = 3L, level = 0.04)
)

# A guard comes on a little sooner than its check would fail.
pilot_sizes <- c(variance = 0.12, dispersion = 1.1)

#' Add to a model the guards that a pilot run calls for
#' @inheritParams with_guards
#' @inheritParams progress_bar
#' @noRd
with_pilot_guards <- function(model, progress) {
  rows <- weighted_rows(model$rows)
  guard <- piloted_guard(model, rows)
  if (length(guard) == 0) {
    return(model)
  }
  # The errors of counts cannot be told from those of their covariates, so the prior must decide.
  untestable <- guard == "dispersion" && !is.null(model$spec$noise)
  for (run in if (!untestable) pilot_runs) {
    pilot <- run_pilot(model, run, progress)
    tests <- pilot_tests(pilot, rows, guard)
    if (!any(departs(tests, pilot_sizes[[guard]], run$level))) {
      return(model)
    }
  }
  if (guard == "variance") {
    model$spec <- with_variance_guard(model$spec, rows, mean(pooled(pilot, "sigma")))
  } else {
    model$spec$guards$dispersion <- TRUE
  }
  model
}

#' A fit of short chains
#' @inheritParams with_pilot_guards
#' @param run List: an element of `pilot_runs`.
#' @param chains,cores Integers.
#' @noRd
run_pilot <- function(model, run, progress, chains = 1L, cores = 1L) {
  sampling <- check_sampling(run$burn, run$thin, "all", cores)
  report <- progress_bar(progress, chains * count_sweeps(sampling, run$draws), "Pilot run")
  starts <- Map(engine_start, 0L, seq_len(chains) - 1L)
  runs <- run_chains(as_engine_model(model$spec, model$rows), starts, sampling, run$draws, report)
  new_fit(model, sampling, runs, data = model$data)
}

#' The tests of a pilot's errors, each a `c(value, p)`
#' @inheritParams row_draws
#' @param guard String: `"variance"` or `"dispersion"`.
#' @noRd
pilot_tests <- function(fit, rows, guard) {
  whitened <- whitened_errors(fit, rows)
  if (guard == "dispersion") {
    return(list(test_dispersion(whitened, row_copies(fit$spec, rows) %||% 1)))
  }
  fitted <- drop(row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear)
  variance_tests(whitened, c(checked_variables(fit), list(fitted - rows$offset)))
}
