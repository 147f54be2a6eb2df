# The spread of a fit's draws may be mended after sampling. Each draw's coefficients then get a
# *shift*. A chain's `shifts` has a column for each level, and then those of a *basis*: a list with
# a few simple functions for each coefficient and modifier.

# A modifier has up to so many `knots`, or `levels` that lie in enough `clusters`. There are fewer
# if the basis would else have more than so many `columns`.
shift_sizes <- list(knots = 5L, levels = 12L, clusters = 5L, columns = 400L)

#' The basis of a model
#' @inheritParams as_engine_model
#' @inheritParams test_columns
#' @return A list with one for each coefficient and modifier: the positions of that `coefficient`
#'   and `modifier`, and its `knots` or level `codes`, on the trees' scale.
#' @noRd
describe_shifts <- function(spec, rows, cluster) {
  z <- rank_scale(rows$z, spec)[spread_by_weight(5000L, rows$sampling), , drop = FALSE]
  uses <- lapply(spec$coefficients, `[[`, "modifiers")
  share <- min(shift_sizes$columns / (shift_sizes$knots * length(unlist(uses))), 1)
  most <- lapply(shift_sizes, function(size) max(round(size * share), 2))
  parts <- lapply(seq_along(spec$modifiers), function(k) {
    if (spec$modifiers[[k]]$kind == "ordered") {
      even <- seq(0, 1, length.out = most$knots)
      knots <- stats::quantile(z[, k], even, na.rm = TRUE, names = FALSE, type = 1)
      return(list(knots = as.double(stats::na.omit(unique(knots)))))
    }
    # Within a few clusters the errors sum to about 0, and say nothing of their variance.
    clusters <- tapply(cluster, rows$z[, k], function(own) length(unique(own)))
    common <- order(-tabulate(z[, k] + 1)) - 1
    common <- intersect(common, as.double(names(which(clusters >= shift_sizes$clusters))))
    list(codes = utils::head(common, most$levels))
  })
  basis <- Map(function(j, k) {
    c(list(coefficient = j, modifier = k), parts[[k]])
  }, rep(seq_along(uses), lengths(uses)), unlist(uses, use.names = FALSE))
  Filter(function(own) length(own$knots) > 1 || length(own$codes) > 1, basis)
}

#' Has a model with sampling weights such a basis?
#' @inheritParams as_engine_model
#' @noRd
has_basis <- function(spec) {
  length(spec$sampling$basis) > 0
}

#' The functions of a basis at some modifiers, after a column of 1 for each level
#'
#' Each rises to 1 at one knot or level. The first of those has none, and nor has a missing value.
#' @inheritParams engine_modifiers
#' @return A matrix, rows x columns.
#' @noRd
shift_columns <- function(z, spec) {
  cbind(matrix(1, nrow(z), length(spec$coefficients)), basis_columns(z, spec, spec$sampling$basis))
}

#' The functions of some parts of a basis alone
#' @inheritParams engine_modifiers
#' @param parts List: elements of a basis.
#' @noRd
basis_columns <- function(z, spec, parts) {
  z <- rank_scale(z, spec)
  parts <- lapply(parts, function(own) {
    values <- z[, own$modifier]
    if (is.null(own$knots)) {
      return(outer(values, own$codes[-1], `==`))
    }
    peaks <- diag(length(own$knots))[, -1, drop = FALSE]
    hats <- apply(peaks, 2, function(peak) stats::approx(own$knots, peak, values, rule = 2)$y)
    matrix(hats, length(values), ncol(peaks))
  })
  columns <- do.call(cbind, c(list(matrix(0, nrow(z), 0)), parts))
  replace(columns, is.na(columns), 0)
}

#' For each of those columns: its `part` of the basis, its `coefficient` and its `modifier`
#' @inheritParams as_engine_model
#' @return A list of integer vectors. A level's part and modifier are 0.
#' @noRd
shift_layout <- function(spec) {
  basis <- spec$sampling$basis
  sizes <- vapply(basis, function(own) length(own$knots %||% own$codes) - 1L, 0L)
  part <- rep(seq_along(basis), sizes)
  of_parts <- function(field) vapply(basis, `[[`, 0L, field)[part]
  levels <- seq_along(spec$coefficients)
  list(
    part = c(0L * levels, part), coefficient = c(levels, of_parts("coefficient")),
    modifier = c(0L * levels, of_parts("modifier"))
  )
}

#' Have a fit's draws been shifted?
#' @inheritParams training_rows
#' @noRd
has_shifts <- function(fit) {
  !is.null(fit$chains[[1]]$shifts)
}

#' A fit whose chains have a further field
#' @inheritParams pooled
#' @param values Double matrix with a row for each of the pooled draws, or `NULL` for no such field.
#' @noRd
with_trace <- function(fit, field, values) {
  chain <- rep(seq_along(fit$chains), lengths(lapply(fit$chains, `[[`, "trees")))
  for (k in seq_along(fit$chains)) fit$chains[[k]][[field]] <- values[chain == k, , drop = FALSE]
  fit
}

#' A fit as it was sampled
#' @inheritParams training_rows
#' @noRd
without_shifts <- function(fit) {
  if (!has_shifts(fit) && !is_pooled(fit)) {
    return(fit)
  }
  with_trace(with_trace(without_pooling(fit), "shifts", NULL), "averages", NULL)
}
