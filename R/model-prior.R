# The defaults that depend on the kind of split. `sigma_share` is the guess of sigma, in sds of y,
# for an inverse chi-squared prior. A guess of 1 inflates sigma when the signal is strong. The
# paper's hard trees need that, or they overfit.
split_defaults <- list(
  hard = list(trees = 50L, sigma_share = 1),
  soft = list(trees = 20L, sigma_share = 0.3)
)

# The prior sd of a coefficient's level.
level_sds <- c(continuous = 10, link = 2.5)

#' The prior of a varying-coefficient model
#'
#' The default prior is *adaptive*: the data decide whether each coefficient varies, by how much,
#' how smoothly, and with which modifiers. `adaptive = FALSE` gives the prior of Deshpande and
#' others (2024), under which every coefficient varies by a fixed amount.
#'
#' @section The adaptive prior:
#' A coefficient has three parts: a constant, called its *level*; a sum of *soft* trees, which is a
#' smooth function of the modifiers; and a sum of *hard* trees, which is a step function. The level
#' is all but free: normal with sd 10, or 2.5 on a link scale. Each sum has its own sd, which is 0
#' with probability 1/2 and otherwise half-Cauchy with scale `scale`. If both are 0, the coefficient
#' is constant. Sigma is half-Cauchy with scale 1, for a row of median weight.
#' `vignette("model", "fastVCBART")` has the details, and what hazard models add.
#'
#' @section Rough data:
#' Where a coefficient is rough, as on many maps, chains of soft trees get stuck. So if short pilot
#' runs disagree, and 200 hard trees predict held-out rows about as well, the fit takes those, and
#' `print()` says so. The pilots have their own seeds, so fits of the same data have the same trees.
#' They need 1,000 rows and two ordered modifiers. There are none with `guard = FALSE`, `subject`,
#' `serial`, `random`, `measurement_error` or `roles = "auto"`, nor for hazards.
#'
#' @section Scale:
#' So that one prior suits data in any units, it is set on a scale on which the outcome and each
#' covariate have mean 0 and sd 1. Results are always in the data's own units.
#'
#' * A covariate is not centred if the model has no intercept, or if its coefficient may use a
#'   modifier that the intercept may not. Centre it yourself if 0 is far from its values.
#' * Under the adaptive prior, a product or power such as `t:year` or `I(x^2)` is first made
#'   orthogonal to the earlier columns that share a variable with it and may use all its modifiers.
#' * Without an intercept the outcome is not centred, and is scaled by its root mean square.
#' * With `family = "student"`, wild values do not set the scale. In working out the outcome's mean
#'   and sd, no value may lie further outside the middle 90% than three times its width.
#' * Censored times have the mean and sd of their logs, with the censoring allowed for.
#' * Binary outcomes, ordered ones, counts and hazards are not scaled. The intercept's prior is
#'   centred at the link of their mean. `scale` is multiplied by 1.4 for a probit link and 2.4 for
#'   logit, which stand in for the sd of the latent outcome.
#'
#' @param trees Whole number from 1 to 10,000: trees per sum. With mixed splits it may also be
#'   `c(soft = , hard = )`. `NULL` means `r split_defaults$soft$trees` soft trees and
#'   `r split_defaults$hard$trees` hard ones.
#' @param splits String. `"hard"` trees are step functions. `"soft"` trees pass smoothly from one
#'   side of a cut to the other, and take longer. `"mixed"` has a sum of each, and needs the
#'   adaptive prior; the default of the paper's is `"hard"`. Smoothness is measured half in a
#'   modifier's ranks and half in its range, or under the paper's prior in its range alone.
#'   Unordered modifiers always split hard.
#' @param scale Positive number, on the standardised scale: the scale of the prior of each sum's sd.
#'   Under the paper's prior, it is the sd of each coefficient at any value of the modifiers.
#' @param shrink Logical: may a whole slope vanish? If `TRUE`, its level is 0 with probability 1/2.
#'   Under the paper's prior, it learns its own sd from a half-Cauchy prior with scale `scale`. The
#'   intercept is not shrunk. See [covariate_selection()].
#' @param sparse Logical. If `TRUE`, each sum of trees learns which modifiers to split on. If
#'   `FALSE`, all are equally likely.
#' @param cuts String: where a numeric modifier may be cut. `"quantile"` is midway between
#'   neighbouring distinct values, at up to 1,023 quantiles. `"uniform"` is anywhere in its range,
#'   which under the adaptive prior means at 1,023 evenly spaced points.
#' @param base,power Numbers, `base` between 0 and 1 and `power` at least 0. A node at depth `d`
#'   splits with probability `base * (1 + d)^-power`.
#' @param nu,sigma_guess,sigma_quantile Positive numbers or `NULL`. If any is given, or under the
#'   paper's prior, sigma^2 is inverse chi-squared with `nu` degrees of freedom (3), such that sigma
#'   is below `sigma_guess` with probability `sigma_quantile` (0.9). `sigma_guess` is in the
#'   outcome's units; by default it is the outcome's sd, times `r split_defaults$soft$sigma_share`
#'   if all splits are soft.
#' @param adaptive Logical: the adaptive prior, or else the paper's?
#' @param pilot Logical: may pilot runs replace mixed splits by 200 hard trees? See "Rough data".
#' @param pieces Whole number from 2 to 1,000: the most pieces into which a hazard model cuts the
#'   follow-up. `NULL` lets the package choose. See [vcbart-hazards].
#' @return A list of class `vcbart_prior`, for the `prior` argument of [vcbart()].
#' @examples
#' vcbart_prior(shrink = TRUE)
#' vcbart_prior(adaptive = FALSE)
#' @export
vcbart_prior <- function(trees = NULL, splits = c("mixed", "hard", "soft"), scale = 0.5,
                         shrink = FALSE, sparse = TRUE, cuts = c("quantile", "uniform"),
                         base = 0.95, power = 2, nu = NULL, sigma_guess = NULL,
                         sigma_quantile = NULL, adaptive = TRUE,
                         pilot = is.null(trees), pieces = NULL) {
  pilot <- check_flag(pilot, "pilot")
  adaptive <- check_flag(adaptive, "adaptive")
  splits <- check_splits(splits, adaptive)
  chi_squared <- !adaptive || !is.null(nu %||% sigma_guess %||% sigma_quantile)
  prior <- list(
    trees = check_tree_counts(trees, splits),
    splits = splits,
    scale = check_number(scale, "scale", 1 / limits$scale, limits$scale),
    shrink = check_flag(shrink, "shrink"),
    sparse = check_flag(sparse, "sparse"),
    cuts = check_choice(cuts, "cuts", c("quantile", "uniform")),
    base = check_number(base, "base", max = 1),
    power = check_number(power, "power", closed = TRUE),
    nu = if (chi_squared) check_number(nu %||% 3, "nu"),
    sigma_guess = if (!is.null(sigma_guess)) check_number(sigma_guess, "sigma_guess"),
    sigma_quantile = if (chi_squared) {
      check_number(sigma_quantile %||% 0.9, "sigma_quantile", max = 1)
    },
    adaptive = adaptive,
    pilot = pilot && splits == "mixed"
  )
  if (!is.null(pieces)) prior$pieces <- check_count(pieces, "pieces", 2, 1000)
  structure(prior, class = "vcbart_prior")
}

