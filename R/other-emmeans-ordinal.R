# The scales on which emmeans shows an ordered outcome. emmeans adds offsets and averages over
# nuisance variables after it has the basis, so all that is not linear waits for its `postGridHook`.

ordinal_modes <- c(
  "link", "latent", "linear.predictor", "cum.prob", "exc.prob", "prob", "mean.class"
)

#' The basis for one `mode`, with the `misc` that tells emmeans about it
#' @inheritParams training_rows
#' @param basis List from `linear_basis()`.
#' @param mode String: one of `ordinal_modes`.
#' @param rescale Two numbers: the shift and the factor of the latent scale.
#' @noRd
ordinal_basis <- function(fit, basis, mode, rescale) {
  mode <- ordinal_modes[pmatch(if (rlang::is_string(mode)) mode else NA, ordinal_modes)]
  if (is.na(mode)) stop_input("{.arg mode} must be one of {listing(ordinal_modes, most = 7)}.")
  if (!is.numeric(rescale) || length(rescale) != 2 || !all(is.finite(rescale))) {
    stop_input("{.arg rescale} must be two numbers: a shift, then a factor.")
  }
  cuts <- family_draws(fit)
  if (mode %in% c("link", "latent")) {
    origin <- if (mode == "latent") rowMeans(cuts) else 0
    return(list(
      x = cbind(rescale[[2]] * basis$x, 1),
      draws = cbind(basis$draws, rescale[[1]] - rescale[[2]] * origin),
      misc = list(postGridHook = offset_hook(rescale[[2]]))
    ))
  }
  levels <- fit$spec$levels
  outputs <- switch(mode,
    prob = rlang::set_names(list(levels), names(fit$inputs$outcome)),
    mean.class = NULL,
    list(cut = paste0(utils::head(levels, -1), "|", levels[-1]))
  )
  # The grid is repeated for each output, which the last columns of `x` mark.
  count <- max(lengths(outputs), 1)
  marks <- spread_columns(1, rep(seq_len(count), each = nrow(basis$x)))
  x <- basis$x[rep(seq_len(nrow(basis$x)), count), , drop = FALSE]
  if (mode == "linear.predictor") {
    misc <- list(
      ylevs = outputs, tran = stats::family(fit)$link, inv.lbl = "cumprob",
      postGridHook = offset_hook(-1)
    )
    return(list(x = cbind(-x, marks), draws = cbind(basis$draws, cuts), misc = misc))
  }
  list(
    x = cbind(x, marks), draws = cbind(basis$draws, matrix(0, nrow(cuts), count)),
    misc = list(ylevs = outputs, postGridHook = probability_hook(fit, mode, count))
  )
}

#' A hook that multiplies the offsets of a reference grid
#' @param factor Number.
#' @noRd
offset_hook <- function(factor) {
  force(factor)
  function(object, ...) {
    if (".offset." %in% names(object@grid)) object@grid$.offset. <- factor * object@grid$.offset.
    object
  }
}

#' A hook that turns a reference grid of latent means into one of probabilities, draw by draw
#' @inheritParams ordinal_basis
#' @param count Integer: the number of outputs.
#' @noRd
probability_hook <- function(fit, mode, count) {
  levels <- seq_along(fit$spec$levels)
  # Each output is a weighted sum of the levels' probabilities: levels x outputs.
  weights <- switch(mode,
    prob = diag(count), mean.class = cbind(levels),
    cum.prob = outer(levels, seq_len(count), `<=`), exc.prob = outer(levels, seq_len(count), `>`)
  )
  function(object, ...) {
    x <- object@linfct
    check_memory(
      nrow(x) * (3 * nrow(x) + count_draws(fit) * (length(levels) + 2)),
      "Use a smaller reference grid."
    )
    output <- max.col(x[, ncol(x) - count + seq_len(count), drop = FALSE], "first")
    by_row <- function(values) rep(values, each = count_draws(fit))
    linear <- tcrossprod(object@post.beta, x) + by_row(object@grid[[".offset."]] %||% 0)
    draws <- Reduce(`+`, Map(function(probability, level) {
      probability * by_row(weights[level, output])
    }, level_probabilities(list(linear = linear), family_draws(fit), fit$spec), levels))
    object@grid$.offset. <- NULL
    object@linfct <- diag(nrow(x))
    object@post.beta <- array(draws, dim(linear))
    object@bhat <- colMeans(object@post.beta)
    object@V <- stats::cov(object@post.beta)
    stats::update(object, estName = if (mode == "cum.prob") "cumprob" else mode)
  }
}
