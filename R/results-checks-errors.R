# Tests of the errors against the model. They use the errors of single draws, not the residuals of
# the mean fit: where the model holds, those are independent and standard, however much the trees
# bend. A check fails if its departure is both beyond chance and large enough to matter.

alarm_level <- 0.02 # The chance of a false alarm from each kind of check, at most.
alarm_sizes <- c(linearity = 0.1, slopes = 0.15, serial = 0.1, tails = 1, variance = 0.15,
                 dispersion = 1.2, between = 0.5, clusters = 0.03, weights = 0.5, spatial = 0.05,
                 proportional = 0.1, overlap = 0.25)

#' Standard errors of some draws, without their correlation within subjects
#' @inheritParams row_draws
#' @param krige Logical: add the `sizes` of a map, which take the process at every place again?
#' @return List from `as_whitened()`, with the `root` of each row's precision, and any `powers`,
#'   which are in neither. Censored outcomes and maps add a few draws of errors that show their
#'   `sizes` better.
#' @noRd
whitened_errors <- function(fit, rows, krige = TRUE) {
  fit <- subset_draws(fit, checked_draws(fit, rows))
  law <- add_subject_means(fit, rows, law_given_effects(fit, rows))
  if (length(serial_term(fit$spec)) > 0) law <- add_serial(fit, rows, law, rows, "draw")
  family <- family_of(fit$spec)
  if (!family$plain) {
    if (!is.null(fit$spec$noise)) law <- with_drawn_truth(law, family, outcome_case(fit, rows))
    slopes <- family$slopes(law, outcome_case(fit, rows))
    copies <- row_copies(fit$spec, rows) %||% 1
    sd <- sqrt(pmax(colMeans(slopes$curvature) * copies, 1e-12))
    whitened <- as_whitened(t(slopes$score) * copies / sd, function(x) x * sd, fit)
    if (!is.null(family$completed)) {
      completed <- t(family$completed(law, outcome_case(fit, rows)))
      whitened$sizes <- completed[, evenly_spaced(21, ncol(completed)), drop = FALSE]
    }
    return(c(whitened, list(root = sd, powers = row_powers(fit$spec, rows))))
  }
  law$scale <- blurred_sd(law)
  rho <- pooled(fit, "rho")
  errors <- decorrelate(t(standard_errors(law, rows$y)), rows$subject, rho)
  errors <- family$as_normal(errors, family_draws(fit))
  precision <- 1 / colMeans(law$scale)
  typical <- if (length(rho) > 0) mean(rho)
  whiten <- function(x) decorrelate(x * precision, rows$subject, typical)
  c(as_whitened(errors, whiten, fit), list(
    root = precision, powers = row_powers(fit$spec, rows),
    sizes = if (krige) unfitted_errors(fit, rows)
  ))
}

#' A law with a draw of its true covariates given the outcomes, by Laplace's approximation
#' @inheritParams add_errors
#' @inheritParams learn_types
#' @noRd
with_drawn_truth <- function(law, family, case) {
  known <- law[names(law) != "variance"]
  peak <- unknown_peak(law, function(at) family$slopes(replace(known, "linear", list(at)), case))
  normals <- standard_normals(length(law$linear), 1L)[, 1]
  drawn <- peak$mode + normals / sqrt(peak$precision)
  replace(known, "linear", list(law$linear + sqrt(law$variance) * drawn))
}

#' The positions of those draws
#' @inheritParams row_draws
#' @noRd
checked_draws <- function(fit, rows) {
  evenly_spaced(min(max(2e6 %/% rows$n, 5), 1000), count_draws(fit))
}

#' A list of these, of a `few` of the errors' columns, and of each draw's `bends_on`
#' @param errors Double matrix, rows x draws.
#' @param whiten Function that puts columns of the linear predictor on the same scale.
#' @param fit Object of class `vcbart` with just those draws.
#' @noRd
as_whitened <- function(errors, whiten, fit) {
  few <- errors[, evenly_spaced(21, ncol(errors)), drop = FALSE]
  first <- vapply(guard_places(fit$spec)$bends, `[[`, 0, 1)
  on <- if (length(first) > 0) pooled(fit, "guards")[, first, drop = FALSE] != 0
  list(errors = errors, few = few, whiten = whiten, fit = fit, bends_on = on)
}

#' Whitened errors that count as much as their sampling weights say, with their `count`
#' @inheritParams test_columns
#' @param powers Double vector, or `NULL`.
#' @noRd
as_population <- function(whitened, powers = whitened$powers) {
  if (is.null(powers)) {
    return(whitened)
  }
  root <- sqrt(powers)
  whiten <- function(x) whitened$whiten(x) * root
  c(as_whitened(whitened$errors * root, whiten, whitened$fit), list(count = sum(powers)))
}

#' Weights that sum to their effective number, or ones
#' @inheritParams as_population
#' @inheritParams check_row_count
#' @noRd
effective_weights <- function(powers, n) {
  if (is.null(powers)) rep(1, n) else powers * sum(powers) / sum(powers^2)
}

