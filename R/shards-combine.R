# One fit from those of the shards: each of its draws is the mean of one draw from every shard.

# A draw holds the trees of all the shards, so there are fewer draws as the shards grow in number.
# The random effects of all groups are kept if they take no more than `effect_bytes`.
shard_storage <- list(draws = 16000L, fewest_draws = 400L, effect_bytes = 250e6)

#' How far apart the draws are that a shard hands over
#' @inheritParams deal_units
#' @param chains,draws Integers: as in `vcbart()`.
#' @noRd
shard_thinning <- function(n, chains, draws) {
  kept <- ceiling(max(shard_storage$draws / n, shard_storage$fewest_draws) / chains)
  as.integer(max(draws %/% kept, 1))
}

#' What is kept of a shard's fit
#' @inheritParams shard_scores
#' @param step Integer from `shard_thinning()`.
#' @noRd
shard_result <- function(fit, bins, step) {
  mixing <- convergence_table(watched_draws(fit, average = NULL))
  draws <- length(fit$chains[[1]]$trees)
  fit <- with_even_centre(fit)
  design <- robust_design(fit)
  scores <- shard_scores(fit, bins, if (!is.null(design)) level_step(design)$influence)
  parts <- group_averager(fit, list(rep(1L, nrow(fit$inputs$outcome))), list(design))(1L)
  corrected <- matrix(parts$plain + parts$steps, count_draws(fit))
  corrected[, !parts$robust] <- NA
  fit <- with_trace(fit, "corrected", corrected)
  fit <- with_trace(fit, "averages", training_moments(fit)$draw_means)
  fit$chains <- lapply(fit$chains, function(chain) {
    traces <- Filter(Negate(is.null), chain[!names(chain) %in% c("state", "seed", "stream")])
    lapply(traces, function(trace) {
      if (NROW(trace) > 0) take_draws(trace, rev(seq(draws, step, by = -step))) else trace
    })
  })
  weights <- encode_outcome(fit$inputs, fit$design)$weights
  list(
    chains = fit$chains, guards = fit$spec$guards, scores = scores,
    ids = lapply(fit$design$groups, group_ids, fit$inputs, weights), members = fit$design$members,
    run = data.frame(
      rows = nobs(fit), burn = fit$sampling$burn, thin = fit$sampling$thin * step,
      rhat = max(mixing$rhat, 1, na.rm = TRUE), converged = all(mixing$ok)
    )
  )
}

#' Read the shards' results. Each keeps only the groups that the fit is to have
#' @param paths Character vector.
#' @inheritParams with_guards
#' @return A list of the `results`, of the sum of their `scores`, and of whether those are
#'   `all_groups`, or only the sample's.
#' @noRd
read_results <- function(paths, model) {
  first <- readRDS(paths[[1]])
  bytes <- function(field) length(paths) * sum(as.double(lengths(pooled(first, field))))
  check_memory(bytes("trees") / 4, "Use fewer shards.", "The draws of the shards")
  all_groups <- bytes("effects") <= shard_storage$effect_bytes
  terms <- model$design$groups
  members <- unique(as_labels(only_column(model$inputs$subject)))
  scores <- NULL
  results <- lapply(paths, function(path) {
    result <- readRDS(path)
    scores <<- add_lists(scores, result$scores)
    result$scores <- NULL
    kept <- Map(function(ids, term) {
      which(all_groups | group_keys(ids) %in% term$keys)
    }, result$ids, terms)
    take_groups(result, terms, kept, which(result$members %in% members))
  })
  list(results = results, scores = scores, all_groups = all_groups)
}

#' A result with some of its groups, or with them in another order
#' @param result List from `shard_result()`.
#' @inheritParams random_columns
#' @param kept List with an integer vector for each term.
#' @param members Integer vector: the same for exchangeable subjects.
#' @noRd
take_groups <- function(result, terms, kept, members) {
  widths <- lengths(lapply(terms, `[[`, "columns"))
  starts <- cumsum(c(0, widths * vapply(result$ids, nrow, 0L)))
  positions <- unlist(Map(function(own, width, start) {
    start + rep((own - 1) * width, each = width) + seq_len(width)
  }, kept, widths, starts[seq_along(terms)]))
  bytes <- rep(4 * (positions - 1), each = 4) + 1:4
  for (k in seq_along(result$chains)[any(widths > 0)]) {
    result$chains[[k]]$effects <- lapply(result$chains[[k]]$effects, `[`, bytes)
  }
  for (k in seq_along(result$guards$between)) {
    between <- result$guards$between[[k]]
    own <- if (between$term > 0) kept[[between$term]] else members
    result$guards$between[[k]]$means <- between$means[own, , drop = FALSE]
  }
  result$ids <- Map(take_rows, result$ids, kept)
  result$members <- result$members[members]
  result
}

