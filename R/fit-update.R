# Fitting again. A call says `draws = n` or `data = X[[i]]`, whose meaning is gone when its caller
# returns. So a fit keeps the values of its arguments too, except for the data.

row_arguments <- c("subject", "weights", "offset", "subset", "sampling_weights")

#' The arguments that a call gives, as quosures
#' @param call Matched call.
#' @param frame Environment of the function that was called.
#' @noRd
quote_arguments <- function(call, frame) {
  lapply(rlang::set_names(names(call)[-1]), function(name) {
    eval(as.call(list(rlang::enquo, as.name(name))), frame)
  })
}

#' The call as the user would write it, even if `lapply()` or `do.call()` made it
#' @inheritParams quote_arguments
#' @param given List from `quote_arguments()`.
#' @inheritParams vcbart
#' @noRd
describe_call <- function(call, given, formula) {
  callee <- if (rlang::is_symbol(call[[1]], "vcbart")) call[[1]] else quote(fastVCBART::vcbart)
  call <- as.call(
    c(callee, lapply(Filter(Negate(rlang::quo_is_missing), given), rlang::quo_squash))
  )
  call$formula <- formula
  if (inherits(call$family, "family")) call$family <- family_call(call$family)
  detach_value(call)
}

#' The call that makes a family object
#' @param family Family object.
#' @noRd
family_call <- function(family) {
  rlang::call2(family$family, family$link, .ns = "stats")
}

#' What `update()` needs besides the call
#' @inheritParams describe_call
#' @inheritParams quote_arguments
#' @param read List from `formula_frame()`.
#' @return A list of the arguments' `values`, as plain data or expressions of the data's columns; of
#'   the `home` of each variable that the data and those expressions still refer to, by argument;
#'   and of their number of `rows`.
#' @noRd
keep_arguments <- function(given, frame, read) {
  given <- Filter(Negate(rlang::quo_is_missing), given)
  names <- rlang::set_names(setdiff(names(given), c("formula", "data", "progress")))
  values <- lapply(names, function(name) {
    if (name %in% row_arguments) {
      return(inline_constants(given[[name]], read$given))
    }
    value <- frame[[name]]
    if (name == "adjacency" && !is.null(value)) value <- Map(network_table, value, names(value))
    if (name == "family" && is.function(value)) value <- value()
    if (inherits(value, "family")) family_call(value) else value
  })
  outside <- lapply(values[names %in% row_arguments], outside_names, names(read$given))
  if (!is.null(given$data)) outside$data <- outside_names(rlang::quo_squash(given$data))
  home <- Map(variable_homes, outside, lapply(given[names(outside)], rlang::quo_get_env))
  list(values = detach_value(values), home = home, rows = nrow(read$given))
}

#' A network as a table of edges, in which a loop stands for each vertex
#' @inheritParams read_network
#' @noRd
network_table <- function(graph, name) {
  network <- suppressMessages(read_network(graph, name))
  loops <- setdiff(network$vertices, c(network$from, network$to))
  edges <- data.frame(from = c(network$from, loops), to = c(network$to, loops))
  if (length(network$weights) > 0) edges$weight <- c(network$weights, rep(1, length(loops)))
  edges
}

#' Labels of the environments in which variables are found
#' @param names Character vector.
#' @param env Environment to start from.
#' @noRd
variable_homes <- function(names, env) {
  vapply(names, function(name) {
    while (!identical(env, emptyenv()) && !exists(name, env, inherits = FALSE)) {
      env <- parent.env(env)
    }
    rlang::env_label(env)
  }, "")
}

#' @rdname vcbart-methods
#' @export
update.vcbart <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- check_fit(object)$call
  caller <- parent.frame()
  scope <- object$design$scope
  if (!missing(formula.)) {
    change <- as_given_formula(formula., caller, "formula.")
    if (!inherits(change, "formula")) {
      stop_input("{.arg formula.} must be a formula, not {describe_value(change)}.")
    }
    if (!"." %in% all.vars(change)) scope <- scope[!names(scope) %in% all.names(change)]
    changed <- stats::update(Formula::as.Formula(object$formula), change)
    call$formula <- detach_value(stats::formula(changed))
    # A formula with `|` gives the roles.
    if (length(changed)[[2]] == 2) call$roles <- object$arguments$values$roles <- NULL
  } else if (!rlang::is_call(call$formula, "~")) {
    call$formula <- detach_value(object$formula)
  }
  changes <- rlang::enquos(..., .unquote_names = FALSE)
  check_known(rlang::names2(changes), names(formals(vcbart)), "...", "an argument of vcbart()")
  shown <- as.call(utils::modifyList(as.list(call), lapply(changes, rlang::quo_squash)))
  if (!check_flag(evaluate, "evaluate")) {
    return(shown)
  }
  kept <- fitted_arguments(object)
  if (is.null(changes$data)) kept <- with_found_data(object, kept, caller)
  # A changed argument is looked up where it was written.
  changed <- Map(function(change, name) {
    if (name %in% row_arguments) change else call("quote", rlang::eval_tidy(change))
  }, changes, names(changes))
  arguments <- replace(replace(as.list(call)[-1], names(kept), kept), names(changed), changed)
  formula <- as_given_formula(call$formula, scope_environment(scope, caller), "formula")
  arguments$formula <- formula
  absent <- c(names(Filter(is.null, arguments)), names(Filter(rlang::quo_is_null, changes)))
  fit <- eval(as.call(c(vcbart, arguments[!names(arguments) %in% absent])), caller)
  fit$call <- detach_value(shown)
  # The new fit may have seen its data as a value.
  fit$arguments$home$data <- if (is.null(changes$data)) {
    object$arguments$home$data
  } else {
    variable_homes(outside_names(shown$data), rlang::quo_get_env(changes$data))
  }
  fit
}

