# The guard against confounding by the modifiers. The prior shrinks the intercept, and a covariate
# that goes with the modifiers takes the credit for what is left over. So the intercept's trees may
# also split on the covariate's expected value, its *propensity score* (Hahn, Murray and Carvalho
# 2020). The engine gets each score as one more modifier, after all others.

# A score is a sum of the functions of a basis whose chi-squared is at least that of a `line` or a
# `wave`. They must together be beyond chance at this `level`. It is learnt on up to so many `rows`.
propensity_search <- list(line = 4, wave = 9, level = 0.001, rows = 20000L)

# The intercept gets up to so `many` scores. Their `strength` must be within these limits: beyond
# them, the score would just be the covariate. No one modifier may have over this `share` of it.
propensity_use <- list(many = 4L, strength = c(0.25, 4), share = 0.95)

#' The guard: a list of `propensity_scores()`, each with its `rules` for the engine
#' @inheritParams with_guards
#' @inheritParams as_engine_model
#' @noRd
describe_propensities <- function(model, rows) {
  if (!"propensity" %in% model$design$guards || is_auto(model)) {
    return(NULL)
  }
  spec <- model$spec
  scores <- Filter(function(own) {
    findInterval(own$strength, propensity_use$strength) == 1 &&
      max(own$shares) < propensity_use$share
  }, propensity_scores(spec, rows))
  scores <- scores[utils::head(order(-vapply(scores, `[[`, 0, "strength")), propensity_use$many)]
  z <- rank_scale(rows$z, spec)
  lapply(scores, function(own) {
    values <- score_at(own, z)
    rules <- rank_modifier(engine_ordered(min(values), max(values), quantile_cuts(values)), values)
    c(own, list(rules = rules))
  })
}

#' The scores of the covariates that the intercept's modifiers predict, as a named list
#' @inheritParams as_engine_model
#' @param positions Integer vector: the covariates to try.
#' @return Each is a list of the `basis` and its `slopes`; each part's `shares` of their variance;
#'   and the `strength`, which is about the score's sd over that of the rest of the covariate. That
#'   of a covariate with two values is the log odds of the higher one, less those of a typical row.
#' @noRd
propensity_scores <- function(spec, rows, positions = seq_len(ncol(rows$x))[-1]) {
  modifiers <- intersect(spec$coefficients[[1]]$modifiers, timeless_modifiers(spec))
  if (!spec$intercept || length(modifiers) == 0 || length(positions) == 0) {
    return(list())
  }
  rows <- slice_rows(rows, evenly_spaced(propensity_search$rows, rows$n))
  z <- rank_scale(rows$z, spec)
  basis <- additive_basis(spec, z, modifiers)
  counts <- rep_len(weight_counts(spec, rows) %||% 1, rows$n)
  columns <- basis_at(basis, z)
  columns <- sweep(columns, 2, colSums(columns * proportions(counts)))
  products <- crossprod(columns * sqrt(proportions(counts)))
  scores <- lapply(rlang::set_names(positions, names(spec$coefficients)[positions]), function(j) {
    x <- rows$x[, j] - sum(rows$x[, j] * proportions(counts))
    if (all(x == x[[1]])) {
      return(NULL)
    }
    # Rows of one group that share the covariate were not assigned one by one.
    groups <- outermost_groups(rows)
    size <- if (is.null(groups)) sum(counts) else max(engine_distinct_rows(cbind(groups, x)))
    x <- x / sqrt(sum(x^2 * proportions(counts)))
    chosen <- chosen_functions(products, crossprod(columns, x * proportions(counts)), size, basis)
    if (length(chosen) > 0) fitted_score(basis, columns, chosen, x, counts)
  })
  Filter(length, scores)
}

