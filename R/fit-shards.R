# A fit in shards. Each step leaves its results in the folder, and does only what is not yet there.

#' Fit a model in shards
#' @param model List from `describe_model()`, of the sample.
#' @inheritParams with_alike_shards
#' @inheritParams fit_model
#' @noRd
fit_shards <- function(model, shards, run, fields) {
  shards <- with_alike_shards(shards)
  plan <- shards$plan
  plan[c("variables", "run")] <- list(model$design$variables, run)
  plan$run$sampling$parallel <- "threads"
  plan$model <- model[c("design", "spec")]
  plan <- with_step(
    plan, "model", plan$fingerprint, plan$keys["dealt"], model$spec, deparse(plan$variables),
    run[c("guards", "prior")]
  )
  plan <- with_shared_guards(plan, shards$sources[[1]])
  model$spec <- plan$model$spec
  model$design$guards <- run$guards
  plan$bins <- describe_bins(model$spec, weighted_rows(model$rows))
  # A call without a seed goes on with that of the last one, unless that finished.
  plan$run$seed <- run$seed %||% remembered(step_path(plan, "model", "seed"), resolve_seed())
  plan <- with_step(
    plan, "fits", plan$keys[["model"]], plan$run[c("chains", "draws", "seed")],
    run$sampling[c("burn", "thin", "moves", "effort")]
  )
  paths <- step_path(plan, "fits", seq_len(plan$n))
  done <- are_saved(paths)
  if (any(done)) inform_input("{sum(done)} of the {plan$n} shards {?was/were} fitted already.")
  map_shards(shards$sources[!done], fit_shard, plan, "Fitting shards")
  fit <- join_shards(model, read_results(paths, model), replace(shards, "plan", list(plan)), fields)
  unlink(step_path(plan, "model", "seed"))
  if (plan$temporary) unlink(step_folder(plan, names(plan$keys)), recursive = TRUE)
  fit
}

#' A plan whose model has its guards and its trees, which are decided on one shard
#' @inheritParams on_shard
#' @noRd
with_shared_guards <- function(plan, source) {
  decided <- remembered(
    step_path(plan, "model", "guards"), map_shards(list(source), decide_guards, plan, "Guards")[[1]]
  )
  plan$model$spec <- decided$spec
  plan$model$design$guards <- plan$run$guards
  plan$model$design$members <- if (decided$members) character()
  c(plan, decided["varies"])
}

#' On a worker: the `spec`, whether it has `members`, and what `varies` within its groups
#' @inheritParams on_shard
#' @noRd
decide_guards <- function(source, plan) {
  model <- with_piloted_parts(load_shard(source, plan), replace(plan$run, "progress", FALSE))
  varies <- guarded_covariates(model$spec, weighted_rows(model$rows))
  list(spec = model$spec, members = !is.null(model$design$members), varies = varies)
}

#' The model of a shard. The first pass has said all that there is to say of its rows
#' @inheritParams on_shard
#' @noRd
load_shard <- function(source, plan) {
  quietly({
    data <- reread_source(source, plan)[plan$used]
    read <- shard_inputs(data, plan)
    model <- shard_model(plan$model, some_inputs(read$evaluated, read$index))
    c(model, list(data = share_columns(take_rows(data, read$index), model$inputs)))
  })
}

#' On a worker: fit a shard into the folder
#' @inheritParams on_shard
#' @noRd
fit_shard <- function(source, plan) {
  run <- replace(plan$run, "progress", FALSE)
  model <- with_shard_guards(load_shard(source, plan), plan$varies)
  streams <- (source$number - 1L) * run$chains + seq_len(run$chains)
  fit <- quietly(sample_model(model, run, streams))
  result <- shard_result(fit, plan$bins, shard_thinning(plan$n, run$chains, run$draws))
  save_whole(result, step_path(plan, "fits", source$number))
}

#' The fit that is the corrected mean of the shards
#' @inheritParams fit_shards
#' @param read List from `read_results()`.
#' @noRd
join_shards <- function(model, read, shards, fields) {
  plan <- shards$plan
  run <- plan$run
  runs <- do.call(rbind, lapply(read$results, `[[`, "run"))
  first <- c(model["spec"], read$results[[1]]["chains"])
  corrections <- draw_correction(
    read$scores, model$spec, plan$bins,
    scale = missed_errors * mean(error_sds(first)) * sqrt(plan$n / read$scores$count),
    starts = Map(engine_start, run$seed, plan$n * run$chains + seq_len(run$chains)),
    draws = length(first$chains[[1]]$trees), cores = run$sampling$cores
  )
  model <- combine_shards(model, read$results, plan$bins, corrections)
  run$sampling[c("burn", "thin")] <- lapply(runs[c("burn", "thin")], max)
  labels <- shard_labels(shards$sources)
  about <- list(
    runs = cbind(shard = labels, runs), omitted = sum(census_counts(shards$census, "omitted")),
    groups = count_groups(shards$census), all_groups = read$all_groups
  )
  rlang::exec(new_fit, model, run$sampling, model$chains, !!!fields, shards = about)
}
