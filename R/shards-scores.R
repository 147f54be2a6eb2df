# The prior counts once in every shard, so the mean of the shards lacks the weak effects that only
# all the rows together can show. Those are still in each shard's errors. So each sums up its errors
# along one set of columns, and `R/shards-correction.R` fits the sums, with the prior counted once.
#
# The columns are the covariates; for each coefficient and each of its modifiers, the covariate in
# each of some *bins*; and the bends.

# An ordered modifier has up to so many `cuts`, and a factor so many `levels`. Both are fewer if the
# bins would else take more than so many `columns`.
bin_sizes <- list(cuts = 15L, levels = 63L, columns = 2400L)

#' The bins of a model
#' @inheritParams as_engine_model
#' @return A list with one for each coefficient and modifier: the positions of that `coefficient`
#'   and `modifier`, whether it is `ordered`, and its `cuts` or level codes, on the trees' scale.
#' @noRd
describe_bins <- function(spec, rows) {
  z <- rank_scale(rows$z, spec)
  uses <- lapply(spec$coefficients, `[[`, "modifiers")
  ordered <- vapply(spec$modifiers, function(modifier) modifier$kind == "ordered", NA)
  cuts_at <- function(most) {
    lapply(seq_along(ordered), function(k) {
      if (ordered[[k]]) {
        return(quantile_cuts(stats::na.omit(z[, k]), min(most, bin_sizes$cuts)))
      }
      counts <- tabulate(z[, k] + 1)
      utils::head(order(-counts), min(most, sum(counts > 0))) - 1
    })
  }
  most <- bin_sizes$levels
  while (sum(lengths(cuts <- cuts_at(most))[unlist(uses)]) > bin_sizes$columns && most > 1) {
    most <- most %/% 2
  }
  bins <- Map(function(j, k) {
    list(coefficient = j, modifier = k, ordered = ordered[[k]], cuts = cuts[[k]])
  }, rep(seq_along(uses), lengths(uses)), unlist(uses, use.names = FALSE))
  Filter(function(own) length(own$cuts) > 0, bins)
}

#' The bins that rows are in, as a sparse matrix. Those below the first cut, or missing, are in none
#' @inheritParams as_engine_model
#' @param bins List from `describe_bins()`.
#' @param x Double matrix with a column for each coefficient: the values that the bins take.
#' @noRd
bin_columns <- function(spec, rows, bins, x) {
  z <- rank_scale(rows$z, spec)
  ends <- cumsum(c(0, lengths(lapply(bins, `[[`, "cuts"))))
  columns <- unlist(Map(function(own, start) {
    values <- z[, own$modifier]
    bin <- if (own$ordered) findInterval(values, own$cuts) else match(values, own$cuts)
    start + replace(bin, bin == 0, NA)
  }, bins, ends[seq_along(bins)]))
  inside <- which(!is.na(columns))
  Matrix::sparseMatrix(
    rep(seq_len(rows$n), length(bins))[inside], as.double(columns[inside]),
    x = x[, vapply(bins, `[[`, 0L, "coefficient")][inside], dims = c(rows$n, max(ends))
  )
}

#' What a shard's errors say of the coefficients of all those columns, on the standardised scale
#' @inheritParams training_rows
#' @inheritParams bin_columns
#' @param influence Double matrix from the shard's `level_step()`, or `NULL` if it has none.
#' @return A list of the `score` and the `information`, with any random effects integrated out; of
#'   the rows of the covariates in the information by which `levels` are defined; of the `count` of
#'   rows, and of that in each of the `bins`; and of the step that each column would cause, as
#'   `found`.
#' @noRd
shard_scores <- function(fit, bins, influence = NULL) {
  spec <- fit$spec
  rows <- weighted_rows(training_rows(fit))
  working <- working_errors(fit, rows)
  influence <- influence %||% matrix(0, rows$n, length(spec$coefficients))
  # The guard of variance leaves the levels where they would be without it.
  even <- if (!is.null(spec$guards$variance)) {
    sqrt(rep_len(rows$weights %||% 1, rows$n) / spec$scaling$weight_mean) / mean(error_sds(fit))
  }
  counts <- counts_or_ones(spec, rows)
  width <- 8 * (length(spec$coefficients) + length(bins) + length(unlist(guard_places(spec)$bends)))
  outermost <- if (length(working$terms) > 0) {
    groups <- lapply(working$terms, `[[`, "group")
    groups[[which.min(vapply(groups, max, 0))]]
  }
  Reduce(function(total, index) {
    block <- slice_rows(rows, index)
    x <- standardise(block$x, spec$scaling)
    bends <- do.call(cbind, lapply(spec$guards$bends, bend_at_rows, block))
    columns <- cbind(x, bin_columns(spec, block, bins, x), bends, working$errors[index])
    products <- marginal_products(columns, working$root[index], working$terms, index)
    levels <- if (!is.null(even)) marginal_products(columns, even[index], working$terms, index)
    own <- seq_len(ncol(columns) - 1)
    add_lists(total, list(
      score = products[own, -own], information = products[own, own, drop = FALSE],
      levels = (levels %||% products)[seq_len(ncol(x)), own, drop = FALSE],
      found = as.matrix(
        Matrix::crossprod(influence[index, , drop = FALSE], columns[, own, drop = FALSE])
      ),
      count = sum(counts[index]),
      bins = Matrix::colSums(bin_columns(spec, block, bins, 0 * x + counts[index]))
    ))
  }, row_blocks(rows$n, width, outermost), NULL)
}

#' The sum of two lists of arrays, of which the first may be `NULL`
#' @param total,part Lists.
#' @noRd
add_lists <- function(total, part) {
  if (is.null(total)) part else Map(`+`, total, part)
}
