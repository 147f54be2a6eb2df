# From the arguments of `vcbart()` to a model. A *request* is a list of those that refer to the
# data: `formula`, `variance` and `measurement_error`; `grouping`, with `random`, `serial`,
# `spatial` and `correlation`; the quosures of `subject`, `offset` and both kinds of weights in
# `columns`, and of `subset`; `na_action`; whether the family is a `quasi` one, or `timed`; any
# `spare` columns, which `.` leaves out; and any `domain`, which says of each row whether `subset`
# may keep it.

#' Read a request in a data frame
#' @param request List: a request.
#' @param data Data frame, or `NULL` for the variables of the formula's environment.
#' @param settle Function of the variables and of that environment, which may give them constants.
#' @return The list of `training_frame()`, with the data as `given`, and the `formula`, `terms`,
#'   `modifiers`, `variance`, `group_terms` and `noise` of `formula_variables()`.
#' @noRd
formula_frame <- function(request, data, settle = function(variables, env) variables) {
  outcome <- formula_parts(request$formula)$outcome
  env <- environment(request$formula) %||% globalenv()
  data <- as_plain_frame(data %||% new_frame(list(), seq_len(NROW(eval(outcome, env)))), "data")
  kept <- evaluate_argument(request$subset, data, "subset")
  if (!all(request$domain)) {
    kept <- subset_index(kept %||% request$domain, data)
    kept <- kept[request$domain[kept]]
  }
  fixed <- c(request$spare, fixed_by_subset(request$subset, kept, data))
  read <- formula_variables(request, data, fixed)
  c(
    training_frame(
      settle(read$variables, env), read$data, env, kept, request$na_action, isTRUE(request$timed)
    ),
    read[c("formula", "terms", "modifiers", "variance", "group_terms", "noise")], list(given = data)
  )
}

#' The variables of a request, which are not yet evaluated
#' @inheritParams formula_frame
#' @param fixed Character vector: further columns that `.` leaves out.
#' @return A list of the `variables` by role, and the `data` with any that came from elsewhere; the
#'   `formula` and its `terms`; the expressions of the coefficients' `modifiers` and of the
#'   `variance`; the `group_terms` and the `noise`.
#' @noRd
formula_variables <- function(request, data, fixed = character()) {
  others <- list()
  extended <- data
  for (role in names(request$columns)) {
    column <- column_argument(request$columns[[role]], extended, role)
    others[[role]] <- column$variables
    extended <- column$data
  }
  grouping <- request$grouping
  groups <- read_groups(implied_random(grouping, others$subject), grouping$serial, others$subject)
  others$coordinates <- read_spatial(grouping$spatial)
  noise <- read_noise(request$measurement_error, data)
  sds <- unique(as.character(Filter(is.character, noise)))
  others$noise <- lapply(rlang::set_names(sds), as.name)
  taken <- unlist(lapply(c(unlist(others), groups$variables$groups), all.vars))
  parsed <- read_formula(request$formula, data, c(taken, fixed))
  check_overlap(parsed$variables, names(data))
  modifiers <- parsed$variables$modifiers
  variance <- request$variance
  if (!is.null(variance)) variance <- one_sided_variables(variance, modifiers, "variance")
  variables <- c(
    parsed$variables, others[c("subject", "weights")],
    Filter(length, c(groups$variables, others[c("noise", "sampling_weights", "coordinates")]))
  )
  names(others$offset) <- rep("(offset)", length(others$offset))
  variables$offset <- c(variables$offset, others$offset)
  variables$modifiers[names(variance)] <- variance
  c(parsed[c("formula", "terms")], list(
    variables = variables, data = extended, modifiers = modifiers, variance = variance,
    group_terms = groups$terms, noise = noise
  ))
}

#' Read the arguments of `vcbart()` that shape the model, as options for `describe_model()`
#' @param frame List from `formula_frame()`.
#' @inheritParams vcbart
#' @param family Object from `new_family()`.
#' @noRd
formula_options <- function(frame, correlation, modifiers, adjacency, family) {
  narrowed <- check_named_list(modifiers, "modifiers", "list(income = ~ age)")
  graphs <- check_named_list(adjacency, "adjacency", "list(region = edges)")
  columns <- frame$inputs$modifiers
  linked <- check_known(names(graphs), names(columns), "adjacency", "a modifier")
  networks <- Map(read_network, graphs, linked)
  check_noisy_covariates(frame)
  inform_group_weights(frame)
  list(
    gaps = TRUE, noise = frame$noise, sampled = !is.null(frame$survey), follow_up = frame$follow_up,
    terms = c(frame$variables$covariates, frame$variables$modifiers),
    exchangeable = is_exchangeable(frame, correlation) &&
      can_pool_subjects(frame, family, length(correlation) == 1),
    group_terms = frame$group_terms,
    allowed = function(x) allowed_modifiers(x, narrowed, frame$terms, frame$modifiers),
    own_intercept = "(Intercept)" %in% gsub("`", "", names(narrowed), fixed = TRUE),
    variance = names(frame$variance), mapped = isTRUE(frame$mapped),
    networks = networks,
    types = Map(network_type, columns[linked], networks, linked)
  )
}

#' The model of a frame, with what repeats its transforms, and the `data` that its inputs lack
#' @inheritParams formula_options
#' @inheritParams describe_model
#' @noRd
formula_model <- function(frame, options) {
  model <- describe_model(frame$inputs, frame$terms, options)
  model$design <- c(model$design, frame[c("variables", "scope")], list(columns = names(frame$data)))
  model$design$labels <- column_labels(frame$given[names(frame$given) %in% names(frame$data)])
  with_sampling(c(model, list(data = share_columns(frame$data, model$inputs))), frame$survey)
}
