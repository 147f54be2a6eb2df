# Outcome families, by the engine's names: "gaussian", "student", "probit" and "logit".

# `spread` stands in for the sd of the latent outcome; `error_sd` is that of the latent error.
# At 1, strong probit effects were shrunk and under-covered; at 2, constant ones were inflated.
binary_families <- list(
  probit = list(
    link = stats::qnorm, inverse = stats::pnorm, density = stats::dnorm, spread = 1.4, error_sd = 1
  ),
  logit = list(
    link = stats::qlogis, inverse = stats::plogis, density = stats::dlogis, spread = 2.4,
    error_sd = pi / sqrt(3)
  )
)

#' Is the outcome binary?
#' @param family String: the engine's name for the family.
#' @noRd
is_binary <- function(family) {
  family %in% names(binary_families)
}

#' The engine's name for the `family` argument
#' @param family Family object, family function or string.
#' @noRd
family_name <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(error) family)
  given <- if (inherits(family, "family")) paste0(family$family, "(", family$link, ")") else family
  known <- c(
    gaussian = "gaussian", "gaussian(identity)" = "gaussian", student = "student",
    binomial = "logit", "binomial(logit)" = "logit", "binomial(probit)" = "probit"
  )
  if (!rlang::is_string(given, names(known))) {
    stop_input(
      "{.arg family} must be {.code gaussian()}, {.code binomial(\"probit\")}, {.code binomial()}
       or {.val student}, not {describe_value(given)}."
    )
  }
  known[[given]]
}

#' Refuse the combinations that the model does not define
#' @inheritParams is_binary
#' @param exchangeable,variance,weights Logicals: does the model have these?
#' @noRd
check_combination <- function(family, exchangeable, variance, weights) {
  refuse <- function(refused, what, alternative) {
    if (refused) stop_input("The model does not define {what}.", i = "{alternative}")
  }
  refuse(
    family == "logit" & exchangeable, "a logit link with exchangeable errors",
    "Give the subjects as `random = ~ 1 | id`, or use `family = binomial(\"probit\")`."
  )
  refuse(
    variance & is_binary(family), "`variance` with a binary outcome",
    "Drop `variance`, and use those variables as modifiers."
  )
  refuse(
    variance & exchangeable, "`variance` with exchangeable errors",
    "Give the subjects as `random = ~ 1 | id`, or use `correlation = \"independent\"`."
  )
  refuse(
    weights & is_binary(family), "`weights` with a binary outcome",
    "Drop `weights`, and give one row for each trial."
  )
}

#' The type of the outcome
#' @inheritParams learn_type
#' @inheritParams is_binary
#' @noRd
outcome_type <- function(values, name, family) {
  if (!is_binary(family)) {
    return(list(kind = "numeric", labels = NULL))
  }
  labels <- if (is.factor(values) || is.character(values)) used_labels(values)
  check_varies(rlang::set_names(length(labels) == 1, name), "outcome")
  if (length(labels) > 2) {
    stop_input("The binary outcome {.var {name}} must have two levels, not {listing(labels)}.")
  }
  list(kind = "binary", labels = labels)
}

#' The outcome as numbers; the second level of a binary one is 1
#' @inheritParams conform_column
#' @noRd
conform_outcome <- function(values, type, name) {
  values <- plain_column(values, name, as_factor = FALSE)
  if (!is.null(type$labels)) {
    return(as.integer(conform_factor(values, type, name)) - 1)
  }
  if (is.logical(values) || inherits(values, "difftime")) values <- as.double(values)
  values <- conform_column(values, list(kind = "numeric"), name)
  other <- if (type$kind == "binary") setdiff(values, c(0, 1, NA, NaN))
  if (length(other) > 0) {
    stop_input(
      "The binary outcome {.var {name}} has the value {listing(other, '')}.",
      i = "Code it as 0 and 1, as logical, or as a factor with two levels."
    )
  }
  values
}

#' From the link scale to that of the outcome
#' @param linear Double vector or matrix.
#' @inheritParams is_binary
#' @noRd
inverse_link <- function(linear, family) {
  if (is_binary(family)) linear[] <- binary_families[[family]]$inverse(linear)
  linear
}
