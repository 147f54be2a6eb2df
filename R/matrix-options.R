# The arguments of the matrix interface that set the rules and the prior.

#' Options for `describe_model()`
#' @inheritParams matrix_inputs
#' @param modifiers Data frame of all modifiers.
#' @inheritParams layout_modifiers
#' @noRd
matrix_options <- function(args, modifiers, layout) {
  continuous <- seq_along(modifiers) <= length(layout$Z_cont)
  trees <- if (!is.null(args$M)) check_count(args$M, "M", max = limits$trees)
  prior <- vcbart_prior(trees, check_choice(args$splits, "splits", c("hard", "soft")),
    sparse = args$sparse, cuts = "uniform", nu = args$nu, adaptive = FALSE
  )
  categorical <- categorical_options(args, modifiers[!continuous])
  list(
    family = gaussian_family(), exchangeable = !is.null(args$rho), prior = prior,
    allowed = function(x) stats::setNames(rep(list(names(modifiers)), ncol(x)), colnames(x)),
    cuts = continuous_cuts(args, modifiers[continuous]),
    networks = lapply(categorical, `[[`, "network"),
    types = lapply(categorical, `[[`, "type")
  )
}

#' Check one flag per column; a single one serves for all
#' @inheritParams check_count
#' @param count Integer: the number of columns.
#' @param default Logical: the flag if `value` is `NULL`.
#' @noRd
check_flags <- function(value, arg, count, default) {
  value <- value %||% default
  if (!(is.logical(value) || is.numeric(value)) || !all(value %in% 0:1) ||
    !length(value) %in% c(1, count)) {
    stop_input("{.arg {arg}} must be TRUE or FALSE for each of the {count} column{?s}.")
  }
  rep_len(as.logical(value), count)
}

#' Check a list with one entry per column; `NULL` is a list of `NULL`
#' @inheritParams check_flags
#' @noRd
check_entries <- function(value, arg, count) {
  if (!is.null(value) && (!rlang::is_bare_list(value) || length(value) > count)) {
    stop_input("{.arg {arg}} must be a list with one entry for each of the {count} column{?s}.")
  }
  unname(as.list(value)[seq_len(count)])
}

#' The cuts of the continuous modifiers that have their own
#' @inheritParams matrix_inputs
#' @param columns Data frame of the continuous modifiers.
#' @noRd
continuous_cuts <- function(args, columns) {
  if (length(columns) == 0) {
    return(list())
  }
  uniform <- check_flags(args$unif_cuts, "unif_cuts", length(columns), TRUE)
  grids <- check_entries(if (!all(uniform)) args$cutpoints_list, "cutpoints_list", length(columns))
  Map(function(values, name, uniform, grid) {
    if (column_kind(values) == "factor" && !is.logical(values)) {
      check_text(values, name)
      stop_input("{.var {name}} is categorical.", i = "Move it to {.arg Z_cat_train}.")
    }
    if (uniform) {
      return(NULL)
    }
    if (!is.numeric(unclass(grid)) || !all(is.finite(grid))) {
      stop_input("{.arg cutpoints_list} needs finite cuts for {.var {name}}, which is not uniform.")
    }
    as.double(grid)
  }, columns, names(columns), uniform, grids)
}

#' The `type` and `network` of each categorical modifier
#' @inheritParams matrix_inputs
#' @param columns Data frame of the categorical modifiers.
#' @noRd
categorical_options <- function(args, columns) {
  count <- length(columns)
  if (count == 0) {
    return(list())
  }
  linked <- check_flags(args$graph_split, "graph_split", count, FALSE)
  levels <- check_entries(args$cat_levels_list, "cat_levels_list", count)
  graphs <- check_entries(if (any(linked)) args$edge_mat_list, "edge_mat_list", count)
  Map(function(values, name, levels, linked, graph) {
    if (linked && is.null(graph)) {
      stop_input("{.arg edge_mat_list} needs edges for {.var {name}}, as {.arg graph_split} asks.")
    }
    labels <- declared_labels(values, levels, name)
    network <- if (linked) coded_network(read_network(graph, name), values, labels, name)
    list(type = categorical_type(values, labels, network, name), network = network)
  }, columns, names(columns), levels, linked, graphs)
}

