# A product such as `t:year` is almost a multiple of `t`, so a prior on its own scale would leave no
# room for what is new in it. The adaptive prior is set on what is left of such a column.

#' For each covariate, the positions of the earlier ones that it is made orthogonal to
#'
#' Those share a variable with it. They take up part of its coefficient, so they must be allowed
#' all its modifiers. The dummies of a factor alone are left as they are.
#' @inheritParams allowed_modifiers
#' @inheritParams encode_rows
#' @inheritParams coefficient_priors
#' @noRd
product_partners <- function(x, design, uses) {
  variables <- term_variables(design$terms)
  factors <- attr(design$terms, "factors")
  is_factor <- vapply(design$types$covariates, has_levels, NA)
  term <- attr(x, "assign")
  members <- lapply(term, function(k) if (k > 0) which(factors[, k] > 0) else integer())
  sources <- lapply(members, function(own) unlist(lapply(variables[own], all.vars)))
  lapply(seq_along(term), function(j) {
    if (length(members[[j]]) == 1 && is_factor[[members[[j]]]]) {
      return(integer())
    }
    allows <- function(k) all(uses[[j]] %in% uses[[k]])
    shares <- function(k) any(sources[[k]] %in% sources[[j]]) && allows(k)
    partners <- Filter(shares, seq_len(j - 1))
    c(if (length(partners) > 0 && term[[1]] == 0 && allows(1)) 1L, partners)
  })
}

#' The upper triangular matrix that takes covariates to orthogonalised ones, or `NULL` if none is
#' @param x Matrix of standardised covariates.
#' @param partners List from `product_partners()`.
#' @noRd
orthogonalise <- function(x, partners) {
  if (all(lengths(partners) == 0)) {
    return(NULL)
  }
  # The triangular factor has the same inner products as the rows, and is far smaller.
  decomposition <- qr(x, LAPACK = TRUE)
  root <- qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE] / sqrt(nrow(x) - 1)
  mix <- diag(ncol(x))
  for (j in which(lengths(partners) > 0)) {
    slopes <- qr.coef(qr(root[, partners[[j]], drop = FALSE], tol = 1e-11), root[, j])
    column <- replace(mix[, j], partners[[j]], -ifelse(is.na(slopes), 0, slopes))
    spread <- sqrt(sum((root %*% column)^2))
    # If only rounding is left, the column is collinear, which `check_collinear()` reports.
    if (spread > 1e-11 * max(abs(column))) mix[, j] <- column / spread
  }
  mix
}