#' Check the `splits` argument
#' @inheritParams vcbart_prior
#' @noRd
check_splits <- function(splits, adaptive) {
  choices <- c("mixed", "hard", "soft")
  if (identical(splits, c("hard", "soft")) || !adaptive && identical(splits, choices)) {
    return("hard")
  }
  splits <- check_choice(splits, "splits", choices)
  if (splits == "mixed" && !adaptive) {
    stop_input(
      "The paper's prior has one sum of trees, so {.arg splits} cannot be {.val mixed}.",
      i = "Use {.val hard} or {.val soft}, or {.code adaptive = TRUE}."
    )
  }
  splits
}

#' The kinds of a prior's sums of trees
#' @param splits String from `check_splits()`.
#' @noRd
split_kinds <- function(splits) {
  if (splits == "mixed") c("soft", "hard") else splits
}

#' Check the `trees` argument, and return one count for each kind of sum
#' @inheritParams vcbart_prior
#' @noRd
check_tree_counts <- function(trees, splits) {
  kinds <- split_kinds(splits)
  trees <- trees %||% vapply(split_defaults[kinds], `[[`, 0L, "trees")
  named <- all(kinds %in% names(trees)) && length(trees) <= 2 &&
    all(names(trees) %in% names(split_defaults))
  if (!named && (length(trees) != 1 || any(names(trees) %in% names(split_defaults)))) {
    stop_input(
      "{.arg trees} must be one whole number, or {.code c(soft = 20, hard = 50)} with both names,
       not {describe_value(trees)}."
    )
  }
  counts <- vapply(kinds, function(kind) {
    check_count(if (named) trees[[kind]] else trees, "trees", max = limits$trees)
  }, 0L)
  if (length(kinds) == 1) unname(counts) else counts
}

#' @export
print.vcbart_prior <- function(x, ...) {
  cat("Prior of a varying-coefficient BART model\n")
  fields <- lapply(Filter(length, unclass(x)), function(value) {
    toString(trimws(paste(format(value), names(value))))
  })
  if (is.null(x$sigma_guess)) {
    name <- if (is.null(x$nu)) "sigma" else "sigma_guess"
    fields[[name]] <- paste0(if (is.null(x$nu)) "half-Cauchy, ", "from the outcome's sd")
  }
  print_fields(unlist(fields))
  invisible(x)
}