#' The values of a fit's arguments. One from before there were guards has none
#' @inheritParams training_rows
#' @noRd
fitted_arguments <- function(fit) {
  values <- as.list(fit$arguments$values)
  if (is.null(fit$design$guards)) values$guard <- FALSE
  values
}

#' Put the fit's own rows among its arguments, unless its call still leads to its data
#'
#' As for `lm()`, the data are looked up again, so that edits and further columns count. But a
#' variable of the same name somewhere else stands in only if it holds the same rows.
#' @inheritParams training_rows
#' @param arguments Named list of the values of arguments.
#' @param caller Environment from which `update()` was called.
#' @noRd
with_training_data <- function(fit, arguments, caller) {
  data <- tryCatch(
    as_plain_frame(eval(fit$call$data, caller), "data"), error = function(error) NULL
  )
  loose <- setdiff(fit$design$columns, c(names(data), paste0("(", row_arguments, ")")))
  trained <- training_data(fit)
  moved <- vapply(fit$arguments$home, function(home) {
    any(variable_homes(names(home), caller) != home)
  }, NA)
  at_home <- !any(moved)
  found <- if (is.null(data)) {
    is.null(fit$call$data)
  } else {
    at_home || nrow(data) == fit$arguments$rows && !is.null(training_index(fit, data))
  }
  unchanged <- function(name) {
    values <- get0(name, caller)
    NROW(values) > 0 && (at_home || isTRUE(all.equal(values, trained[[name]])))
  }
  if (found && !any(moved[row_arguments], na.rm = TRUE) && all(vapply(loose, unchanged, NA))) {
    return(arguments)
  }
  if (nrow(trained) < (fit$arguments$rows %||% 0)) {
    inform_input(
      "The fit's {.arg data} cannot be found from here, so {.fn update} uses its own
       {format_count(nrow(trained))} rows, without those that it left out.",
      i = "Pass {.arg data} to start from all rows."
    )
  }
  with_own_rows(fit, arguments, trained)
}

#' The same for any kind of data. A fit has too few rows to stand in for shards or imputations
#' @inheritParams with_training_data
#' @noRd
with_found_data <- function(fit, arguments, caller) {
  classes <- if (is_sharded(fit)) "vcbart_shards" else if (is_imputed(fit)) imputed_classes
  if (is.null(classes) && is.null(fit$survey$design)) {
    return(with_training_data(fit, arguments, caller))
  }
  data <- tryCatch(eval(fit$call$data, caller), error = function(error) NULL)
  if (inherits(data, classes %||% design_classes)) {
    return(c(arguments, list(data = data)))
  }
  if (!is.null(classes)) {
    stop_input(
      "The fit's {if (is_sharded(fit)) 'shards' else 'imputations'} cannot be found from here.",
      i = "Pass them as {.arg data}."
    )
  }
  with_own_rows(fit, arguments, training_data(fit))
}

#' Put rows of the fit's training data among its arguments
#' @inheritParams with_training_data
#' @param trained Data frame: those rows.
#' @noRd
with_own_rows <- function(fit, arguments, trained) {
  variables <- fit$design$variables
  columns <- list(
    subject = only_column(variables$subject), weights = only_column(variables$weights),
    offset = variables$offset[["(offset)"]], subset = NULL, data = trained,
    sampling_weights = only_column(variables$sampling_weights)
  )
  if (!is.null(fit$survey$design)) {
    columns[c("data", "sampling_weights")] <- list(own_design(fit, trained), NULL)
  }
  replace(arguments, names(columns), columns)
}

#' Rows of a fit's training data, as a domain of its design
#' @inheritParams with_own_rows
#' @noRd
own_design <- function(fit, trained) {
  counted <- weighted_index(training_rows(fit, covariates = FALSE))
  index <- match(row.names(trained), row.names(fit$inputs$outcome)[counted])
  trained <- take_rows(trained, which(!is.na(index)))
  index <- index[!is.na(index)]
  weights <- fit$inputs$sampling_weights[[1]][counted[index]]
  new_design(trained, weights, slice_survey(fit$survey, index))
}
