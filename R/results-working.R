# A fit's errors as those of a linear model, in which scores and information are easy to compute.

#' A fit's mean errors as those of a linear model, on the standardised scale
#' @inheritParams row_draws
#' @return A list of the `errors`, with the group effects in them; the `root` of each row's
#'   precision given those effects; and their `terms`, each a `group` and the `columns` on which the
#'   effects are standard normal. A serial process counts as known, which only shrinks a correction.
#' @noRd
working_errors <- function(fit, rows) {
  whitened <- whitened_errors(fit, rows)
  fit <- whitened$fit
  root <- whitened$root * fit$spec$scaling$y_sd
  errors <- rowMeans(whitened$errors) / root
  terms <- list()
  for (k in setdiff(seq_along(fit$spec$groups), serial_term(fit$spec))) {
    u <- random_matrix(fit$spec, rows, k)
    group <- rows$groups[, k]
    for (column in seq_len(ncol(u))) {
      effects <- colMeans(effect_draws(fit, k, seq_len(max(group)), column))
      errors <- errors + u[, column] * effects[group]
    }
    covariance <- matrix(colMeans(term_parameters(fit)[[k]]), ncol(u))
    terms <- c(terms, list(list(group = group, columns = u %*% t(chol(covariance)))))
  }
  if (fit$spec$exchangeable) {
    rho <- mean(pooled(fit, "rho"))
    group <- subject_codes(rows$subject)
    terms <- list(list(group = group, columns = cbind(sqrt(rho / (1 - rho)) + 0 * root)))
    if (family_of(fit$spec)$plain) {
      # The errors were decorrelated, and a subject's shared one has the scale of each row.
      means <- stats::ave(errors * root, group) / root
      size <- tabulate(group)[group]
      errors <- sqrt(1 - rho) * (errors - means) + means * sqrt(1 + (size - 1) * rho)
      terms[[1]]$columns <- cbind(sqrt(rho) / root)
      root <- root / sqrt(1 - rho)
    }
  }
  if (is_sampled(fit$spec)) {
    root <- root * sqrt(whitened$powers)
    terms <- lapply(terms, function(term) {
      weights <- group_powers(fit$spec, rows, term$group)[term$group]
      replace(term, "columns", list(term$columns / sqrt(weights)))
    })
  }
  list(errors = errors, root = root, terms = terms)
}

#' `t(columns) %*% solve(V, columns)`, where V is the covariance of the errors and the group effects
#' @param columns Sparse matrix with a row for each of the `index`.
#' @param root Double vector, likewise.
#' @param terms List from `working_errors()`.
#' @param index Integer vector: rows that hold their groups whole.
#' @noRd
marginal_products <- function(columns, root, terms, index) {
  columns <- columns * root
  products <- Matrix::crossprod(columns)
  if (length(terms) > 0) {
    effects <- effect_columns(root, terms, index)
    factor <- Matrix::Cholesky(Matrix::crossprod(effects), LDL = FALSE, Imult = 1)
    loads <- Matrix::solve(factor, Matrix::crossprod(effects, columns), system = "P")
    products <- products - Matrix::crossprod(Matrix::solve(factor, loads, system = "L"))
  }
  unname(as.matrix(products))
}

#' A function that gives `solve(V, columns)`, for a matrix with a row for each of a fit's
#' @param working List from `working_errors()`.
#' @noRd
marginal_weights <- function(working) {
  root <- working$root
  if (length(working$terms) == 0) {
    return(function(columns) as.matrix(columns) * root^2)
  }
  effects <- effect_columns(root, working$terms, seq_along(root))
  factor <- Matrix::Cholesky(Matrix::crossprod(effects), Imult = 1)
  function(columns) {
    columns <- as.matrix(columns) * root
    fitted <- effects %*% Matrix::solve(factor, Matrix::crossprod(effects, columns))
    (columns - as.matrix(fitted)) * root
  }
}

#' The columns of all the groups' effects, times `root`, as a sparse matrix
#' @inheritParams marginal_products
#' @noRd
effect_columns <- function(root, terms, index) {
  do.call(cbind, lapply(terms, function(term) {
    size <- ncol(term$columns)
    first <- (subject_codes(term$group[index]) - 1) * size
    Matrix::sparseMatrix(
      rep(seq_along(index), size), first + rep(seq_len(size), each = length(index)),
      x = as.vector(term$columns[index, ] * root)
    )
  }))
}