#' Check the `prior` argument, which may have been edited since it was made
#' @param prior Object from `vcbart_prior()`.
#' @noRd
check_prior <- function(prior) {
  if (!inherits(prior, "vcbart_prior")) {
    stop_input("{.arg prior} must come from {.fn vcbart_prior}, not be {describe_value(prior)}.")
  }
  prior$adaptive <- prior$adaptive %||% FALSE # It was saved by version 0.1.0.
  do.call("vcbart_prior", unclass(prior))
}

#' The engine's prior for each coefficient
#' @inheritParams check_prior
#' @param uses Named list of integer vectors: the modifiers of each coefficient.
#' @param modifiers List with one `describe_modifier()` per modifier.
#' @inheritParams learn_scaling
#' @noRd
coefficient_priors <- function(prior, uses, modifiers, intercept, family) {
  leaf_sd <- prior$scale / sqrt(prior$trees) * family$spread
  shrink <- prior$shrink & seq_along(uses) > intercept
  if (!prior$adaptive) {
    return(Map(engine_coefficient, modifiers = uses, leaf_sd = leaf_sd, shrink = shrink))
  }
  ordered <- vapply(modifiers, function(modifier) modifier$kind == "ordered", NA)
  level_sd <- level_sds[[if (family$has_sigma) "continuous" else "link"]]
  soft <- split_kinds(prior$splits) == "soft"
  Map(function(used, shrink) {
    smooth <- any(ordered[used])
    kept <- length(used) > 0 & (smooth | !soft | all(soft))
    sums <- unname(Map(engine_sum, prior$trees, soft & smooth, leaf_sd))[kept]
    engine_adaptive_coefficient(used, sums, level_sd, shrink)
  }, uses, shrink)
}

#' The engine's prior that all coefficients share
#' @inheritParams check_prior
#' @inheritParams standardise
#' @noRd
shared_prior <- function(prior, scaling) {
  spread <- scaling$y_spread / scaling$y_sd
  half_cauchy <- is.null(prior$nu)
  shared <- engine_prior(
    prior$trees, prior$nu %||% 1, if (half_cauchy) spread^2 else sigma_lambda(prior, scaling),
    split_kinds(prior$splits) == "soft", prior$sparse, prior$base, prior$power
  )
  if (prior$adaptive) engine_adaptive_prior(shared, half_cauchy) else shared
}

#' The lambda of an inverse chi-squared prior
#' @inheritParams shared_prior
#' @noRd
sigma_lambda <- function(prior, scaling) {
  guess <- if (is.null(prior$sigma_guess)) {
    (split_defaults[[prior$splits]]$sigma_share %||% 1) * scaling$y_spread / scaling$y_sd
  } else {
    prior$sigma_guess / sigma_unit(scaling)
  }
  lambda <- guess^2 * stats::qchisq(1 - prior$sigma_quantile, prior$nu) / prior$nu
  if (!(lambda > 0 && is.finite(lambda))) {
    stop_input(
      "The prior of sigma is too extreme to compute.",
      i = "Raise {.arg nu}, or bring {.arg sigma_guess} nearer to the outcome's sd."
    )
  }
  lambda
}

#' Has a model the adaptive prior? One of format version 1 does not say
#' @inheritParams as_engine_model
#' @noRd
is_adaptive <- function(spec) {
  isTRUE(spec$prior$adaptive)
}

#' The `trees` of each of a model's sums of trees, and whether they are `soft`
#' @inheritParams as_engine_model
#' @noRd
tree_sums <- function(spec) {
  sums <- lapply(unname(spec$coefficients), sum_sizes, spec$prior)
  lapply(c(trees = "trees", soft = "soft"), function(field) unlist(lapply(sums, `[[`, field)))
}

#' A model whose variables have both roles. Most slopes are then small or 0, and their prior says so
#' @inheritParams as_engine_model
#' @noRd
with_auto_roles <- function(spec) {
  if (is_adaptive(spec)) {
    slopes <- length(spec$coefficients) - 1
    spec$coefficients[-1] <- lapply(spec$coefficients[-1], function(own) {
      own$level_sd <- auto_level_sd * family_of(spec)$spread
      own$sums <- lapply(own$sums, c, log_odds = -log(slopes))
      c(own, log_odds = min(log(4 / slopes), 0))
    })
  }
  c(spec, list(roles = "auto"))
}

auto_level_sd <- 0.5

#' Was a fit made with `roles = "auto"`?
#' @inheritParams training_rows
#' @noRd
is_auto <- function(fit) {
  identical(fit$spec$roles, "auto")
}
