# The contract with the C++ engine. Only this file and `R/engine-dense.R` call it. It works on
# the standardised scale and knows nothing of names, labels or formulas. It refuses malformed
# input, but messages for users are the callers' job.

#' Describe a model to the engine
#'
#' @param y Double vector: the standardised outcome less any offset; or for a family without
#'   sigma the share of events, the count, or the level from 0.
#' @param x Double matrix, rows x coefficients: standardised covariates, the intercept included.
#' @param z Double matrix, rows x modifiers: ordered modifiers on the data's own scale, and level
#'   codes from 0 for categorical ones. If a modifier has `gaps = TRUE`, an ordered one may be `NA`
#'   and must list its cuts, and the last level of a categorical one stands for `NA`.
#' @param modifiers List with one `engine_ordered()` or `engine_categorical()` per column of `z`.
#' @param coefficients List with one `engine_coefficient()` per column of `x`, or under the
#'   adaptive prior one `engine_adaptive_coefficient()`.
#' @param prior List from `engine_prior()`.
#' @param family String: a name of `families`.
#' @param subject Integer vector of subjects numbered from 1 without gaps, in any row order, for
#'   exchangeable errors. Empty for independent errors.
#' @param weights Double vector of positive precision weights, or empty. For a family without
#'   sigma, numbers of copies, which must be whole under a probit link.
#' @param offset Double vector added to the link of a family without sigma, or empty.
#' @param variance_modifiers Integer vector: the columns of `z` that sigma varies over, or empty.
#' @param rho Number in `[0, 1)`: the starting correlation.
#' @param group_terms List of `engine_group_term()`. Not with `subject`.
#' @param outcome List. For `"lognormal"`, the `lower` and `upper` bounds around `y`. For
#'   `"ordinal"`, the number of `cutpoints`, which of them is `fixed` at 0, and their prior `sd`.
#' @param noise List, which may be empty: the positions of the `coefficients` whose covariates have
#'   measurement error, a matrix of its `sd`, and the matrix of the `predictors` of their true
#'   values. Any `groupings`, each a list with a `group` as in `engine_group_term()`, give those
#'   values a latent mean in each group.
#' @param blocks List of `engine_block()`.
#' @param level_errors List of `engine_level_error()`.
#' @param variance_prior List from `engine_variance_prior()`.
#' @param powers Double vector, or empty. For Gaussian errors, the power of each row's likelihood,
#'   which must also be a factor of its weight. An exchangeable subject's rows share theirs. Group
#'   terms must be nested, have `weights`, and have no serial process or variance trees beside them.
#' @param absorbing Logical: do the group terms, of one column each, only stand for part of the
#'   errors? Powers then apply given their effects, and sigma or the dispersion includes them.
#' @param process List from `engine_process()`, or empty. Not with `subject` or `powers`.
#' @noRd
engine_model <- function(y, x, z, modifiers, coefficients, prior, family = "gaussian",
                         subject = integer(), weights = double(), offset = double(),
                         variance_modifiers = integer(), rho = 0.5, group_terms = list(),
                         outcome = list(), noise = list(), blocks = list(), level_errors = list(),
                         variance_prior = engine_variance_prior(), powers = double(),
                         absorbing = FALSE, process = list()) {
  as.list(environment())
}

#' Further columns, whose coefficients are constant and independent N(0, tau^2)
#'
#' @param columns Double matrix with a row for each row of the model.
#' @param scale Number: that of the half-Cauchy prior of tau, unless tau is 0.
#' @param log_odds Number: that it is not 0.
#' @param floor Number, at most `scale`: the least that it is otherwise.
#' @noRd
engine_block <- function(columns, scale, log_odds = Inf, floor = 0) {
  as.list(environment())
}

#' An error that is added to the coefficients of each draw, and that the chain never sees
#'
#' It is `root %*% e`, where e is normal with the sd `sqrt(sum((gamma %*% sizes)^2))`, and gamma
#' holds the coefficients of all blocks.
#' @param sizes,root Double matrices.
#' @noRd
engine_level_error <- function(sizes, root) {
  as.list(environment())
}