#' Multiply columns by the inverse root of an exchangeable correlation matrix
#' @param values Double matrix with one row per row of the data.
#' @inheritParams subject_codes
#' @param rho Double vector with one value for all columns or for each; empty for independence.
#' @noRd
decorrelate <- function(values, ids, rho) {
  if (length(rho) == 0) {
    return(values)
  }
  group <- subject_codes(ids)
  size <- tabulate(group)[group]
  rho <- rep(rho, each = nrow(values))
  means <- rowsum(values, group)[group, , drop = FALSE] / size
  (values - means) / sqrt(1 - rho) + means / sqrt(1 + (size - 1) * rho)
}

#' The rows of one kind of check
#' @param check String: its name.
#' @param results List with a `c(value, p)` for each term.
#' @param terms Character vector.
#' @noRd
judge_check <- function(check, results, terms = names(results)) {
  value <- unname(vapply(results, `[[`, 0, "value"))
  ok <- !departs(results, alarm_sizes[[check]], alarm_level)
  data.frame(check = rep(check, length(value)), term = as.character(terms), value, ok)
}

#' Which tests show a departure that is both large and beyond chance?
#' @inheritParams judge_check
#' @param size Number: the largest value that does not matter.
#' @param level Number: the chance of a false alarm from all the tests together.
#' @noRd
departs <- function(results, size, level) {
  field <- function(name) unname(vapply(results, `[[`, 0, name))
  (field("value") > size & field("p") < level / length(results)) %in% TRUE
}

#' Test for a curve in one covariate, and for slopes that change with it
#' @param values Double vector: the covariate.
#' @param slopes Double matrix: some of the standardised covariates.
#' @param ... Passed to `test_columns()`.
#' @noRd
test_linearity <- function(values, slopes, ...) {
  tests <- list(
    test_columns(spline_basis(values), ...), test_columns(slopes * drop(scale(rank(values))), ...)
  )
  tests[[which.min(vapply(tests, `[[`, 0, "p"))]] * c(1, 2)
}

#' Test for a curve along some further columns, beyond what the model's columns span
#'
#' A score test. The trees take up part of any curve, which leaves less to see: the information on
#' it is that of a linear model less the posterior variance of its score (Louis 1982). The curve
#' must stand out under both the model's variance and one from the errors' own sizes, which uneven
#' noise does not mislead. The value is the root mean square of the curve, in error sds.
#' @param curves Double matrix: the further columns.
#' @param whitened List from `whitened_errors()`.
#' @param columns QR decomposition of the whitened covariates.
#' @param cluster Integer vector: the groups of rows that count as one observation. Any further
#'   errors each count as one.
#' @noRd
test_columns <- function(curves, whitened, columns, cluster) {
  curves <- whitened$whiten(curves)
  parts <- svd(qr.resid(columns, curves))
  basis <- parts$u[, parts$d > 1e-6 * sqrt(sum(curves^2)), drop = FALSE]
  if (ncol(basis) == 0 || ncol(whitened$errors) < 2) {
    return(c(value = 0, p = 1))
  }
  scores <- crossprod(whitened$errors, basis)
  taken <- eigen(score_covariance(scores, whitened$bends_on), symmetric = TRUE)
  scores <- scores %*% taken$vectors
  basis <- basis %*% taken$vectors
  # These margins allow for Monte Carlo error in that variance and, by batches, in the mean.
  batch <- ceiling(4 * seq_len(nrow(scores)) / nrow(scores))
  batches <- rowsum(scores, batch) / as.vector(table(batch))
  left <- pmax(1 - taken$values * (1 - 2 * sqrt(2 / nrow(scores))), 0.05) +
    apply(batches, 2, stats::var) / 2
  score <- colMeans(scores) / sqrt(left)
  cluster <- c(cluster, -seq_len(nrow(curves) - length(cluster)))
  variance <- Reduce(`+`, lapply(seq_len(ncol(whitened$few)), function(draw) {
    crossprod(rowsum(basis * whitened$few[, draw], cluster, reorder = FALSE))
  })) / ncol(whitened$few)
  count <- whitened$count %||% nrow(curves)
  statistic <- min(sum(score^2), sum(score * qr.coef(qr(variance), score), na.rm = TRUE))
  c(
    value = sqrt(max(sum((score^2 - diag(variance)) / left), 0) / count),
    p = stats::pchisq(statistic, ncol(basis), lower.tail = FALSE)
  )
}

#' The covariance of scores over the draws, given which bends are on
#'
#' Louis's formula measures what a normal posterior takes up. A bend that is on in only some draws
#' adds a jump between two such posteriors, which would pass for information that is taken up too.
#' @param scores Double matrix, draws x columns.
#' @param on Logical matrix, draws x bends, or `NULL`.
#' @noRd
score_covariance <- function(scores, on) {
  states <- qr(cbind(rep(1, nrow(scores)), on))
  if (states$rank > nrow(scores) / 2) {
    return(stats::cov(scores))
  }
  crossprod(qr.resid(states, scores)) / (nrow(scores) - states$rank)
}

