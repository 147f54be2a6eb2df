# The `trees` element of the matrix interface.

#' Make each draw self-contained, with one description of the modifiers that all share
#' @param trees List of raw vectors.
#' @inheritParams matrix_rows
#' @noRd
wrap_trees <- function(trees, design) {
  types <- unname(design$types$modifiers)
  # R stores a sequence of codes in a few bytes, however long it is.
  labels <- lapply(types, function(type) {
    coded <- identical(type$labels, level_codes(length(type$labels)))
    if (coded) 0:(length(type$labels) - 1L) else type$labels
  })
  modifiers <- list(
    format_version = format_version, Z_cont = design$layout$Z_cont, Z_cat = design$layout$Z_cat,
    kinds = vapply(types, `[[`, "", "kind"), labels = labels
  )
  modifiers$units <- design$layout$units
  lapply(trees, function(draw) list(draw = draw, modifiers = modifiers))
}

#' Undo `wrap_trees()`
#' @param trees Any object: the `trees` element.
#' @return A list of the raw `draws`, and of the `design` of the modifiers.
#' @noRd
unwrap_trees <- function(trees) {
  draws <- if (is.list(trees)) lapply(trees, function(tree) if (is.list(tree)) tree$draw)
  check_trees(draws)
  modifiers <- trees[[1]]$modifiers
  check_version(if (is.list(modifiers)) modifiers$format_version)
  described <- function(modifiers) modifiers[names(modifiers) != "format_version"]
  same <- function(tree) {
    identical(tree$modifiers, modifiers) ||
      identical(described(tree$modifiers), described(modifiers))
  }
  if (!all(vapply(trees, same, NA))) {
    stop_input(
      "The {.field trees} are damaged, or pooled from fits whose modifiers or levels differ.",
      i = "Pool only fits to the same data."
    )
  }
  types <- Map(function(kind, labels) {
    list(kind = kind, labels = if (!is.null(labels)) as.character(labels))
  }, modifiers$kinds, modifiers$labels)
  names(types) <- layout_modifiers(modifiers)
  layout <- modifiers[intersect(c("Z_cont", "Z_cat", "units"), names(modifiers))]
  design <- list(layout = layout, types = list(modifiers = types))
  list(draws = unname(draws), design = design)
}