#' The prior of the trees of the variance
#'
#' Each leaf multiplies the precision by a gamma value. The default rate is `exp(digamma(shape))`,
#' which centres its log on 0; the log of the product of the trees then has an sd of 2.
#' @param trees Integer.
#' @param shape,rate Numbers.
#' @param floor Number: the prior has the factor `exp(-floor / (2 * variance))` for each row. If it
#'   is not 0, the trees wait until the warm-up is over, and `sigma` is their root mean square.
#' @noRd
engine_variance_prior <- function(trees = 20L, shape = 5.5, rate = 5.008283034035769, floor = 0) {
  as.list(environment())
}

#' Random effects on some columns, or a serial process
#'
#' @param group Integer vector of groups numbered from 1 without gaps.
#' @param columns Double matrix with up to 32 columns, or `NULL` for a serial process.
#' @param time Double vector of times, on a scale on which phi is uniform; or empty.
#' @param scale Number: the scale of the half-t prior of each sd.
#' @param weights Double vector, or empty: each group's effects have their covariance over this.
#'   With `powers`, it is also the power of the group's likelihood.
#' @noRd
engine_group_term <- function(group, columns = NULL, time = double(), scale = 0.5,
                              weights = double()) {
  if (length(weights) > 0) columns <- columns / sqrt(weights[group])
  as.list(environment())
}

#' A Gaussian process in the errors, with the correlation `exp(-distance / range)`
#'
#' @param group Integer vector: each row's place, numbered from 1 without gaps.
#' @param points Double matrix with up to 3 columns and a row for each place, best in the order of
#'   `engine_place_order()`.
#' @param least_range,most_range Numbers from 1e-12 to 1000, between which its log is uniform.
#' @inheritParams engine_group_term
#' @param spreads Double vector from 0.001 to 1000 that multiplies the sd at each point, or none.
#' @noRd
engine_process <- function(group, points, least_range, most_range, scale = 0.5,
                           spreads = double()) {
  as.list(environment())
}

#' An ordered modifier, whose rules are `z < cut`
#'
#' @param lower,upper Numbers: the training range. Values beyond it count as the edge.
#' @param cuts Double vector, strictly increasing, of the cuts allowed. Empty means that cuts are
#'   uniform on the range. Rows between the same cuts are merged, so a grid is faster.
#' @noRd
engine_ordered <- function(lower, upper, cuts = double()) {
  list(kind = "ordered", lower = lower, upper = upper, cuts = cuts)
}

#' A categorical modifier, whose rules are subsets of its levels
#'
#' @param levels Integer: the number of levels, at most 65,535.
#' @param edges Integer matrix with two columns of level codes from 0, each pair once and without
#'   self-loops, for network rules. `NULL` for plain subset rules.
#' @param edge_weights Double vector with one positive weight per edge, or empty.
#' @noRd
engine_categorical <- function(levels, edges = NULL, edge_weights = double()) {
  kind <- if (is.null(edges)) "categorical" else "network"
  list(kind = kind, levels = levels, edges = edges, edge_weights = edge_weights)
}

#' The paper's prior of one coefficient
#'
#' @param modifiers Integer vector: the columns of `z` that it may split on. Empty makes it
#'   constant. Leave out a modifier that has a single value, so that it is never selected.
#' @param leaf_sd,leaf_mean Numbers: tau and mu0 of one leaf.
#' @param shrink Logical: learn tau, with a half-Cauchy prior whose scale is `leaf_sd`.
#' @noRd
engine_coefficient <- function(modifiers, leaf_sd, leaf_mean = 0, shrink = FALSE) {
  as.list(environment())
}

#' The adaptive prior of one coefficient: a level plus sums of trees
#'
#' It and each sum may be given `log_odds` of not being 0, in place of even ones.
#'
#' @inheritParams engine_coefficient
#' @param sums List of `engine_sum()`; empty if there are no modifiers.
#' @param level_sd Number: the prior sd of the level.
#' @param shrink Logical: is the level 0 with probability 1/2?
#' @noRd
engine_adaptive_coefficient <- function(modifiers, sums, level_sd, shrink = FALSE) {
  as.list(environment())
}

