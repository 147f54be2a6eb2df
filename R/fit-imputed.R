# A fit to imputed data: chains on each completed data set, pooled.

#' Fit a model to each completed data set. The first decides the scales, the levels and the guards
#' @inheritParams fit_model
#' @param frames List with the `sampled_frame()` of each of the others.
#' @noRd
fit_imputed <- function(model, frames, run, fields) {
  run$seed <- resolve_seed(run$seed)
  model <- with_piloted_parts(model, run)
  varies <- guarded_covariates(model$spec, weighted_rows(model$rows))
  models <- c(list(model), Map(function(frame, k) {
    in_completed_set(k, with_own_guards(completed_model(model, frame), varies))
  }, frames, seq_along(frames) + 1))
  report <- progress_bar(run$progress, length(models), "Fitting the completed data sets")
  run$progress <- FALSE
  fits <- Map(function(own, k) {
    on.exit(if (!is.null(report)) report(k))
    fields$data <- own$data
    streams <- (k - 1L) * run$chains + seq_len(run$chains)
    quietly(sample_model(own, run, streams, fields))
  }, models, seq_along(models))
  pool_imputations(fits)
}

#' The model of a further completed data set, with the scales, levels and guards of the first
#' @inheritParams with_guards
#' @param frame List from `formula_frame()`, of that data set.
#' @noRd
completed_model <- function(model, frame) {
  ids <- function(inputs) lapply(inputs[c(id_roles, "time")], function(own) lapply(own, as_labels))
  if (!identical(ids(frame$inputs), ids(model$inputs))) {
    stop_input(
      "Its subjects, groups or serial times are not those of the first.",
      i = "Those must not be imputed, and {.arg subset} must then keep the same rows in each."
    )
  }
  inputs <- conform_inputs(check_complete(frame$inputs, TRUE), model$design$types)
  if (!identical(as.list(inputs$coordinates), as.list(model$inputs$coordinates))) {
    stop_input("Its places are not those of the first.", i = "Coordinates must not be imputed.")
  }
  model[c("inputs", "data")] <- list(inputs, share_columns(frame$data, inputs))
  model$rows <- c(encode_rows(inputs, model$design), model$rows[names(model$rows) == "spare"])
  family_of(model$spec)$check_rows(model$rows, inputs)
  if (is_sampled(model$spec)) {
    model$survey <- model_survey(model, frame$survey)
    model$spec$sampling$lift <- describe_lift(model$spec, weighted_rows(model$rows))
  }
  if (is_absorbing(model$spec)) model$spec$sampling$absorbed <- model$survey$cluster
  model
}
