# Outcome families, by the engine's names.

#' What sets a family apart
#' @param outcome String: the kind of its outcome.
#' @param link String, as for [stats::make.link()].
#' @param spread Number that stands in for the sd of the latent outcome; `NULL` if there is a sigma.
#' @param error_sd Number: the sd of the latent error, if that is fixed.
#' @param takes Character vector: which of `"exchangeable"`, `"variance"` and `"weights"` it takes.
#' @noRd
family_traits <- function(outcome, link = "identity", spread = NULL, error_sd = NULL,
                          takes = "weights") {
  as.list(environment())
}

# With a spread of 1, strong probit effects were shrunk and under-covered; with 2, constant ones
# were inflated.
families <- list(
  gaussian = family_traits("numeric", takes = c("exchangeable", "variance", "weights")),
  student = family_traits("numeric", takes = c("exchangeable", "variance", "weights")),
  skew_normal = family_traits("numeric"),
  lognormal = family_traits("survival", "log", takes = "variance"),
  probit = family_traits("binary", "probit", 1.4, 1, takes = c("exchangeable", "weights")),
  logit = family_traits("binary", "logit", 2.4, pi / sqrt(3)),
  ordinal = family_traits("ordered", "probit", 1.4, 1),
  poisson = family_traits("count", "log", 1),
  negbin = family_traits("count", "log", 1)
)

#' Does a family take this kind of outcome?
#' @param family String: the engine's name for the family.
#' @param kinds Character vector, as in `family_traits()`.
#' @noRd
takes_outcome <- function(family, kinds) {
  families[[family]]$outcome %in% kinds
}

#' Do the errors have a scale? If not, weights count copies of a row
#' @inheritParams takes_outcome
#' @noRd
has_sigma <- function(family) {
  is.null(families[[family]]$spread)
}

#' The engine's name for the `family` argument
#' @param family Family object, family function or string.
#' @noRd
family_name <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(error) family)
  given <- if (inherits(family, "family")) paste0(family$family, "(", family$link, ")") else family
  own <- c("student", "skew_normal", "negbin", "ordinal", "lognormal")
  known <- c(
    gaussian = "gaussian", "gaussian(identity)" = "gaussian", binomial = "logit",
    "binomial(logit)" = "logit", "binomial(probit)" = "probit", poisson = "poisson",
    "poisson(log)" = "poisson", rlang::set_names(own)
  )
  if (!rlang::is_string(given, names(known))) {
    stop_input(
      "{.arg family} must be {.code gaussian()}, {.code binomial()}, {.code binomial(\"probit\")},
       {.code poisson()} or one of {.val {own}}, not {describe_value(given)}.",
      i = if (rlang::is_string(given) && grepl("quasipoisson|^Negative Binomial", given)) {
        "For counts that vary more than Poisson ones, use {.val negbin}."
      }
    )
  }
  known[[given]]
}

#' Refuse the combinations that the model does not define
#' @param options List, as for `describe_model()`.
#' @param weights,trials Logicals: are there `weights`, and has the outcome two columns?
#' @noRd
check_combination <- function(options, weights, trials) {
  refuse <- function(refused, what, alternative) {
    if (refused) stop_input("The model does not define {what}.", i = "{alternative}")
  }
  family <- options$family
  exchangeable <- options$exchangeable
  variance <- length(options$variance) > 0
  lacks <- function(feature) !feature %in% families[[family]]$takes
  with_family <- function(feature) paste(feature, "with the", family, "family")
  as_random <- "Give the subjects as `random = ~ 1 | id`"
  refuse(
    exchangeable & lacks("exchangeable"), with_family("exchangeable errors"),
    paste0(as_random, if (family == "logit") ", or use `family = binomial(\"probit\")`", ".")
  )
  refuse(
    variance & lacks("variance"), with_family("`variance`"),
    "Drop `variance`, and use those variables as modifiers."
  )
  refuse(
    weights & lacks("weights"), with_family("`weights`"),
    "Drop `weights`. If they count people, give each person a row."
  )
  noisy <- length(options$noise) > 0
  with_subjects <- c(
    "`variance`" = variance, "`measurement_error`" = noisy,
    "counts of trials" = family == "probit" && (weights || trials)
  )
  refuse(
    exchangeable & any(with_subjects),
    paste(names(which(with_subjects))[[1]], "with exchangeable errors"),
    paste0(as_random, ", or use `correlation = \"independent\"`.")
  )
  refuse(
    noisy & any(vapply(options$group_terms, function(term) is.null(term$terms), NA)),
    "`measurement_error` with `serial`", "Drop `serial`, and give a random slope in time."
  )
}

#' From the link scale to that of the outcome
#' @param linear Double vector or matrix.
#' @inheritParams takes_outcome
#' @noRd
inverse_link <- function(linear, family) {
  link <- families[[family]]$link
  inverse <- switch(link, probit = stats::pnorm, logit = stats::plogis, log = exp)
  if (!is.null(inverse)) linear[] <- inverse(linear)
  linear
}
