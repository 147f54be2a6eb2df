#' Summaries for the rstantools and bayesplot packages
#'
#' These methods are registered when those packages load.
#'
#' @inheritParams vcbart-draws
#' @param object Object from [vcbart()].
#' @param prob Number between 0 and 1: the probability of the intervals.
#' @param by_subject Logical, as in [predict.vcbart()]. By default it is `TRUE` for a model with
#'   group terms, as `posterior_predict()` conditions on them.
#' @param type String: a plot of [bayesplot::PPC-overview], without `ppc_`. The default is
#'   `"dens_overlay"`, or `"bars"` for a binary or an ordered outcome.
#' @param ndraws Whole number of simulated data sets. The default is 500, 50 for overlays, and 8 for
#'   plots with a panel for each.
#' @param group,x Strings: columns that the fit uses, for the plots that need them.
#' @param ... For `pp_check()`, passed to the plot. Otherwise it must be empty.
#' @return
#' * `posterior_interval()`: a matrix with the two ends for each parameter of [as.matrix.vcbart()].
#' * `predictive_interval()`: the same for a new outcome in each row.
#' * `bayes_R2()`: for each draw, the variance of the expected outcomes over the training rows, as a
#'   share of that plus the variance of the residuals. Weights count. Random effects are part of the
#'   fit, as far as `re_formula` says; serial and exchangeable errors are not.
#' * `prior_summary()`: a data frame with each `parameter` and its `prior`, on the standardised
#'   scale of [vcbart_prior()].
#' * `pp_check()`: a ggplot of the outcomes beside simulated ones.
#' @examplesIf requireNamespace("rstantools", quietly = TRUE)
#' fit <- vcbart(mpg ~ wt | hp, mtcars, chains = 2, burn = 200, draws = 200, seed = 1)
#' rstantools::posterior_interval(fit)
#' median(rstantools::bayes_R2(fit))
#' rstantools::prior_summary(fit)
#' @name vcbart-summaries
NULL

# The generics are in packages that are not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-summaries
#' @method posterior_interval vcbart
#' @exportS3Method rstantools::posterior_interval vcbart
posterior_interval.vcbart <- function(object, prob = 0.9, ...) {
  rlang::check_dots_empty()
  parameter_intervals(object, interval_probs(prob, "prob"), "%")
}

#' @rdname vcbart-summaries
#' @method predictive_interval vcbart
#' @exportS3Method rstantools::predictive_interval vcbart
predictive_interval.vcbart <- function(object, prob = 0.9, newdata = NULL, ..., by_subject = NULL) {
  rlang::check_dots_empty()
  names <- percent_names(interval_probs(prob, "prob"), "%")
  by_subject <- by_subject %||% (length(check_fit(object)$spec$groups) > 0)
  ends <- predict(object, newdata, interval = "prediction", level = prob, by_subject = by_subject)
  structure(ends[, -1, drop = FALSE], dimnames = list(rownames(ends), names))
}

#' @rdname vcbart-summaries
#' @method bayes_R2 vcbart
#' @exportS3Method rstantools::bayes_R2 vcbart
bayes_R2.vcbart <- function(object, ..., re_formula = NULL, re.form = re_formula) {
  rlang::check_dots_empty()
  given <- given_terms(check_fit(object), re.form)
  if (takes_outcome(object$spec$family, c("ordered", "survival"))) {
    stop_input("Levels and censored times have no variance to explain.", i = "Use {.fn loo}.")
  }
  rows <- weighted_rows(training_rows(object))
  weights <- proportions(rows$weights %||% rep(1, rows$n))
  centre <- sum(weights * rows$y)
  sums <- stream_sum(row_blocks(rows$n, working_copies * count_draws(object)), function(index) {
    block <- slice_rows(rows, index)
    law <- add_random(object, block, marginal_law(object, block, FALSE), given, FALSE)
    fitted <- inverse_link(law$linear, object$spec$family) - centre
    errors <- sweep(fitted, 2, block$y - centre)
    do.call(cbind, lapply(list(fitted, fitted^2, errors, errors^2), `%*%`, weights[index]))
  })
  explained <- pmax(sums[, 2] - sums[, 1]^2, 0)
  explained / (explained + sums[, 4] - sums[, 3]^2)
}

#' @rdname vcbart-summaries
#' @method prior_summary vcbart
#' @exportS3Method rstantools::prior_summary vcbart
prior_summary.vcbart <- function(object, ...) {
  rlang::check_dots_empty()
  spec <- check_fit(object)$spec
  priors <- c(
    vapply(spec$coefficients, describe_coefficient_prior, "", spec$prior),
    vapply(as.character(names(error_parameters(object))), describe_error_prior, "", spec)
  )
  data.frame(parameter = names(priors), prior = unname(priors))
}

