#' Can the answers of a fit be trusted?
#'
#' Checks the chains, and checks the model against the data. [summary.vcbart()] prints the advice of
#' those that fail. Averages, differences and verdicts [withstand][vcbart-robust] heavy tails,
#' uneven noise and dispersion, and with ten subjects or more also their slopes and serial errors.
#' Those checks then bear only on curves and predictions. Any other check that fails puts the
#' coefficients in doubt, so [vcbart()] warns of it, and [coef_variation()] shows it.
#'
#' | `check` | `term` | `value` | Fails above | Mended by |
#' |---|---|---|---|---|
#' | `"convergence"` | a parameter | R-hat | see "Convergence" | `effort`, [extend()] |
#' | `"linearity"` | a covariate | the curve that is missed, in error sds | 0.1 | `formula` |
#' | `"slopes"` | a variable | the sd of subjects' slopes on it, in error sds | 0.15 | `random` |
#' | `"serial"` | a time | the correlation of neighbouring errors | 0.1 | `serial` |
#' | `"serial"`, in a fit with `serial` | its time | the same | (below) -0.1 | `formula` |
#' | `"tails"` | | the errors' excess kurtosis | 1 | `family` |
#' | `"variance"` | a variable | sigma's coefficient of variation along it | 0.15 | `variance` |
#' | `"dispersion"` | | the counts' variance over the model's | 1.2 | `family`, `random` |
#' | `"proportional"` | a coefficient | the sd over time of its log hazard ratio | 0.1 | `formula` |
#' | `"between"` | a coefficient | its bias, in posterior sds | 0.5 | `guard` |
#' | `"overlap"` | a coefficient | the share of rows with no counterpart | 0.25 | see below |
#' | `"weights"` | precisions | the power of them that noise grows with | 0.5 | see below |
#' | `"weights"` | counts | the share of large cells with one outcome | 0.9 | see below |
#' | `"weights"` | sampling weights | the share that 1% of the rows hold | 0.2 | trimming |
#' | `"clusters"` | a column | the correlation of errors within its groups | 0.03 | `random` |
#' | `"spatial"` | a map or network | the correlation of neighbours' errors | 0.05 | `spatial` |
#'
#' @section Convergence:
#' Would another seed give the same answers? Each error parameter and each average effect must have
#' an R-hat of at most 1.05, and a bulk effective sample size (ESS) of at least 100.
#'
#' An average often mixes far better than its curve, so the coefficients are also watched at 100
#' rows. Their Monte Carlo errors say how many of those values another run would move by over 0.3
#' posterior sds. That may be at most 2% of them all, and 15% of one coefficient's. So a few slow
#' rows do not fail a fit. [summary.vcbart()] names them, and a coefficient's R-hat and ESS are the
#' worst of its average and its five slowest rows.
#'
#' @section The model:
#' The other checks fail only if the departure is also beyond chance, at a level of 2% for each kind
#' of check. They test the errors that are left after weights, group terms and
#' [guards][vcbart_guards] are allowed for. Only convergence is checked with fewer than 20 rows.
#'
#' * `"linearity"` takes each covariate that is not also a modifier. It looks for a curve in it, and
#'   for other slopes that change with it, beyond the bends that are in a tenth of the draws.
#' * `"slopes"` and `"serial"` need subjects, and try the model's variables that vary within them. A
#'   `serial` term can only make neighbouring errors alike, so a fit that has one is checked for
#'   errors that alternate in sign.
#' * `"tails"` is for Gaussian errors, and `"dispersion"` for Poisson and binomial counts.
#' * `"variance"` compares the levels or the fifths of each variable. It is for numbers and times.
#' * `"proportional"` is for hazard ratios that the model keeps constant in time. Its value is for
#'   one sd of the covariate. Hazard models have no check of `"slopes"`, `"serial"` or `"between"`.
#' * `"between"` asks whether groups with more of a covariate differ in other ways too. It takes the
#'   covariates that have no guard against that, and those that grow with a group's number of rows,
#'   as birth order does, unless the outcomes show dropout.
#' * `"overlap"` takes each covariate with two values that the modifiers predict. A row has no
#'   counterpart if its odds of the other value are under 1 to 20, and under a twentieth of the
#'   overall odds. The advice names the average that the data can support.
#' * `"clusters"` looks for a grouping that was left out. It tries the rows that share all their
#'   modifiers, and each unused column of `data` whose labels or whole numbers make ten groups or
#'   more. It is made once, when the model is fitted.
#' * `"spatial"` asks whether the errors of neighbouring places go together. It needs a map: sf
#'   data, a network in `adjacency`, columns named as longitude and latitude, or two modifiers with
#'   names such as `x` and `y`. It too is made once.
#' * `"weights"` looks for `weights` that should have been `sampling_weights`. As precisions, they
#'   leave the heavy rows with errors that are too large. As counts, they make everyone with the
#'   same predictors have the same outcome.
#'
#' With sampling weights, the checks count each row by its weight. Intervals then allow for any
#' correlation within subjects and clusters, so `"slopes"` and `"serial"` are not made, and nor is
#' `"spatial"`, nor `"clusters"` with a survey design.
#' With imputed data, convergence is judged within each completed data set, and the model is checked
#' on the first.
#'
#' @param fit Object from [vcbart()], [VCBART_ind()] or [VCBART_cs()].
#' @return A data frame with `check`, `term`, `value`, `ok`, `advice` (which is `NA` where `ok`),
#'   and what the check `affects`: `"coefficients"` or `"predictions"`.
#' @examples
#' # Without its guards, the model takes the volume of a tree to be a straight line in its girth.
#' fit <- vcbart(Volume ~ Girth | 1, trees, guard = FALSE, seed = 1)
#' subset(vcbart_checks(fit), !ok)
#' @export
vcbart_checks <- function(fit) {
  checked <- check_traces(as_fit(fit))
  run_checks(checked, convergence_table(watched_draws(checked)))
}