#' One sum of trees, whose tau is 0 with probability 1/2, and otherwise half-Cauchy
#'
#' For a family without sigma, a tau that is learned is at most `max(100 * leaf_sd, 10)`.
#'
#' @param trees Integer.
#' @param soft Logical.
#' @param leaf_sd Number: the scale of that half-Cauchy.
#' @noRd
engine_sum <- function(trees, soft, leaf_sd) {
  as.list(environment())
}

#' A sum of soft trees that split on one modifier
#'
#' @inheritParams engine_sum
#' @param along Integer: the position of a modifier that the coefficient may use.
#' @param fixed Logical: is its tau just `leaf_sd`?
#' @noRd
engine_sum_along <- function(trees, leaf_sd, along, fixed) {
  c(engine_sum(trees, TRUE, leaf_sd), list(along = along, fixed = fixed))
}

#' The prior that all coefficients share
#'
#' @param trees Integer: trees per coefficient. A tree has at most 250 leaves.
#' @param nu,lambda Numbers: sigma^2 is `nu * lambda / chisq(nu)`.
#' @param soft,sparse Logicals: soft splits; Dirichlet split probabilities.
#' @param base,power Numbers: a node at depth d splits with probability `base * (1 + d)^-power`.
#' @noRd
engine_prior <- function(trees, nu, lambda, soft = FALSE, sparse = TRUE, base = 0.95, power = 2) {
  as.list(environment())
}

#' Make a shared prior adaptive, so that each coefficient's `sums` replace its `trees` and `soft`
#'
#' With `rule_bandwidths = TRUE` in the result, each cut of a soft tree has its own bandwidth.
#'
#' @param prior List from `engine_prior()`. Its `sparse` then means the inclusion prior.
#' @param half_t Logical: is sigma half-t, with `nu` degrees of freedom and scale `sqrt(lambda)`?
#' @noRd
engine_adaptive_prior <- function(prior, half_t = FALSE) {
  c(prior, list(adaptive = TRUE, half_t = half_t))
}

#' How long to run, and what to record
#'
#' A chain makes `burn + 1 + (draws - 1) * thin` sweeps and keeps sweep `burn + 1` first.
#'
#' @param burn,draws,thin,threads Integers.
#' @param moves List from `engine_moves()`.
#' @param full_trace Logical: trace every sweep and theta too, not only the kept draws.
#' @param kernel String: one of `engine_kernels()`.
#' @param warm_up Integer. Under the adaptive prior, a new chain keeps each coefficient's first sum
#'   of trees on and its second off, with all modifiers equally likely, for up to this many sweeps
#'   of its burn-in.
#' @param row_means Logical: average the coefficients at the training rows over the kept draws?
#' @noRd
engine_control <- function(burn, draws, thin = 1L, threads = 1L, moves = engine_moves("all"),
                           full_trace = FALSE, kernel = engine_kernels()[[1]], warm_up = 100L,
                           row_means = FALSE) {
  as.list(environment())
}

#' The mix of moves
#'
#' `redraw` and `shift` are shares of the proposals; the engine lowers `shift` by the share of
#' modifiers that are networks. `overrelax` is minus the correlation between successive draws of a
#' tree's leaves, and `recentre` turns on the joint draw of the coefficients' levels.
#' None changes the posterior. inst/bench/mixing.R measures what they gain.
#'
#' @param moves String: `"all"`, or `"grow_prune"` for the paper's kernel.
#' @noRd
engine_moves <- function(moves) {
  switch(moves,
    all = list(redraw = 0.1, shift = 0.55, overrelax = 0.9, recentre = TRUE),
    grow_prune = list(redraw = 0, shift = 0, overrelax = 0, recentre = FALSE)
  )
}

#' The kernels that this processor runs, fastest first
#' @noRd
engine_kernels <- function() {
  cpp_kernels()
}

#' The start of a new chain
#'
#' @param seed,stream Integers. Equal pairs give equal draws; unequal pairs, separate streams.
#' @noRd
engine_start <- function(seed, stream) {
  list(seed = seed, stream = stream)
}

