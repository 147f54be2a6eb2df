# The fitted function, with some variables set to other values. It is identified even where single
# coefficients are not. It is on the link scale, without offsets or group effects.

# An average takes so many draws x rows x values, and is corrected by all rows in a few draws.
function_sizes <- list(cells = 4e7, fewest_rows = 100L, most_rows = 20000L, draws = 20L)
most_contrasts <- 20L

#' The covariates and the modifiers of the coefficients, as a named list of training columns
#' @inheritParams training_rows
#' @noRd
function_variables <- function(fit) {
  modifiers <- setdiff(seq_along(fit$spec$modifiers), variance_only(fit$spec))
  columns <- c(fit$inputs$modifiers[modifiers], fit$inputs$covariates)
  columns[!duplicated(names(columns))]
}

#' The positions of some training rows that stand for all; if there are few, each row once
#' @inheritParams spread_over_rows
#' @inheritParams training_rows
#' @return An integer vector, with how often each row counts in the attribute `counts`.
#' @noRd
standing_rows <- function(fit, count, ...) {
  rows <- c(list(n = nrow(fit$inputs$outcome)), encode_outcome(fit$inputs, fit$design))
  kept <- weighted_index(rows)
  rows <- slice_rows(rows, kept)
  if (rows$n <= count && ...length() == 0) {
    return(structure(kept, counts = counts_or_ones(fit$spec, rows)))
  }
  structure(kept[spread_over_rows(fit$spec, rows, count, ...)], counts = rep(1, count))
}

#' Draws of the function at some training rows, with some variables replaced: draws x rows
#' @inheritParams coefficient_draws
#' @param changes Named list of vectors as long as `index`.
#' @noRd
function_draws <- function(fit, index, changes = list()) {
  inputs <- lapply(fit$inputs[c("covariates", "modifiers")], function(frame) {
    columns <- lapply(frame, take_rows, index)
    changed <- intersect(names(changes), names(columns))
    new_frame(replace(columns, changed, changes[changed]), .set_row_names(length(index)))
  })
  rows <- encode_rows(inputs, fit$design[c("terms", "contrasts", "types")])
  linear_draws(with_means_held(fit), rows)
}

#' The function's mean over some rows, at each row of a grid: draws x its rows
#' @inheritParams function_draws
#' @param grid Data frame of conformed values of variables.
#' @param index Vector from `standing_rows()`.
#' @noRd
function_means <- function(fit, grid, index) {
  point <- rep(seq_len(nrow(grid)), each = length(index))
  weights <- rep(proportions(attr(index, "counts")), nrow(grid))
  index <- rep(index, nrow(grid))
  stream_sum(row_blocks(length(index), 2 * count_draws(fit)), function(block) {
    draws <- function_draws(fit, index[block], lapply(grid, `[`, point[block]))
    engine_group_sums(draws * rep(weights[block], each = nrow(draws)), point[block], nrow(grid))
  })
}

#' Draws of the function's mean over the training rows, at each row of a grid
#' @inheritParams function_means
#' @param points Integer: the rows of all the grids that share the work.
#' @param read Function of such draws that gives those that are wanted.
#' @noRd
partial_function <- function(fit, grid, points, read = identity) {
  affordable <- function_sizes$cells %/% count_draws(fit) %/% points
  some <- standing_rows(fit, max(affordable, function_sizes$fewest_rows))
  all <- standing_rows(fit, function_sizes$most_rows)
  means <- function(own, index) read(function_means(own, grid, index))
  corrected_average(fit, means, some, if (length(all) > length(some)) all, function_sizes$draws)
}

#' The values between which a variable's average effect is taken
#' @inheritParams spanning_values
#' @noRd
effect_values <- function(values) {
  sorted <- sort(values)
  if (is.factor(values)) {
    return(if (nlevels(values) <= most_contrasts) unique(sorted))
  }
  ends <- unique(sorted[ceiling(c(0.1, 0.9) * length(sorted))])
  if (length(ends) == 2) ends else unique(sorted[c(1, length(sorted))])
}

#' Draws of each number's average slope, and each level's contrast with the first: draws x terms
#' @inheritParams training_rows
#' @noRd
variable_effects <- function(fit) {
  values <- Filter(function(own) length(own) > 1, lapply(function_variables(fit), effect_values))
  effects <- Map(function(own, name) {
    grid <- new_frame(rlang::set_names(list(own), name))
    steps <- partial_function(fit, grid, sum(lengths(values)), function(draws) {
      draws[, -1, drop = FALSE] - draws[, 1]
    })
    colnames(steps) <- paste0(name, if (is.factor(own)) own[-1])
    if (is.factor(own)) steps else steps / diff(as.double(own))
  }, values, names(values))
  do.call(cbind, c(list(matrix(0, count_draws(fit), 0)), unname(effects)))
}
