# What a worker must know to turn a shard's rows into inputs. It is plain data, but for `read`.

# The fit keeps this many rows. It samples a large group in runs of `run` rows, not as a whole.
shard_sample <- list(rows = 10000L, run = 50L)

#' The plan of the first pass
#'
#' It has the `variables`, `subset`, `scope` and `na_action` that make inputs, the `groupings` whose
#' first must lie whole in a shard, and the `request` with its constants written in.
#' @inheritParams open_folder
#' @inheritParams formula_frame
#' @inheritParams describe_model
#' @inheritParams progress_bar
#' @noRd
plan_shards <- function(shards, request, options, progress) {
  refuse_shards(
    options$auto || options$prior$shrink, "`roles = \"auto\"` or `shrink`",
    "Each shard would drop the small effects that only all the rows can show. Choose the variables
     on a sample of the rows, and give a formula with `|`."
  )
  refuse_shards(
    length(request$measurement_error) > 0, "`measurement_error`",
    "Without the true covariates, the shards' errors cannot be joined. Fit a sample of the rows."
  )
  refuse_shards(
    !rlang::quo_is_missing(request$columns$sampling_weights), "`sampling_weights`",
    "Its intervals need the scores of all the rows together. Fit a sample of the rows."
  )
  refuse_shards(
    !is.null(request$grouping$spatial), "`spatial`",
    "Its rows all depend on each other. Fit a sample of the rows, or one region at a time."
  )
  plan <- c(shards[c("n", "read", "whole")], list(
    folder = open_folder(shards), temporary = is.null(shards$folder), keys = character(),
    progress = progress, family = options$family$name, na_action = request$na_action
  ))
  top <- map_shards(shards$sources[1], first_rows, plan, "Reading")[[1]]
  request$columns <- Map(shard_argument, request$columns, names(request$columns), list(top))
  request$subset <- shard_argument(request$subset, "subset", top)
  read <- suppressMessages(formula_variables(request, top))
  subset <- if (!rlang::quo_is_missing(request$subset)) rlang::quo_get_expr(request$subset)
  expressions <- c(unlist(read$variables, use.names = FALSE), subset)
  env <- environment(request$formula) %||% globalenv()
  scope <- capture_scope(unlist(read$variables, use.names = FALSE), env, names(top))
  if (is.language(subset)) {
    scope <- capture_scope(list(subset), rlang::quo_get_env(request$subset), names(top), scope)
  }
  plan <- c(plan, list(
    variables = map_inputs(read$variables, function(own, ...) basis_argument(own, names(top))),
    used = intersect(names(top), all.vars(as.expression(expressions))), subset = subset,
    scope = scope, bases = find_bases(read$variables, names(top)),
    dotted = "." %in% all.vars(request$formula)
  ))
  plan$groupings <- nested_groupings(read, top, plan)
  list(plan = plan, request = request, labels = attr(top, "labels"))
}

#' The first rows of a source, with the `labels` of its columns
#' @inheritParams on_shard
#' @noRd
first_rows <- function(source, plan) {
  data <- suppressWarnings(read_source(source, plan$read))
  top <- take_rows(data, seq_len(min(nrow(data), shard_sample$rows)))
  structure(top, labels = column_labels(data))
}

#' An argument such as `weights`, with its constants written in. It must be made of columns
#' @inheritParams column_argument
#' @noRd
shard_argument <- function(quosure, arg, data) {
  if (rlang::quo_is_missing(quosure)) {
    return(quosure)
  }
  value <- evaluate_argument(quosure, data, arg)
  expression <- inline_constants(quosure, data)
  valid <- all(
    NROW(value) == nrow(data), any(all.vars(expression) %in% names(data)),
    length(outside_names(expression, names(data))) == 0, arg != "subset" | is.logical(value)
  )
  # `column_argument()` deals with these.
  other <- any(is.null(value), rlang::is_string(value), rlang::is_formula(value))
  if (!valid && !other) {
    stop_input(
      "With shards, {.arg {arg}} must be computed from their columns, since each has its own rows.",
      i = if (arg == "subset") "Give a condition, such as {.code age >= 18}."
    )
  }
  rlang::quo_set_expr(quosure, if (valid) expression else value)
}

#' The groupings of a model, each as the `role` and the names that it groups `by`, outermost first
#' @param read List from `formula_variables()`.
#' @inheritParams column_argument
#' @inheritParams map_shards
#' @noRd
nested_groupings <- function(read, data, plan) {
  refuse_shards(
    any(vapply(read$group_terms, is_single_series, NA)), "a single `serial` series",
    "Its rows all depend on each other. With a series for each subject, write `~ time | id`."
  )
  role <- if (length(read$group_terms) > 0) "groups" else "subject"
  sets <- lapply(read$group_terms, `[[`, "by")
  if (role == "subject") sets <- as.list(names(read$variables$subject))
  sets <- sets[!duplicated(lapply(sets, sort))]
  ids <- evaluate_variables(read$variables[role], data, scope_environment(plan$scope), "data")
  ids <- plain_inputs(ids)[[role]]
  groups <- vapply(sets, function(by) length(unique(group_keys(ids[by]))), 0)
  groupings <- lapply(sets[order(groups, lengths(sets))], function(by) list(role = role, by = by))
  rlang::set_names(groupings, vapply(groupings, function(own) paste(own$by, collapse = ":"), ""))
}

#' A shard's inputs
#' @inheritParams nested_groupings
#' @return A list of the inputs as they were `evaluated` at all rows; of the `index` of the rows
#'   that count, and the plain `inputs` there; and of how many were `omitted` for missing values.
#' @noRd
shard_inputs <- function(data, plan) {
  env <- scope_environment(plan$scope)
  evaluated <- evaluate_variables(plan$variables, data, env, "data")
  inputs <- plain_inputs(evaluated)
  kept <- eval(plan$subset, data, env)
  rows <- if (is.null(kept) || any(kept, na.rm = TRUE)) {
    select_rows(inputs, kept, plan$na_action)
  } else {
    list(index = integer())
  }
  index <- rows$index %||% seq_len(nrow(data))
  for (weights in inputs$weights) index <- index[!weights[index] %in% 0]
  list(
    evaluated = evaluated, index = index, inputs = some_inputs(inputs, index),
    omitted = length(rows$na.action)
  )
}

#' Inputs at some rows, which are not copied if those are all
#' @inheritParams map_inputs
#' @inheritParams slice_rows
#' @noRd
some_inputs <- function(inputs, index) {
  if (length(index) == nrow(inputs$outcome)) inputs else lapply(inputs, take_rows, index)
}

#' Where each row stands in a random order
#'
#' A *unit* is what is dealt as a whole: a group of the outermost grouping, or else a row.
#' @param read List from `shard_inputs()`.
#' @inheritParams on_shard
#' @return A list of numbers from 0 to 1, by row: the hash of its `unit`, that of each `inner`
#'   group, and the `draw` by which it is sampled.
#' @noRd
row_hashes <- function(read, source, plan) {
  if (length(plan$groupings) == 0) {
    hash <- function(use) engine_hash(paste(use, source$number), read$index)
    return(list(unit = hash("unit"), inner = list(), draw = hash("draw")))
  }
  keys <- lapply(plan$groupings, function(own) group_keys(read$inputs[[own$role]][own$by]))
  hashes <- lapply(keys, engine_hash, 0)
  finest <- keys[[length(keys)]]
  group <- match(finest, finest)
  place <- order(order(group)) - match(group, sort(group))
  list(
    unit = hashes[[1]], inner = hashes[-1],
    draw = engine_hash(finest, 1 + place %/% shard_sample$run)
  )
}