#' Run chains on threads
#'
#' Ctrl-C or a time limit stops the run, and joins the threads, within one sweep. R's random stream
#' is not used. A draw that is not finite gives an error of class `vcbart_overflow`.
#'
#' @param model List from `engine_model()`.
#' @param control List from `engine_control()`.
#' @param starts List with one element per chain: an `engine_start()`, or the `state` of a chain
#'   of the same model to run it further (with `burn = thin - 1`).
#' @param progress Function of the number of sweeps done over all chains, or `NULL`.
#' @return A list with one list per chain, all plain R data. Traces have one row per kept draw,
#'   or per sweep with `full_trace`.
#'   * `trees`: a list with one raw vector per kept draw, which holds all that
#'     `engine_predict()` needs and a checksum. Draws of different runs may be pooled. There is
#'     one ensemble per coefficient. If sigma varies, one more holds `log(sigma(z) / sigma)`.
#'   * `sigma`, `rho`, `df`: double vectors, empty where the model lacks the parameter. With
#'     `"student"`, sigma is the scale, and a subject's rows share one mixing weight when errors
#'     are exchangeable. Where sigma varies, it is the geometric mean over the training rows.
#'   * `family_parameters`, if there are any: a matrix of the cutpoints, the negative binomial's
#'     size or the skew-normal's alpha. Its sigma is the sd of the whole error.
#'   * With `blocks`, `guards`: a matrix of their coefficients, and then the e of `level_errors`.
#'   * `leaf_sd`: a matrix, rows x sums of trees, which is 0 where a sum is off.
#'   * `split_counts`, and with `full_trace` and `sparse` also `theta`: arrays, rows x modifiers x
#'     coefficients.
#'   * If asked for, `row_means`: a matrix, training rows x coefficients.
#'   * `state`: a raw vector from which the chain can go on.
#'   * With group terms, `group_parameters`: a matrix with each term's covariance matrix, or its sd
#'     and phi, in a row. And `effects`: a raw vector per draw, for `engine_effects()`.
#'   * With a process, `process_parameters`: a matrix of its sd and range. And `process`: a raw
#'     vector per draw, for `engine_stored_process()`.
#'
#'   The list's attribute `work` is a matrix, chains x units of work, of what this run did. It is in
#'   rough nanoseconds of one core, and comes from counts and never from a clock.
#' @noRd
engine_sample <- function(model, control, starts, progress = NULL) {
  explaining_failures(cpp_sample(model, control, starts, progress))
}

#' Evaluate stored draws at rows of modifiers
#'
#' With f the vector of the ensembles' values at a row, one pass gives `map %*% f + shift` and
#' `x[row, ] %*% f + offset[row]`. `map` and `x` may have fewer columns than there are ensembles.
#' An ensemble whose columns are all zero is not evaluated, and columns of `z` that only such
#' ensembles split on may hold anything. Damaged draws, a newer format, and `NA` or an unknown
#' level code in a column that is read give an error. Ctrl-C works.
#'
#' @param trees List of raw vectors from `engine_sample()`.
#' @param z Double matrix, as in `engine_model()`.
#' @param map Double matrix, outputs x ensembles, or `NULL`.
#' @param shift Double vector with one value per row of `map`.
#' @param x Double matrix, rows x ensembles, or `NULL`.
#' @param offset Double vector with one value per row of `x`.
#' @param threads Integer.
#' @param average Logical: give one mean in place of the draws? That takes no array of draws x rows.
#' @param weights Double vector: those of the rows in `draw_means` and `draw_sds`, or `NULL`.
#' @param loadings Double matrix, rows x quantities, or `NULL`. It needs `average` and `x`.
#' @return A list of `coefficients` (draws x rows x outputs) and `linear` (draws x rows); each is
#'   `NULL` if not asked for. With `average` and `map` it also has `draw_means` and `draw_sds`
#'   (draws x outputs): each draw's mean over the rows, and its root mean square about that.
#'   With `loadings` it has `draw_totals`: what `linear %*% loadings` would be with all draws.
#' @noRd
engine_predict <- function(trees, z, map = NULL, shift = double(NROW(map)), x = NULL,
                           offset = double(NROW(x)), threads = 1L, average = FALSE,
                           weights = NULL, loadings = NULL) {
  if (!is.null(weights)) weights <- cbind(as.double(weights))
  explaining_failures(cpp_predict(
    trees, z, map, shift, x, offset, threads, engine_kernels()[[1]], average, weights, loadings
  ))
}

