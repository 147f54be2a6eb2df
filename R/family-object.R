# A *family* is a list of all that R knows of one kind of outcome. Each is built in its own file,
# and other code asks it and never looks at its name. No member has a default, so a family that
# leaves one out cannot be built, and asking for one that does not exist is an error.
#
# Its functions know nothing of fits. They take:
#   rows   as from `encode_rows()`
#   own    the draws of the family's own parameters: draws x parameters, or `NULL`
#   law    the distribution of rows in each draw: see `marginal_law()`
#   case   the outcomes `y`, `latest` and `trials`, each repeated for every draw; and `own`
family_members <- c(
  name = "String, which fits store.",
  engine_name = "String: the name of the engine's family.",
  asked_as = "Character vector: strings, or `family(link)` of family objects, that ask for it.",
  link = "String, as for `make.link()`.",
  as_stats = "Function of `own`: the object that `family()` gives.",

  # The outcome.
  outcome_type = "Function of the outcome, its name and whether there are weights: its type.",
  plain = "Logical: is the outcome a number that equals the linear predictor plus an error?",
  timed = "Logical: is the linear predictor a log hazard, which changes over a row's follow-up?",
  takes = "Character vector: which it allows of `exchangeable`, `variance` and the two weights.",
  check_call = "Function of the `call`, as in `check_combination()`: its further refusals.",
  check_rows = "Function of rows and inputs: refuses what it cannot fit, or what costs too much.",
  extremes = "Function of rows: a list that flags the rows at each end of the outcome's range.",

  # The model.
  has_sigma = "Logical: do the errors have a scale? If not, weights count copies of a row.",
  spread = "Number that stands in for the sd of the latent outcome, in the priors.",
  scaling = "Function of rows, whether there is an intercept, and the outcome's name.",
  engine_outcome = "Function of the spec, rows and a centre: its part of `engine_model()`.",
  own_field = "String: the field of a chain that holds `own`.",
  own_scales = "Logical: are those positive scales, which shards average in logs?",
  parameters = "Function of `own` and the spec: the draws that are reported, as a named list.",
  priors = "Character vector: their priors in words, named by the start of their names.",
  error_sd = "Function of `own`, the draws of sigma and the spec: the sd of the latent errors.",

  # The distribution. Results are draws x rows.
  density = "Function of a law and a case: the log density, with any `variance` integrated out.",
  slopes = "Function of a law and a case: the `score` and `curvature` of that; `NULL` if `plain`.",
  errors = "Function of a count: so many random errors of scale 1.",
  draw = "Function of a law, a case and such errors, which may be correlated: random outcomes.",
  subjects = "List from `subject_laws()` if it takes exchangeable errors, and else `NULL`.",

  # Predictions.
  response = "Function of the linear predictor, `own` and the spec: `type = \"response\"`.",
  mean = "Function of that, and of the errors' scale, which is computed if used: the mean.",
  centre = "Function of draws of the linear predictor and their summaries: see `plain_centre()`.",
  probabilities = "List of functions, named by the types of prediction that have several columns.",
  predictable = "Character vector: the types of prediction that have a prediction interval.",
  new_outcomes = "Function of a law and `own`: outcomes at even quantiles, on the link's scale.",
  interval = "Function of those, `own` and a summariser: the interval on their own scale.",
  latent_residuals = "Logical: are residuals the expected latent errors?",
  fitted_label = "String: what a fitted value is, before the outcome's name.",

  # Guards and checks.
  guards = "Function of rows: which of `variance` and `dispersion` may guard it, if any.",
  dispersed = "The family that takes its place under the guard of dispersion, or `NULL`.",
  as_normal = "Function of errors (rows x draws) and `own`: them as normal; if `plain`.",
  influence = "Function of errors (draws x rows) and `own`: scores over their slope; if `plain`.",
  completed = "Function of a law and a case: normal errors, the censored ones drawn; or `NULL`.",
  checks = "Function of rows: which of `tails`, `variance` and `dispersion` apply.",
  advice = "Character vector: what to do when one of those fails, named by check."
)

#' Build a family
#' @param ... Lists of members, and named members. Later ones replace earlier ones.
#' @noRd
new_family <- function(...) {
  given <- list(...)
  named <- nzchar(rlang::names2(given))
  members <- c(unlist(given[!named], recursive = FALSE), given[named])
  members <- members[!duplicated(names(members), fromLast = TRUE)]
  odd <- c(
    setdiff(names(family_members), names(members)), setdiff(names(members), names(family_members))
  )
  if (length(odd) > 0) {
    cli::cli_abort("A family must have exactly the listed members: see {.field {odd}}.")
  }
  structure(members, class = "vcbart_family")
}

#' @export
`$.vcbart_family` <- function(x, name) {
  if (!name %in% names(x)) cli::cli_abort("A family has no member {.field {name}}.")
  .subset2(x, name)
}

#' @export
`[[.vcbart_family` <- function(x, i) {
  `$.vcbart_family`(x, i)
}

#' Every family, by name. They are built once
#' @noRd
all_families <- local({
  built <- NULL
  function() {
    if (is.null(built)) {
      families <- list(
        gaussian_family(), student_family(), skew_normal_family(), lognormal_family(),
        logit_family(), probit_family(), ordinal_family(), poisson_family(), negbin_family(),
        hazard_family()
      )
      built <<- rlang::set_names(families, vapply(families, function(family) family$name, ""))
    }
    built
  }
})

#' The family of a name that was stored
#' @param name String.
#' @noRd
family_named <- function(name) {
  if (!rlang::is_string(name, names(all_families()))) {
    stop_input(
      "The fit's family is {describe_value(name)}, which this fastVCBART does not have.",
      i = "Update the package."
    )
  }
  all_families()[[name]]
}

#' The family of a model
#' @param spec List from `model_spec()`.
#' @noRd
family_of <- function(spec) {
  family <- family_named(spec$family)
  if (isTRUE(spec$guards$dispersion)) family$dispersed else family
}

#' The family that the `family` argument asks for
#' @param family Family object, family function or string.
#' @param sampled Logical: are intervals design-based, so that a quasi-family is its plain one?
#' @noRd
read_family <- function(family, sampled = FALSE) {
  given <- family_label(family)
  if (sampled && is_quasi(family)) given <- sub("^quasi", "", given)
  found <- Find(function(own) rlang::is_string(given, own$asked_as), all_families())
  if (is.null(found)) {
    usual <- vapply(all_families(), function(own) own$asked_as[[1]], "")
    objects <- grepl("(", usual, fixed = TRUE)
    calls <- listing(sub("\\((.*)\\)", "(\"\\1\")", usual[objects]), "`", Inf)
    stop_input(
      paste0(
        "{.arg family} must be ", calls, " or one of ", listing(usual[!objects], most = Inf),
        ", not {describe_value(given)}."
      ),
      i = if (rlang::is_string(given) && grepl("quasipoisson|^Negative Binomial", given)) {
        "For counts that vary more than Poisson ones, use {.val negbin}."
      }
    )
  }
  found
}

#' That argument as one of a family's `asked_as`, if it can be
#' @inheritParams read_family
#' @noRd
family_label <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(error) family)
  if (inherits(family, "family")) paste0(family$family, "(", family$link, ")") else family
}

#' Is it a quasi-family?
#' @inheritParams read_family
#' @noRd
is_quasi <- function(family) {
  given <- family_label(family)
  rlang::is_string(given) && grepl("^quasi(binomial|poisson)", given)
}

#' The names of the families of which something is true
#' @param holds Function of a family.
#' @noRd
families_with <- function(holds) {
  names(Filter(holds, all_families()))
}
