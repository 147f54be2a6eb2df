# Terms such as `scale(x)` and `poly(x, 2)` take constants from all the rows. The first pass
# evaluates only their arguments. Each shard sums those up in a few weighted *nodes*, which have the
# same moments as its values (Gauss's quadrature). So do the nodes of all shards, for all values.

# These many nodes give the constants of polynomials of any lower degree. Splines need none.
basis_nodes <- c(scale = 2L, poly = 16L, ns = 0L, bs = 0L)

#' What such a term is computed from; any other expression is left as it is
#' @inheritParams outside_names
#' @noRd
basis_argument <- function(expression, columns) {
  if (!rlang::is_call(expression, names(basis_nodes))) {
    return(expression)
  }
  arguments <- as.list(expression)[-1]
  arguments <- unname(arguments[rlang::names2(arguments) %in% c("", "x")])
  arguments <- Filter(function(own) any(all.vars(own) %in% columns), arguments)
  if (length(arguments) == 1) arguments[[1]] else as.call(c(quote(cbind), arguments))
}

#' The `role`, the `name` and the number of `nodes` of each term that needs some
#' @inheritParams check_overlap
#' @inheritParams outside_names
#' @noRd
find_bases <- function(variables, columns) {
  bases <- map_inputs(variables, function(expression, name, role) {
    if (rlang::is_call(expression, names(which(basis_nodes > 0)))) {
      list(role = role, name = name, nodes = basis_nodes[[rlang::call_name(expression)]])
    }
  })
  Filter(length, unlist(unname(bases), recursive = FALSE, use.names = FALSE))
}

#' For each such term, the nodes of each of its columns in one shard
#' @inheritParams map_inputs
#' @param bases List from `find_bases()`.
#' @noRd
shard_nodes <- function(inputs, bases) {
  lapply(bases, function(basis) {
    values <- plain_column(inputs[[basis$role]][[basis$name]], basis$name, FALSE)
    if (!is.numeric(unclass(values))) check_text(values, basis$name)
    lapply(split_columns(values), function(own) gauss_nodes(own[is.finite(own)], basis$nodes))
  })
}

#' A matrix of nodes: their `value` and their `weight`
#' @inheritParams mean_and_sd
#' @param count Integer: the most nodes.
#' @noRd
gauss_nodes <- function(values, count) {
  distinct <- unique(values)
  if (length(distinct) <= 4 * count) {
    return(cbind(value = distinct, weight = tabulate(match(values, distinct), length(distinct))))
  }
  centre <- mean(values)
  steps <- recurrence(values - centre, 1 / length(values), count)
  jacobi <- diag(steps$alpha)
  jacobi[row(jacobi) == col(jacobi) + 1] <- steps$beta[-count]
  parts <- eigen(jacobi, symmetric = TRUE)
  cbind(value = centre + parts$values, weight = length(values) * parts$vectors[1, ]^2)
}

#' The recurrence of the orthonormal polynomials: `beta[k] p[k + 1] = (x - alpha[k]) p[k] - ...`
#' @inheritParams gauss_nodes
#' @param shares Double vector that sums to 1, or one share for all values.
#' @noRd
recurrence <- function(values, shares, count) {
  alpha <- beta <- double(count)
  current <- rep(1, length(values))
  before <- 0
  for (k in seq_len(count)) {
    alpha[[k]] <- sum(shares * values * current^2)
    following <- (values - alpha[[k]]) * current - before
    beta[[k]] <- sqrt(sum(shares * following^2))
    before <- beta[[k]] * current
    current <- following / beta[[k]]
  }
  list(alpha = alpha, beta = beta)
}

#' Variables with the constants that all the rows would give them
#' @inheritParams evaluate_variables
#' @inheritParams shard_nodes
#' @param nodes List with the `shard_nodes()` of each shard.
#' @noRd
with_constants <- function(variables, bases, nodes, data, env) {
  for (k in seq_along(bases)) {
    basis <- bases[[k]]
    given <- variables[[basis$role]][[basis$name]]
    call <- repeatable_call(given, evaluate_call(given, basis$name, data, env))
    columns <- do.call(Map, c(list(rbind), lapply(nodes, `[[`, k)))
    settle <- if (rlang::is_call(given, "scale")) scale_constants else poly_constants
    variables[[basis$role]][[basis$name]] <- settle(call, given, columns, env)
  }
  variables
}

#' A call of `scale()` with those constants
#' @param call,given Calls: with the constants of a sample, and as the user wrote it.
#' @param columns List with a matrix of nodes for each column.
#' @inheritParams evaluate_variables
#' @noRd
scale_constants <- function(call, given, columns, env) {
  given <- match.call(scale, given)
  call <- match.call(scale, call)
  is_learnt <- function(name) isTRUE(tryCatch(eval(given[[name]] %||% TRUE, env), error = identity))
  if (is_learnt("center")) {
    call$center <- vapply(columns, function(own) stats::weighted.mean(own[, 1], own[, 2]), 0)
  }
  if (is_learnt("scale")) {
    call$scale <- unlist(Map(function(own, centre) {
      sqrt(sum(own[, 2] * (own[, 1] - centre)^2) / (sum(own[, 2]) - 1))
    }, columns, as.double(eval(call$center, env))))
  }
  call
}

#' A call of `poly()` with those constants. One that is raw, or has its own, is left as it is
#' @inheritParams scale_constants
#' @noRd
poly_constants <- function(call, given, columns, env) {
  sampled <- if (length(columns) == 1) list(call$coefs) else call$coefs
  degree <- length(sampled[[1]]$alpha)
  if (!is.null(given$coefs) || !degree %in% seq_len(basis_nodes[["poly"]] - 1)) {
    return(call)
  }
  coefs <- lapply(columns, function(own) {
    centre <- stats::weighted.mean(own[, 1], own[, 2])
    steps <- recurrence(own[, 1] - centre, proportions(own[, 2]), degree)
    list(alpha = centre + steps$alpha, norm2 = c(1, sum(own[, 2]) * cumprod(c(1, steps$beta^2))))
  })
  call$coefs <- if (length(columns) == 1) coefs[[1]] else coefs
  call
}

#' Refuse terms and subsets that would mean something else in each shard
#' @inheritParams formula_options
#' @noRd
check_rowwise <- function(frame) {
  env <- scope_environment(frame$scope)
  half <- seq_len(nrow(frame$data) / 2)
  map_inputs(frame$variables, function(expression, name, role) {
    if (!is.call(expression)) {
      return()
    }
    data <- frame$data[intersect(all.vars(expression), names(frame$data))]
    evaluate <- function(data) evaluate_call(expression, name, data, env)
    known <- list(data = data, values = suppressWarnings(evaluate(data)))
    if (!is_rowwise(evaluate, known, lapply(known, take_rows, half))) {
      stop_input(
        "{.var {name}} depends on the other rows, so it would mean something else in each shard.",
        i = "Write its constants as numbers, or use {.fn scale} or {.fn poly} on their own."
      )
    }
  })
  if (length(frame$na.action) > 0) {
    stop_input(
      "A term has values in each shard alone, but lacks some when their rows are put together.",
      i = "Most likely the shards write a date in different ways. Let {.arg read} convert it, with
           the {.arg format} of each."
    )
  }
  if (nrow(frame$data) < nrow(frame$given)) {
    stop_input(
      "{.arg subset} depends on the other rows, so it would mean something else in each shard.",
      i = "Write its constants as numbers."
    )
  }
}