#' The root of half the mean squared change in each ensemble, when one column of `z` is replaced
#'
#' @inheritParams engine_predict
#' @param other Double matrix like `z`, with the columns to put in its place.
#' @param ensembles Integer: how many, from the first.
#' @return An array, draws x modifiers x ensembles.
#' @noRd
engine_shuffle <- function(trees, z, other, ensembles, threads = 1L) {
  explaining_failures(cpp_shuffle(trees, z, other, ensembles, threads))
}

#' Some of the stored random effects: draws x positions
#'
#' @param effects List of raw vectors from `engine_sample()`.
#' @param positions Integer vector. Effects are stored by term, then group, then column.
#' @param size Integer: the number of effects in a draw.
#' @noRd
engine_effects <- function(effects, positions, size) {
  cpp_effects(effects, positions, size)
}

#' The serial process given the outcomes, in each draw of all else
#'
#' @inheritParams engine_model
#' @param request List of:
#'   * `linear` and `scale`, matrices of draws x known rows, without the process;
#'   * `sd` and `phi`, by draw, and a matrix of the `family`'s parameters, or `NULL`;
#'   * `subject` and `time`, for the known rows and then the new ones;
#'   * `kind`: `"moments"` or `"draw"` at the new rows, or `"others"` for the moments at each known
#'     row given the others; and `seed`, an integer.
#' @param threads Integer.
#' @param ... The `weights` and `outcome` of `engine_model()`.
#' @return A list of `mean` and `variance`, each draws x rows.
#' @noRd
engine_serial <- function(y, family, request, threads = 1L, ...) {
  none <- matrix(0, length(y), 0)
  model <- engine_model(y, cbind(0 * y), none, list(), list(engine_coefficient(integer(), 1)),
    engine_prior(1L, 1, 1),
    family = family, ...
  )
  explaining_failures(cpp_serial(model, request, threads))
}

#' The stored process at some places: draws x those
#'
#' @param stored List of raw vectors from `engine_sample()`.
#' @param places Integer vector.
#' @param count Integer: the number of all places.
#' @noRd
engine_stored_process <- function(stored, places, count) {
  cpp_stored_process(stored, places, count)
}

#' The process at some points, given its stored draws at the nearest places
#'
#' @param points Double matrix: the `known` places, and then any further points.
#' @param known Integer. It may be 0.
#' @inheritParams engine_stored_process
#' @param parameters Double matrix: the sd and the range in each draw.
#' @param targets Integer vector: the positions of those that are wanted. A known place is given
#'   only the others.
#' @param seed Integer, for one joint draw in place of the moments, at all the further points. Those
#'   are then best in the order of `engine_place_order()`. Or `NULL`.
#' @param threads Integer.
#' @inheritParams engine_process
#' @return A list of `mean` and `variance`, each draws x targets.
#' @noRd
engine_krige <- function(points, known, stored, parameters, targets, seed = NULL, threads = 1L,
                         spreads = double()) {
  explaining_failures(cpp_process(list(
    points = points, spreads = spreads, known = known, stored = as.list(stored),
    sd = parameters[, 1], range = parameters[, 2], targets = targets, joint = !is.null(seed),
    seed = seed %||% 0L
  ), threads))
}

#' The sparse factors of a process's precision, as src/spatial/precision.h has them
#'
#' @inheritParams engine_process
#' @param range Number.
#' @param weights Double vector: what the rows say of each place, as a precision over the process's.
#' @return A list of `root`, the matrix L, and the function `solve`, which multiplies columns by
#'   nearly the inverse of `diag(weights) + crossprod(root)`.
#' @noRd
engine_process_factors <- function(points, range, weights, spreads = double()) {
  own <- cpp_process_factors(points, spreads, range, weights)
  width <- length(own$lines) / length(weights)
  last <- width * seq_along(weights)
  lower <- function(entries) {
    rows <- rep(seq_along(weights), each = width)
    Matrix::sparseMatrix(rows, own$lines + 1L, x = entries, triangular = TRUE)
  }
  factor <- lower(replace(-own$factor, last, 1))
  list(root = lower(own$prior), solve = function(columns) {
    as.matrix(Matrix::solve(factor, own$factor[last] * Matrix::solve(Matrix::t(factor), columns)))
  })
}

