# The levels of a fit with sampling weights get the centre and the spread of a design-based
# regression. The prior shrinks the curves, and a covariate that goes with a modifier takes up what
# it leaves. Low powers make that worse. So in this regression the basis is all but free.

# It has these wide prior sds. A covariate with less than this `share` of its variance left by the
# basis owes its level to the prior, and is left as it is.
free_basis <- list(intercept = 1, slopes = 0.25, share = 0.1)

#' Shifts that give the levels that centre and that spread
#' @inheritParams sandwich_parts
#' @inheritParams rescaling_shifts
#' @param reweighed Logical: did the sampler weigh the rows in another way?
#' @noRd
mended_levels <- function(fit, rows, columns, working, values, reweighed) {
  levels <- seq_along(fit$spec$coefficients)
  weigh <- marginal_weights(working)
  free <- free_regression(fit, rows, columns, weigh)
  turn <- freeing_turn(free, levels, ncol(columns))
  turned <- columns
  turned[, seq_len(ncol(free$columns))] <- free$columns
  turned[, levels] <- x <- columns %*% turn[, levels, drop = FALSE]
  # If not, the covariates' own scores are 0 already.
  open <- if (reweighed) x else x - columns[, levels]
  weighted <- weigh(x)
  bread <- solve_ridged(crossprod(weighted, x), diag(length(levels)))
  centre <- drop(bread %*% crossprod(open, weigh(working$errors)))
  working$errors <- working$errors - drop(x %*% centre)
  # Without a basis the variance is that of `svyglm()`.
  growth <- 1
  if (has_basis(fit$spec)) {
    working$errors <- left_out_errors(working$errors, free, fit$survey$cluster)
    freedom <- influence_freedom(fit, rows, weighted %*% bread, working)
    growth <- pmax(student_factor(freedom) / student_factor(fit$survey$freedom), 1)
  }
  parts <- sandwich_parts(fit, rows, turned, working, levels)
  # Even that prior shrinks the curves a little, which is an error too.
  slopes <- turn[seq_len(ncol(free$prior)), levels, drop = FALSE]
  parts$variance <- parts$variance + crossprod(slopes, free$prior %*% slopes)
  spread <- level_shifts(t(solve(turn, t(values) - colMeans(values))), parts, growth)
  tcrossprod(spread + rep(centre, each = nrow(spread)), turn[, levels, drop = FALSE])
}

#' The regression on the levels and the basis, which is centred so that the levels are averages
#' @inheritParams sandwich_parts
#' @param weigh Function from `marginal_weights()`.
#' @return A list of its `columns`; those `weighted`; their `information`, with that of the `prior`;
#'   and the `centring` matrix that makes them of the fit's own.
#' @noRd
free_regression <- function(fit, rows, columns, weigh) {
  layout <- shift_layout(fit$spec)
  owner <- layout$coefficient
  means <- colSums(shift_columns(rows$z, fit$spec) * proportions(row_counts(fit$spec, rows)))
  means[layout$part == 0] <- 0
  centring <- diag(length(owner))
  places <- cbind(owner, seq_along(owner))
  centring[places] <- centring[places] - means
  columns <- columns[, seq_along(owner), drop = FALSE] -
    columns[, owner, drop = FALSE] * rep(means, each = rows$n)
  sds <- ifelse(fit$spec$intercept & owner == 1, free_basis$intercept, free_basis$slopes)
  prior <- diag((layout$part > 0) / (sds * family_of(fit$spec)$spread)^2, length(owner))
  weighted <- weigh(columns)
  list(
    columns = columns, weighted = weighted, information = crossprod(weighted, columns) + prior,
    prior = prior, centring = centring
  )
}

#' The matrix that centres the basis, and takes from the covariates their regression on it
#'
#' The share that is left of a covariate is judged with next to no prior.
#' @param free List from `free_regression()`.
#' @param levels Integer vector: the positions of the covariates.
#' @param size Integer: the number of `design_columns()`.
#' @noRd
freeing_turn <- function(free, levels, size) {
  turn <- diag(size)
  all <- seq_len(ncol(free$columns))
  if (length(all) == length(levels)) {
    return(turn)
  }
  products <- free$information[-levels, levels, drop = FALSE]
  slopes_given <- function(information) {
    solve_ridged(information[-levels, -levels, drop = FALSE], products)
  }
  taken <- colSums(products * slopes_given(free$information - 0.99 * free$prior))
  freed <- 1 - taken / diag(free$information)[levels] >= free_basis$share
  turn[all, all] <- free$centring
  turn[all, levels[freed]] <- turn[all, levels[freed]] -
    free$centring[, -levels, drop = FALSE] %*% slopes_given(free$information)[, freed, drop = FALSE]
  turn
}

#' Each cluster's errors from such a regression on the other clusters, as in a jackknife
#'
#' Curves follow heavy rows closely, so their own errors would be far too small.
#' @param errors Double vector.
#' @inheritParams freeing_turn
#' @param cluster Integer vector: that of each row.
#' @noRd
left_out_errors <- function(errors, free, cluster) {
  solved <- t(solve_ridged(free$information, t(free$columns)))
  errors <- errors - drop(solved %*% crossprod(free$weighted, errors))
  alone <- tabulate(cluster)[cluster] == 1
  leverages <- rowSums(solved * free$weighted)
  errors[alone] <- errors[alone] / pmax(1 - leverages[alone], least_left)
  for (own in split(which(!alone), cluster[!alone])) {
    left <- solved[own, , drop = FALSE]
    right <- free$weighted[own, , drop = FALSE] * (1 - least_left)
    # Both forms are the same. The cheaper one solves the smaller system.
    errors[own] <- errors[own] + left %*% if (length(own) < ncol(left)) {
      crossprod(right, solve(diag(length(own)) - tcrossprod(left, right), errors[own]))
    } else {
      solve(diag(ncol(left)) - crossprod(right, left), crossprod(right, errors[own]))
    }
  }
  errors
}

# A cluster may be all that is known of a covariate. The others count as this share of the evidence.
least_left <- 1e-3

#' Satterthwaite's degrees of freedom of each level, which are few if a few heavy rows decide it
#' @inheritParams sandwich_parts
#' @param influence Double matrix, rows x levels: what a unit of error in each row adds.
#' @noRd
influence_freedom <- function(fit, rows, influence, working) {
  variances <- (influence / working$root)^2 * row_powers(fit$spec, rows)
  variances <- rowsum(variances, outermost_groups(rows) %||% seq_len(rows$n))
  pmax(colSums(variances)^2 / colSums(variances^2), least_freedom, na.rm = TRUE)
}

# A few rows have their model's variance to fall back on: see `sandwich_parts()`.
least_freedom <- 5

#' Shifts of the levels that give the constant part of the fit exactly its sandwich variance
#' @inheritParams rescaling_shifts
#' @param growth Double vector: a further factor on the variance of each level.
#' @noRd
level_shifts <- function(values, parts, growth = 1) {
  levels <- seq_len(nrow(parts$information))
  root <- ridged_root(parts$information[, levels, drop = FALSE])
  whiten <- function(products) backsolve(root, products, transpose = TRUE)
  white <- tcrossprod(values, whiten(parts$information))
  grown <- root %*% (sqrt(growth) * chol2inv(root))
  target <- grown %*% tcrossprod(parts$variance, grown)
  map <- matrix_power(crossprod(white) / nrow(white), -0.5) %*% matrix_power(target, 0.5)
  t(backsolve(root, t(white %*% map - white)))
}
