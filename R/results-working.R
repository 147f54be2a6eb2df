# Any fit as a linear mixed model with normal errors, in which scores and information are easy to
# compute. It is on the standardised scale. V is the covariance of its errors and its effects.
#
# A *term* is a list of each row's `group`, and of the `columns` on which a group's effects act. The
# effects are standard normal, or become so when they are multiplied by the term's sparse `prior`.
# Those of different `subject`s are independent. A spatial process has none.

#' That model
#' @inheritParams row_draws
#' @inheritParams subset_draws
#' @return A list of the mean `errors` of those `draws`, with the effects in them; the `root` of
#'   each row's precision given the effects, and the `terms`.
#' @noRd
working_errors <- function(fit, rows, draws = checked_draws(fit, rows)) {
  fit <- subset_draws(fit, draws)
  unit <- fit$spec$scaling$y_sd
  law <- add_subject_means(fit, rows, law_given_effects(fit, rows))
  fixed <- colMeans(law$linear) / unit - mean_effects(fit, rows)
  if (length(serial_term(fit$spec)) > 0) law <- add_serial(fit, rows, law, rows, "draw")
  own <- linearised_errors(fit, rows, law)
  working <- list(
    errors = colMeans(law$linear + own$errors) / unit - fixed, root = own$root * unit,
    draws = draws,
    terms = c(lapply(seq_along(fit$spec$groups), group_term, fit, rows), process_terms(fit, rows))
  )
  if (fit$spec$exchangeable) working <- with_exchangeable_term(working, fit, rows)
  if (is_sampled(fit$spec)) working <- with_powers(working, fit$spec, rows)
  working
}

#' The `errors` (draws x rows) whose regression is a Newton step, and the `root` of their precision
#' @inheritParams law_density
#' @noRd
linearised_errors <- function(fit, rows, law) {
  family <- family_of(fit$spec)
  if (family$plain) {
    law$scale <- blurred_sd(law)
    errors <- family$influence(standard_errors(law, rows$y), family_draws(fit))
    root <- 1 / colMeans(law$scale) / sqrt(attr(errors, "variance") %||% 1)
    return(list(errors = errors * law$scale, root = root))
  }
  case <- outcome_case(fit, rows)
  if (!is.null(fit$spec$noise)) law <- with_drawn_truth(law, family, case)
  slopes <- family$slopes(law, case)
  copies <- row_copies(fit$spec, rows) %||% 1
  precision <- pmax(colMeans(slopes$curvature) * copies, 1e-12)
  list(errors = t(t(slopes$score) * copies / precision), root = sqrt(precision))
}

#' The posterior mean of what the random effects and a spatial process add to each row
#' @inheritParams row_draws
#' @noRd
mean_effects <- function(fit, rows) {
  total <- double(rows$n)
  for (k in setdiff(seq_along(fit$spec$groups), serial_term(fit$spec))) {
    u <- random_matrix(fit$spec, rows, k)
    group <- rows$groups[, k]
    for (column in seq_len(ncol(u))) {
      effects <- colMeans(effect_draws(fit, k, seq_len(max(group)), column))
      total <- total + u[, column] * effects[group]
    }
  }
  if (has_process(fit$spec)) {
    process <- colMeans(stored_process(fit, seq_len(max(rows$place))))
    total <- total + process[rows$place] / fit$spec$scaling$y_sd
  }
  total
}

#' One of a fit's group terms as a term of that model
#' @inheritParams random_matrix
#' @inheritParams row_draws
#' @noRd
group_term <- function(k, fit, rows) {
  parameters <- term_parameters(fit)[[k]]
  subject <- rows$groups[, k]
  if (!is_serial(fit$spec$groups[[k]])) {
    u <- random_matrix(fit$spec, rows, k)
    root <- t(chol(matrix(colMeans(parameters), ncol(u))))
    return(list(group = subject, subject = subject, columns = u %*% root))
  }
  moments <- group_rows(new_frame(list(subject, engine_time(rows, fit$spec$groups[[k]]))))
  follows <- which(diff(moments$keys[[1]]) == 0)
  carried <- pmin(mean(parameters[, 2])^diff(moments$keys[[2]])[follows], 1 - 1e-8)
  all <- seq_len(nrow(moments$keys))
  steps <- Matrix::sparseMatrix(
    c(all, follows + 1), c(all, follows), x = c(rep(1, length(all)), -carried)
  )
  list(
    group = moments$index, subject = subject,
    columns = matrix(sqrt(mean(parameters[, 1]^2)), rows$n),
    prior = steps / replace(rep(1, length(all)), follows + 1, sqrt(1 - carried^2))
  )
}

#' A list with the term of a spatial process, if there is one
#' @inheritParams row_draws
#' @noRd
process_terms <- function(fit, rows) {
  if (!has_process(fit$spec)) {
    return(list())
  }
  process <- typical_process(fit)
  factors <- process$factors(rep(1, nrow(fit$design$space$places)))
  columns <- matrix(process$sd / fit$spec$scaling$y_sd, rows$n)
  list(list(group = rows$place, columns = columns, prior = factors$root))
}

