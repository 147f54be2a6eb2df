# On rough data, such as many maps, a few soft trees each hold on to a local feature, and chains
# never agree. Many small hard trees then fit about as well, and mix ten times as fast. Pilot runs
# choose between the two. As for the guards, they have seeds and lengths of their own.
#
# The guards must be settled first. Uneven noise looks rough too, and many hard trees would follow
# it so closely that no test could see it.

rough_data <- list(
  rows = 1000L, # With fewer, held-out rows cannot tell which predicts better.
  most_rows = 10000L, # The pilots take no more, so that they cost little beside a large fit.
  # The signs of rough data, after a few sweeps. A soft sum is as large as `scale`. Or it is as
  # large as `errors` error sds, and most modifiers have too few `values` to gain by soft splits.
  scale = 1.5, errors = 5, values = 30L,
  # Two chains whose means differ by more than `gap` of their own sds mix slowly. At twice that they
  # are stuck, and hard trees may lose this much log density per row: a tenth of a squared error.
  gap = 0.5, loss = 0.05,
  trees = 200L, run = list(burn = 250L, draws = 50L, thin = 3L)
)

#' A model with many hard trees in place of its own, if pilot runs call for them
#' @inheritParams with_pilot_guards
#' @inheritParams vcbart
#' @noRd
with_pilot_trees <- function(model, prior, cores, progress) {
  rows <- weighted_rows(model$rows)
  if (!prior$pilot || !may_be_rough(model, rows)) {
    return(model)
  }
  rows <- slice_rows(rows, evenly_spaced(rough_data$most_rows, rows$n))
  # A spatial process takes up the large sums that would be the sign.
  if (!has_process(model$spec) && !looks_rough(with_rows(model, rows), progress)) {
    return(model)
  }
  held_out <- which(even_points(rows$n) < 0.2)
  try_model <- function(model) {
    model <- with_rows(model, slice_rows(rows, seq_len(rows$n)[-held_out]))
    pilot <- run_pilot(model, rough_data$run, progress, 2L, cores)
    judge_pilot(pilot, placed_rows(slice_rows(rows, held_out), model$design$space))
  }
  own <- try_model(model)
  if (!isTRUE(own[["gap"]] > rough_data$gap)) {
    return(model)
  }
  other <- replace(model, "spec", list(with_hard_trees(model$spec, prior)))
  gains <- try_model(other) - own
  price <- rough_data$loss * min(own[["gap"]] / rough_data$gap - 1, 1)
  # A pilot draws a spatial process too seldom for one gap to be set against another.
  closer <- gains[["gap"]] < 0 | has_process(model$spec)
  if (isTRUE(closer && gains[["density"]] > -price)) other else model
}

#' A model of some of its rows. A spatial process keeps only their places
#' @inheritParams describe_bends
#' @noRd
with_rows <- function(model, rows) {
  if (has_process(model$spec)) {
    space <- model$design$space
    kept <- sort(unique(rows$place))
    space$places <- space$places[kept, , drop = FALSE]
    model$spec$process$spreads <- model$spec$process$spreads[kept]
    model$design$space <- model$spec$process$space <- space
  }
  replace(model, "rows", list(placed_rows(rows, model$design$space)))
}

#' Is a model one of those whose trees a pilot may change?
#' @inheritParams describe_bends
#' @noRd
may_be_rough <- function(model, rows) {
  spec <- model$spec
  kinds <- vapply(spec$modifiers[coefficient_modifiers(spec)], `[[`, "", "kind")
  independent <- !any(spec$exchangeable, length(spec$groups) > 0, is_absorbing(spec)) &&
    is.null(spec$noise) && !has_follow_up(spec)
  length(model$design$guards) > 0 && independent && !is_auto(model) &&
    rows$n >= rough_data$rows && sum(kinds == "ordered") > 1
}

#' Does a short pilot run show a sign of rough data?
#' @inheritParams with_pilot_guards
#' @noRd
looks_rough <- function(model, progress) {
  sums <- tree_sums(model$spec)
  pilot <- run_pilot(model, pilot_runs[[1]], progress)
  largest <- max((colMeans(pooled(pilot, "leaf_sd")) * sqrt(sums$trees))[sums$soft])
  few_values <- vapply(coefficient_modifiers(model$spec), function(k) {
    length(unique(model$rows$z[, k])) <= rough_data$values
  }, NA)
  largest > rough_data$scale * family_of(model$spec)$spread ||
    (mean(few_values) > 0.5 && largest > rough_data$errors * mean(error_sds(pilot)))
}

#' The `gap` between a pilot's two chains, and its mean log `density`, at held-out rows
#' @inheritParams row_draws
#' @noRd
judge_pilot <- function(fit, rows) {
  values <- coefficient_draws(fit, rows, evenly_spaced(100, rows$n))
  varies <- !are_constant(fit$spec)
  moments <- lapply(split(seq_len(nrow(values)), rep(1:2, each = nrow(values) / 2)), function(own) {
    summarise_columns(values[own, , varies, drop = FALSE], double())
  })
  squares <- 2 * (moments[[1]][, 1] - moments[[2]][, 1])^2 /
    (moments[[1]][, 2]^2 + moments[[2]][, 2]^2)
  log_lik <- pointwise_log_lik(fit, rows)
  c(gap = sqrt(mean(squares, na.rm = TRUE)), density = mean(log_mean_density(log_lik)))
}

#' A model whose coefficients each have one sum of many hard trees
#' @inheritParams as_engine_model
#' @inheritParams check_prior
#' @noRd
with_hard_trees <- function(spec, prior) {
  prior[c("trees", "splits", "sparse")] <- list(rough_data$trees, "hard", spec$prior$sparse)
  uses <- lapply(spec$coefficients, `[[`, "modifiers")
  family <- family_of(spec)
  spec$coefficients <- coefficient_priors(prior, uses, spec$modifiers, spec$intercept, family)
  spec$prior <- c(shared_prior(prior, spec$scaling), list(piloted = TRUE))
  spec
}
