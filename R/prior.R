# The defaults that depend on the kind of split. `sigma_share` is the guess of sigma, in sds of y.
# A guess of 1 inflates sigma when the signal is strong. Hard trees need that, or they overfit.
split_defaults <- list(
  hard = list(trees = 50L, sigma_share = 1),
  soft = list(trees = 20L, sigma_share = 0.3)
)

#' The prior of a varying-coefficient model
#'
#' The defaults are those of Deshpande and others (2024), and suit most data.
#'
#' @section Scale:
#' The prior is set on a scale on which the outcome and each covariate have mean 0 and sd 1. There,
#' each coefficient is normal at any value of the modifiers, with mean 0 and sd `scale`. Results
#' are always in the data's own units.
#'
#' * A covariate is not centred if the model has no intercept, or if its coefficient may use a
#'   modifier that the intercept may not. Centre it yourself if 0 is far from its values.
#' * Without an intercept the outcome is not centred, and is scaled by its root mean square.
#' * With `family = "student"`, wild values do not set the scale. For the outcome's mean and sd
#'   only, they are pulled in to three times the range of its middle 90%, beyond that range.
#' * A binary outcome is not scaled. The intercept's prior is centred at the link of the share of
#'   events, and `scale` is multiplied by 1.4 for probit and 2.4 for logit, which stand in for the
#'   sd of the latent outcome.
#'
#' @param trees Whole number from 1 to 10,000: trees per coefficient. `NULL` means
#'   `r split_defaults$hard$trees` for hard splits and `r split_defaults$soft$trees` for soft ones.
#' @param splits String. `"hard"` trees are step functions. `"soft"` trees pass smoothly from one
#'   side of a cut to the other, which suits smooth effects and takes longer. Their smoothness is
#'   measured in a modifier's range, so take the log of one with a long tail.
#' @param scale Positive number: the prior sd of each coefficient, on the standardised scale.
#' @param shrink Logical. If `TRUE`, each slope learns its own prior sd, from a half-Cauchy prior
#'   with scale `scale`, so that irrelevant covariates go to 0. The intercept is not shrunk. See
#'   [covariate_selection()].
#' @param sparse Logical. If `TRUE`, each coefficient learns which modifiers to split on, through a
#'   Dirichlet prior. If `FALSE`, all are equally likely.
#' @param cuts String: where a numeric modifier may be cut. `"quantile"` is midway between
#'   neighbouring distinct values, at up to 1,023 quantiles. `"uniform"` is anywhere in its range.
#' @param base,power Numbers, `base` between 0 and 1 and `power` at least 0. A node at depth `d`
#'   splits with probability `base * (1 + d)^-power`.
#' @param nu Positive number: the degrees of freedom of the inverse chi-squared prior of sigma^2.
#' @param sigma_guess,sigma_quantile Positive numbers: a priori, sigma is below `sigma_guess` with
#'   probability `sigma_quantile`. `sigma_guess` is in the outcome's units; `NULL` means the sd of
#'   the outcome times `r split_defaults$hard$sigma_share` for hard splits and
#'   `r split_defaults$soft$sigma_share` for soft ones.
#' @return A list of class `vcbart_prior`, for the `prior` argument of [vcbart()].
#' @examples
#' vcbart_prior(splits = "soft", shrink = TRUE)
#' @export
vcbart_prior <- function(trees = NULL, splits = c("hard", "soft"), scale = 0.5, shrink = FALSE,
                         sparse = TRUE, cuts = c("quantile", "uniform"), base = 0.95, power = 2,
                         nu = 3, sigma_guess = NULL, sigma_quantile = 0.9) {
  splits <- check_choice(splits, "splits", c("hard", "soft"))
  prior <- list(
    trees = check_count(trees %||% split_defaults[[splits]]$trees, "trees", max = limits$trees),
    splits = splits,
    scale = check_number(scale, "scale", 1 / limits$scale, limits$scale),
    shrink = check_flag(shrink, "shrink"),
    sparse = check_flag(sparse, "sparse"),
    cuts = check_choice(cuts, "cuts", c("quantile", "uniform")),
    base = check_number(base, "base", max = 1),
    power = check_number(power, "power", closed = TRUE),
    nu = check_number(nu, "nu"),
    sigma_guess = if (!is.null(sigma_guess)) check_number(sigma_guess, "sigma_guess"),
    sigma_quantile = check_number(sigma_quantile, "sigma_quantile", max = 1)
  )
  structure(prior, class = "vcbart_prior")
}

#' @export
print.vcbart_prior <- function(x, ...) {
  cat("Prior of a varying-coefficient BART model\n")
  print_fields(vapply(x, function(value) format(value %||% "from the outcome's sd"), ""))
  invisible(x)
}

#' Check the `prior` argument, which may have been edited since it was made
#' @param prior Object from `vcbart_prior()`.
#' @noRd
check_prior <- function(prior) {
  if (!inherits(prior, "vcbart_prior")) {
    stop_input("{.arg prior} must come from {.fn vcbart_prior}, not be {describe_value(prior)}.")
  }
  do.call("vcbart_prior", unclass(prior))
}

#' The engine's prior for each coefficient
#' @inheritParams check_prior
#' @param uses Named list of integer vectors: the modifiers of each coefficient.
#' @inheritParams learn_scaling
#' @noRd
coefficient_priors <- function(prior, uses, intercept, family) {
  leaf_sd <- prior$scale / sqrt(prior$trees) * (binary_families[[family]]$spread %||% 1)
  shrink <- prior$shrink & seq_along(uses) > intercept
  Map(engine_coefficient, modifiers = uses, leaf_sd = leaf_sd, shrink = shrink)
}

#' The engine's prior that all coefficients share
#' @inheritParams check_prior
#' @inheritParams standardise
#' @noRd
shared_prior <- function(prior, scaling) {
  guess <- if (is.null(prior$sigma_guess)) {
    split_defaults[[prior$splits]]$sigma_share * scaling$y_spread / scaling$y_sd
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
  soft <- prior$splits == "soft"
  engine_prior(prior$trees, prior$nu, lambda, soft, prior$sparse, prior$base, prior$power)
}