most_checked_slopes <- 8

#' The table of `vcbart_checks()`
#' @inheritParams training_rows
#' @param mixing Data frame from `convergence_table()`.
#' @noRd
run_checks <- function(fit, mixing) {
  checks <- data.frame(
    check = "convergence", term = mixing$term, value = mixing$rhat, ok = mixing$ok
  )
  if (has_checked_errors(fit)) checks <- rbind(checks, error_checks(sampled_fits(fit)[[1]]))
  with_advice(fit, checks, mixing)
}

#' Can a fit's errors be checked?
#' @inheritParams training_rows
#' @noRd
has_checked_errors <- function(fit) {
  nobs(fit) >= fewest_checked_rows && has_whole_draws(fit)
}

#' Add to checks their `advice`, and what each `affects`
#' @inheritParams run_checks
#' @param checks Data frame of rows from `judge_check()`.
#' @noRd
with_advice <- function(fit, checks, mixing = NULL) {
  checks$advice <- rep(NA_character_, nrow(checks))
  for (kind in unique(checks$check[!checks$ok])) {
    failed <- checks$check == kind & !checks$ok
    worst_first <- checks$term[failed][order(-checks$value[failed])]
    checks$advice[failed] <- switch(kind,
      convergence = mixing_advice(fit, mixing),
      linearity = linearity_advice(checks$term[failed]),
      slopes = slopes_advice(fit, worst_first),
      serial = serial_advice(fit, worst_first),
      tails = tails_advice(fit),
      dispersion = dispersion_advice(fit),
      variance = variance_advice(fit, worst_first),
      weights = weights_advice(fit, worst_first),
      proportional = proportional_advice(fit, worst_first),
      between = between_advice(fit, worst_first),
      overlap = overlap_advice(fit, worst_first[[1]]),
      clusters = clusters_advice(fit, checks$term[failed]),
      spatial = spatial_advice(fit, worst_first[[1]])
    )
  }
  checks$affects <- c("coefficients", "predictions")[1 + checks$check %in% withstood_checks(fit)]
  row.names(checks) <- NULL
  checks
}

#' The checks whose flaws leave a fit's averages, differences and verdicts right
#' @inheritParams training_rows
#' @noRd
withstood_checks <- function(fit) {
  if (!can_correct(fit) || is_auto(fit) || is.null(fit$call)) {
    return("tails")
  }
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  subjects <- if (!is.null(rows$subject)) max(subject_codes(rows$subject))
  c(
    "tails", if (rows$n >= enough_clusters) c("variance", "dispersion"),
    if (isTRUE(subjects >= enough_clusters)) c("slopes", "serial")
  )
}

#' A sentence on what the flaw behind a check does to a fit's answers
#' @inheritParams training_rows
#' @param check String: its name.
#' @noRd
flaw_harm <- function(fit, check) {
  if (check %in% withstood_checks(fit)) {
    "Averages, differences and verdicts allow for that, but curves and predictions may be too sure."
  } else {
    "That makes some intervals too narrow, and may pass for variation."
  }
}

