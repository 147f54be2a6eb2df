# From a survey design, or from sampling weights, to the `survey` of a frame.

#' Sampling weights, survey designs and imputed data
#'
#' `weights` says that a row is precise, or that there are copies of it. A *sampling weight* says
#' that it stands for others, who were not sampled, got another treatment, or dropped out. Give such
#' weights to [vcbart()] as `sampling_weights`, or give a survey design as its `data`. Averages,
#' curves and checks are then for the weighted population. `vignette("surveys", "fastVCBART")` has
#' examples.
#'
#' @section Weights and designs:
#' A design comes from the survey package, and may have strata, clusters, finite populations,
#' calibration, two phases or replicate weights. A subset of it is a domain, and so are the rows
#' that `subset` and `na.action` leave. `quasibinomial()` and `quasipoisson()` mean the same as the
#' plain families. A stratum with one cluster is an error, unless you set survey's option
#' `survey.lonely.psu`, or it lies outside the domain of a design that is not calibrated. The fit
#' keeps that option, and the design without its variables. Of two phases, that with fewer clusters
#' gives the clusters, and limits the degrees of freedom.
#'
#' `subset`, other vectors, and terms such as `scale(x)` refer to all the rows of the design, as in
#' [survey::svyglm()]. Those with a weight of 0, which a subset of a calibrated design keeps, are
#' then left out as if by `subset`. `.` leaves out the columns that hold the design's weights,
#' probabilities, replicate weights, clusters, strata or population sizes. A replicate design does
#' not know the last three, nor its weights from before calibration.
#'
#' Intervals are *design-based*: they say how the answer would change in another such sample, as in
#' [survey::svyglm()]. With few clusters they are widened, as by a t distribution. The weights count
#' as known. Clusters and uneven weights make variation harder to show, and `print()` says how many
#' rows the data are worth.
#'
#' The prior shrinks curves towards a constant. To compare groups without that,
#' use [coef_average()] with `by`: see [vcbart-robust].
#'
#' Sigma and other error parameters are not design-based, and an oversampled group may count in them
#' by its rows.
#'
#' A weight must be 0 or more, and not missing. Equal `sampling_weights` give the unweighted fit,
#' unless the family is a quasi one. Gaussian `weights` and binomial trials can go beside them, but
#' must not be a multiple of them, which would count them twice. A model without modifiers has
#' [bends][vcbart_guards] only if the design shows a curve, and no guard of dispersion.
#'
#' marginaleffects averages with the weights unless you give it others, but takes the rows as fixed:
#' see [vcbart-marginaleffects]. For the population's average effects, use [coef_average()].
#'
#' These are refused: families other than Gaussian, logit and counts; `weights` that count copies;
#' `serial`, crossed groups, `measurement_error`, `shrink`, `roles = "auto"` and shards; `variance`
#' beside `random`; and `loo()`, for which use `kfold()`.
#'
#' @section Subjects:
#' Without a design, subjects or the outermost groups are the clusters. With one, they must lie
#' within its clusters.
#'
#' | Given | Weights within a subject | The model |
#' |---|---|---|
#' | `subject` | equal | exchangeable errors if Gaussian, and else independent ones |
#' | `subject` | differ, as for dropout | independent errors |
#' | `random` | equal | each group counts by its weight |
#' | `random` | differ | each group counts by their mean, which is biased if groups are small |
#'
#' In each case the intervals hold whatever the correlation within a cluster.
#'
#' @section Imputed data:
#' `data` may be a `mids` object from [mice::mice()], the result of Amelia, a list of completed data
#' frames, an `imputationList` from mitools, or a survey design made of one. It may also be one data
#' frame in which they are stacked, and numbered by `.imp` (mice), `_mi_m` or `_mj` (Stata's flong),
#' `_Imputation_` (SAS) or `Imputation_` (SPSS). The original rows, numbered 0, are then left out,
#' and `subset = .imp == 1` gives one ordinary data set. Designs and shards of stacked rows are
#' refused.
#'
#' Each completed data set gets its own chains, and their draws are pooled. So the time and the size
#' of the fit grow with their number. The first one sets the scales and the guards of all, and must
#' have every level of the covariates.
#'
#' Coefficients, their averages and their differences follow Rubin's rules. Their draws are widened
#' until a 95% interval is that of Barnard and Rubin's degrees of freedom, as in [mice::pool()], so
#' `std.error` is larger than there if the data sets are few. Predictions and other draws share one
#' widening: that of the average coefficient which needs the most. Sigma, other error parameters and
#' group effects are pooled without any. More data sets give shorter and steadier intervals.
#'
#' Convergence is judged within each data set. The checks, and results by row such as `fitted()`,
#' use the rows of the first. `loo()` and `kfold()` are refused.
#'
#' An imputation that leaves out the variation of an effect pulls it towards a constant. Impute
#' within groups, or by a flexible method such as `"cart"`.
#'
#' @name vcbart-surveys
#' @references Savitsky and Toth (2016). Bayesian estimation under informative sampling. *Electronic
#'   Journal of Statistics*. \doi{10.1214/16-EJS1153}
#'
#'   Williams and Savitsky (2021). Uncertainty estimation for pseudo-Bayesian inference under
#'   complex sampling. *International Statistical Review*. \doi{10.1111/insr.12376}
#' @examplesIf requireNamespace("survey", quietly = TRUE)
#' data(api, package = "survey")
#' design <- survey::svydesign(~dnum, weights = ~pw, fpc = ~fpc, data = apiclus1)
#' coef_average(vcbart(api00 ~ ell + meals | 1, design, seed = 1))
NULL

