# Covariates that are recorded with error. The spec's `noise` has their `positions` among the
# coefficients, and a linear model of their true values, on the standardised scale.

#' The sd of each measurement error: rows x noisy covariates, or `NULL` if a column is not there
#' @inheritParams encode_rows
#' @noRd
noise_sds <- function(inputs, design) {
  sds <- lapply(design$noise, function(sd) {
    if (is.numeric(sd)) rep(sd, nrow(inputs$modifiers)) else inputs$noise[[sd]]
  })
  if (!any(vapply(sds, is.null, NA))) do.call(cbind, sds)
}

#' The `noise` of a spec
#'
#' Besides the `positions`, it has least-squares estimates for use at any rows: the `slopes` on the
#' predictors, and the `covariance` of the true values about them. The sampler draws its own.
#' With group terms it has `group_means` (see `engine_noise()`) and `describe_noise_groups()`.
#' @inheritParams as_engine_model
#' @inheritParams encode_rows
#' @inheritParams allowed_modifiers
#' @noRd
describe_noise <- function(spec, rows, design, x) {
  names <- names(design$noise)
  factors <- attr(design$terms, "factors")
  positions <- vapply(match(names, names(design$types$covariates)), function(k) {
    match(which(factors[k, ] > 0), attr(x, "assign"))
  }, 0L)
  spec$noise <- list(positions = positions, centres = colMeans(rows$z, na.rm = TRUE))
  if (length(spec$groups) > 0) spec$noise$group_means <- TRUE
  check_noise_rows(rows, positions, names)
  recorded <- standardise(rows$x, spec$scaling)[, positions, drop = FALSE]
  regression <- qr(noise_predictors(spec, rows))
  if (regression$rank > rows$n / 2) {
    stop_input(
      "True covariates are predicted from the other covariates and the modifiers, which have
       {regression$rank} columns: too many for {rows$n} rows.",
      i = "Merge levels, or use fewer variables."
    )
  }
  covariance <- crossprod(qr.resid(regression, recorded)) / (rows$n - regression$rank) -
    diag(colMeans(standard_noise(spec, rows)^2), length(names))
  if (min(eigen(covariance, symmetric = TRUE, only.values = TRUE)$values) <= 0) {
    stop_input(
      "The {.arg measurement_error} of {listing(names, '`')} is as large as all the variation that
       the other variables leave unexplained, so no true effect can be learnt.",
      i = "It must be an sd, in the covariate's units. With reliability r, it is
           {.code sd(x) * sqrt(1 - r)}."
    )
  }
  slopes <- qr.coef(regression, recorded)
  c(
    spec$noise, list(slopes = unname(replace(slopes, is.na(slopes), 0)), covariance = covariance),
    if (length(spec$groups) > 0) describe_noise_groups(spec, rows, qr.resid(regression, recorded))
  )
}

#' Refuse rows that share one measurement
#' @inheritParams slice_rows
#' @param positions,names Integer and character vectors: the noisy covariates.
#' @noRd
check_noise_rows <- function(rows, positions, names) {
  for (k in seq_len(NCOL(rows$groups) * !is.null(rows$groups))) {
    first <- match(rows$groups[, k], rows$groups[, k])
    shared <- colSums(rows$x[, positions, drop = FALSE] != rows$x[first, positions]) == 0
    if (any(shared) && anyDuplicated(first)) {
      stop_input(
        "{listing(names[shared], '`')} is the same in all rows of a group, but
         {.arg measurement_error} gives each row an error of its own.",
        i = "Fit one row for each group."
      )
    }
  }
}

#' The sds of the measurement errors on the standardised scale
#' @inheritParams as_engine_model
#' @noRd
standard_noise <- function(spec, rows) {
  sweep(rows$noise, 2, spec$scaling$x_sd[spec$noise$positions], `/`)
}

#' The columns that predict true covariates: 1, the other covariates, and the modifiers
#' @inheritParams as_engine_model
#' @noRd
noise_predictors <- function(spec, rows) {
  gaps <- modifiers_with_gaps(spec)
  modifiers <- lapply(coefficient_modifiers(spec), function(k) {
    values <- rows$z[, k]
    levels <- spec$modifiers[[k]]$levels
    check_memory(3 * rows$n * (levels %||% 0), "Use a modifier with fewer levels.")
    columns <- if (is.null(levels)) {
      values - spec$noise$centres[[k]]
    } else {
      outer(values, seq_len(levels) - 1, `==`)
    }
    if (k %in% gaps) cbind(replace(columns, is.na(columns), 0), is.na(values)) else columns
  })
  others <- standardise(rows$x, spec$scaling)[, -spec$noise$positions, drop = FALSE]
  do.call(cbind, c(list(rep(1, rows$n), others), modifiers))
}

