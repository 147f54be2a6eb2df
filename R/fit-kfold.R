#' Cross-validate a fit
#'
#' Fits the model again without each fold, with the same arguments and seed, and scores the held-out
#' rows by their log predictive density. [loo::loo_compare()] compares the results of two models.
#' The default folds depend only on the rows and subjects, so models of the same data get the same
#' ones. This method is registered when loo loads.
#'
#' Each held-out row is predicted on its own, from the training rows alone. Those of its subject and
#' groups count, as in `predict(by_subject = TRUE)`. If whole subjects are held out, a subject's
#' scores are summed into one point, so that standard errors allow for their correlation.
#'
#' Under a [future::plan()] other than `sequential`, each fold is a future. The result is the same.
#'
#' @param x Object from [vcbart()].
#' @param K Whole number of folds, at least 2.
#' @param by_subject Logical: hold out whole subjects, and not rows? By default, yes if the model
#'   has any. To compare with independent errors, give that model `subject` and
#'   `correlation = "independent"`.
#' @param ... Must be empty.
#' @param folds Atomic vector with a fold for each row of the fit, in place of `K`; or `NULL`.
#' @inheritParams vcbart
#' @return An object of class `kfold`, with `estimates`, `pointwise` and the `folds` of the rows.
#'   Rows of weight 0 are not scored.
#' @examplesIf requireNamespace("loo", quietly = TRUE)
#' varying <- vcbart(mpg ~ wt | hp, mtcars, chains = 1, burn = 200, draws = 200, seed = 1)
#' constant <- update(varying, . ~ . | 1)
#' loo::loo_compare(loo::kfold(varying, K = 4), loo::kfold(constant, K = 4))
#' @method kfold vcbart
#' @exportS3Method loo::kfold vcbart
kfold.vcbart <- function(x, K = 10, by_subject = NULL, ..., # nolint: object_name_linter.
                         folds = NULL, progress = interactive()) {
  rlang::check_dots_empty()
  if (is.null(check_fit(x)$arguments)) {
    stop_input(
      "This fit was saved by version 0.1.0, which did not keep the values of its arguments.",
      i = "Fit it again, with {.code vcbart_prior(adaptive = FALSE)} for the same model."
    )
  }
  rows <- training_rows(x, covariates = FALSE)
  by_subject <- check_flag(by_subject %||% has_subjects(x), "by_subject")
  given_subject(x, by_subject)
  if (!by_subject) check_single_rows(x, rows, "kfold")
  scored <- if (is.null(rows$weights)) seq_len(rows$n) else which(rows$weights > 0)
  point <- if (by_subject) subject_codes(rows$subject[scored]) else seq_along(scored)
  if (is.null(folds)) {
    folds <- rep(NA_integer_, rows$n)
    order <- rank(engine_exponentials(1, seq_len(max(point))))
    folds[scored] <- as.integer(order - 1)[point] %% check_count(K, "K", 2, max(point)) + 1L
  }
  check_folds(folds, rows$n, scored, point)
  held_out <- unname(split(scored, folds[scored], drop = TRUE))
  scores <- unlist(score_folds(x, held_out, progress))[order(unlist(held_out))]
  elpd <- unname(rowsum(scores, point))
  pointwise <- cbind(elpd_kfold = elpd[, 1], kfoldic = -2 * elpd[, 1])
  estimates <- cbind(
    Estimate = colSums(pointwise), SE = sqrt(nrow(pointwise) * apply(pointwise, 2, stats::var))
  )
  structure(
    list(estimates = estimates, pointwise = pointwise, folds = folds),
    class = c("kfold", "loo"), K = length(held_out), yhash = outcome_hash(x)
  )
}

#' Refuse folds that do not fit the rows
#' @inheritParams kfold.vcbart
#' @param n Integer: the number of rows.
#' @param scored,point Integer vectors: the rows that have weight, and the point that each is in.
#' @noRd
check_folds <- function(folds, n, scored, point) {
  if (!is.atomic(folds) || length(folds) != n || anyNA(folds[scored]) ||
    length(unique(folds[scored])) < 2) {
    stop_input("{.arg folds} must give each of the fit's {n} rows one of two or more folds.")
  }
  if (any(folds[scored] != folds[scored][match(point, point)])) {
    stop_input(
      "{.arg folds} splits the rows of a subject.",
      i = "To allow that, use {.code by_subject = FALSE}."
    )
  }
}

#' A fingerprint of the outcomes that have weight, by which loo tells that two fits share them
#' @inheritParams training_rows
#' @noRd
outcome_hash <- function(fit) {
  rlang::hash(as.double(weighted_rows(training_rows(fit, covariates = FALSE))$y))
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
      i = "Fit the model with a larger {.arg effort}, which the refits then have too."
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
  arguments <- with_own_rows(fit, fit$arguments$values, take_rows(data, -index))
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
    density <- law_density(fit, slice_rows(rows, index), plan$law(index))
    peak <- apply(density, 2, max)
    cbind(peak + log(colMeans(exp(sweep(density, 2, peak)))))
  }))
}
