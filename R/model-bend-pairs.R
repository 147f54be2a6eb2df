# Two covariates may bend the outcome together, so that the slope of each changes with the other.
# If either goes with a modifier, that too passes for effect modification. So the guard of bends
# gives a pair its product, orthogonal to 1 and to both. Their coefficients are still the
# least-squares slopes of the whole surface.

# The pairs grow with the square of the covariates, so a model with more has none.
most_paired_columns <- 12L

#' The pairs of columns that get a product, as a list of their positions. None is in the formula
#' @inheritParams with_guards
#' @param free Integer vector from `free_columns()`.
#' @param values Integer vector: the number of distinct values of each.
#' @noRd
free_pairs <- function(model, free, values) {
  free <- free[values > 1]
  if (!length(free) %in% 2:most_paired_columns) {
    return(list())
  }
  factors <- attr(model$design$terms, "factors") > 0
  Filter(function(pair) {
    variables <- rowSums(factors[, attr(model$rows$x, "assign")[pair]]) > 0
    all(colSums(factors[variables, , drop = FALSE]) < 2)
  }, utils::combn(free, 2, simplify = FALSE))
}

#' The bend of a pair, or `NULL` if their product adds nothing to them
#'
#' It has their `position`s, the `ends` and the transform of each in `sides`, the `slopes` of their
#' product, and `mix` and `spreads` as from `describe_bend()`.
#' @param x Double matrix: the two covariates.
#' @inheritParams describe_bend
#' @param position Integer vector: those of their coefficients.
#' @noRd
describe_pair <- function(x, counts, position) {
  sides <- lapply(1:2, function(k) {
    ends <- range(x[, k])
    c(list(ends = ends), spreading_transform(unit_interval(x[, k], ends), counts))
  })
  pair <- list(position = position, sides = sides, slopes = c(0, 0))
  basis <- pair_basis(pair, x) * sqrt(proportions(counts))
  straight <- qr(basis[, 1:3])
  pair$slopes <- unname(qr.coef(straight, basis[, 4])[-1])
  sizes <- sqrt(colSums(qr.resid(straight, basis[, 4:5])^2))
  if (any(sizes <= 1e-6 * sqrt(colSums(basis[, 4:5]^2)))) {
    return(NULL)
  }
  curves <- principal_curves(basis, 3, diag(1 / sizes), 0.01)
  if (!is.null(curves)) c(pair, curves)
}

#' 1, the two covariates, their product, and that of their transforms
#'
#' Beyond their ends, the first product goes on at its least-squares slopes. So what it adds to the
#' covariates stays as it ended, and long tails cannot blow that up.
#' @param pair List from `describe_pair()`.
#' @inheritParams describe_pair
#' @noRd
pair_basis <- function(pair, x) {
  shares <- lapply(1:2, function(k) unit_interval(x[, k], pair$sides[[k]]$ends))
  inside <- lapply(shares, function(share) pmin(pmax(share, 0), 1))
  spread <- Map(spread_out, pair$sides, shares)
  beyond <- do.call(cbind, Map(`-`, shares, inside)) %*% pair$slopes
  products <- list(Reduce(`*`, inside) + beyond, Reduce(`*`, spread))
  do.call(cbind, c(list(rep(1, nrow(x))), shares, products))
}

#' Is a bend that of a pair?
#' @inheritParams bend_basis
#' @noRd
is_pair <- function(bend) {
  length(bend$position) == 2
}
