# What group terms add to the law of rows. A known group's effects go into `linear`. What is not
# known, of a new group or of a serial process, is normal with the law's `variance`.

#' Add the random effects to a law
#' @inheritParams law_density
#' @param given Logical vector with one element per group term: use its training groups' effects?
#' @param variance Logical, for all terms or for each: is the variance of the other groups' effects
#'   needed?
#' @noRd
add_random <- function(fit, rows, law, given, variance = TRUE) {
  draws <- nrow(law$linear)
  variance <- rep_len(variance, length(given))
  if (any(variance)) law$variance <- law$variance %||% array(0, dim(law$linear))
  for (k in which(!vapply(fit$spec$groups, is_serial, NA) & (given | variance))) {
    u <- random_matrix(fit$spec, rows, k) * fit$spec$scaling$y_sd
    group <- rows$groups[, k]
    known <- given[[k]] & group <= length(fit$design$groups[[k]]$keys)
    own <- which(known)
    for (column in seq_len(ncol(u))) {
      law$linear[, own] <- law$linear[, own] +
        effect_draws(fit, k, group[own], column) * rep(u[own, column], each = draws)
    }
    law$linear[, is.na(known)] <- NA
    new <- which(!known & variance[[k]])
    if (length(new) > 0) {
      size <- seq_len(ncol(u))
      products <- u[new, rep(size, ncol(u)), drop = FALSE] *
        u[new, rep(size, each = ncol(u)), drop = FALSE]
      law$variance[, new] <- law$variance[, new] + tcrossprod(term_parameters(fit)[[k]], products)
    }
  }
  if (length(fit$spec$groups) > 0) add_between(fit, rows, law, given, variance) else law
}

#' The law of rows with their random effects, by default all of them
#' @inheritParams add_random
#' @inheritParams marginal_law
#' @noRd
law_given_effects <- function(fit, rows, given = rep(TRUE, length(fit$spec$groups)),
                              variance = FALSE, scale = TRUE) {
  add_random(fit, rows, marginal_law(fit, rows, scale, given), given, variance)
}

#' Add the serial process to a law
#' @inheritParams law_density
#' @param known List of rows whose outcomes are given. With `"others"`, they are `rows`.
#' @param kind String, as for `engine_serial()`.
#' @param seed Integer.
#' @noRd
add_serial <- function(fit, rows, law, known, kind = "moments", seed = 1L) {
  k <- serial_term(fit$spec)
  term <- fit$spec$groups[[k]]
  parameters <- term_parameters(fit)[[k]]
  draws <- nrow(parameters)
  unit <- fit$spec$scaling$y_sd
  if (known$n > 0) {
    given <- law_given_effects(fit, known)
  } else {
    # The engine needs a row, so it gets one of a subject of its own.
    known <- list(y = 1, latest = 1, groups = matrix(0L, 1, k), time = term$start)
    given <- list(linear = matrix(0, draws, 1))
  }
  placed <- which(!is.na(rows$groups[, k] + rows$time))
  new <- if (kind != "others") placed
  request <- list(
    kind = kind, linear = given$linear / unit,
    scale = if (is.null(given$scale)) array(1, dim(given$linear)) else given$scale / unit,
    sd = parameters[, 1], phi = parameters[, 2], family = family_draws(fit),
    subject = c(known$groups[, k], rows$groups[new, k]),
    time = c(engine_time(known, term), engine_time(rows, term)[new]), seed = seed
  )
  # The scale already holds any weights that are precisions.
  known$weights <- row_counts(fit$spec, known)
  process <- rlang::exec(
    engine_serial, !!!engine_outcome(fit$spec, known, 0 * known$y),
    family = family_of(fit$spec)$engine_name, request = request, threads = fit_threads(fit)
  )
  law$variance <- law$variance %||% array(0, dim(law$linear))
  law$linear[, placed] <- law$linear[, placed] + unit * process$mean
  law$variance[, placed] <- law$variance[, placed] + unit^2 * process$variance
  law$linear[, setdiff(seq_len(rows$n), placed)] <- NA
  law
}

