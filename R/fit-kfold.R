#' Cross-validate a fit
#'
#' Fits the model again without each fold, with the same arguments and seed, and scores the held-out
#' rows by their log predictive density. [loo::loo_compare()] compares the results of two models.
#' The default folds depend only on the rows and subjects, so models of the same data get the same
#' ones. This method is registered when loo loads.
#'
#' What to hold out depends on what the model is for. Hold out rows to learn how well it predicts
#' further rows of known groups, and whole groups to learn how well it predicts new ones. Either
#' way, each held-out row is predicted on its own, from the training rows alone. Those of its
#' subject and groups count, as in `predict(by_subject = TRUE)`. The scores of a held-out group are
#' summed into one point, so that standard errors allow for their correlation.
#'
#' `loo_compare()` needs results with the same points. So give two models the same `hold_out`, and
#' use `hold_out = "rows"` to compare with a result of `loo()` or `waic()`. To hold out subjects
#' from a model with independent errors, give it `subject` and `correlation = "independent"`.
#'
#' Rows on a map are easy to predict from their neighbours. To learn how well a model predicts away
#' from its data, use `hold_out = "space"`. That cuts the map into up to 32 compact blocks with
#' equal numbers of places, and deals those out to the folds. It works without `spatial` too, if two
#' of the model's variables are named as coordinates, and the blocks are then the same.
#' `hold_out = "places"` holds out together the rows that share their coordinates.
#'
#' With sampling weights, each score is multiplied by its row's weight over their mean, and a
#' design's `"clusters"` are a grouping too. Imputed data are refused.
#'
#' Under a [future::plan()] other than `sequential`, each fold is a future. The result is the same.
#'
#' @param x Object from [vcbart()].
#' @param K Whole number of folds, at least 2. The default is 10, or one for each group if there are
#'   fewer.
#' @param by_subject Logical, in place of `hold_out`: `FALSE` holds out rows, and `TRUE` the default
#'   grouping.
#' @param hold_out String: `"rows"`, `"space"`, `"places"`, or a grouping of `subject`, `random` or
#'   `serial`. Those of `~ 1 | school/class` are `"school"` and `"school:class"`. The default is the
#'   subject, or else the first grouping, or else rows. If those groups lie within larger ones, as
#'   classes do in schools, it is the outermost grouping (of those that any `folds` keep whole).
#' @param ... Must be empty.
#' @param folds Atomic vector with a fold for each row of the fit, in place of `K`; or `NULL`.
#' @inheritParams vcbart
#' @return An object of class `kfold`, with `estimates`, `pointwise` and the `folds` of the rows.
#'   Rows of weight 0 are not scored. `elpd_kfold` is the sum of the scores, and `kfoldic` is -2
#'   times that. `p_kfold`, the effective number of parameters, is how much higher the fit itself
#'   scores the same rows. The attribute `hold_out` says what was held out.
#' @examplesIf requireNamespace("loo", quietly = TRUE)
#' varying <- vcbart(len ~ supp | dose, ToothGrowth, chains = 2, seed = 1)
#' constant <- update(varying, . ~ . | 1)
#' loo::loo_compare(loo::kfold(varying, K = 3), loo::kfold(constant, K = 3))
#' @method kfold vcbart
#' @exportS3Method loo::kfold vcbart
kfold.vcbart <- function(x, K = 10, by_subject = NULL, ..., # nolint: object_name_linter.
                         folds = NULL, progress = interactive(), hold_out = NULL) {
  rlang::check_dots_empty()
  if (is.null(check_fit(x)$arguments)) {
    stop_input(
      "This fit was saved by version 0.1.0, which did not keep the values of its arguments.",
      i = "Fit it again, with {.code vcbart_prior(adaptive = FALSE)} for the same model."
    )
  }
  check_has_rows(x, "be cross-validated", held_out_advice)
  check_observed(x, "kfold")
  rows <- training_rows(x, covariates = FALSE)
  scored <- weighted_index(rows)
  if (!is.null(folds)) check_folds(folds, rows$n, scored)
  groupings <- c(row_groupings(x, rows), space_groupings(x, rows, hold_out))
  groupings <- lapply(groupings, function(ids) subject_codes(ids[scored]))
  grouping <- held_out_grouping(x, groupings, hold_out, by_subject, folds[scored])
  if (is.null(grouping)) check_single_rows(x, rows, "kfold")
  point <- if (is.null(grouping)) seq_along(scored) else groupings[[grouping]]
  if (is.null(folds)) {
    count <- check_fold_count(if (missing(K)) min(K, max(point)) else K, max(point), grouping)
    order <- rank(engine_exponentials(1, seq_len(max(point))))
    folds <- replace(rep(NA_integer_, rows$n), scored, as.integer(order - 1)[point] %% count + 1L)
  }
  if (!lies_within(point, folds[scored])) {
    stop_input(
      "{.arg folds} splits the rows of a group of {.var {grouping}}.",
      i = "To allow that, use {.code hold_out = \"rows\"}."
    )
  }
  held_out <- unname(split(scored, folds[scored], drop = TRUE))
  scores <- unlist(score_folds(x, held_out, progress))[order(unlist(held_out))]
  weights <- population_weights(x$spec, rows)[scored] %||% 1
  weights <- weights / mean(weights)
  structure(
    c(kfold_tables(weights * scores, weights * training_density(x), point), list(folds = folds)),
    class = c("kfold", "loo"), K = length(held_out), yhash = outcome_hash(x),
    hold_out = grouping %||% "rows"
  )
}