#' An order of some points in which each is about as far as any from those before it
#' @inheritParams engine_process
#' @noRd
engine_place_order <- function(points) {
  cpp_place_order(points) + 1L
}

#' The positions of the nearest other points: a matrix with a column for each point
#' @inheritParams engine_process
#' @param count Integer: how many, the nearest first.
#' @param known Integer, or `NULL`. If given, they are among so many first points, and are only for
#'   the rest.
#' @noRd
engine_nearest <- function(points, count, known = NULL) {
  matrix(cpp_nearest(points, known %||% nrow(points), known %||% 0L, count) + 1L, count)
}

#' Summarise draws
#'
#' @param draws Double matrix or array whose first dimension is the draws.
#' @param probs Double vector of probabilities, for quantiles of type 7.
#' @param threads Integer.
#' @return A matrix with one row per column of `draws`, and as columns the mean, the sd and each
#'   quantile. A column with a value that is not finite gives `NA`.
#' @noRd
engine_summarize <- function(draws, probs = double(), threads = 1L) {
  if (!is.double(draws)) storage.mode(draws) <- "double"
  explaining_failures(cpp_summarize(draws, NROW(draws), probs, threads))
}

#' The Monte Carlo error of the mean of each column; `NA` with fewer than 6 draws in a chain
#'
#' It is what `posterior::mcse_mean()` estimates, but a table of coefficients may have a million.
#' @inheritParams engine_summarize
#' @param chains Integer. The draws are those of one chain after another.
#' @noRd
engine_mcse <- function(draws, chains, threads = 1L) {
  if (!is.double(draws)) storage.mode(draws) <- "double"
  explaining_failures(cpp_mcse(draws, NROW(draws), chains, threads))
}

#' Sum draws over the rows of each group
#'
#' @param draws Double matrix, draws x rows, or array, draws x rows x outputs.
#' @param group Integer vector: each row's group.
#' @param groups Integer: the number of groups, some of which may be empty.
#' @return The same shape, with groups in place of rows.
#' @noRd
engine_group_sums <- function(draws, group = rep(1L, ncol(draws)), groups = 1L) {
  size <- dim(draws)
  sums <- cpp_group_sums(draws, size[[1]], group, groups, prod(size[-(1:2)]))
  dim(sums) <- replace(size, 2, groups)
  sums
}

#' `base + tcrossprod(draws, columns)`, where a row of `columns` with `NA` gives `NA`
#' @param base,draws,columns Double matrices: draws x rows, draws x terms, and rows x terms.
#' @noRd
engine_add_products <- function(base, draws, columns) {
  cpp_add_products(base, draws, columns, engine_kernels()[[1]])
}

#' Standard exponential draws, draws x streams. A stream always gives the same ones
#' @param draws Integer.
#' @param streams Integer vector.
#' @noRd
engine_exponentials <- function(draws, streams) {
  cpp_exponentials(draws, streams)
}

#' Number the distinct rows of a matrix from 1, in order of appearance
#' @param z Double matrix.
#' @noRd
engine_distinct_rows <- function(z) {
  explaining_failures(cpp_distinct_rows(z)) + 1L
}

#' One stored draw whose ensembles are the means of those of several, plus some steps
#' @inheritParams engine_predict
#' @param steps Double matrix with a row for each: its ensemble, its modifier (or 0 for a constant),
#'   the cut or the level code at which it rises, and its height. Missing values do not rise.
#' @noRd
engine_average <- function(trees, steps = matrix(0, 0, 4)) {
  cpp_average(trees, steps)
}

#' Numbers from 0 to 1 that look random, and are the same for the same key and number on any machine
#' @param keys Character vector in UTF-8.
#' @param numbers Integer vector. Either of the two may be one value for all.
#' @noRd
engine_hash <- function(keys, numbers) {
  count <- if (length(keys) == 1) length(numbers) else length(keys)
  cpp_hash(rep_len(keys, count), rep_len(numbers, count))
}