#' That model with the error that a subject's rows share, which has the scale of each row
#' @inheritParams marginal_weights
#' @inheritParams row_draws
#' @noRd
with_exchangeable_term <- function(working, fit, rows) {
  rho <- mean(pooled(fit, "rho"))
  # The signs of two normal errors have this correlation.
  if (!family_of(fit$spec)$has_sigma) rho <- 2 / pi * asin(rho)
  subject <- subject_codes(rows$subject)
  working$terms <- list(
    list(group = subject, subject = subject, columns = cbind(sqrt(rho) / working$root))
  )
  replace(working, "root", list(working$root / sqrt(1 - rho)))
}

#' That model with the powers of its rows and its groups
#' @inheritParams marginal_weights
#' @inheritParams as_engine_model
#' @noRd
with_powers <- function(working, spec, rows) {
  working$root <- working$root * sqrt(row_powers(spec, rows))
  working$terms <- lapply(working$terms, function(term) {
    weights <- group_powers(spec, rows, term$group)[term$group]
    replace(term, "columns", list(term$columns / sqrt(weights)))
  })
  working
}

#' That model with errors that count alike, whatever size the guard of variance gives them
#'
#' The guard makes the posterior follow the quiet rows. An effect that grows with the noise, by too
#' little to be seen, then has too small an average, and so has a skewed outcome.
#' @inheritParams marginal_weights
#' @inheritParams row_draws
#' @noRd
evenly_weighted <- function(working, fit, rows) {
  if (!is.null(fit$spec$guards$variance)) {
    sds <- row_sigmas(subset_draws(fit, working$draws), rows) / sigma(fit)
    working$root <- working$root * sds
    if (fit$spec$exchangeable) working$terms[[1]]$columns <- working$terms[[1]]$columns / sds
  }
  working
}

#' `t(columns) %*% solve(V, columns)`
#' @param columns Sparse matrix with a row for each of the `index`.
#' @param root Double vector, likewise.
#' @param terms List of terms.
#' @param index Integer vector: rows that hold their subjects whole.
#' @noRd
marginal_products <- function(columns, root, terms, index) {
  columns <- columns * root
  products <- Matrix::crossprod(columns)
  if (length(terms) > 0) {
    effects <- effect_system(root, terms, index)
    loads <- Matrix::crossprod(effects$columns, columns)
    loads <- Matrix::solve(effects$factor, loads, system = "P")
    products <- products - Matrix::crossprod(Matrix::solve(effects$factor, loads, system = "L"))
  }
  unname(as.matrix(products))
}

#' A function that gives `solve(V, columns)`, for a matrix with a row for each of a fit's
#' @param working List from `working_errors()`.
#' @param effects List from `effect_system()`.
#' @noRd
marginal_weights <- function(working, effects = effect_system(working$root, working$terms)) {
  root <- working$root
  if (length(working$terms) == 0) {
    return(function(columns) as.matrix(columns) * root^2)
  }
  term <- working$terms[[1]]
  # One effect for each group takes no sparse algebra, whose package is slow to load.
  if (length(working$terms) == 1 && ncol(term$columns) == 1 && is.null(term$prior)) {
    group <- subject_codes(term$group)
    loads <- drop(term$columns) * root^2
    precisions <- 1 + as.vector(rowsum(loads * term$columns, group))
    return(function(columns) {
      fitted <- unname(rowsum(as.matrix(columns) * loads, group)) / precisions
      columns * root^2 - loads * fitted[group, , drop = FALSE]
    })
  }
  function(columns) {
    columns <- as.matrix(columns) * root
    fitted <- Matrix::solve(effects$factor, Matrix::crossprod(effects$columns, columns))
    (columns - as.matrix(effects$columns %*% fitted)) * root
  }
}

#' All the effects of some terms, in sparse matrices
#' @inheritParams marginal_products
#' @return A list of their `columns`, times `root`; the root of their `prior` precision; the
#'   Cholesky `factor` of their posterior precision; and the `term` of each.
#' @noRd
effect_system <- function(root, terms, index = seq_along(root)) {
  parts <- lapply(terms, function(term) {
    size <- ncol(term$columns)
    used <- sort(unique(term$group[index]))
    first <- (match(term$group[index], used) - 1) * size
    columns <- Matrix::sparseMatrix(
      rep(seq_along(index), size), first + rep(seq_len(size), each = length(index)),
      x = as.vector(term$columns[index, ] * root)
    )
    prior <- term$prior[used, used, drop = FALSE] %||% Matrix::Diagonal(ncol(columns))
    list(columns = columns, prior = prior)
  })
  columns <- lapply(parts, `[[`, "columns")
  effects <- list(
    columns = do.call(cbind, columns), prior = Matrix::bdiag(lapply(parts, `[[`, "prior")),
    term = rep(seq_along(terms), vapply(columns, ncol, 0L))
  )
  precision <- Matrix::crossprod(rbind(effects$columns, effects$prior))
  c(effects, factor = Matrix::Cholesky(precision, LDL = FALSE))
}
