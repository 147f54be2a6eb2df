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
#'   of their number of `rows`; and of the hash of any `shards`.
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
  kept <- list(values = detach_value(values), home = home, rows = nrow(read$given))
  if (!is.null(read$shards)) kept$shards <- shards_hash(frame$data)
  kept
}

#' A hash of where shards get their rows
#' @param shards Object of class `vcbart_shards`.
#' @noRd
shards_hash <- function(shards) {
  read <- shards$read
  scope <- if (is_user_function(read)) capture_scope(read, environment(read))
  rlang::hash(list(shards$sources, shards$n, deparse(read), scope))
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
  if (is.null(changes$data)) kept <- with_training_data(object, kept, caller)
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
