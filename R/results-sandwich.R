# The variance of a weighted sum of a fit's errors, whatever their law within *clusters*. Those are
# a survey's, or else the outermost groups of which there are enough, or else the rows. A term that
# does not lie within the clusters is *loose*: its effects count as the model has them.
#
# A cluster pulls the fit towards itself, and so hides part of its errors. The errors of single
# draws fill that in from the model. But trees may also take a cluster's own noise for signal. So,
# as in a jackknife, the variance grows with the leverage, up to what it would be without trees.

enough_clusters <- 10L

#' The ways to cluster a fit's rows. Crossed groupings each give one, and the rows a last one
#' @inheritParams row_draws
#' @inheritParams marginal_weights
#' @param errors List from `drawn_errors()`.
#' @return A list of lists from `clustering()`.
#' @noRd
clusterings <- function(fit, rows, working, effects, errors) {
  cluster <- function(ids) clustering(ids, working, effects, errors)
  if (is_sampled(fit$spec)) {
    return(list(cluster(fit$survey$cluster)))
  }
  outer <- outer_groupings(rows)
  ways <- lapply(outer, cluster)
  if (length(outer) == 1) {
    return(ways)
  }
  alone <- cluster(subject_codes(rows$source %||% seq_len(rows$n)))
  # The copies of a row are independent.
  alone$copies <- as.vector(means_by(row_copies(fit$spec, rows) %||% rep(1, rows$n), alone$cluster))
  alone$errors <- lapply(alone$errors, `/`, sqrt(alone$copies[alone$cluster]))
  without_loose <- alone$without_loose
  alone$without_loose <- function(errors) without_loose(errors) / sqrt(alone$copies[alone$cluster])
  c(ways, list(alone))
}

#' The groupings that have enough groups, and lie within no other such one, as a list of codes
#' @inheritParams slice_rows
#' @noRd
outer_groupings <- function(rows) {
  groupings <- unique(coded_groupings(rows))
  groupings <- Filter(function(ids) max(ids) >= enough_clusters && anyDuplicated(ids), groupings)
  Filter(function(ids) sum(vapply(groupings, lies_within, NA, inner = ids)) == 1, groupings)
}

#' The number of a fit's groups, if the outermost are too few to cluster by; else `NULL`
#' @param design List from `robust_design()`, or `NULL`.
#' @noRd
few_groups <- function(design) {
  groups <- if (!is.null(design) && !is_sampled(design$fit$spec)) outermost_groups(design$rows)
  count <- length(unique(groups))
  if (count > 1 && count < enough_clusters) count
}

#' One way to cluster
#' @param cluster Integer vector, numbered from 1 without gaps.
#' @inheritParams clusterings
#' @return A list of the `cluster`; the `errors`, less a draw of the loose effects; a function that
#'   takes those effects' fit from further errors; and one that gives their part of a variance.
#' @noRd
clustering <- function(cluster, working, effects, errors) {
  nested <- vapply(working$terms, function(term) {
    !is.null(term$subject) && lies_within(term$subject, cluster)
  }, NA)
  if (all(nested)) {
    return(list(cluster = cluster, errors = errors, without_loose = identity))
  }
  loose <- !nested[effects$term]
  columns <- effects$columns[, loose, drop = FALSE] / working$root
  prior <- Matrix::tril(effects$prior[loose, loose, drop = FALSE])
  without_loose <- function(errors, noise = 0) {
    scores <- Matrix::crossprod(effects$columns, errors * working$root) + noise
    errors - as.matrix(columns %*% Matrix::solve(effects$factor, scores)[loose, , drop = FALSE])
  }
  # Scores with this noise turn the effects' mean into a draw.
  stacked <- rbind(effects$columns, effects$prior)
  noise <- Matrix::crossprod(stacked, standard_normals(nrow(stacked), seq_len(ncol(errors$drawn))))
  errors <- c(list(drawn = without_loose(errors$drawn, noise)), lapply(errors[-1], without_loose))
  list(
    cluster = cluster, errors = errors, without_loose = without_loose,
    loose_variance = function(influence) {
      loads <- Matrix::solve(Matrix::t(prior), Matrix::crossprod(columns, influence))
      crossprod(as.matrix(loads))
    }
  )
}

