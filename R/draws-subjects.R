# The law of a row's outcome in each draw, alone or given other rows of its subject. A *law* is a
# list of `linear` (draws x rows) and, for a continuous outcome, of `scale` (the same shape) and
# `seen` (for each row, the number of rows that it is conditioned on). What is not known of `linear`
# is normal, with any `variance`.

#' The law of rows of new subjects, with the spatial process if they have places
#' @inheritParams row_draws
#' @param scale Logical: is the scale needed?
#' @param given Logical, by group term: do its known groups tell of their true covariates?
#' @noRd
marginal_law <- function(fit, rows, scale = TRUE, given = FALSE) {
  law <- list(
    scale = if (scale && family_of(fit$spec)$has_sigma) scale_draws(fit, rows),
    seen = integer(rows$n)
  )
  if (!is.null(fit$spec$noise)) {
    truth <- true_covariates(fit$spec, rows, given)
    rows$x <- truth$x
    law$variance <- noise_variance(fit, rows, truth$covariance)
  }
  add_process(fit, rows, c(list(linear = linear_draws(fit, rows)), law))
}

#' The variance that unknown true covariates add to the linear predictor: draws x rows
#' @inheritParams row_draws
#' @param covariance Array from `true_covariates()`.
#' @noRd
noise_variance <- function(fit, rows, covariance) {
  map <- coefficient_map(fit$spec$scaling)$map[fit$spec$noise$positions, , drop = FALSE]
  effects <- evaluate_trees(fit, rows$z, map, double(nrow(map)))$coefficients
  variance <- array(0, dim(effects)[1:2])
  for (j in seq_len(nrow(map))) {
    for (k in seq_len(nrow(map))) {
      shared <- rep(covariance[, j, k], each = nrow(variance))
      variance <- variance + effects[, , j] * effects[, , k] * shared
    }
  }
  pmax(variance, 0)
}

#' The law of rows, given the outcomes in known rows of their subjects
#' @inheritParams row_draws
#' @param known List of rows that have weight. In both, `subject` holds the same integer codes.
#' @param simulate Logical: are outcomes to be drawn from it?
#' @noRd
conditional_law <- function(fit, rows, known, simulate = FALSE) {
  law <- add_subject_means(fit, rows, marginal_law(fit, rows))
  if (known$n == 0) {
    return(law)
  }
  subjects <- unique(rows$subject)
  known$subject <- match(known$subject, subjects)
  known$law <- add_subject_means(fit, known, marginal_law(fit, known))
  family_of(fit$spec)$subjects$given(
    law, match(rows$subject, subjects), known, pooled(fit, "rho"), family_draws(fit), simulate
  )
}

#' Plan the laws of rows, block by block
#' @inheritParams marginal_law
#' @inheritParams conditional_law
#' @inheritParams prediction_rows
#' @param variance Logical, for all group terms or for each: is the variance of its unknown effects
#'   needed?
#' @return A list of `blocks`, and of `law`, a function of a block.
#' @noRd
plan_laws <- function(fit, rows, given, scale, variance = scale, simulate = FALSE) {
  terms <- length(fit$spec$groups)
  # A row of weight 0 has no finite error to share with its subject, so it counts as weight 1.
  if (any(given) && 0 %in% rows$weights) rows$weights[rows$weights %in% 0] <- 1
  if (terms > 0 && any(given, variance)) {
    return(plan_group_laws(fit, rows, rep_len(given, terms), scale, rep_len(variance, terms)))
  }
  if (any(given) && fit$spec$exchangeable) {
    return(plan_subject_laws(fit, rows, simulate, scale))
  }
  list(
    blocks = row_blocks(rows$n, count_draws(fit) * if (scale) working_copies else 1),
    law = function(index) {
      block <- slice_rows(rows, index)
      add_subject_means(fit, block, marginal_law(fit, block, scale), FALSE, scale)
    }
  )
}

#' The training rows that a prediction for known subjects is conditioned on
#' @inheritParams training_rows
#' @noRd
known_rows <- function(fit) {
  check_has_rows(
    fit, "predict a subject's errors from their other rows",
    "Use `re.form = NA`, or give `re.form` the terms of `random`."
  )
  weighted_rows(training_rows(fit))
}

#' Plan the laws under exchangeable errors, given the training rows of the same subjects
#' @inheritParams plan_laws
#' @noRd
plan_subject_laws <- function(fit, rows, simulate, scale) {
  known <- known_rows(fit)
  labels <- as_labels(rows$subject)
  rows$offset[is.na(labels)] <- NA
  check_new_subjects(labels, as_labels(known$subject))
  rows$subject <- subject_codes(labels)
  known$subject <- rows$subject[match(as_labels(known$subject), labels)]
  brought_in <- tabulate(known$subject, max(rows$subject, 0))
  blocks <- row_blocks(rows$n, working_copies * count_draws(fit), rows$subject, brought_in)
  list(blocks = blocks, law = function(index) {
    block <- slice_rows(rows, index)
    own <- slice_rows(known, which(known$subject %in% block$subject))
    law <- conditional_law(fit, block, own, simulate)
    # The means of new subjects are not known.
    if (scale) law$variance <- add_subject_means(fit, block, law, TRUE, TRUE)$variance
    law
  })
}

#' Say when a new subject may be a known one that is misspelt, or when none is known
#' @param labels,known Character vectors: the subjects of the new rows and of the training rows.
#' @noRd
check_new_subjects <- function(labels, known) {
  new <- setdiff(labels, c(known, NA))
  hint <- if (length(new) > 0) near_match(new, unique(known))
  if (!is.null(hint) || length(new) > 0 && !any(labels %in% known)) {
    inform_input(
      "Not in the training rows, so predicted as new subjects: {listing(new)}.",
      i = verbatim(hint)
    )
  }
}