#' Read a request in a data frame or a survey design
#' @inheritParams formula_frame
#' @param ... Passed to `formula_frame()`.
#' @return The list of `formula_frame()`. It has a `survey` if the weights differ, or if a
#'   design or a quasi-family asks for design-based intervals.
#' @noRd
sampled_frame <- function(request, data, ...) {
  design <- if (inherits(data, design_classes)) read_design(data)
  if (!is.null(design)) {
    given <- evaluate_argument(request$columns$sampling_weights, design$data, "sampling_weights")
    if (!is.null(given)) {
      stop_input(
        "A survey design has its own weights, so it takes no {.arg sampling_weights}.",
        i = "For further weights, as for dropout, multiply them into those of the design."
      )
    }
    request$columns$sampling_weights <- rlang::new_quosure(design$weights)
    request$domain <- !design$weights %in% 0
    dotted <- "." %in% all.vars(request$formula)
    request$spare <- c(request$spare, if (dotted) describing_columns(design))
  }
  frame <- with_fixed_summaries(formula_frame(request, design$data %||% data, ...))
  weights <- only_column(frame$inputs$sampling_weights)
  if (is.null(weights)) {
    if (isTRUE(request$quasi)) stop_input("A quasi-family needs {.arg sampling_weights}.")
    return(frame)
  }
  labels <- row.names(frame$inputs$outcome)
  check_sampling_weights(weights, names(frame$inputs$sampling_weights), labels)
  frame$survey <- if (!is.null(design)) {
    slice_survey(design$survey, design_positions(labels, design))
  } else if (length(unique(weights[weights > 0])) > 1 || isTRUE(request$quasi)) {
    list(index = seq_along(weights), cluster = seq_along(weights))
  }
  check_weighted_once(frame, c(list(weights), if (!is.null(design)) base_weights(frame$survey)))
  frame
}

#' Refuse `weights` that are the sampling weights again
#'
#' Any equal weights are a multiple of any others, so those must be the very same, and not 1.
#' @inheritParams formula_options
#' @param sampling List of double vectors: the sampling weights, and those that they were made of.
#' @noRd
check_weighted_once <- function(frame, sampling) {
  weights <- only_column(frame$inputs$weights)
  repeats <- function(own) {
    both <- which(weights > 0 & own > 0)
    if (is_multiple(own[both], rep(1, length(both)))) {
      return(own[[both[1]]] != 1 && all(abs(weights[both] / own[both] - 1) < 1e-6))
    }
    is_multiple(own[both], weights[both])
  }
  if (is.numeric(weights) && any(vapply(sampling, repeats, NA))) {
    stop_input(
      "{.arg weights} repeats the sampling weights, which would then count twice.",
      i = "Drop {.arg weights}: the design, or {.arg sampling_weights}, weights the rows already."
    )
  }
}

#' The positions of some rows among those of a design
#' @inheritParams check_sampling_weights
#' @param design List from `read_design()`.
#' @noRd
design_positions <- function(labels, design) {
  index <- match(labels, row.names(design$data))
  if (anyNA(index)) stop_input("With a survey design, {.arg subset} cannot take a row twice.")
  index
}

#' Do the sampling weights of a frame differ within any of some groups?
#' @inheritParams formula_options
#' @param ids Data frame of the variables of a grouping.
#' @noRd
weights_differ_within <- function(frame, ids) {
  weights <- only_column(frame$inputs$sampling_weights)
  !is.null(frame$survey) && !lies_within(group_keys(ids)[weights > 0], weights[weights > 0])
}

#' Can the subjects of a frame have exchangeable errors beside its sampling weights?
#'
#' If not, they are clusters of independent errors, whose intervals hold whatever the correlation.
#' @inheritParams formula_options
#' @inheritParams learn_types
#' @inheritParams check_replaced
#' @noRd
can_pool_subjects <- function(frame, family, asked) {
  uneven <- weights_differ_within(frame, frame$inputs$subject)
  refuse_if(
    asked && uneven, "exchangeable errors with sampling weights that differ within a subject",
    "They would undo those weights. Drop `correlation`: intervals allow for the subjects anyway."
  )
  is.null(frame$survey) || asked || (!uneven && "exchangeable" %in% family$takes)
}

# In groups with fewer rows on average, such weights leave a bias that may well matter.
few_weighted_rows <- 10

#' Say what becomes of sampling weights that differ within the groups of random effects
#' @inheritParams formula_options
#' @noRd
inform_group_weights <- function(frame) {
  for (term in Filter(Negate(is_serial), frame$group_terms)) {
    ids <- frame$inputs$groups[term$by]
    if (weights_differ_within(frame, ids)) {
      small <- nrow(ids) < few_weighted_rows * length(unique(group_keys(ids)))
      say <- if (small) warn_input else inform_input
      return(say(
        "The sampling weights differ within groups of {.var {term$name}}. Each group gets their
         mean, and its effects take up part of what they are meant to correct.",
        i = "If they are for dropout, or the groups are small, give {.arg subject} in place of
             {.arg random}."
      ))
    }
  }
}
