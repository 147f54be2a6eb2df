#' Fit from matrices, as with the VCBART package
#'
#' A script written for VCBART 1.2.4 runs with these after changing its `library()` line.
#' `VCBART_ind()` has independent errors. `VCBART_cs()` has exchangeable errors (compound symmetry)
#' within subjects. Each call runs one chain, which [set.seed()] fixes. For new work, [vcbart()] is
#' easier and does more.
#'
#' Every `X` and `Z` argument may be a matrix, a data frame or a vector, with no missing values.
#' `NULL`, or a 1 x 1 matrix of 0, means none. Test columns are matched to training ones by name,
#' or by position if they share no name. Beyond its training range, a modifier counts as being at
#' the edge of that range. The option `mc.cores` (2 if unset) gives the threads for predictions.
#'
#' @inheritSection vcbart Limits
#'
#' @param Y_train Numeric vector: the outcome.
#' @param subj_id_train Vector of subject ids, of any type and in any order.
#' @param ni_train Integer vector of each subject's number of rows. It is optional, and checked
#'   against the ids.
#' @param X_train,X_test Matrices of covariates, with no intercept column. Factors in a data frame
#'   are expanded as by [lm()].
#' @param Z_cont_train,Z_cont_test Matrices of continuous modifiers, on any scale.
#' @param Z_cat_train,Z_cat_test Matrices of categorical modifiers, as codes from 0 or as factors.
#' @param unif_cuts Logical vector with one element per continuous modifier. `TRUE`, the default,
#'   draws its cuts uniformly from its training range; `FALSE` takes them from `cutpoints_list`.
#' @param cutpoints_list List with a numeric vector of cuts per continuous modifier, on the data's
#'   own scale. Cuts that have all training rows on one side are dropped.
#' @param cat_levels_list List with the levels, `0:(K - 1)`, of each categorical modifier. By
#'   default they are those in the training rows and in the network.
#' @param edge_mat_list List with a network per categorical modifier: a matrix with two columns of
#'   codes and an optional third of weights, or any form that [vcbart()] takes.
#' @param graph_split Logical vector with one element per categorical modifier: use its network?
#' @param rho Number from 0 to below 1: the starting value of the correlation.
#' @param M Whole number: trees per coefficient. If it is not given, soft splits use
#'   `r split_defaults$soft$trees`.
#' @param mu0,tau Numeric vectors with one element per coefficient, the intercept first: the prior
#'   mean and sd of a leaf, on the standardised scale. The defaults are 0 and `0.5 / sqrt(M)`.
#' @param nu,lambda Positive numbers: on the standardised scale, sigma^2 is a priori
#'   `nu * lambda / chisq(nu)`. The default `lambda` is that of [vcbart_prior()].
#' @param nd,burn,thin Whole numbers. The chain discards `burn` sweeps, then keeps `nd` draws that
#'   are `thin` sweeps apart.
#' @param save_samples Logical: return the draws at each row, and not only their means?
#' @param save_trees Logical: return the trees, which later predictions need?
#' @param verbose Logical: show a progress bar?
#' @param print_every Whole number: the fewest sweeps between updates of the progress bar.
#' @inheritParams vcbart_prior
#' @inheritParams vcbart
#' @return A list of class `vcbart_matrix`, with [methods][predict.vcbart_matrix]. With N rows, p
#'   covariates and R modifiers (continuous ones first), it holds:
#'
#'   * `y_mean`, `y_sd`, `x_mean`, `x_sd`: the centres and scales. The last two start with the
#'     intercept's 0 and 1.
#'   * `yhat.train.mean` (N x 1) and `betahat.train.mean` (N x (p + 1)), and with `save_samples`
#'     also `yhat.train` (`nd` x N) and `betahat.train` (`nd` x N x (p + 1)). Test rows give the
#'     same four with `test` for `train`.
#'   * `sigma`, and `rho` from `VCBART_cs()`: one row for each of the `1 + burn + (nd - 1) * thin`
#'     sweeps, burn-in included.
#'   * `varcounts`, and with `sparse` also `theta`: split counts and split probabilities, sweeps x
#'     R x (p + 1).
#'   * `trees`: one element per draw, for [predict_betas()]. Each is a list of the raw `draw` and of
#'     `modifiers`: the format version, and the modifiers' names, kinds and labels. Pool chains with
#'     `c()`, and thin them with `[`.
#'   * `setup`: the model and its data, for the methods, with fields as in [vcbart-object].
#' @examples
#' set.seed(1)
#' fit <- VCBART_cs(
#'   Y_train = log(ChickWeight$weight), subj_id_train = ChickWeight$Chick,
#'   X_train = ChickWeight["Diet"], Z_cont_train = ChickWeight["Time"], nd = 200, burn = 200
#' )
#' fit
#' summarize_beta(predict_betas(fit, Z_cont = c(0, 10, 20)))[, , "Diet3"]
#' @export
# nolint start: object_name_linter.
VCBART_ind <- function(Y_train, subj_id_train = NULL, ni_train = NULL, X_train = NULL,
                       Z_cont_train = NULL, Z_cat_train = NULL,
                       X_test = NULL, Z_cont_test = NULL, Z_cat_test = NULL,
                       unif_cuts = NULL, cutpoints_list = NULL, cat_levels_list = NULL,
                       edge_mat_list = NULL, graph_split = NULL, sparse = TRUE,
                       M = 50, mu0 = NULL, tau = NULL, nu = 3, lambda = NULL,
                       nd = 1000, burn = 1000, thin = 1, save_samples = TRUE, save_trees = TRUE,
                       verbose = TRUE, print_every = 1,
                       moves = c("all", "grow_prune"), splits = c("hard", "soft")) {
  force(Y_train)
  if (missing(M)) M <- NULL
  fit_matrices(as.list(environment()))
}