#' The checks of the errors that apply to a fit
#' @inheritParams subject_checks
#' @noRd
error_checks <- function(fit, rows = weighted_rows(training_rows(fit)),
                         whitened = whitened_errors(fit, rows)) {
  variables <- checked_variables(fit)
  own <- family_of(fit$spec)$checks(rows)
  # A group of little weight has loose effects, which would pass for errors of uneven size.
  if (is_sampled(fit$spec) && length(fit$spec$groups) > 0) own <- intersect(own, "dispersion")
  # Trees that the user has asked to fit sigma along a variable need no second opinion.
  uneven <- variables[setdiff(names(variables), names(fit$spec$modifiers)[fit$spec$variance])]
  rbind(
    judge_check("linearity", linearity_tests(fit, rows, whitened)),
    subject_checks(fit, rows, whitened, variables),
    if ("dispersion" %in% own) {
      copies <- row_copies(fit$spec, rows) %||% 1
      judge_check("dispersion", list(test_dispersion(whitened, copies)), NA)
    },
    if ("tails" %in% own) {
      judge_check("tails", list(test_tails(whitened$sizes %||% whitened$few, whitened$powers)), NA)
    },
    if ("variance" %in% own) judge_check("variance", variance_tests(whitened, uneven)),
    proportional_checks(fit, rows, whitened), between_checks(fit, rows, whitened),
    weights_checks(fit, rows, whitened), overlap_checks(fit, rows), fit$clusters
  )
}

#' The tests of the covariates that are numbers
#' @inheritParams subject_checks
#' @noRd
linearity_tests <- function(fit, rows, whitened) {
  whitened <- curve_errors(fit, rows, whitened)
  covariates <- at_weighted_rows(fit, checked_covariates(fit))
  curved <- Filter(function(values) !is.factor(values) && length(unique(values)) > 2, covariates)
  x <- standardise(rows$x, fit$spec$scaling)
  # A curve that the posterior weighs up is not missed, though the draws without it still show it.
  weighed <- fit$spec$guards$bends[colMeans(whitened$bends_on %||% matrix(0)) > 0.1]
  columns <- qr(whitened$whiten(do.call(cbind, c(list(x), lapply(weighed, bend_at_rows, rows)))))
  slopes <- scale(x[, seq_len(ncol(x)) > fit$spec$intercept, drop = FALSE])
  strongest <- order(-abs(crossprod(slopes, rows$y - mean(rows$y))))
  slopes <- slopes[, utils::head(strongest, most_checked_slopes), drop = FALSE]
  cluster <- score_clusters(fit, rows)
  lapply(curved, function(values) {
    test_linearity(modifier_values(values), slopes, whitened, columns, cluster)
  })
}

#' The modifiers and the other covariates, at the rows that have weight, as a named list
#' @inheritParams training_rows
#' @noRd
checked_variables <- function(fit) {
  at_weighted_rows(fit, c(as.list(fit$inputs$modifiers), checked_covariates(fit)))
}

#' Training columns at the rows that have weight
#' @inheritParams training_rows
#' @param columns List of vectors.
#' @noRd
at_weighted_rows <- function(fit, columns) {
  rows <- c(list(n = nrow(fit$inputs$outcome)), encode_outcome(fit$inputs, fit$design))
  lapply(columns, take_rows, weighted_index(rows))
}

#' The groups of rows whose scores are independent
#'
#' Whitening deals with a subject's normal errors, so too few subjects need not be relied on.
#' @inheritParams row_draws
#' @noRd
score_clusters <- function(fit, rows) {
  if (is_sampled(fit$spec)) {
    return(fit$survey$cluster)
  }
  subject <- if (fit$spec$exchangeable) subject_codes(rows$subject)
  enough <- length(subject) > 0 && (!family_of(fit$spec)$has_sigma || max(subject) >= 30)
  if (enough) subject else seq_len(rows$n)
}