#' @rdname vcbart-summaries
#' @method pp_check vcbart
#' @exportS3Method bayesplot::pp_check vcbart
pp_check.vcbart <- function(object, type = NULL, ndraws = NULL, ..., group = NULL, x = NULL,
                            re_formula = NULL) {
  plots <- sub("^ppc_", "", as.character(bayesplot::available_ppc()))
  kind <- check_fit(object)$design$types$outcome[[1]]$kind
  type <- type %||% if (kind %in% c("binary", "ordered")) "bars" else "dens_overlay"
  if (!rlang::is_string(type)) stop_input("{.arg type} must be one string.")
  type <- check_known(sub("^ppc_", "", type), plots, "type", "a plot of bayesplot")
  panels <- grepl("^(hist|dens|freqpoly|boxplot|scatter|error_(hist|scatter|binned))", type) &&
    !grepl("avg", type)
  usual <- if (grepl("overlay", type)) 50 else if (panels) 8 else 500
  rows <- training_rows(object, covariates = FALSE)
  check_single_rows(object, rows, "pp_check")
  if (any(rows$y < rows$latest)) {
    stop_input(
      "Censored times cannot be set beside simulated ones, which are not censored.",
      i = "Compare {.code predict(fit, times = )} with {.fn survival::survfit}."
    )
  }
  data <- training_data(object)
  kept <- which((rows$weights %||% rep(1, rows$n)) > 0)
  named <- Filter(Negate(is.null), list(group = group, x = x))
  columns <- Map(function(name, arg) {
    if (!rlang::is_string(name)) stop_input("{.arg {arg}} must be one string: a column's name.")
    check_known(name, names(data), arg, "a column that the fit uses")
    plain_column(data[[name]], name)[kept]
  }, named, names(named))
  simulated <- posterior_predict.vcbart(object,
    ndraws = ndraws %||% min(usual, count_draws(object)), re_formula = re_formula
  )
  plot <- getExportedValue("bayesplot", paste0("ppc_", type))
  y <- as.double(if (kind == "trials") round(rows$y * rows$trials) else rows$y)[kept]
  do.call(plot, c(list(y, simulated[, kept, drop = FALSE]), columns, list(...)))
}
# nolint end

#' One coefficient's prior in words
#' @inheritParams sum_sizes
#' @noRd
describe_coefficient_prior <- function(own, prior) {
  number <- function(value) format(signif(value, 3))
  trees <- function(count, soft) paste(count, if (soft) "soft" else "hard", "trees")
  if (is.null(own$level_sd)) {
    sd <- number(own$leaf_sd * sqrt(prior$trees))
    what <- if (length(own$modifiers) > 0) trees(prior$trees, prior$soft) else "normal"
    return(paste(what, "with sd", if (own$shrink) paste0("half-Cauchy(", sd, ")") else sd))
  }
  odds <- function(part) if (!is.null(part$log_odds)) paste(" at odds", number(exp(part$log_odds)))
  sums <- vapply(own$sums, function(sum) {
    scale <- number(sum$leaf_sd * sqrt(sum$trees))
    paste0(trees(sum$trees, sum$soft), " with sd 0 or half-Cauchy(", scale, ")", odds(sum))
  }, "")
  level <- paste0(if (own$shrink) "0 or ", "normal(0, ", own$level_sd, ")", odds(own))
  paste(c(level, sums), collapse = " + ")
}

#' The prior of a parameter of `error_parameters()` in words
#' @param name String.
#' @inheritParams as_engine_model
#' @noRd
describe_error_prior <- function(name, spec) {
  prior <- spec$prior
  scale <- format(signif(sqrt(prior$lambda), 3))
  switch(sub("_.*", "", name),
    sigma = if (isTRUE(prior$half_t)) {
      paste0("half-Cauchy(", scale, ")")
    } else {
      paste0("root of a scaled inverse chi-squared(", prior$nu, ", ", scale, "^2)")
    },
    rho = "uniform(0, 1)",
    phi = "uniform(0, 1) at the median gap",
    df = "gamma(2, 0.1), above 1",
    alpha = "normal(0, 4)",
    dispersion = "the square of an exponential(1)",
    cut = paste0("normal(0, ", cutpoint_sd, "), in order"),
    sd = paste0("half-t(2, ", format(signif(spec$groups[[1]]$scale, 3)), ")"),
    cor = "uniform(-1, 1)"
  )
}
