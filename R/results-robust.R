# Answers that hold when the model does not. The prior that makes a curve precise biases its
# averages and their differences. So each draw of such a quantity takes one Newton step towards the
# data: its errors are regressed on what the modifiers leave of the covariates (Yiu, Fong, Holmes
# and Rousseau 2025). Noise with that regression's sandwich variance then gives it its spread.
# `vignette("model")` has the formulas.

# The working model takes up to so many draws, and the sandwich the errors of so many.
robust_draws <- list(working = 100L, errors = 20L, cells = 2e6, fewest = 8L)

# A quantity is left as it is if the modifiers leave less than this `share` of what the data say of
# it, or if fewer than so many `clusters` decide it.
least_support <- list(share = 0.02, clusters = 3)

#' What the corrections of a fit to one data set share, or `NULL` if it can have none
#' @inheritParams training_rows
#' @return A list of the `fit` as it was sampled; its `people`, who are the rows that have weight,
#'   and its `rows`, which are their pieces; the `working` model, with `weigh` from
#'   `marginal_weights()` and the rows' `powers`; the standardised covariates `x`, and the list of
#'   `free_covariates()`; the columns of the `guards`; any `shifts`; the `clusterings`; and the
#'   `least_dispersion`.
#' @noRd
robust_design <- function(fit) {
  if (!can_correct(fit)) {
    return(NULL)
  }
  people <- weighted_rows(training_rows(fit))
  rows <- piece_rows(fit$spec, people)
  shifts <- if (has_shifts(fit)) pooled(fit, "shifts")
  fit <- with_piece_survey(without_lift(without_shifts(fit)), rows)
  c(row_design(fit, people, rows), list(shifts = shifts))
}

#' All of that but the shifts
#' @inheritParams row_draws
#' @param people List of rows.
#' @noRd
row_design <- function(fit, people, rows) {
  affordable <- max(robust_draws$cells %/% rows$n, robust_draws$fewest)
  draws <- evenly_spaced(min(robust_draws$working, affordable), count_draws(fit))
  working <- evenly_weighted(working_errors(fit, rows, draws), fit, rows)
  # Most fits never need it.
  delayedAssign("effects", effect_system(working$root, working$terms))
  design <- list(
    fit = fit, people = people, rows = rows, weigh = marginal_weights(working, effects),
    working = working, powers = row_powers(fit$spec, rows) %||% 1,
    x = unname(standardise(rows$x, fit$spec$scaling)), guards = fitted_guard_columns(fit$spec, rows)
  )
  design$least_dispersion <- least_dispersion(design)
  design$free <- free_covariates(design)
  design$curves <- centred_curves(design)
  design$clusterings <- clusterings(fit, rows, working, effects, drawn_errors(design))
  design
}

#' A list with that of each completed data set
#' @inheritParams training_rows
#' @noRd
robust_designs <- function(fit) {
  lapply(completed_fits(fit), robust_design)
}

#' Can the rows of a fit correct its answers?
#'
#' Those of shards are only a sample, and covariates with errors of measurement would bring their
#' bias back.
#' @inheritParams training_rows
#' @noRd
can_correct <- function(fit) {
  !is_sharded(fit) && is.null(fit$spec$noise) && count_draws(fit) >= robust_draws$fewest &&
    has_whole_draws(fit)
}

#' The errors of a few draws, and the fit that is missing from them
#' @inheritParams sandwich_variance
#' @return A list of matrices with a row for each of the fit's. The `drawn` errors have all the
#'   effects in them. Their `moves` are those about their mean. `trees` has one column: what the
#'   coefficients add by varying.
#' @noRd
drawn_errors <- function(design) {
  draws <- design$working$draws
  draws <- draws[evenly_spaced(robust_draws$errors, length(draws))]
  fitted <- evaluate_trees(
    subset_draws(design$fit, draws), design$rows$z, x = design$x, offset = double(design$rows$n)
  )$linear
  fitted <- t(fitted) + tcrossprod(design$guards, guard_draws(design)[draws, , drop = FALSE])
  # A row with a large power is followed more closely than its own noise would have it.
  moves <- (rowMeans(fitted) - fitted) * sqrt(design$powers)
  list(
    drawn = design$working$errors + moves, moves = moves,
    trees = cbind(rowSums(design$x * design$curves))
  )
}

#' The posterior means of the standardised coefficients, less their averages: rows x coefficients
#' @inheritParams sandwich_variance
#' @noRd
centred_curves <- function(design) {
  count <- ncol(design$x)
  curves <- evaluate_trees(
    subset_draws(design$fit, design$working$draws), design$rows$z, diag(count), double(count),
    average = TRUE
  )$coefficients
  curves <- matrix(curves, design$rows$n)
  sweep(curves, 2, colSums(curves * proportions(design$working$root^2)))
}

#' One step, in which each coefficient may move along some functions of the modifiers
#' @inheritParams sandwich_variance
#' @param shapes List with a matrix for each coefficient: those functions at the rows.
#' @param weights List like `shapes`: how much each row counts in the equation of each.
#' @return The list of `engine_newton_step()`, with the `owner` coefficient of each column.
#' @noRd
newton_step <- function(design, shapes, weights = shapes) {
  owner <- rep(seq_along(shapes), vapply(shapes, ncol, 0L))
  check_memory(8 * as.double(design$rows$n) * length(owner), "Use `robust = FALSE`.", "The scores")
  # The effects of the groups' means are fitted again, since their errors may not be as modelled.
  means <- design$guards[, unlist(guard_places(design$fit$spec)$means), drop = FALSE]
  step <- engine_newton_step(
    cbind(do.call(cbind, weights) * design$free$values[, owner, drop = FALSE], means),
    cbind(do.call(cbind, shapes) * design$x[, owner, drop = FALSE], means), design$weigh
  )
  own <- seq_along(owner)
  step <- lapply(step, function(values) values[, own, drop = FALSE])
  squares <- c("unseen", "variance", "least_variance")
  step[squares] <- lapply(step[squares], function(values) values[own, , drop = FALSE])
  c(step, list(owner = owner))
}

