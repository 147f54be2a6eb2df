# The one description of a model, which both interfaces build and the engine runs.

#' Validate inputs and describe their model
#'
#' @param inputs List from `plain_inputs()`.
#' @param terms Terms object for the covariates, with no response or offset.
#' @param options List of:
#'   * `family`, from `new_family()`, and `exchangeable`, a logical;
#'   * `prior`, from `vcbart_prior()`, and `auto`, which is `TRUE` for `roles = "auto"`;
#'   * `allowed`, a function of the covariate matrix that gives each coefficient's modifiers;
#'   * `own_intercept`, which is `TRUE` if the user chose the intercept's modifiers;
#'   * `mapped`, which is `TRUE` if a spatial process is there as a guard;
#'   * `variance`, a character vector of the modifiers of sigma;
#'   * `terms`, the expressions of the covariates and the modifiers, if there is a formula;
#'   * `group_terms`, from `read_groups()`, if there are any;
#'   * `noise`, from `read_noise()`, and `gaps`, which is `TRUE` if modifiers may be missing;
#'   * `sampled`, which is `TRUE` if there are sampling weights that bear on the model;
#'   * `follow_up`, the name of the modifier that is a hazard model's time;
#'   * `networks`, `types` and `cuts`, lists named by modifier, for those that have their own.
#' @return A list of the conformed `inputs`, their `rows`, the `design` that encodes new rows, and
#'   the `spec` of the model.
#' @noRd
describe_model <- function(inputs, terms, options) {
  check_combination(options$family, list(
    exchangeable = options$exchangeable, variance = length(options$variance) > 0,
    weights = length(inputs$weights) > 0, trials = is.matrix(inputs$outcome[[1]]),
    noisy = length(options$noise) > 0, serial = any(vapply(options$group_terms, is_serial, NA)),
    spatial = length(inputs$coordinates) > 0, terms = options$terms,
    sampled = isTRUE(options$sampled), auto = isTRUE(options$auto),
    grouped = length(options$group_terms) > 0, shrunk = options$prior$shrink || isTRUE(options$auto)
  ))
  check_row_count(nrow(inputs$outcome))
  check_complete(inputs, isTRUE(options$gaps))
  types <- learn_types(inputs, options$family, options$types)
  inputs <- conform_inputs(inputs, types)
  inputs$modifiers[] <- lapply(inputs$modifiers, merge_modifier)
  single <- vapply(types$covariates, function(type) has_levels(type) & length(type$labels) < 2, NA)
  check_varies(single, "covariate")
  design <- list(terms = terms, contrasts = NULL, types = types)
  weights <- encode_outcome(inputs, design)$weights
  design$groups <- learn_groups(options$group_terms, inputs, weights)
  if (length(inputs$coordinates) > 0) design$space <- learn_space(inputs, types, weights)
  if (length(options$noise) > 0) design$noise <- options$noise
  rows <- encode_rows(inputs, design)
  options$family$check_rows(rows, inputs)
  design["contrasts"] <- list(attr(rows$x, "contrasts"))
  spec <- model_spec(inputs, rows, design, options)
  check_slope_origins(design$groups, inputs$random)
  check_empty_levels(inputs$covariates, rows, options$family)
  list(inputs = inputs, rows = rows, design = design, spec = spec)
}

#' Refuse too few rows, or too many
#' @param n Integer: the number of rows.
#' @noRd
check_row_count <- function(n) {
  if (n > limits$rows) {
    stop_input("There are {format_count(n)} rows, but the limit is {format_count(limits$rows)}.")
  }
  if (n < 2) {
    stop_input(
      "A model needs at least 2 rows, but there {?is/are} {n}.",
      i = "Rows with a missing value or a weight of 0, or outside {.arg subset}, do not count."
    )
  }
}