#' The `noise` of `engine_model()`
#'
#' Random effects leave mostly the variation within groups to tell a slope, and more of that is
#' noise. So each group has its own latent mean of the true covariate. A spec without
#' `group_means` is from version 0.2.0, and keeps the model that it was fitted with.
#' @inheritParams as_engine_model
#' @noRd
engine_noise <- function(spec, rows) {
  positions <- spec$noise$positions
  if (is.null(positions)) {
    return(list())
  }
  if (any(row_counts(spec, rows) != (rows$trials %||% 1))) {
    stop_input(
      "The model does not define {.arg measurement_error} with weights that count copies of a row.",
      i = "Give each copy a row."
    )
  }
  groups <- lapply(seq_along(spec$groups), function(k) subject_codes(rows$groups[, k]))
  predictors <- noise_predictors(spec, rows)
  if (!isTRUE(spec$noise$group_means)) {
    predictors <- with_other_records(predictors, rows$x[, positions, drop = FALSE], groups)
    groups <- list()
  }
  # The mean of a group of one row could not be told from that row's own deviation.
  groups <- Filter(anyDuplicated, unique(groups))
  regression <- qr(predictors)
  list(
    coefficients = positions, sd = standard_noise(spec, rows),
    predictors = qr.qy(regression, diag(sqrt(rows$n), rows$n, regression$rank)),
    groupings = lapply(groups, function(group) list(group = group))
  )
}

#' The predictors of version 0.2.0, with the shrunk mean record of each group's other rows
#'
#' That counts each record twice, so it only serves to extend the fits of that version.
#' @param predictors Double matrix from `noise_predictors()`.
#' @param recorded Double matrix: the noisy covariates.
#' @param groups List with an integer vector of groups for each term.
#' @noRd
with_other_records <- function(predictors, recorded, groups) {
  recorded <- scale(recorded)
  for (group in groups) {
    others <- (rowsum(recorded, group)[group, , drop = FALSE] - recorded) / tabulate(group)[group]
    # Where the predictors already hold the groups' means, this would give away the row's own
    # record.
    clustered <- colSums(qr.resid(qr(predictors), others) * recorded) > 0
    predictors <- cbind(predictors, others[, clustered, drop = FALSE])
  }
  predictors
}

#' What the recorded covariates, and any groups that are given, say of the true ones
#' @inheritParams add_random
#' @inheritParams as_engine_model
#' @return A list of `x`, with their means in place, and of their `covariance`, an array of rows x
#'   noisy covariates x the same. Both are in the user's units.
#' @noRd
true_covariates <- function(spec, rows, given = FALSE) {
  noise <- spec$noise
  own <- seq_along(noise$positions)
  recorded <- standardise(rows$x, spec$scaling)[, noise$positions, drop = FALSE]
  variances <- standard_noise(spec, rows)^2
  groups <- noise_of_groups(spec, rows, given)
  errors <- recorded - noise_predictors(spec, rows) %*% noise$slopes - groups$means
  covariance <- array(rep(noise$covariance, each = rows$n), c(rows$n, dim(noise$covariance)))
  known <- which(groups$known)
  covariance[known, , ] <- rep(noise$within, each = length(known))
  for (k in own) covariance[known, k, k] <- covariance[known, k, k] + groups$between[known, k]
  before <- covariance
  # Kalman's update, by one record after another.
  for (k in own) {
    shared <- matrix(covariance[, , k], rows$n, length(own))
    gain <- shared / (shared[, k] + variances[, k])
    errors <- errors - gain * errors[, k]
    for (j in own) covariance[, , j] <- covariance[, , j] - gain * shared[, j]
  }
  # The error of a group's mean counts as far as the record does not.
  for (k in own) {
    kept <- covariance[, k, k] / before[, k, k]
    covariance[, k, k] <- covariance[, k, k] + kept^2 * groups$errors[, k]
  }
  units <- spec$scaling$x_sd[noise$positions]
  rows$x[, noise$positions] <- rows$x[, noise$positions] - sweep(errors, 2, units, `*`)
  list(x = rows$x, covariance = covariance * rep(outer(units, units), each = rows$n))
}

#' A fit that takes covariates to be true values
#' @inheritParams training_rows
#' @noRd
without_noise <- function(fit) {
  fit$spec$noise <- fit$design$noise <- fit$design$variables$noise <- NULL
  fit
}