#' A model with the groups, the guards and the `chains` of all its shards
#' @inheritParams with_guards
#' @param results List of `shard_result()`.
#' @inheritParams bin_columns
#' @param corrections List from `draw_correction()`.
#' @noRd
combine_shards <- function(model, results, bins, corrections) {
  terms <- model$design$groups
  field <- function(name) lapply(results, `[[`, name)
  joined <- list(
    chains = Map(function(k, correction) {
      mean_chain(lapply(field("chains"), `[[`, k), model$spec, bins, correction)
    }, seq_along(corrections), corrections),
    guards = mean_guards(field("guards")), members = unlist(field("members")),
    ids = lapply(seq_along(terms), function(k) bind_frames(lapply(field("ids"), `[[`, k)))
  )
  # The effects of a draw are those of one shard after another, and must be by term.
  widths <- lengths(lapply(terms, `[[`, "columns"))
  by_term <- order(as.integer(unlist(lapply(field("ids"), function(ids) {
    rep(seq_along(ids), 4 * widths * vapply(ids, nrow, 0L))
  }))))
  for (k in seq_along(joined$chains)[any(widths > 0)]) {
    joined$chains[[k]]$effects <- lapply(joined$chains[[k]]$effects, `[`, by_term)
  }
  joined <- take_groups(joined, terms, lapply(joined$ids, group_order), seq_along(joined$members))
  if (length(terms) > 0) model$design$groups <- Map(with_group_ids, terms, joined$ids)
  model$design$members <- joined$members
  model$spec$guards <- joined$guards
  c(model, joined["chains"])
}

#' The mean of one chain from each shard, corrected. Scales are averaged in logs
#' @param chains List of chains.
#' @inheritParams bin_columns
#' @inheritParams correction_steps
#' @noRd
mean_chain <- function(chains, spec, bins, correction) {
  family <- family_of(spec)
  in_logs <- c("sigma", if (family$own_scales) family$own_field)
  steps <- correction_steps(correction, bins)
  chain <- lapply(rlang::set_names(names(chains[[1]])), function(field) {
    traces <- lapply(chains, `[[`, field)
    switch(field,
      trees = Map(engine_average, do.call(Map, c(list(list), traces)), steps),
      effects = do.call(Map, c(list(c), traces)),
      split_counts = round(mean_of(traces)),
      group_parameters = mean_group_parameters(traces, spec),
      if (field %in% in_logs) exp(mean_of(lapply(traces, log))) else mean_of(traces)
    )
  })
  chain$averages <- chain$averages + correction$averages
  # What the shards' own steps have found of the correction must not count twice.
  unfound <- correction$averages - correction$found / length(chains)
  chain$corrected <- chain$corrected + tcrossprod(unfound, coefficient_map(spec$scaling)$map)
  bends <- seq_len(ncol(correction$bends))
  if (length(bends) > 0) chain$guards[, bends] <- chain$guards[, bends] + correction$bends
  chain
}

#' The mean of the group terms' parameters: their sds in logs, and their correlations as they are
#' @param traces List of matrices.
#' @inheritParams as_engine_model
#' @noRd
mean_group_parameters <- function(traces, spec) {
  by_shard <- lapply(traces, function(trace) {
    term_parameters(list(spec = spec, chains = list(list(group_parameters = trace))))
  })
  do.call(cbind, lapply(seq_along(spec$groups), function(k) {
    own <- lapply(by_shard, `[[`, k)
    entries <- diag(NROW(spec$groups[[k]]$mix))
    scales <- lapply(own, function(values) {
      if (is_serial(spec$groups[[k]])) {
        return(cbind(values[, 1], 1))
      }
      sds <- sqrt(values[, entries == 1, drop = FALSE])
      sds[, row(entries), drop = FALSE] * sds[, col(entries), drop = FALSE]
    })
    exp(mean_of(lapply(scales, log))) * mean_of(Map(`/`, own, scales))
  }))
}

#' The guards of all shards, from each one's own
#' @param guards List with the `guards` of each shard's spec.
#' @noRd
mean_guards <- function(guards) {
  joined <- guards[[1]]
  parts <- function(kind, k, field) lapply(guards, function(own) own[[kind]][[k]][[field]])
  for (k in seq_along(joined$bends)) joined$bends[[k]]$mix <- mean_of(parts("bends", k, "mix"))
  for (k in seq_along(joined$between)) {
    for (field in c("slopes", "covariance", "sizes", "root")) {
      joined$between[[k]][[field]] <- mean_of(parts("between", k, field))
    }
    joined$between[[k]]$means <- do.call(rbind, parts("between", k, "means"))
  }
  joined
}
