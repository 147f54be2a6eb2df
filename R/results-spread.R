# The last step of a fit with sampling weights or imputed data: its draws get their right spread.

#' A fit with its `shifts` and `averages`, if it needs any. Earlier ones are replaced
#' @inheritParams training_rows
#' @noRd
with_final_spread <- function(fit) {
  if (!is_sampled(fit$spec) && !is_imputed(fit)) {
    return(fit)
  }
  fits <- lapply(sampled_fits(fit), function(own) {
    if (is_sampled(own$spec)) {
      return(with_design_spread(own))
    }
    averages <- training_moments(own)$draw_means
    with_trace(with_trace(own, "averages", averages), "shifts", 0 * averages)
  })
  fit$chains <- do.call(c, lapply(with_rubin_spread(fits), `[[`, "chains"))
  fit
}

#' Fits to m completed data sets, with their levels moved apart
#'
#' If B is the variance between their means, pooled draws have only B (m - 1) / m of it. Rubin's
#' rule wants B (m + 1) / m, since the mean of a few data sets is itself uncertain.
#' @inheritParams pool_imputations
#' @noRd
with_rubin_spread <- function(fits) {
  if (length(fits) == 1) {
    return(fits)
  }
  means <- lapply(fits, function(own) colMeans(pooled(own, "averages")))
  growth <- sqrt((length(fits) + 1) / (length(fits) - 1)) - 1
  Map(function(own, mean) {
    shift <- growth * (mean - mean_of(means))
    for (field in c("averages", "shifts")) {
      values <- pooled(own, field)
      values[, seq_along(shift)] <- values[, seq_along(shift)] + rep(shift, each = nrow(values))
      own <- with_trace(own, field, values)
    }
    own
  }, fits, means)
}
