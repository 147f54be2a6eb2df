# The guard of bends. A covariate gets a curve of its own, which is the same for all modifiers. It
# is orthogonal to 1 and to the covariate over the training rows, so the coefficient is still the
# least-squares slope of the whole curve.

bend_sizes <- list(values = 6L, rows = 20L, quantiles = 200L, stretch = 10000L)
# A bend is fine only where a pilot run finds that a plain one misses some of the curve.
bend_details <- list(
  plain = list(intervals = 12L, columns = 6L), fine = list(intervals = 24L, columns = 16L)
)

#' The bends of a model: those of single covariates, named by coefficient, and then those of pairs
#' @inheritParams with_guards
#' @inheritParams learn_scaling
#' @noRd
describe_bends <- function(model, rows) {
  spec <- model$spec
  free <- if (spec$intercept && rows$n >= bend_sizes$rows) free_columns(model)
  values <- vapply(free, function(j) length(unique(rows$x[, j])), 0L)
  positions <- free[values >= bend_sizes$values]
  pairs <- free_pairs(model, free, values)
  counts <- function(position) bend_counts(spec, rows, position)
  check_memory(
    2 * (bend_details$plain$columns * length(positions) + 2 * length(pairs)) * as.double(rows$n),
    "Leave \"bends\" out of `guard`, or use fewer rows.", "The bends"
  )
  bends <- c(
    lapply(positions, function(j) describe_bend(rows$x[, j], counts(j), j)),
    lapply(pairs, function(pair) describe_pair(rows$x[, pair], counts(pair), pair))
  )
  names(bends) <- vapply(c(positions, pairs), function(own) {
    paste(names(spec$coefficients)[own], collapse = ":")
  }, "")
  without_written_curves(Filter(length, bends), rows)
}

#' The names of a model's bends that have enough values to be fine
#' @inheritParams with_guards
#' @noRd
refinable_bends <- function(model) {
  bends <- if (!is_auto(model) && is.null(model$spec$noise)) model$spec$guards$bends
  as.character(names(Filter(function(bend) {
    !is_pair(bend) && length(unique(model$rows$x[, bend$position])) > bend_details$fine$columns
  }, bends)))
}

#' A model in which some bends are fine
#' @inheritParams as_engine_model
#' @param names Character vector from `refinable_bends()`.
#' @noRd
with_fine_bends <- function(spec, rows, names) {
  for (name in names) {
    j <- spec$guards$bends[[name]]$position
    spec$guards$bends[[name]] <- describe_bend(rows$x[, j], bend_counts(spec, rows, j), j, "fine")
    spec$guards$bends[name] <- without_written_curves(spec$guards$bends[name], rows)
  }
  spec
}

#' The positions of the coefficients whose covariates have no other way to bend
#'
#' Each is one column that stands alone in the formula. The intercept may not split on it, and no
#' other variable of the covariates is made of the same columns, as the powers of a polynomial are.
#' @inheritParams with_guards
#' @noRd
free_columns <- function(model) {
  design <- model$design
  own <- lapply(design$variables$covariates, columns_read, design$columns)
  modifiers <- design$variables$modifiers[model$spec$coefficients[[1]]$modifiers]
  modifying <- unlist(lapply(modifiers, columns_read, design$columns))
  free <- vapply(seq_along(own), function(k) {
    !any(vapply(own[-k], setequal, NA, own[[k]])) && !all(own[[k]] %in% modifying)
  }, NA)
  factors <- attr(design$terms, "factors") > 0
  terms <- if (any(free)) which(colSums(factors) == 1 & colSums(factors[free, , drop = FALSE]) == 1)
  assign <- attr(model$rows$x, "assign")
  single <- setdiff(terms, assign[duplicated(assign)])
  setdiff(which(assign %in% single), model$spec$noise$positions)
}