#' The covariates that are not modifiers too, as a named list of vectors
#'
#' A term such as `poly(x, 2)` stands for `x`, and several terms of one variable count once.
#' @inheritParams training_rows
#' @noRd
checked_covariates <- function(fit) {
  covariates <- as.list(fit$inputs$covariates)
  variables <- fit$design$variables
  if (is.null(variables)) {
    return(Filter(Negate(is.matrix), covariates))
  }
  sources <- lapply(variables$covariates, columns_read, fit$design$columns)
  modifiers <- variables$modifiers[coefficient_modifiers(fit$spec)]
  modifying <- unlist(lapply(modifiers, columns_read, fit$design$columns))
  single <- vapply(sources, function(own) length(own) == 1 && own %in% fit$design$columns, NA)
  for (k in which(vapply(covariates, is.matrix, NA) & single)) {
    values <- plain_column(training_data(fit)[[sources[[k]]]], sources[[k]])
    if (is.character(values)) next
    covariates[[k]] <- values
    names(covariates)[[k]] <- sources[[k]]
  }
  free <- vapply(sources, function(own) length(own) == 0 || !all(own %in% modifying), NA)
  Filter(Negate(is.matrix), covariates[free & !duplicated(sources)])
}

#' What to do about chains that have not converged
#' @inheritParams run_checks
#' @noRd
mixing_advice <- function(fit, mixing) {
  if (is_sharded(fit)) {
    return(paste(describe_mixing(mixing), shard_mixing_advice(fit)))
  }
  paste0(describe_mixing(mixing), " Before you rely on the intervals, ", if (is.null(fit$call)) {
    "raise `burn` and `thin`."
  } else {
    paste0(
      "call `fit <- ", extend_call(fit, mixing), "`, or fit again with a larger ",
      if (is.null(fit$sampling$effort)) "`burn` and `thin`." else "`effort`."
    )
  })
}

#' What to do about covariates in which the outcome is not linear
#' @param terms Character vector.
#' @noRd
linearity_advice <- function(terms) {
  paste0(
    "The outcome is not linear in ", listing(terms, "`"), ": the effect bends, or changes other ",
    "slopes, and that may pass for variation. In `formula`, put ",
    if (length(terms) > 1) "each" else "it", " right of `|` as well, or add a square or a product.",
    " To let the data choose, fit with `roles = \"auto\"` and see variable_roles()."
  )
}

#' What to do about heavy tails
#' @inheritParams training_rows
#' @noRd
tails_advice <- function(fit) {
  fit <- subset_draws(sampled_fits(fit)[[1]], evenly_spaced(5, length(fit$chains[[1]]$trees)))
  errors <- rowMeans(whitened_errors(fit, weighted_rows(training_rows(fit)), krige = FALSE)$errors)
  # With symmetric errors, this has a standard error of about 0.76 over the root of their number.
  gap <- (mean(errors) - stats::median(errors)) / stats::sd(errors)
  paste(
    "The errors have heavy tails, so a few rows may sway the fit.",
    family_of(fit$spec)$advice[[if (abs(gap) * sqrt(length(errors)) > 1.5) "skew" else "tails"]]
  )
}

#' What to do about counts that vary too much
#' @inheritParams training_rows
#' @noRd
dispersion_advice <- function(fit) {
  paste(
    "The counts vary more than the family allows.", flaw_harm(fit, "dispersion"),
    family_of(fit$spec)$advice[["dispersion"]]
  )
}

#' What to do about errors whose size differs along variables
#' @inheritParams training_rows
#' @inheritParams linearity_advice
#' @noRd
variance_advice <- function(fit, terms) {
  shown <- union(names(fit$spec$modifiers)[fit$spec$variance], utils::head(terms, 5))
  paste0(
    "The size of the errors changes with ", listing(terms, "`"), ". ", flaw_harm(fit, "variance"),
    " ", use_argument(fit, "variance", sum_of(term_expressions(fit, shown))),
    if (!"variance" %in% family_of(fit$spec)$takes) " It needs another `family`.",
    " Quiet rows then count for more. Or, for effects that are ratios, take the outcome's log."
  )
}

#' The expressions of some variables, as the user wrote them
#' @inheritParams variance_advice
#' @noRd
term_expressions <- function(fit, terms) {
  expressions <- c(fit$design$variables$modifiers, fit$design$variables$covariates)
  lapply(terms, function(name) {
    expression <- expressions[[name]] %||% as.name(name)
    # The arguments that were added to repeat a transform are left out.
    added <- is.call(expression) && deparse1(expression) != name
    if (added) expression[rlang::names2(expression) == ""] else expression
  })
}

#' A sentence that says what to type
#' @inheritParams training_rows
#' @param arg String: the name of an argument.
#' @param side Expression: the right side of its formula.
#' @noRd
use_argument <- function(fit, arg, side) {
  paste0(
    "Use `", arg, " = ~ ", deparse1(side, backtick = TRUE), "`",
    if (is.null(fit$call)) " in vcbart()", "."
  )
}
