# The linear predictor at a reference grid, as emmeans takes it. A *basis* is a list of `x` (rows x
# parameters) and `draws` (draws x parameters). It has the structure of the model, since emmeans
# reads from `x` what is additive, and the degrees of freedom of joint tests.

# Up to this many parameters, or one per row, a set of coefficients keeps its structure.
most_grid_parameters <- 1000
# Beyond this many, a coefficient's cells are not searched for dependence, which takes cubic time.
most_tested_cells <- 256

#' The basis of the linear predictor, without offsets
#' @inheritParams row_draws
#' @noRd
linear_basis <- function(fit, rows) {
  scaling <- fit$spec$scaling
  x <- standardise(rows$x, scaling, scaling$y_sd)
  modifiers <- lapply(unname(fit$spec$coefficients), function(own) sort(own$modifiers))
  parts <- lapply(unique(modifiers), function(used) {
    coefficient_bases(fit, x, rows$z, which(vapply(modifiers, identical, NA, used)), used)
  })
  centre <- list(x = matrix(1, rows$n), draws = matrix(scaling$y_mean, count_draws(fit)))
  parts <- c(list(centre), do.call(c, parts), bend_bases(fit, rows))
  width <- sum(vapply(parts, function(part) ncol(part$x), 0))
  check_memory(3 * width * (width + rows$n), "Use a smaller reference grid.")
  lapply(c(x = "x", draws = "draws"), function(name) do.call(cbind, lapply(parts, `[[`, name)))
}

#' A list of a basis for each bend
#' @inheritParams row_draws
#' @noRd
bend_bases <- function(fit, rows) {
  unname(Map(function(bend, place) {
    list(
      x = bend_at_rows(bend, rows),
      draws = pooled_guards(fit)[, place, drop = FALSE] * fit$spec$scaling$y_sd
    )
  }, fit$spec$guards$bends, guard_places(fit$spec)$bends))
}

#' A list of bases that add up to the terms of some coefficients with the same modifiers
#' @inheritParams evaluate_trees
#' @param x Double matrix: all the standardised covariates.
#' @param own Integer vector: the positions of the coefficients.
#' @noRd
coefficient_bases <- function(fit, x, z, own, used) {
  cell <- engine_distinct_rows(cbind(0, z[, used, drop = FALSE]))
  check_memory(
    3 * max(cell) * (count_draws(fit) * length(own) + nrow(x)), "Use a smaller reference grid."
  )
  map <- diag(ncol(x))[own, , drop = FALSE]
  x <- x[, own, drop = FALSE]
  values <- evaluate_trees(
    fit, z[!duplicated(cell), , drop = FALSE], map, double(length(own)), used = used
  )$coefficients
  draws_of <- function(j) matrix(values[, , j], nrow(values))
  if (length(used) > 0 && max(cell) * length(own) > max(nrow(x), most_grid_parameters)) {
    row <- engine_distinct_rows(cbind(cell, x))
    first <- which(!duplicated(row))
    sums <- Reduce(function(total, j) {
      total + draws_of(j)[, cell[first], drop = FALSE] * rep(x[first, j], each = nrow(values))
    }, seq_along(own), 0)
    return(list(list(x = spread_columns(1, row), draws = sums)))
  }
  lapply(seq_along(own), function(j) {
    cells <- independent_basis(draws_of(j))
    list(x = x[, j] * cells$x[cell, , drop = FALSE], draws = cells$draws)
  })
}

#' A basis for some draws in which no parameter follows from the others
#'
#' Trees may never tell two cells apart, or never let two modifiers interact. Joint tests would then
#' meet a singular covariance.
#' @param draws Double matrix: draws x cells.
#' @noRd
independent_basis <- function(draws) {
  same <- engine_distinct_rows(t(draws))
  draws <- draws[, !duplicated(same), drop = FALSE]
  if (!ncol(draws) %in% 2:most_tested_cells || anyNA(draws)) {
    return(list(x = spread_columns(1, same), draws = draws))
  }
  decomposition <- qr(draws, tol = 1e-10)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  x <- t(qr.coef(decomposition, draws)[kept, , drop = FALSE])
  # Hard trees give whole numbers, and rounding error in those would count as degrees of freedom.
  whole <- abs(x - round(x)) < 1e-9
  x[whole] <- round(x[whole])
  x[kept, ] <- diag(length(kept))
  list(x = x[same, , drop = FALSE], draws = draws[, kept, drop = FALSE])
}

#' A matrix with one value in each row, and 0 elsewhere
#' @param values Double vector.
#' @param columns Integer vector: the column of each row's value.
#' @noRd
spread_columns <- function(values, columns) {
  x <- matrix(0, length(columns), max(columns))
  x[cbind(seq_along(columns), columns)] <- values
  x
}
