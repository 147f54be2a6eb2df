# Simple functions of one modifier each, in which the robust answers do their regressions. A *basis*
# is a list of *parts*, each for one `modifier`, and is plain data.

#' The part of one modifier
#'
#' An ordered one has a line on the trees' scale, and then ever faster waves in its rank. A factor
#' has some of its levels. Missing values have a function of their own.
#' @inheritParams as_engine_model
#' @param z Double matrix from `rank_scale()`, at the training rows.
#' @param k Integer: the modifier's position.
#' @param waves Integer: the most functions of an ordered modifier, the line included.
#' @param codes Double vector: the levels of a factor to take.
#' @return A list of the `modifier`; the `order` of each function, which is 1 for a line or a level;
#'   and the `codes`, or else the `values` of the functions at some `knots` and at a missing value.
#' @noRd
basis_part <- function(spec, z, k, waves, codes = common_levels(z[, k], 4 * waves)) {
  if (spec$modifiers[[k]]$kind != "ordered") {
    return(list(modifier = k, order = rep(1L, length(codes)), codes = codes))
  }
  known <- sort(z[, k])
  knots <- unique(known[evenly_spaced(basis_knots, length(known))])
  ranks <- findInterval(knots, known) + findInterval(knots, known, left.open = TRUE)
  order <- seq_len(min(waves, length(knots) - 1))
  values <- rank_waves(ranks / 2 / length(known), order)
  values[, order == 1] <- (knots - mean(known)) / stats::sd(known)
  gaps <- anyNA(z[, k])
  values <- cbind(rbind(values, 0 * order), if (gaps) c(0 * knots, 1))
  list(modifier = k, order = c(order, 1L[gaps]), knots = knots, values = values)
}

basis_knots <- 65L

#' Cosines of ranks, which are orthogonal and have a root mean square of 1
#' @param ranks Double vector from 0 to 1.
#' @param orders Integer vector: the number of half waves in each.
#' @noRd
rank_waves <- function(ranks, orders) {
  sqrt(2) * cos(outer(pi * ranks, orders))
}

#' The commonest levels of a factor, but for the first of them if that would be all
#' @param codes Double vector of level codes from 0.
#' @param most Integer.
#' @noRd
common_levels <- function(codes, most) {
  counts <- tabulate(codes + 1)
  common <- order(-counts)[seq_len(sum(counts > 0))] - 1
  if (length(common) > most + 1) common[seq_len(most)] else common[-1]
}

#' The functions of a basis at some modifiers: rows x functions
#'
#' They are straight between knots, and flat beyond them.
#' @param basis List of parts.
#' @param z Double matrix from `rank_scale()`.
#' @noRd
basis_at <- function(basis, z) {
  columns <- lapply(basis, function(part) {
    values <- z[, part$modifier]
    if (is.null(part$knots)) {
      return(outer(values, part$codes, `==`) + 0)
    }
    below <- pmax(findInterval(values, part$knots), 1)
    share <- pmax(values - part$knots[below], 0) / c(diff(part$knots), Inf)[below]
    below[is.na(values)] <- nrow(part$values)
    share[is.na(values)] <- 0
    steps <- rbind(diff(part$values), 0 * part$values[1, ])
    part$values[below, , drop = FALSE] + share * steps[below, , drop = FALSE]
  })
  unname(do.call(cbind, c(list(matrix(0, nrow(z), 0)), columns)))
}

#' For each function of a basis, its `order` or its `modifier`
#' @inheritParams basis_at
#' @param field String.
#' @noRd
basis_field <- function(basis, field) {
  as.integer(unlist(lapply(basis, function(part) rep_len(part[[field]], length(part$order)))))
}

# A basis of all modifiers has up to so many `waves` for each, and in all up to so many `columns`,
# or `cells` with its rows.
additive_sizes <- list(waves = 6L, columns = 400L, cells = 4e7)

#' A basis for additive functions of some modifiers
#' @inheritParams basis_part
#' @param modifiers Integer vector of positions.
#' @noRd
additive_basis <- function(spec, z, modifiers) {
  room <- min(additive_sizes$columns, additive_sizes$cells / nrow(z)) %/% max(length(modifiers), 1)
  waves <- max(min(additive_sizes$waves, room), 1)
  lapply(modifiers, function(k) basis_part(spec, z, k, waves, common_levels(z[, k], max(room, 4))))
}

#' The number of rows that the prior of each function's slope is worth
#'
#' A regression then has all the lines and levels, and only as many waves as its rows can afford.
#' @param order Integer vector from `basis_field()`.
#' @noRd
prior_rows <- function(order) {
  ifelse(order == 1, 3, 50 * order^2)
}
