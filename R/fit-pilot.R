# A short run without them decides on the guards of variance and of dispersion, and on fine bends.
# It has a seed and a length of its own, so the model depends on the data alone, and fits with other
# seeds still pool.

# The first run only clears the data that show no sign of a flaw.
pilot_runs <- list(
  list(burn = 30L, draws = 10L, thin = 1L, level = 0.4),
  list(burn = 150L, draws = 40L, thin = 3L, level = 0.04)
)

# A guard comes on a little sooner than its check would fail.
pilot_sizes <- c(variance = 0.12, dispersion = 1.1, bends = 0.08)

#' Add to a model the guards that a pilot run calls for
#' @inheritParams with_guards
#' @inheritParams progress_bar
#' @noRd
with_pilot_guards <- function(model, progress) {
  rows <- weighted_rows(model$rows)
  guard <- piloted_guard(model, rows)
  if (identical(guard, "dispersion")) {
    # Bends are then judged as for "negbin", since counts that vary too much mimic any curve.
    if (is_overdispersed(model, rows, progress)) model$spec$guards$dispersion <- TRUE
    guard <- character()
  }
  bends <- refinable_bends(model)
  for (run in pilot_runs) {
    if (length(c(guard, bends)) == 0) break
    pilot <- run_pilot(model, run, progress)
    if (identical(run, pilot_runs[[1]])) bends <- intersect(bends, active_bends(pilot))
    if (length(c(guard, bends)) == 0) break
    whitened <- whitened_errors(pilot, rows)
    guard <- Filter(function(guard) {
      any(calls_for(guard, noise_tests(pilot, rows, whitened), variance_level(model$spec, run)))
    }, guard)
    tests <- lapply(
      model$spec$guards$bends[bends], test_bend, pilot, rows, curve_errors(pilot, rows, whitened)
    )
    bends <- bends[calls_for("bends", tests, run$level)]
  }
  model$spec <- with_fine_bends(model$spec, rows, bends)
  if ("variance" %in% guard) {
    guarded <- model
    guarded$spec <- with_uneven_process(model$spec, rows) |>
      with_variance_guard(rows, mean(pooled(pilot, "sigma")))
    if (!writes_off_courses(guarded, pilot, rows, whitened, progress)) model <- guarded
  }
  model
}

#' Do counts vary more than Poisson ones? So they do if a pilot cannot even follow them
#' @inheritParams with_pilot_guards
#' @inheritParams row_draws
#' @noRd
is_overdispersed <- function(model, rows, progress) {
  shows_it <- function(run) {
    whitened <- whitened_errors(run_pilot(model, run, progress), rows)
    test <- test_dispersion(whitened, row_copies(model$spec, rows) %||% 1)
    calls_for("dispersion", list(test), run$level)
  }
  # The errors of counts cannot be told from those of their covariates, so the prior must decide.
  !is.null(model$spec$noise) ||
    tryCatch(is.null(Find(Negate(shows_it), pilot_runs)), vcbart_overflow = function(error) TRUE)
}

#' Which tests call for a guard? One without a result clears nothing
#' @param guard String: a name of `pilot_sizes`.
#' @param tests List of `c(value, p)`.
#' @param level Number.
#' @noRd
calls_for <- function(guard, tests, level) {
  departs(tests, pilot_sizes[[guard]], level) | vapply(tests, anyNA, NA, USE.NAMES = FALSE)
}

#' The level at which a pilot run tests for the guard of variance
#'
#' On a map, trees can single out noisy places, and so hide them. With even noise, the test of
#' variance beside a process fails at the first run's level in under a tenth of tries.
#' @inheritParams as_engine_model
#' @inheritParams run_pilot
#' @noRd
variance_level <- function(spec, run) {
  if (has_process(spec)) pilot_runs[[1]]$level else run$level
}