#' The positions of the functions that predict a covariate, by forward selection; or none
#' @param products,gains Double matrices: the functions' covariances with each other, and with the
#'   covariate, whose variance is 1.
#' @param size Number: that of the independent rows.
#' @inheritParams basis_at
#' @noRd
chosen_functions <- function(products, gains, size, basis) {
  least <- ifelse(basis_field(basis, "order") == 1, propensity_search$line, propensity_search$wave)
  floor <- 1e-6 * diag(products) + 1e-12
  chosen <- integer()
  left <- 1
  while (length(chosen) < size / 10 && left > 1e-6) {
    explained <- ifelse(diag(products) > floor, gains^2 / diag(products), 0)
    best <- which.max(explained / least)
    if (!isTRUE(size * explained[best] / left >= least[best])) break
    chosen <- c(chosen, best)
    left <- left - explained[[best]]
    slopes <- products[, best] / products[best, best]
    gains <- gains - slopes * gains[[best]]
    products <- products - outer(slopes, products[best, ])
  }
  statistic <- -size * log(max(left, 1e-6))
  log_chance <- stats::pchisq(statistic, length(chosen), lower.tail = FALSE, log.p = TRUE) +
    lchoose(length(least), length(chosen))
  if (length(chosen) > 0 && log_chance < log(propensity_search$level)) chosen
}

#' A score from those functions, by least squares or by logistic regression
#' @inheritParams basis_at
#' @param columns Double matrix: all its functions at the rows, centred.
#' @param chosen Integer vector.
#' @param x,counts Double vectors: the standardised covariate, and how often each row counts.
#' @noRd
fitted_score <- function(basis, columns, chosen, x, counts) {
  own <- cbind(1, columns[, chosen, drop = FALSE])
  binary <- length(unique(x)) == 2
  family <- if (binary) stats::quasibinomial() else stats::gaussian()
  if (binary) x <- as.double(x > min(x))
  # Where the modifiers part the two values completely, this stops short of infinite slopes.
  model <- suppressWarnings(
    stats::glm.fit(own, x, counts, family = family, control = list(maxit = 8))
  )
  slopes <- replace(double(ncol(columns)), chosen, model$coefficients[-1])
  slopes[is.na(slopes)] <- 0
  sd_of <- function(values) sqrt(sum(values^2 * proportions(counts)))
  part <- factor(basis_field(basis, "modifier"), vapply(basis, `[[`, 0L, "modifier"))
  slopes <- split(slopes, part)
  sums <- Map(function(own, k) columns[, part == k, drop = FALSE] %*% own, slopes, names(slopes))
  shares <- proportions(vapply(sums, sd_of, 0, USE.NAMES = FALSE)^2)
  list(
    basis = basis[shares > 0], slopes = unlist(slopes[shares > 0], use.names = FALSE),
    shares = shares[shares > 0],
    strength = sd_of(Reduce(`+`, sums)) / if (binary) 2 else sd_of(x - model$fitted.values)
  )
}

#' A score at some modifiers
#' @param score List from `propensity_scores()`.
#' @inheritParams basis_at
#' @noRd
score_at <- function(score, z) {
  drop(basis_at(score$basis, z) %*% score$slopes)
}

#' The scores of a model's guard as its trees see them: rows x scores
#' @inheritParams as_engine_model
#' @inheritParams basis_at
#' @noRd
propensity_columns <- function(spec, z) {
  columns <- lapply(unname(spec$guards$propensity), function(own) {
    interpolate_ranks(score_at(own, z), own$rules$knots)
  })
  do.call(cbind, columns)
}

#' The positions of those scores among the engine's modifiers
#' @inheritParams as_engine_model
#' @noRd
propensity_positions <- function(spec) {
  length(spec$modifiers) + length(spec$guards$variance$positions) +
    seq_along(spec$guards$propensity)
}

#' The engine's coefficients, of which the intercept may split on those scores too
#' @inheritParams as_engine_model
#' @noRd
engine_coefficients <- function(spec) {
  coefficients <- unname(spec$coefficients)
  coefficients[[1]]$modifiers <- c(coefficients[[1]]$modifiers, propensity_positions(spec))
  coefficients
}