#' A natural spline with knots at the quartiles; ties move one to the middle distinct value
#' @inheritParams test_linearity
#' @noRd
spline_basis <- function(values) {
  values <- (values - min(values)) / (max(values) - min(values))
  knots <- stats::quantile(values, 1:3 / 4, names = FALSE, type = 1)
  if (anyDuplicated(c(0, knots, 1))) knots <- c(knots, stats::median(unique(values)))
  splines::ns(values, knots = sort(setdiff(knots, 0:1)))
}

#' Test for heavy tails, by Anscombe and Glynn's (1983) approximation. The value is excess kurtosis
#' @param errors Double matrix, rows x draws.
#' @inheritParams as_population
#' @noRd
test_tails <- function(errors, powers = NULL) {
  weights <- effective_weights(powers, nrow(errors))
  n <- max(sum(weights), 8)
  means <- function(values) colSums(values * proportions(weights))
  errors <- sweep(errors, 2, means(errors))
  kurtosis <- stats::median(means(errors^4) / means(errors^2)^2)
  variance <- 24 * n * (n - 2) * (n - 3) / ((n + 1)^2 * (n + 3) * (n + 5))
  score <- max(kurtosis - 3 * (n - 1) / (n + 1), 0) / sqrt(variance)
  skew <- 6 * (n^2 - 5 * n + 2) / ((n + 7) * (n + 9)) *
    sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
  a <- 6 + 8 / skew * (2 / skew + sqrt(1 + 4 / skew^2))
  root <- ((1 - 2 / a) / (1 + score * sqrt(2 / (a - 4))))^(1 / 3)
  c(value = kurtosis - 3, p = stats::pnorm((root - 1 + 2 / (9 * a)) / sqrt(2 / (9 * a))))
}

#' Test whether counts vary more than their family allows. The value is the ratio of the variances
#'
#' Trees can fit such variation as if it were signal, and then leave errors of the right size. But
#' each row has then moved the fit towards itself. So its error is that of the mean fit, divided by
#' the share of its information that the fit did not take up.
#' @inheritParams test_columns
#' @param copies Double vector: the observations that each row stands for.
#' @noRd
test_dispersion <- function(whitened, copies = 1) {
  errors <- whitened$errors / sqrt(copies)
  information <- whitened$whiten(1)^2 / copies
  means <- rowMeans(errors)
  left <- pmax(1 - (whitened$powers %||% 1) * (rowMeans(errors^2) - means^2), 0.1)
  # A row with a tiny mean says little, and has wild errors.
  weights <- copies * effective_weights(whitened$powers, length(means)) / (2 + 1 / information)
  excess <- sum(weights * (means^2 / left - 1))
  c(value = 1 + excess / sum(weights), p = stats::pnorm(-excess / sqrt(sum(weights))))
}

#' The tests of the errors' size along each variable
#' @inheritParams subject_checks
#' @noRd
variance_tests <- function(whitened, variables) {
  sizes <- abs(whitened$sizes %||% whitened$few)
  weights <- effective_weights(whitened$powers, nrow(sizes))
  means <- function(values) colSums(values * proportions(weights))
  ranks <- apply(sizes, 2, rank)
  ranks <- scale(ranks, means(ranks), apply(ranks, 2, stats::sd))
  lapply(variables, test_variance, sweep(sizes, 2, means(sizes), `/`), ranks, weights)
}

#' Test whether the size of the errors differs between the levels, or the fifths, of a variable
#'
#' Kruskal and Wallis's test, which heavy tails do not mislead. The value is the coefficient of
#' variation of the groups' mean sizes, less the part that is due to chance.
#' @param values Vector from `conform_column()`.
#' @param sizes,ranks Matrices, rows x draws: absolute errors over their mean, and their ranks
#'   standardised.
#' @param weights Double vector from `effective_weights()`.
#' @noRd
test_variance <- function(values, sizes, ranks, weights = rep(1, length(values))) {
  if (!is.factor(values)) {
    values <- modifier_values(values)
    breaks <- unique(stats::quantile(values, 0:4 / 5, names = FALSE, type = 1, na.rm = TRUE))
    values <- findInterval(values, breaks, left.open = TRUE)
    if (mean(values %in% 0) < 0.1 && any(values > 1, na.rm = TRUE)) values <- pmax(values, 1)
  }
  group <- match(values, unique(values))
  between <- function(scores, power) {
    stats::median(colSums(rowsum(scores * weights, group)^2 / drop(rowsum(weights^power, group))))
  }
  chance <- (max(group) - 1) * mean((sizes - 1)^2)
  p <- stats::pchisq(between(ranks, 2), max(group) - 1, lower.tail = FALSE)
  c(
    value = sqrt(max(between(sizes - 1, 1) - chance, 0) / sum(weights)),
    p = if (max(group) > 1) p else 1
  )
}