#' @rdname VCBART_ind
#' @export
VCBART_cs <- function(Y_train, subj_id_train = NULL, ni_train = NULL, X_train = NULL,
                      Z_cont_train = NULL, Z_cat_train = NULL,
                      X_test = NULL, Z_cont_test = NULL, Z_cat_test = NULL,
                      unif_cuts = NULL, cutpoints_list = NULL, cat_levels_list = NULL,
                      edge_mat_list = NULL, graph_split = NULL, sparse = TRUE, rho = 0.9,
                      M = 50, mu0 = NULL, tau = NULL, nu = 3, lambda = NULL,
                      nd = 1000, burn = 1000, thin = 1, save_samples = TRUE, save_trees = TRUE,
                      verbose = TRUE, print_every = 1,
                      moves = c("all", "grow_prune"), splits = c("hard", "soft")) {
  force(Y_train)
  if (missing(M)) M <- NULL
  # nolint end
  rho <- check_number(rho, "rho", max = 1, closed = TRUE)
  if (is.null(subj_id_train %||% ni_train)) {
    stop_input("Exchangeable errors need {.arg subj_id_train}, the subject of each row.")
  }
  fit_matrices(as.list(environment()))
}

#' Run the matrix interface
#' @param args Named list: the arguments of `VCBART_cs()`, without `rho` for independent errors.
#' @noRd
fit_matrices <- function(args) {
  sampling <- check_sampling(args$burn, args$thin, args$moves, cores = fit_threads())
  draws <- check_count(args$nd, "nd")
  every <- max(check_count(args$print_every, "print_every", min = 0), 1L)
  for (flag in c("save_samples", "save_trees", "verbose")) check_flag(args[[flag]], flag)
  model <- matrix_model(args)
  sets <- list(train = model$rows)
  tests <- list(X = args$X_test, Z_cont = args$Z_cont_test, Z_cat = args$Z_cat_test)
  if (!all(vapply(tests, is_none, NA))) sets$test <- matrix_rows(tests, model$design, "_test")
  if (args$save_samples) {
    check_memory(
      sum(vapply(sets, `[[`, 0, "n")) * draws * (ncol(model$rows$x) + 1),
      "Use `save_samples = FALSE`, which streams. predict() then gives intervals in little memory."
    )
  }
  report <- progress_bar(args$verbose, count_sweeps(sampling, draws), every = every)
  chains <- run_chains(
    as_engine_model(model$spec, model$rows, args$rho %||% 0),
    list(engine_start(resolve_seed(), 1L)), sampling, draws, report,
    full_trace = TRUE, row_means = !args$save_samples
  )
  fit <- new_fit(model, sampling, chains)
  result <- c(
    fit$spec$scaling[c("y_mean", "y_sd", "x_mean", "x_sd")],
    do.call(c, unname(Map(row_results, list(fit), sets, names(sets), args$save_samples))),
    trace_results(fit),
    if (args$save_trees) list(trees = wrap_trees(pooled(fit, "trees"), fit$design)),
    list(setup = unclass(fit)[names(fit) != "chains"])
  )
  class(result) <- "vcbart_matrix"
  result
}

#' Describe the model of the matrix interface
#' @inheritParams fit_matrices
#' @noRd
matrix_model <- function(args) {
  given <- matrix_inputs(args)
  terms <- side_terms(sum_of(lapply(given$layout$X, as.name)))
  options <- matrix_options(args, given$inputs$modifiers, given$layout)
  model <- describe_model(given$inputs, terms, options)
  model$spec <- override_prior(model$spec, args)
  model$design$layout <- given$layout
  model
}

#' The `yhat` and `betahat` results for one set of rows
#' @inheritParams row_draws
#' @param set String: `"train"` or `"test"`.
#' @param save_samples Logical: keep the draws?
#' @noRd
row_results <- function(fit, rows, set, save_samples) {
  if (set == "train" && !save_samples) {
    scaling <- fit$spec$scaling
    means <- coefficients_in_units(fit$chains[[1]]$row_means, scaling)
    x <- standardise(rows$x, scaling, scaling$y_sd)
    means <- cbind(rowSums(x * fit$chains[[1]]$row_means) + scaling$y_mean, means)
  } else {
    draws <- row_draws(fit, rows, average = !save_samples)
    means <- cbind(mean_draws(draws$linear), mean_draws(draws$coefficients))
  }
  colnames(means) <- c("", coefficient_names(fit))
  results <- list(matrix(means[, 1]), means[, -1, drop = FALSE])
  if (save_samples) {
    named <- with_dimnames(draws$coefficients, list(NULL, NULL, coefficient_names(fit)))
    results <- c(results, list(draws$linear, named))
  }
  names <- paste0(c("yhat.", "betahat."), set, rep(c(".mean", ""), each = 2))
  stats::setNames(results, names[seq_along(results)])
}

#' The traces of every sweep
#' @inheritParams training_rows
#' @noRd
trace_results <- function(fit) {
  chain <- fit$chains[[1]]
  arrays <- list(varcounts = chain$split_counts)
  if (fit$spec$prior$sparse) arrays$theta <- chain$theta
  names <- list(NULL, names(fit$spec$modifiers), coefficient_names(fit))
  c(lapply(error_parameters(fit), matrix), lapply(arrays, with_dimnames, names))
}