#' A constant model with sampling weights, without its bends unless the design shows a curve
#'
#' There is no variation to guard, and the intervals hold for the population's straight line.
#' @inheritParams with_pilot_guards
#' @noRd
without_idle_bends <- function(model, progress) {
  spec <- model$spec
  if (!is_sampled(spec) || is.null(spec$guards$bends) || !all(are_constant(spec))) {
    return(model)
  }
  plain <- model
  plain$spec$guards$bends <- NULL
  if (length(plain$spec$guards) == 0) plain$spec$guards <- NULL
  run <- pilot_runs[[2]]
  pilot <- run_pilot(plain, run, progress)
  rows <- weighted_rows(model$rows)
  tests <- linearity_tests(pilot, rows, whitened_errors(pilot, rows))
  if (any(calls_for("bends", tests, run$level))) model else plain
}

# Both runs estimate the same sigma, so a guard that multiplies it by more has given up some fit.
most_sigma_growth <- 1.2

#' Would the guard of variance take each subject's own course for noise?
#'
#' Courses that the model leaves out drift apart with time, and look like noise that grows. The
#' remedy is `serial`, which the checks then name.
#' @inheritParams with_pilot_guards
#' @inheritParams subject_checks
#' @param pilot The last pilot run, without the guard.
#' @noRd
writes_off_courses <- function(model, pilot, rows, whitened, progress) {
  checks <- subject_checks(pilot, rows, whitened, checked_variables(pilot))
  sigma_of <- function(fit) mean(pooled(fit, "sigma"))
  !all(checks$ok[checks$check == "serial"]) &&
    sigma_of(run_pilot(model, pilot_runs[[2]], progress)) > most_sigma_growth * sigma_of(pilot)
}

#' A fit of short chains
#' @inheritParams with_pilot_guards
#' @param run List: an element of `pilot_runs`.
#' @param chains,cores Integers.
#' @noRd
run_pilot <- function(model, run, progress, chains = 1L, cores = 1L) {
  # The tests of a pilot hold about this many matrices of its errors at once.
  errors <- max(min(model$rows$n * as.double(run$draws), 2e6), 5 * model$rows$n)
  what <- paste("The checks of", format_count(model$rows$n), "rows")
  check_memory(14 * errors, "Use fewer rows, or `guard = FALSE`.", what)
  sampling <- check_sampling(run$burn, run$thin, "all", cores)
  report <- progress_bar(progress, chains * count_sweeps(sampling, run$draws), "Pilot run")
  starts <- Map(engine_start, 0L, seq_len(chains) - 1L)
  runs <- run_chains(as_engine_model(model$spec, model$rows), starts, sampling, run$draws, report)
  new_fit(model, sampling, runs, data = model$data)
}

#' The tests of the size of a pilot's errors, each a `c(value, p)`
#' @inheritParams subject_checks
#' @noRd
noise_tests <- function(fit, rows, whitened) {
  fitted <- drop(row_draws(fit, rows, coefficients = FALSE, average = TRUE)$linear)
  variance_tests(whitened, c(checked_variables(fit), list(fitted - rows$offset)))
}

#' Test for a curve that a plain bend misses and a fine one could follow
#' @inheritParams bend_basis
#' @inheritParams row_draws
#' @param whitened List from `curve_errors()`.
#' @noRd
test_bend <- function(bend, fit, rows, whitened) {
  values <- rows$x[, bend$position]
  fine <- describe_bend(values, counts_or_ones(fit$spec, rows), bend$position, "fine")
  if (length(fine$spreads) <= length(bend$spreads)) {
    return(c(value = 0, p = 1))
  }
  plain <- cbind(standardise(rows$x, fit$spec$scaling), bend_columns(bend, values))
  finer <- bend_columns(fine, values)[, -seq_along(bend$spreads), drop = FALSE]
  test_columns(scale(finer), whitened, qr(whitened$whiten(plain)), score_clusters(fit, rows))
}

#' The names of a pilot's active bends
#' @inheritParams training_rows
#' @noRd
active_bends <- function(fit) {
  table <- bend_table(fit)
  table$term[table$active]
}
