# Tests of whether the errors of neighbouring places go together.

checked_neighbours <- 3L
fewest_checked_places <- 20L

#' The checks of each map that the data have
#'
#' They may need columns that the model does not use, so a fit makes them once and keeps them.
#' @inheritParams subject_checks
#' @param data Data frame: the data as they were given, or `NULL`.
#' @inheritParams cluster_checks
#' @noRd
spatial_checks <- function(fit, rows, whitened, data, index) {
  if (has_process(fit$spec) || is_sampled(fit$spec)) {
    return(NULL)
  }
  map <- data_map(fit, data, index)
  graphs <- if (is.null(map)) network_graphs(fit, rows) else list(place_graph(map))
  if (!is.null(map)) names(graphs) <- map$term
  graphs <- Filter(function(graph) length(unique(graph$group)) >= fewest_checked_places, graphs)
  judge_check("spatial", lapply(graphs, test_neighbours, whitened$few))
}

#' The map of the rows that have weight, as `fit_map()` gives it, and the `term` to type; or `NULL`
#' @inheritParams spatial_checks
#' @noRd
data_map <- function(fit, data, index) {
  columns <- at_weighted_rows(fit, evident_coordinates(fit$inputs$modifiers))
  typed <- term_expressions(fit, names(columns))
  types <- NULL
  if (length(columns) == 0) {
    columns <- utils::head(Filter(is_geometry, as.list(data)), isNamespaceLoaded("sf"))
    if (length(columns) == 0) columns <- evident_coordinates(as.list(data), planar = FALSE)
    typed <- lapply(names(columns), as.name)
    types <- Map(coordinate_type, columns, names(columns))
    columns <- lapply(columns, take_rows, index)
    if (length(columns) == 1) columns[[1]] <- conform_coordinates(columns[[1]], types[[1]], "")
  }
  map <- if (length(columns) > 0) guessed_map(columns, types)
  if (!is.null(map)) c(map, list(term = deparse1(sum_of(typed), backtick = TRUE)))
}

#' Each row's place as its `group`, and the pairs of neighbouring places as `edges`
#' @param map List from `fit_map()`.
#' @noRd
place_graph <- function(map) {
  places <- distinct_places(map$coordinates)
  group <- place_positions(map$coordinates, places)
  if (nrow(places) < fewest_checked_places) {
    return(list(group = group))
  }
  points <- space_points(places, map)
  nearest <- engine_nearest(points / map_size(points), checked_neighbours)
  edges <- cbind(pmin(c(nearest), c(col(nearest))), pmax(c(nearest), c(col(nearest)))) + 0
  list(group = group, edges = edges[!duplicated(engine_distinct_rows(edges)), ])
}

#' The same for each modifier on a network, as a named list
#' @inheritParams row_draws
#' @noRd
network_graphs <- function(fit, rows) {
  modifiers <- fit$spec$modifiers
  linked <- which(vapply(modifiers, `[[`, "", "kind") == "network")
  lapply(linked, function(k) list(group = rows$z[, k] + 1, edges = modifiers[[k]]$edges + 1))
}

#' Test whether the errors of neighbours go together. The value is the correlation of their means
#'
#' Moran's test, with a variance that comes from the errors' own sizes.
#' @param graph List from `place_graph()`.
#' @inheritParams test_tails
#' @noRd
test_neighbours <- function(graph, errors) {
  group <- match(graph$group, unique(graph$group))
  edges <- array(match(graph$edges, unique(graph$group)), dim(graph$edges))
  edges <- edges[!is.na(rowSums(edges)), , drop = FALSE]
  means <- rowsum(scale(errors, scale = FALSE), group) / sqrt(tabulate(group))
  products <- means[edges[, 1], , drop = FALSE] * means[edges[, 2], , drop = FALSE]
  c(
    value = stats::median(colMeans(products) / colMeans(means^2)),
    p = stats::pnorm(-mean(colSums(products) / sqrt(colSums(products^2))))
  )
}

#' What to do about errors that go together in space
#' @inheritParams training_rows
#' @param term String: the code of some coordinates, or the name of a modifier on a network.
#' @noRd
spatial_advice <- function(fit, term) {
  paste0(
    "The errors of neighbouring places go together. Intervals are too narrow, and that may pass ",
    "for variation. ",
    if (identical(fit$spec$modifiers[[term]]$kind, "network")) {
      paste0(
        "Add the centres of the regions of ", listing(term, "`"), " to the data, and use ",
        "`spatial = ~ long + lat`. Or merge them with their map, and use `spatial = ~ geometry`."
      )
    } else {
      paste0("Use `spatial = ~ ", term, "`.")
    }
  )
}