#' One bend: a penalised spline in a transform of the covariate that spreads its values evenly
#'
#' The result has the covariate's `position`, its `ends`, the spline's number of `intervals`, the
#' `centre` and `scale` of the transform, the `mix` that takes `bend_basis()` to the bend's columns,
#' and their `spreads` over the rows. The columns are orthogonal, and their mean squares sum to 1.
#' @param values Double vector: the covariate.
#' @param counts Double vector: how much each row counts.
#' @param position Integer: that of its coefficient.
#' @param detail String: a name of `bend_details`.
#' @noRd
describe_bend <- function(values, counts, position, detail = "plain") {
  steps <- if (detail == "fine") heap_steps(values)
  detail <- bend_details[[detail]]
  bend <- list(position = position, ends = range(values), intervals = detail$intervals)
  bend <- c(bend, spreading_transform(unit_interval(values, bend$ends), counts))
  bend$steps <- steps
  distinct <- unique(values)
  weights <- sqrt(proportions(drop(rowsum(counts, match(values, distinct)))))
  # Only the columns' products count, so each stretch of rows shrinks to its triangle.
  basis <- do.call(rbind, lapply(stretches(length(distinct), bend_sizes$stretch), function(index) {
    parts <- qr(bend_basis(bend, distinct[index]) * weights[index], LAPACK = TRUE)
    qr.R(parts)[, order(parts$pivot), drop = FALSE]
  }))
  # The spline's coefficients are a line plus a random walk of the second order.
  size <- ncol(basis) - 2 - length(steps)
  walk <- outer(seq_len(size), seq_len(size - 2), function(i, j) pmax(i - j - 1, 0))
  walk <- qr.resid(qr(cbind(1, seq_len(size))), walk)
  line <- seq_len(size) - mean(seq_len(size))
  prior <- cbind(walk / sqrt(sum(walk^2)), 2 * line / sqrt(sum(line^2)))
  prior <- as.matrix(Matrix::bdiag(prior, diag(bend_heaps$size, length(steps))))
  curves <- principal_curves(basis, 2, prior, 1e-8, detail$columns)
  if (!is.null(curves)) c(bend, curves)
}

# An end of a covariate's range is a *heap* if so many `rows` have just that value. The prior sd of
# its step is this `size`, where that of the spline's coefficients is about 0.4.
bend_heaps <- list(rows = 10L, size = 0.2)

#' The cuts that part any heaps from the other rows, or `NULL`
#'
#' Such rows are often of another kind: those who never smoked, or houses that are not yet built. No
#' smooth curve reaches them, and the guard of variance would take them for noise.
#' @inheritParams describe_bend
#' @noRd
heap_steps <- function(values) {
  ends <- range(values)
  inner <- range(values[!values %in% ends])
  heaped <- c(sum(values == ends[[1]]), sum(values == ends[[2]])) >= bend_heaps$rows
  if (any(heaped)) (ends / 2 + inner / 2)[heaped]
}

#' The `mix` and the `spreads` of a bend, or `NULL` if nothing is left of it
#' @param basis Double matrix, whose rows are weighted.
#' @param flat Integer: how many of its first columns the bend is orthogonal to.
#' @param prior Double matrix: the root of the prior covariance of the others' coefficients.
#' @param least Number: a component is dropped with less than this share of the first's variance.
#' @param most Number: no more components are kept.
#' @noRd
principal_curves <- function(basis, flat, prior, least, most = Inf) {
  curves <- basis[, -seq_len(flat)] %*% prior
  straight <- qr(basis[, seq_len(flat)])
  parts <- eigen(crossprod(qr.resid(straight, curves)), symmetric = TRUE)
  kept <- utils::head(which(parts$values > least * parts$values[[1]]), most)
  if (straight$rank < flat || parts$values[[1]] < 1e-12) {
    return(NULL)
  }
  vectors <- with_fixed_signs(parts$vectors[, kept, drop = FALSE])
  total <- sqrt(sum(parts$values[kept]))
  mix <- rbind(-qr.coef(straight, curves), prior) %*% vectors / total
  list(mix = unname(mix), spreads = sqrt(parts$values[kept]) / total)
}

#' Eigenvectors whose signs are fixed, so that fits from different machines can be pooled
#' @param vectors Double matrix.
#' @noRd
with_fixed_signs <- function(vectors) {
  sweep(vectors, 2, sign(colSums(vectors * sqrt(seq_len(nrow(vectors))))), `*`)
}

#' Values on a scale on which a range runs from 0 to 1
#' @inheritParams describe_bend
#' @param ends Two numbers.
#' @noRd
unit_interval <- function(values, ends) {
  (values - ends[[1]]) / (ends[[2]] - ends[[1]])
}

#' The `centre` and `scale` for which `asinh((values - centre) / scale)` is most nearly normal
#'
#' In a long tail that is like a log, so the spline has its knots where the rows are, and is stiff
#' where they are few.
#' @param values Double vector from 0 to 1.
#' @inheritParams describe_bend
#' @noRd
spreading_transform <- function(values, counts) {
  sorted <- order(values)
  levels <- stats::ppoints(bend_sizes$quantiles)
  quantiles <- values[sorted][findInterval(levels, cumsum(proportions(counts)[sorted])) + 1]
  # The ends count too, though they may be single rows.
  quantiles <- c(0, quantiles, 1)
  normal <- stats::qnorm(stats::ppoints(length(quantiles)))
  grid <- expand.grid(centre = c(0, stats::median(quantiles), 1), scale = 2^(1:-12))
  fits <- mapply(function(centre, scale) {
    stats::cor(asinh((quantiles - centre) / scale), normal)
  }, grid$centre, grid$scale)
  # The mildest that is about as good as the best.
  as.list(grid[which(fits > max(fits) - 0.002)[[1]], ])[c("centre", "scale")]
}

