# What the guards' columns add to the linear predictor.

#' Add the guards to draws of the linear predictor, at rows whose groups are not given
#' @inheritParams row_draws
#' @param linear Double matrix: draws x rows, or with `average` one row of means.
#' @noRd
add_guards <- function(fit, rows, linear, average) {
  values <- pooled(fit, "guards") * fit$spec$scaling$y_sd
  if (average) values <- rbind(colMeans(values))
  engine_add_products(linear, values, guard_columns(fit$spec, rows))
}

#' Give the rows of known groups their own group's means, in place of the expected ones
#' @inheritParams add_random
#' @param given,variance Logical vectors with one element per group term, or one for exchangeable
#'   subjects.
#' @noRd
add_between <- function(fit, rows, law, given, variance) {
  places <- guard_places(fit$spec)
  for (k in seq_along(fit$spec$guards$between)) {
    between <- fit$spec$guards$between[[k]]
    term <- max(between$term, 1)
    group <- if (given[[term]]) own_groups(between, rows) else rep(NA_integer_, rows$n)
    if (!all(is.na(group))) {
      x <- standardise(rows$x, fit$spec$scaling)
      own <- between$means[group, , drop = FALSE] - x %*% between$slopes
      # What a level's error adds to a coefficient, it takes from the groups.
      columns <- cbind(own, -x %*% between$root)
      columns[is.na(group), ] <- 0
      values <- pooled(fit, "guards")[, c(places$means[[k]], places$errors[[k]]), drop = FALSE]
      law$linear <- engine_add_products(law$linear, values * fit$spec$scaling$y_sd, columns)
    }
    if (variance[[term]] && anyNA(group)) {
      law$variance <- (law$variance %||% 0) + outer(between_variance(fit, k), is.na(group))
    }
  }
  law
}

#' In each draw, the variance that the unknown means of a group add to the linear predictor
#' @inheritParams training_rows
#' @param k Integer: the grouping's position among the guards.
#' @noRd
between_variance <- function(fit, k) {
  values <- pooled(fit, "guards")[, guard_places(fit$spec)$means[[k]], drop = FALSE]
  covariance <- fit$spec$guards$between[[k]]$covariance
  pmax(rowSums((values %*% covariance) * values), 0) * fit$spec$scaling$y_sd^2
}

#' A law with the means of exchangeable subjects; any other law is left as it is
#' @inheritParams add_between
#' @noRd
add_subject_means <- function(fit, rows, law, given = TRUE, variance = FALSE) {
  if (fit$spec$exchangeable) add_between(fit, rows, law, given, variance) else law
}
