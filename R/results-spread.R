# The last step of a fit with sampling weights or imputed data: its draws get their right spread.

#' A fit with its `shifts` and `averages`, if it needs any. Earlier ones are replaced
#' @inheritParams training_rows
#' @noRd
with_final_spread <- function(fit) {
  if (!needs_final_spread(fit)) {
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

#' Do the draws of a fit lack their spread as they are sampled?
#' @inheritParams training_rows
#' @noRd
needs_final_spread <- function(fit) {
  is_sampled(fit$spec) || is_imputed(fit)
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
  Map(function(own, mean) {
    shift <- rubin_growth(length(fits)) * (mean - mean_of(means))
    for (field in c("averages", "shifts")) {
      values <- pooled(own, field)
      values[, seq_along(shift)] <- values[, seq_along(shift)] + rep(shift, each = nrow(values))
      own <- with_trace(own, field, values)
    }
    own
  }, fits, means)
}

#' The share by which their differences grow
#' @param count Integer: the number of data sets.
#' @noRd
rubin_growth <- function(count) {
  sqrt((count + 1) / (count - 1)) - 1
}

#' Join the draws of groups' averages in such fits, and move apart what the levels have not
#' @param draws List with an array for each, draws x groups x coefficients.
#' @inheritParams pool_imputations
#' @noRd
pool_group_draws <- function(draws, fits) {
  if (length(fits) == 1) {
    return(draws[[1]])
  }
  if (anyNA(draws, recursive = TRUE)) {
    inform_input("A group that has no rows in some completed data set has no average.")
  }
  departures <- Map(function(own, fit) {
    whole <- coefficients_in_units(pooled(fit, "averages"), fit$spec$scaling)
    as.vector(colMeans(own)) - rep(colMeans(whole), each = ncol(own))
  }, draws, fits)
  Reduce(bind_draws, Map(function(own, departure) {
    own + rep(rubin_growth(length(fits)) * (departure - mean_of(departures)), each = nrow(own))
  }, draws, departures))
}