#' The step in which each coefficient moves by a constant
#' @inheritParams sandwich_variance
#' @noRd
level_step <- function(design) {
  newton_step(design, rep(list(matrix(1, design$rows$n)), ncol(design$x)))
}

#' Which combinations of a step's coefficients have the data enough to say of?
#' @inheritParams sandwich_variance
#' @param step List from `newton_step()`.
#' @param combinations Double matrix, quantities x the step's columns.
#' @noRd
are_supported <- function(design, step, combinations) {
  size <- rowSums(abs(combinations))
  squares <- function(variance) rowSums((combinations %*% variance) * combinations)
  bound <- !design$free$ok[step$owner]
  supported <- rowSums(abs(combinations %*% step$unseen)) <= 1e-5 * size &
    rowSums(abs(combinations[, bound, drop = FALSE])) <= 1e-9 * size &
    squares(step$least_variance) >= least_support$share * squares(step$variance)
  supported %in% TRUE
}

#' The `sums` of `sandwich_variance()` for such combinations
#' @inheritParams are_supported
#' @noRd
step_sums <- function(step, combinations) {
  lapply(step[c("influence", "loadings")], tcrossprod, combinations)
}

#' Draws of what the step adds to some quantities: draws x quantities
#' @inheritParams sandwich_variance
#' @param freedom Double vector from `sandwich_freedom()`.
#' @param plain Double matrix: the quantities' own draws, or `NULL`.
#' @noRd
step_draws <- function(design, sums, freedom, plain = NULL) {
  fit <- design$fit
  influence <- sums$influence
  fitted <- evaluate_trees(fit, design$rows$z,
    x = design$x, offset = double(design$rows$n), average = TRUE, loadings = influence
  )$draw_totals + guard_draws(design) %*% crossprod(design$guards, influence)
  centre <- crossprod(design$working$errors, influence) +
    colMeans(fitted[design$working$draws, , drop = FALSE])
  fitted <- fitted - owed_to_parameters(fitted, fit)
  if (!is.null(design$shifts)) {
    owner <- shift_layout(fit$spec)$coefficient
    columns <- shift_columns(design$rows$z, fit$spec) * design$x[, owner]
    fitted <- fitted + design$shifts %*% crossprod(columns, influence)
  }
  # A survey's model without modifiers has the variance of `svyglm()`.
  if (is_sampled(fit$spec) && !has_basis(fit$spec)) freedom <- freedom + Inf
  freedom <- pmin(pmax(freedom, least_support$clusters, na.rm = TRUE), fit$survey$freedom %||% Inf)
  kept <- if (is.null(plain)) 0 else summarise_columns(plain - fitted, double())[, 2]^2
  variance <- sandwich_variance(design, sums, kept = kept) *
    tcrossprod(sqrt(student_factor(freedom)))
  first <- step_streams + 1000L * (fit$chains[[1]]$stream %||% 0L) %% 1000L
  sweep(normal_draws(nrow(fitted), variance, first) - fitted, 2, centre, `+`)
}

#' The draws of the guards' coefficients, which may be none
#' @inheritParams sandwich_variance
#' @noRd
guard_draws <- function(design) {
  pooled(design$fit, "guards") %||% matrix(0, count_draws(design$fit), 0)
}

#' The part of some draws that goes with the errors' parameters, such as the sd of the groups
#'
#' The working model holds those fixed. If they were others, the data would point elsewhere too, so
#' a step must leave that part in.
#' @inheritParams set_means
#' @inheritParams training_rows
#' @noRd
owed_to_parameters <- function(draws, fit) {
  own <- error_parameters(fit)
  if (!length(own) %in% seq_len(nrow(draws) %/% 20)) {
    return(0)
  }
  scores <- vapply(own, function(values) stats::qnorm(rank(values) / (nrow(draws) + 1)), draws[, 1])
  qr.fitted(qr(scale(scores, scale = FALSE)), draws)
}

# Its random numbers start here, beyond any that `population_errors()` takes. Each shard and each
# completed data set has its own.
step_streams <- 1000000L

#' Draws with their steps, where those are supported
#' @param parts List of the `plain` draws and their `steps`, both draws x rows x coefficients, and
#'   of the matrix, rows x coefficients, that says which are `robust`.
#' @return An array like those, with that matrix as its attribute `robust`.
#' @noRd
corrected_draws <- function(parts) {
  steps <- replace(parts$steps, !rep(parts$robust, each = nrow(parts$steps)), 0)
  structure(parts$plain + steps, robust = parts$robust)
}

#' Such parts, of draws that take no step
#' @param plain Double array, draws x rows x coefficients.
#' @noRd
uncorrected <- function(plain) {
  list(plain = plain, steps = 0 * plain, robust = array(FALSE, dim(plain)[-1]))
}

#' Such parts of all the completed data sets
#' @param sets List with those of each.
#' @noRd
join_parts <- function(sets) {
  field <- function(name) lapply(sets, `[[`, name)
  list(
    plain = Reduce(bind_draws, field("plain")), steps = Reduce(bind_draws, field("steps")),
    robust = Reduce(`&`, field("robust"))
  )
}
