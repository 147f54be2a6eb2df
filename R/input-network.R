# Networks in the forms that users have. Each is read into a list of `vertices`, and of `from`, `to`
# and `weights` with one element per edge. Vertices are known by their labels.

#' Read a network in any form
#' @param graph Edge table, named square matrix, `igraph`, `nb` or `sf`.
#' @param name String: the modifier that the network is for.
#' @noRd
read_network <- function(graph, name) {
  network <- if (inherits(graph, "igraph")) {
    read_igraph(graph)
  } else if (inherits(graph, c("sf", "sfc"))) {
    read_polygons(graph, name)
  } else if (inherits(graph, "listw")) {
    read_weighted_neighbours(graph, name)
  } else if (inherits(graph, "nb")) {
    read_neighbours(graph)
  } else if (is_adjacency_matrix(graph)) {
    read_adjacency_matrix(graph, name)
  } else {
    read_edge_table(graph, name)
  }
  ends <- c("vertices", "from", "to")
  network[ends] <- lapply(network[ends], as_labels)
  if (anyNA(unlist(network[ends]))) {
    stop_input("The network of {.var {name}} has a missing (NA) vertex.", i = "Drop such edges.")
  }
  network$vertices <- unique(unlist(network[ends], use.names = FALSE))
  check_edge_weights(network$weights[network$from != network$to], name)
  network
}

#' Read an igraph
#' @inheritParams read_network
#' @noRd
read_igraph <- function(graph) {
  rlang::check_installed("igraph")
  vertices <- igraph::vertex_attr(graph, "name") %||% seq_len(igraph::vcount(graph))
  ends <- igraph::as_edgelist(graph, names = FALSE)
  weights <- igraph::edge_attr(graph, "weight")
  list(vertices = vertices, from = vertices[ends[, 1]], to = vertices[ends[, 2]], weights = weights)
}

#' Read a neighbours list, in which 0 stands for no neighbour
#' @inheritParams read_network
#' @noRd
read_neighbours <- function(graph) {
  vertices <- attr(graph, "region.id") %||% seq_along(graph)
  from <- rep(seq_along(graph), lengths(unclass(graph)))
  to <- unlist(graph, use.names = FALSE)
  list(vertices = vertices, from = vertices[from[to > 0]], to = vertices[to[to > 0]])
}

#' Read a neighbours list with its weights, in which a weight of 0 is no edge
#' @inheritParams read_network
#' @noRd
read_weighted_neighbours <- function(graph, name) {
  network <- read_neighbours(graph$neighbours)
  weights <- as.double(unlist(graph$weights, use.names = FALSE))
  kept <- !weights %in% 0
  if (identical(graph$style, "W") && length(unique(weights[kept])) > 1) {
    inform_input(
      "The network of {.var {name}} has row-standardised weights, which differ by direction. Each
       edge gets their mean.",
      i = "For equal weights, pass its {.field neighbours} alone."
    )
  }
  c(network["vertices"], lapply(network[c("from", "to")], `[`, kept), list(weights = weights[kept]))
}

#' Is it a square matrix, and not an edge table that happens to be square?
#' @inheritParams read_network
#' @noRd
is_adjacency_matrix <- function(graph) {
  square <- length(dim(graph)) == 2 && nrow(graph) == ncol(graph)
  named <- square && !is.null(rownames(graph)) && setequal(rownames(graph), colnames(graph))
  named || square && (ncol(graph) > 3 || inherits(graph, "Matrix"))
}

#' Read a dense or sparse square matrix
#' @inheritParams read_network
#' @noRd
read_adjacency_matrix <- function(graph, name) {
  if (is.data.frame(graph)) graph <- as.matrix(graph)
  rows <- rownames(graph) %||% colnames(graph)
  columns <- colnames(graph) %||% rows
  if (is.null(rows) || !setequal(rows, columns) || anyDuplicated(rows)) {
    stop_input(
      "The adjacency matrix of {.var {name}} needs the same distinct names on rows and columns.",
      i = "Set its {.fn dimnames} to the levels of {.var {name}}."
    )
  }
  locate <- if (inherits(graph, "Matrix")) Matrix::which else which
  ends <- locate(graph != 0 | is.na(graph), arr.ind = TRUE)
  weights <- graph[ends]
  if (is.logical(weights)) weights <- as.double(weights)
  list(vertices = rows, from = rows[ends[, 1]], to = columns[ends[, 2]], weights = weights)
}

#' Read a table of edges, with weights in an optional third column
#' @inheritParams read_network
#' @noRd
read_edge_table <- function(graph, name) {
  if (!(is.data.frame(graph) || is.matrix(graph)) || !ncol(graph) %in% 2:3) {
    stop_input(
      "The network of {.var {name}} must be a table of edges with two columns (and weights in an
       optional third), a named square matrix, an {.cls igraph}, an {.cls nb} or an {.cls sf}.",
      i = separator_hint(graph)
    )
  }
  edges <- as.data.frame(graph)
  numbered <- is.numeric(edges[[1]]) && all(edges[[1]] == seq_len(nrow(edges)))
  if (length(edges) == 3 && names(edges)[[1]] %in% c("X", "...1") && isTRUE(numbered)) {
    stop_input("The edge table of {.var {name}} starts with row numbers.", i = "Drop that column.")
  }
  weights <- if (length(edges) == 3) utils::type.convert(as.vector(edges[[3]]), as.is = TRUE)
  ends <- lapply(edges[1:2], plain_ids, name, as_factor = NA)
  list(vertices = character(), from = ends[[1]], to = ends[[2]], weights = weights)
}

#' Refuse weights with which a random walk could not cover the network
#' @param weights Vector with one element per edge, or `NULL`.
#' @inheritParams read_network
#' @noRd
check_edge_weights <- function(weights, name) {
  if (length(weights) == 0) {
    return(invisible())
  }
  if (!is.numeric(weights) || !all(is.finite(weights) & weights > 0)) {
    stop_input("The edge weights of {.var {name}} must be positive numbers, with no NA or Inf.")
  }
  if (max(weights) / min(weights) > limits$weight_ratio) {
    stop_input(
      "The largest edge weight of {.var {name}} is over {format_count(limits$weight_ratio)} times
       the smallest.",
      i = "Drop the weakest edges, or bring the weights closer together."
    )
  }
}

#' The type of a modifier on a network: the data's levels, then the vertices without rows
#' @inheritParams learn_type
#' @param network List from `read_network()`.
#' @noRd
network_type <- function(values, network, name) {
  labels <- used_labels(values)
  if (!any(labels %in% network$vertices)) {
    hint <- near_match(labels, network$vertices) %||% "Label both in the same way."
    stop_input(
      "The network of {.var {name}} shares no label with the data.",
      x = "The data have {listing(labels)}; the network has {listing(network$vertices)}.",
      i = verbatim(hint)
    )
  }
  list(kind = "factor", labels = union(labels, sort(network$vertices, method = "radix")))
}