#' Apply such a transform
#' @param transform List with a `centre` and a `scale`.
#' @inheritParams spreading_transform
#' @noRd
spread_out <- function(transform, values) {
  asinh((values - transform$centre) / transform$scale)
}

#' 1, the covariate, and cubic B-splines with even knots in its transform; for a tail, the excess
#' @param bend List from `describe_bend()` or `describe_tails()`.
#' @inheritParams describe_bend
#' @noRd
bend_basis <- function(bend, values) {
  if (!is.null(bend$fences)) {
    return(cbind(values - pmin(pmax(values, bend$fences[[1]]), bend$fences[[2]])))
  }
  share <- unit_interval(values, bend$ends)
  steps <- bend$intervals %||% bend_details$plain$intervals
  at <- steps * unit_interval(spread_out(bend, share), spread_out(bend, 0:1))
  inside <- pmin(pmax(at, 0), steps)
  splines <- function(rows, order) {
    splines::splineDesign(seq(-3, steps + 3), inside[rows], derivs = order, outer.ok = TRUE)
  }
  basis <- splines(seq_along(at), 0)
  # Beyond the ends, the spline is straight in the transform, as a natural one is.
  beyond <- which(at != inside)
  if (length(beyond) > 0) {
    basis[beyond, ] <- basis[beyond, ] + (at - inside)[beyond] * splines(beyond, 1)
  }
  cbind(1, share, basis, if (!is.null(bend$steps)) outer(values, bend$steps, `>`))
}

#' A bend's columns at some values, which may be missing
#' @inheritParams bend_basis
#' @noRd
bend_columns <- function(bend, values) {
  known <- unique(values[!is.na(values)])
  columns <- matrix(0, length(known), ncol(bend$mix))
  for (index in stretches(length(known), bend_sizes$stretch)) {
    columns[index, ] <- bend_basis(bend, known[index]) %*% bend$mix
  }
  columns[match(values, known), , drop = FALSE]
}

#' The columns of a bend, or of a pair's, at some rows
#' @inheritParams bend_basis
#' @inheritParams row_draws
#' @noRd
bend_at_rows <- function(bend, rows) {
  if (is_pair(bend)) {
    return(pair_basis(bend, rows$x[, bend$position, drop = FALSE]) %*% bend$mix)
  }
  bend_columns(bend, rows$x[, bend$position])
}

#' The bends of a model with automatic roles
#'
#' Its intercept already curves in each covariate. But a slope that varies multiplies a value far
#' out in a tail, and so its own error. So slopes see a covariate only up to its `fences`, and the
#' excess gets one constant coefficient.
#' @inheritParams as_engine_model
#' @noRd
describe_tails <- function(spec, rows) {
  positions <- setdiff(seq_len(ncol(rows$x))[-1], spec$noise$positions)
  tails <- lapply(positions, function(j) {
    values <- rows$x[, j]
    quartiles <- stats::quantile(values, c(0.25, 0.75), names = FALSE)
    if (diff(quartiles) == 0) quartiles <- unname(stats::quantile(unique(values), c(0.25, 0.75)))
    fences <- quartiles + c(-3, 3) * diff(quartiles)
    tail <- list(position = j, ends = range(values), fences = fences)
    size <- sqrt(mean(bend_basis(tail, values)^2))
    # A side that no training row passes has no fence.
    tail$fences <- ifelse(c(-1, 1) * (tail$ends - tail$fences) > 0, tail$fences, c(-Inf, Inf))
    if (size > 0) c(tail, list(mix = matrix(1 / size), spreads = 1))
  })
  Filter(length, rlang::set_names(tails, names(spec$coefficients)[positions]))
}

#' A model whose covariates are cut off at the fences of their tails, and scaled as they then are
#' @inheritParams as_engine_model
#' @param tails List from `describe_tails()`.
#' @noRd
with_fences <- function(spec, tails, rows) {
  for (tail in tails) {
    j <- tail$position
    spec$scaling$fences <- spec$scaling$fences %||% matrix(c(-Inf, Inf), 2, ncol(rows$x))
    spec$scaling$fences[, j] <- tail$fences
    moments <- mean_and_sd(pmin(pmax(rows$x[, j], tail$fences[[1]]), tail$fences[[2]]))
    if (spec$scaling$x_mean[[j]] != 0) spec$scaling$x_mean[[j]] <- moments[[1]]
    spec$scaling$x_sd[[j]] <- moments[[2]]
  }
  spec
}