#' All that the engine needs besides the rows
#' @inheritParams describe_model
#' @inheritParams slice_rows
#' @inheritParams encode_rows
#' @noRd
model_spec <- function(inputs, rows, design, options) {
  if (ncol(rows$x) == 0) {
    stop_input("The model has no coefficient.", i = "Keep the intercept, or add a covariate.")
  }
  prior <- options$prior
  auto <- isTRUE(options$auto)
  prior$shrink <- prior$shrink | auto
  intercept <- attr(design$terms, "intercept") == 1
  x <- rows$x
  allowed <- options$allowed(x)
  columns <- inputs$modifiers
  if (any(rows$weights == 0)) columns <- columns[weighted_index(rows), , drop = FALSE]
  rows <- weighted_rows(rows)
  check_row_count(rows$n)
  modifiers <- Map(modifier_rules, columns, design$types$modifiers, names(columns), list(options))
  time <- match(options$follow_up, names(columns))
  pieces <- describe_follow_up(rows, time, prior$pieces)
  modifiers <- with_time_rules(modifiers, pieces, rows, prior)
  splittable <- as.logical(Map(can_split, modifiers, columns))
  usable <- function(names) which(names(columns) %in% names & splittable)
  allowed[[1]] <- c(allowed[[1]], options$follow_up)
  uses <- lapply(allowed, usable)
  # Centring a covariate moves its coefficient's modifiers into the intercept.
  centred <- vapply(uses, function(used) intercept && all(used %in% uses[[1]]), NA)
  scaling <- learn_scaling(rows, centred, intercept, names(inputs$outcome), options$family)
  if (prior$adaptive) {
    if (!is.null(rows$weights)) scaling$weight_mean <- stats::median(rows$weights)
    scaling$mix <- orthogonalise(standardise(rows$x, scaling), product_partners(x, design, uses))
  }
  if (!prior$shrink) check_collinear(rows$x, scaling, intercept)
  if (options$exchangeable) check_subjects(rows$subject)
  replaceable <- all(intercept, !auto, !isTRUE(options$own_intercept))
  replaced <- replaceable & are_places(columns[setdiff(uses[[1]], time)], rows)
  if (replaced) {
    uses[[1]] <- intersect(uses[[1]], time)
    # A map's axes are arbitrary, so there is nothing to choose between them.
    prior$sparse <- prior$sparse & !prior$adaptive
  }
  spec <- list(
    family = options$family$name, exchangeable = options$exchangeable, intercept = intercept,
    scaling = scaling, modifiers = modifiers, variance = usable(options$variance),
    coefficients = coefficient_priors(prior, uses, modifiers, intercept, options$family),
    prior = shared_prior(prior, scaling)
  )
  if (length(design$groups) > 0) spec$groups <- describe_groups(rows, design, options$family)
  spec <- with_trading_groups(spec, rows)
  spec <- with_follow_up(spec, pieces)
  spec$process <- describe_process(design, options$family, replaced)
  if (isTRUE(options$mapped)) spec$process$is_guard <- TRUE
  if (auto) spec <- with_auto_roles(spec)
  outcome <- design$types$outcome[[1]]
  if (has_levels(outcome)) spec$levels <- outcome$labels
  if (length(design$noise) > 0) spec$noise <- describe_noise(spec, rows, design, x)
  spec
}

#' One modifier as the engine takes it
#' @inheritParams describe_modifier
#' @inheritParams describe_model
#' @noRd
modifier_rules <- function(values, type, name, options) {
  known <- if (anyNA(values)) values[!is.na(values)] else values
  cuts <- options$cuts[[name]] %||% options$prior$cuts
  modifier <- describe_modifier(known, type, name, cuts, options$networks[[name]])
  if (options$prior$adaptive) modifier <- rank_modifier(modifier, known)
  if (anyNA(values)) with_gaps(modifier, name) else modifier
}

#' Say when the subjects cannot identify rho
#' @inheritParams subject_codes
#' @noRd
check_subjects <- function(ids) {
  subjects <- max(subject_codes(ids))
  if (subjects == length(ids)) {
    inform_input("Every subject has one row, so rho is not identified: it follows its prior.")
  } else if (subjects == 1) {
    inform_input("There is only one subject, so rho is not identified apart from sigma.")
  }
}

#' A model and its rows, on the engine's scale
#' @param spec List from `model_spec()`.
#' @inheritParams slice_rows
#' @param rho Number: the starting correlation.
#' @noRd
as_engine_model <- function(spec, rows, rho = 0.5) {
  rows <- piece_rows(spec, weighted_rows(rows))
  rlang::exec(
    engine_model, !!!engine_weighted_outcome(spec, rows), !!!engine_variance(spec, rows),
    !!!engine_guards(spec, rows),
    x = standardise(rows$x, spec$scaling),
    coefficients = engine_coefficients(spec),
    prior = spec$prior,
    family = family_of(spec)$engine_name,
    subject = if (spec$exchangeable) subject_codes(rows$subject) else integer(),
    rho = rho,
    group_terms = c(engine_groups(spec, rows), absorbing_terms(spec, rows)),
    absorbing = is_absorbing(spec),
    noise = engine_noise(spec, rows),
    process = engine_process_at(spec, rows)
  )
}

#' The positions of the modifiers that some coefficient may split on
#' @inheritParams as_engine_model
#' @noRd
coefficient_modifiers <- function(spec) {
  sort(unique(unlist(lapply(spec$coefficients, `[[`, "modifiers"))))
}

#' Which coefficients have no modifiers?
#' @inheritParams as_engine_model
#' @noRd
are_constant <- function(spec) {
  unname(lengths(lapply(spec$coefficients, `[[`, "modifiers")) == 0)
}

#' The positions of the modifiers that have missing values in the training rows
#' @inheritParams as_engine_model
#' @noRd
modifiers_with_gaps <- function(spec) {
  which(vapply(spec$modifiers, function(modifier) isTRUE(modifier$gaps), NA))
}

#' The positions of the modifiers that only sigma varies with
#' @inheritParams as_engine_model
#' @noRd
variance_only <- function(spec) {
  setdiff(spec$variance, coefficient_modifiers(spec))
}