#' The `estimates` and `pointwise` of a result
#' @param held_out,own Double vectors: each row's score from the refits, and from the fit itself.
#' @param point Integer vector: the point that each row is in.
#' @noRd
kfold_tables <- function(held_out, own, point) {
  pointwise <- rowsum(
    cbind(elpd_kfold = held_out, kfoldic = -2 * held_out, p_kfold = own - held_out), point
  )
  rownames(pointwise) <- NULL
  estimates <- cbind(
    Estimate = colSums(pointwise), SE = sqrt(nrow(pointwise) * apply(pointwise, 2, stats::var))
  )
  # loo_compare() lines up the estimates of different criteria by their position.
  list(estimates = estimates[c("elpd_kfold", "p_kfold", "kfoldic"), ], pointwise = pointwise)
}

#' A fingerprint of the outcomes that have weight, by which loo tells that two fits share them
#' @inheritParams training_rows
#' @noRd
outcome_hash <- function(fit) {
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  rlang::hash(as.double(rows$exit %||% rows$y))
}

#' The scores of each fold, with one warning if some refits have not converged
#' @inheritParams training_rows
#' @param held_out List with the positions of each fold's rows.
#' @inheritParams vcbart
#' @noRd
score_folds <- function(fit, held_out, progress) {
  report <- progress_bar(check_flag(progress, "progress"), length(held_out), "Fitting the folds")
  seed <- fit$chains[[1]]$seed
  cores <- fit_threads(fit)
  fit$chains <- NULL
  results <- if (isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")) {
    map_futures(held_out, score_fold, list(fit, seed, 1L), report)
  } else {
    Map(function(index, done) {
      on.exit(if (!is.null(report)) report(done))
      score_fold(index, fit, seed, cores)
    }, held_out, seq_along(held_out))
  }
  failed <- sum(!vapply(results, `[[`, NA, "converged"))
  if (failed > 0) {
    warn_input(
      "{failed} of the {length(results)} refits did not converge.",
      i = "Fit the model with a larger {.arg effort}, or more {.arg draws} if you gave those. The
           refits then have the same.",
      class = "vcbart_unconverged"
    )
  }
  lapply(results, `[[`, "scores")
}

#' Fit without some rows, and give their `scores`, and whether the fit `converged`
#' @param index Integer vector: those rows.
#' @inheritParams training_rows
#' @inheritParams vcbart
#' @noRd
score_fold <- function(index, fit, seed, cores) {
  data <- training_data(fit)
  arguments <- with_own_rows(fit, fitted_arguments(fit), take_rows(data, -index))
  arguments[c("formula", "seed", "cores", "parallel", "progress")] <- list(
    as_given_formula(detach_value(fit$formula), scope_environment(fit$design$scope), "formula"),
    seed, cores, "threads", FALSE
  )
  converged <- TRUE
  # What else there is to say about the data was said when they were first fitted.
  scores <- withCallingHandlers(
    {
      refit <- eval(as.call(c(vcbart, Filter(Negate(is.null), arguments))), globalenv())
      scores <- held_out_density(refit, take_rows(data, index))
      if (anyNA(scores)) stop_input("It has all the missing values of a modifier.")
      scores
    },
    vcbart_message = function(message) invokeRestart("muffleMessage"),
    vcbart_warning = function(warning) {
      if (inherits(warning, "vcbart_interrupted")) rlang::interrupt()
      converged <<- converged && !inherits(warning, "vcbart_unconverged")
      invokeRestart("muffleWarning")
    },
    vcbart_error = function(error) {
      stop_input(
        "The rows of one fold cannot be predicted from the others.",
        i = "Merge rare levels, or give other {.arg folds}.", parent = error
      )
    }
  )
  list(scores = scores, converged = converged)
}

#' The log predictive density of each new row, given the training rows
#' @inheritParams new_rows
#' @noRd
held_out_density <- function(fit, newdata) {
  known <- fit$spec$exchangeable || length(fit$spec$groups) > 0
  rows <- prediction_rows(fit, newdata, TRUE, known, also = "outcome")
  plan <- plan_laws(fit, rows, known, TRUE)
  as.vector(stream_rows(plan$blocks, function(index) {
    log_mean_density(law_density(fit, slice_rows(rows, index), plan$law(index)))
  }))
}

#' The log predictive density of each training row that has weight, as `loo()` has it for `p_loo`
#' @inheritParams training_rows
#' @noRd
training_density <- function(fit) {
  rows <- with_lone_places(fit, weighted_rows(training_rows(fit)))
  as.vector(stream_rows(subject_blocks(fit, rows), function(index) {
    log_mean_density(log_density(fit, slice_rows(rows, index)))
  }))
}
