# Modifiers as the engine takes them: the rules that each allows, and their values as numbers.

max_cuts <- 1023L

#' Describe the rules of one modifier
#' @param values Vector: the modifier in the rows that have weight.
#' @inheritParams conform_column
#' @param cuts `"quantile"`, `"uniform"`, or a double vector of cuts.
#' @param network List from `read_network()`, or `NULL`.
#' @noRd
describe_modifier <- function(values, type, name, cuts, network) {
  if (type$kind == "factor") {
    check_level_count(length(type$labels), name)
    if (is.null(network)) {
      return(engine_categorical(length(type$labels)))
    }
    return(network_modifier(network, type$labels, name))
  }
  if (length(values) == 0) stop_input("{.var {name}} is missing (NA) in every row with weight.")
  values <- modifier_values(values)
  lower <- min(values)
  upper <- max(values)
  if (!is.finite(upper - lower)) {
    stop_input("The range of {.var {name}} overflows.", i = "Use larger units for it.")
  }
  grid <- if (is.numeric(cuts)) {
    cuts_within(cuts, lower, upper, name)
  } else if (cuts == "quantile" || type$kind == "ordered") {
    quantile_cuts(values)
  }
  engine_ordered(lower, upper, as.double(grid))
}

#' A modifier's rules, with room for missing values
#' @inheritParams can_split
#' @inheritParams learn_type
#' @noRd
with_gaps <- function(modifier, name) {
  if (modifier$kind != "ordered") {
    modifier$levels <- modifier$levels + 1L
    check_level_count(modifier$levels, name)
  } else if (length(modifier$cuts) == 0) {
    modifier$cuts <- unique(even_cuts(modifier))
  }
  c(modifier, list(gaps = TRUE))
}

#' Cuts at equal steps over an ordered modifier's range
#' @inheritParams can_split
#' @noRd
even_cuts <- function(modifier) {
  modifier$lower + (modifier$upper - modifier$lower) * seq_len(max_cuts) / (max_cuts + 1)
}

#' Refuse more levels than the engine can number
#' @param levels Integer: the number of levels.
#' @inheritParams learn_type
#' @noRd
check_level_count <- function(levels, name) {
  if (levels > limits$levels) {
    stop_input(
      "{.var {name}} has {format_count(levels)} levels, but the limit is
       {format_count(limits$levels)}.",
      i = "Merge levels. If they identify subjects, pass the column as the subject instead."
    )
  }
}

#' Midpoints between neighbouring distinct values, at even quantiles
#' @param values Double vector.
#' @param most Integer: the most cuts.
#' @noRd
quantile_cuts <- function(values, most = max_cuts) {
  sorted <- sort.int(values, method = "radix")
  below <- which(sorted[-1L] > sorted[-length(sorted)])
  if (length(below) > most) {
    targets <- seq_len(most) / (most + 1) * length(sorted)
    next_gap <- findInterval(targets, below, left.open = TRUE) + 1L
    below <- below[unique(pmin(next_gap, length(below)))]
  }
  cuts <- sorted[below] / 2 + sorted[below + 1L] / 2
  # Between adjacent doubles the midpoint may round down, and then separates nothing.
  ifelse(cuts > sorted[below], cuts, sorted[below + 1L])
}

#' The given cuts that can separate training rows
#' @param cuts Double vector.
#' @param lower,upper Numbers: the training range.
#' @inheritParams learn_type
#' @noRd
cuts_within <- function(cuts, lower, upper, name) {
  cuts <- sort(unique(cuts[cuts > lower & cuts <= upper]))
  if (length(cuts) == 0 && lower < upper) {
    stop_input(
      "No cut of {.var {name}} in {.arg cutpoints_list} is within its range, {lower} to {upper}.",
      i = "Give cuts on the data's own scale."
    )
  }
  cuts
}

#' A modifier as numbers; levels count from 0
#' @param values Vector from `conform_column()`.
#' @noRd
modifier_values <- function(values) {
  if (is.factor(values)) as.integer(values) - 1 else as.double(values)
}

#' The engine's matrix of modifiers; a column that is not given holds 0
#' @param frame Data frame of conformed modifiers.
#' @param names Character vector: all the modifiers of the model.
#' @noRd
modifier_matrix <- function(frame, names) {
  z <- matrix(0, nrow(frame), length(names))
  for (name in names(frame)) {
    z[, match(name, names)] <- modifier_values(frame[[name]])
  }
  z
}

#' Can a rule on this modifier ever separate rows?
#' @param modifier List from `describe_modifier()`.
#' @param values Vector: the modifier in the rows that have weight.
#' @noRd
can_split <- function(modifier, values) {
  if (anyNA(values)) {
    return(TRUE)
  }
  if (modifier$kind == "ordered") {
    return(modifier$lower < modifier$upper)
  }
  sum(tabulate(values, modifier$levels) > 0) > 1
}

#' A network as the engine takes it, the same whatever its form and the order of its edges
#' @inheritParams network_type
#' @param labels Character vector: all the levels.
#' @noRd
network_modifier <- function(network, labels, name) {
  from <- match(network$from, labels) - 1
  to <- match(network$to, labels) - 1
  pair <- (pmin(from, to) * length(labels) + pmax(from, to))[from != to]
  pairs <- sort(unique(pair))
  edges <- cbind(as.integer(pairs %/% length(labels)), as.integer(pairs %% length(labels)))
  weights <- network$weights[from != to]
  weights <- if (length(unique(weights)) > 1) as.vector(tapply(weights, match(pair, pairs), mean))
  islands <- labels[!(seq_along(labels) - 1) %in% edges]
  if (length(islands) > 0) {
    hint <- near_match(islands, setdiff(labels, islands)) %||% "Check that this is not a typo."
    inform_input(
      "In the network of {.var {name}}, no edge reaches {listing(islands)}: each is an island.",
      i = verbatim(hint)
    )
  }
  engine_categorical(length(labels), edges, as.double(weights))
}