#' Plan the laws of rows under group terms, as `plan_laws()` does
#' @inheritParams marginal_law
#' @inheritParams add_random
#' @inheritParams add_serial
#' @noRd
plan_group_laws <- function(fit, rows, given, scale, variance, kind = "moments") {
  k <- serial_term(fit$spec)
  followed <- length(k) > 0 && (given[[k]] || kind == "draw")
  width <- working_copies * count_draws(fit)
  if (followed) {
    known <- if (given[[k]]) known_rows(fit) else slice_rows(training_rows(fit), integer())
    subject <- subject_codes(rows$groups[, k])
    brought_in <- tabulate(subject[match(known$groups[, k], rows$groups[, k])], max(subject, 0))
  }
  blocks <- if (followed) {
    row_blocks(rows$n, 2 * width, subject, brought_in)
  } else {
    row_blocks(rows$n, width)
  }
  list(blocks = blocks, law = function(index) {
    block <- slice_rows(rows, index)
    law <- law_given_effects(fit, block, given, variance, scale)
    if (followed) {
      own <- slice_rows(known, which(known$groups[, k] %in% block$groups[, k]))
      return(add_serial(fit, block, law, own, kind, if (kind == "draw") resolve_seed() else 1L))
    }
    if (length(k) > 0 && variance[[k]]) {
      law$variance <- law$variance + (term_parameters(fit)[[k]][, 1] * fit$spec$scaling$y_sd)^2
    }
    law
  })
}

#' Random draws of the linear predictor, with fresh effects for the groups that are not given
#' @inheritParams plan_group_laws
#' @param fresh Logical vector with one element per group term: draw such effects, or leave them 0?
#' @noRd
simulate_linear <- function(fit, rows, given, fresh) {
  serial <- serial_term(fit$spec)
  plan <- plan_group_laws(
    fit, rows, given, FALSE, given & FALSE, if (any(fresh[serial])) "draw" else "moments"
  )
  linear <- collect_draws(fit, rows, plan$blocks, function(index) plan$law(index)$linear)
  for (k in setdiff(which(fresh), serial)) {
    group <- rows$groups[, k]
    new <- which(!given[[k]] | group > length(fit$design$groups[[k]]$keys))
    if (length(new) == 0) next
    check_memory(3 * length(linear), streaming_advice)
    group <- subject_codes(group[new])
    u <- random_matrix(fit$spec, rows, k)[new, , drop = FALSE] * fit$spec$scaling$y_sd
    roots <- matrix(
      apply(term_parameters(fit)[[k]], 1, function(entries) t(chol(matrix(entries, ncol(u))))),
      ncol = nrow(linear)
    )
    for (column in seq_len(ncol(u))) {
      normals <- matrix(stats::rnorm(nrow(linear) * max(group)), nrow(linear))
      root <- roots[(column - 1) * ncol(u) + seq_len(ncol(u)), , drop = FALSE]
      linear[, new] <- linear[, new] + normals[, group, drop = FALSE] * crossprod(root, t(u))
    }
    for (j in which(vapply(fit$spec$guards$between, `[[`, 0L, "term") == k)) {
      normals <- matrix(stats::rnorm(nrow(linear) * max(group)), nrow(linear))
      linear[, new] <- linear[, new] + (sqrt(between_variance(fit, j)) * normals)[, group]
    }
  }
  linear
}

#' Say when new groups may be known ones that are misspelt, or when none is known
#' @inheritParams training_rows
#' @param ids Data frame of the grouping variables of new rows.
#' @noRd
check_new_groups <- function(fit, ids) {
  terms <- Filter(function(term) all(term$by %in% names(ids)), fit$design$groups)
  for (term in terms[!duplicated(lapply(terms, `[[`, "by"))]) {
    check_new_subjects(group_keys(ids[term$by], ":"), term$labels)
  }
}