#' The covariance of some weighted sums of the errors
#' @param design List from `robust_design()`.
#' @param sums List of two matrices, rows x sums: the weights as `influence`, and V times those as
#'   `loadings`.
#' @param further Double vector that is added to the errors, or `NULL`.
#' @param kept Double vector: the variance that the draws keep beside this, which counts towards
#'   what leverage adds.
#' @noRd
sandwich_variance <- function(design, sums, further = NULL, kept = 0) {
  variances <- lapply(design$clusterings, function(way) {
    errors <- way$errors$drawn
    if (!is.null(further)) errors <- errors + drop(way$without_loose(further))
    of <- function(errors) engine_cluster_variance(sums$influence, errors, way$cluster)
    variance <- of(errors)
    limits <- growth_limits(design, sums, way)
    growth <- pmin(limits$jackknife, limits$treeless / diag(variance)) - kept / diag(variance)
    if (is_sampled(design$fit$spec)) {
      variance <- design_variance(design$fit$survey, sums$influence * rowMeans(errors)) +
        of(errors - rowMeans(errors))
    }
    variance <- variance * tcrossprod(sqrt(pmax(growth, 1, na.rm = TRUE)))
    if (is.null(way$loose_variance)) variance else variance + way$loose_variance(sums$influence)
  })
  # Each of several crossed groupings adds what it has beyond the rows, if that is anything.
  rows <- variances[[length(variances)]]
  beyond <- lapply(utils::head(variances, -1), function(own) positive_part(own - rows, rows))
  variance <- Reduce(`+`, beyond, rows)
  least <- design$least_dispersion * colSums(sums$influence * sums$loadings)
  variance * tcrossprod(sqrt(pmax(least / pmax(diag(variance), 1e-150), 1)))
}

#' The share of its variance under the model that a sum of the errors keeps, at the least
#'
#' Rows without events all have the same error, and so would seem to have no noise. But where the
#' mean sets the variance, the other rows say how far that law holds.
#' @inheritParams sandwich_variance
#' @noRd
least_dispersion <- function(design) {
  if (family_of(design$fit$spec)$has_sigma || is_sampled(design$fit$spec)) {
    return(0)
  }
  errors <- cbind(design$working$errors)
  min(mean(errors * design$weigh(errors)), 1)
}

#' The factor on each sum's variance that a `jackknife` would give, and its `treeless` variance
#' @inheritParams sandwich_variance
#' @param way List from `clustering()`.
#' @noRd
growth_limits <- function(design, sums, way) {
  of <- function(errors) diag(engine_cluster_variance(sums$influence, errors, way$cluster))
  leverage <- of(way$errors$moves) / colSums(sums$influence * sums$loadings * design$powers)
  list(
    jackknife = 1 / pmax(1 - leverage, 0), treeless = of(way$errors$drawn + drop(way$errors$trees))
  )
}

#' The share of the trees' fit that the clusters' leverage could account for, from 0 to 1
#' @inheritParams sandwich_variance
#' @noRd
own_noise_share <- function(design, sums) {
  way <- design$clusterings[[1]]
  limits <- growth_limits(design, sums, way)
  variance <- diag(engine_cluster_variance(sums$influence, way$errors$drawn, way$cluster))
  shares <- variance * (limits$jackknife - 1) / pmax(limits$treeless - variance, 0)
  mean(pmin(shares, 1, na.rm = TRUE))
}

#' Satterthwaite's degrees of freedom of each such sum: about the number of clusters that decide it
#' @inheritParams sandwich_variance
#' @noRd
sandwich_freedom <- function(design, sums) {
  freedoms <- lapply(design$clusterings, function(way) {
    loose <- 0
    if (!is.null(way$loose_variance)) {
      loose <- diag(way$loose_variance(sums$influence))
      sums$loadings <- sums$influence / design$working$root^2
    }
    variances <- rowsum(sums$influence * sums$loadings * design$powers, way$cluster)
    (colSums(variances) + loose)^2 / colSums(variances^2 / (way$copies %||% 1))
  })
  do.call(pmin, freedoms)
}