#' The type of a categorical modifier, or `NULL` to learn it as for any column
#' @inheritParams coded_network
#' @noRd
categorical_type <- function(values, labels, network, name) {
  if (!is.null(network)) {
    type <- network_type(values, network, name)
    return(list(kind = type$kind, labels = labels %||% type$labels))
  }
  check_codes(values, name)
  coded <- !is.factor(values) && all(grepl("^-?[0-9]+$", used_labels(values)))
  if (coded) labels <- labels %||% used_labels(values)
  if (!is.null(labels) && !is.ordered(values)) list(kind = "factor", labels = labels)
}

#' Refuse numbers that cannot be codes
#' @inheritParams learn_type
#' @noRd
check_codes <- function(values, name) {
  if (is.numeric(values) && any(check_finite(values, name) != round(values), na.rm = TRUE)) {
    stop_input(
      "{.var {name}} in {.arg Z_cat_train} has fractions, which are not codes.",
      i = "Move it to {.arg Z_cont_train}, or make it a factor."
    )
  }
}

#' The labels that `cat_levels_list` declares for a column, or `NULL`
#' @inheritParams learn_type
#' @param levels Vector or `NULL`: the column's entry.
#' @noRd
declared_labels <- function(values, levels, name) {
  if (is.null(levels)) {
    return(NULL)
  }
  if (!is.atomic(levels) || anyNA(levels) || anyDuplicated(levels)) {
    stop_input("{.arg cat_levels_list} must list each level of {.var {name}} once.")
  }
  labels <- as_labels(as.vector(levels))
  if (is.factor(values) && identical(labels, level_codes(nlevels(values)))) {
    return(as_labels(levels(values)))
  }
  check_known(used_labels(values), labels, name, "in `cat_levels_list`")
  labels
}

#' The labels of codes from 0
#' @param count Integer: the number of levels.
#' @noRd
level_codes <- function(count) {
  as.character(seq_len(count) - 1L)
}

#' A network whose vertices are labels, even if it was given as the codes of a factor's levels
#' @inheritParams network_type
#' @param labels Character vector from `declared_labels()`, or `NULL`.
#' @noRd
coded_network <- function(network, values, labels, name) {
  levels <- labels %||% if (is.factor(values)) as_labels(levels(values))
  codes <- level_codes(length(levels))
  coded <- all(network$vertices %in% codes) && !all(network$vertices %in% levels)
  if (coded && !is.numeric(values)) {
    ends <- c("vertices", "from", "to")
    network[ends] <- lapply(network[ends], function(end) levels[match(end, codes)])
  }
  if (!is.null(labels)) {
    check_known(network$vertices, labels, "edge_mat_list", "in `cat_levels_list`")
  }
  network
}

#' Put `mu0`, `tau` and `lambda` in place of the default prior
#' @inheritParams as_engine_model
#' @inheritParams matrix_inputs
#' @noRd
override_prior <- function(spec, args) {
  fields <- c(mu0 = "leaf_mean", tau = "leaf_sd")
  count <- length(spec$coefficients)
  for (arg in names(Filter(Negate(is.null), args[names(fields)]))) {
    if (length(args[[arg]]) != count) {
      stop_input("{.arg {arg}} must have {count} value{?s}: the intercept's, then each slope's.")
    }
    for (j in seq_len(count)) {
      least <- if (arg == "tau") 1 / limits$scale else -limits$scale
      value <- check_number(args[[arg]][[j]], arg, least, limits$scale)
      spec$coefficients[[j]][[fields[[arg]]]] <- value
    }
  }
  if (!is.null(args$lambda)) spec$prior$lambda <- check_number(args$lambda, "lambda")
  spec
}
