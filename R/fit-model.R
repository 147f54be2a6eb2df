# From a model to its fit. A *run* is a list of the checked arguments that say how: `sampling`,
# `chains`, `draws`, `seed` (which may be `NULL`), `progress`, the `guards` and the `prior`.

#' Read a request in any kind of `data`
#' @inheritParams plan_shards
#' @inheritParams vcbart
#' @return The list of `formula_frame()`, with any `shards`, `survey` or `others`.
#' @noRd
read_data <- function(data, request, options, progress) {
  if (inherits(data, "vcbart_shards")) {
    refuse_shards(
      request$timed, "the hazard family",
      "They would need the same pieces of follow-up, and averages over all events. Keep the events
       and a sample of the others, with `sampling_weights`."
    )
    check_unstacked(shard_frame(data, request, options, progress))
  } else if (holds_sets(data)) {
    imputed_frame(list(request), completed_sets(data))
  } else if (!is.null(stack_numbers(data))) {
    stacked_frame(request, as_plain_frame(data, "data"))
  } else {
    check_unstacked(sampled_frame(request, data))
  }
}

#' Fit a model to all the data that its frame stands for
#' @inheritParams fit_model
#' @param frame List from `read_data()`.
#' @noRd
fit_frame <- function(model, frame, run, fields) {
  if (!is.null(frame$shards)) {
    fit_shards(model, frame$shards, run, fields)
  } else if (!is.null(frame$others)) {
    fit_imputed(model, frame$others, run, fields)
  } else {
    fit_model(model, run, fields)
  }
}

#' Fit a model to its own rows
#' @inheritParams with_guards
#' @param run List: a run.
#' @param fields Named list of the fit's further fields.
#' @noRd
fit_model <- function(model, run, fields) {
  run$seed <- resolve_seed(run$seed)
  model <- with_piloted_parts(model, run)
  kept_if_interrupted(sample_model(model, run, seq_len(run$chains), fields))
}

#' A model with its guards, and the trees that suit it
#' @inheritParams fit_model
#' @noRd
with_piloted_parts <- function(model, run) {
  model <- without_idle_bends(with_guards(model, run$guards), run$progress)
  model <- with_pilot_power(with_pilot_guards(model, run$progress), run$progress)
  with_pilot_trees(model, run$prior, run$sampling$cores, run$progress)
}

#' Run a model's chains to their length
#' @inheritParams fit_model
#' @param streams Integer vector: one for each chain.
#' @noRd
sample_model <- function(model, run, streams, fields = list()) {
  starts <- Map(engine_start, run$seed, streams)
  started <- Sys.time()
  runs <- local({
    report <- progress_bar(run$progress, run$chains * count_sweeps(run$sampling, run$draws))
    run_chains(as_engine_model(model$spec, model$rows), starts, run$sampling, run$draws, report)
  })
  fit <- rlang::exec(new_fit, model, run$sampling, Map(c, runs, starts), !!!fields)
  if (is.null(run$sampling$effort)) {
    return(fit)
  }
  lengthen(fit, run$progress, attr(runs, "work"), as.double(Sys.time() - started, units = "secs"))
}
