# Priors in words, for `prior_summary()`.

#' One coefficient's prior in words
#' @inheritParams sum_sizes
#' @noRd
describe_coefficient_prior <- function(own, prior) {
  number <- function(value) format(signif(value, 3))
  trees <- function(count, soft) paste(count, if (soft) "soft" else "hard", "trees")
  if (is.null(own$level_sd)) {
    sd <- number(own$leaf_sd * sqrt(prior$trees))
    what <- if (length(own$modifiers) > 0) trees(prior$trees, prior$soft) else "normal"
    return(paste(what, "with sd", if (own$shrink) paste0("half-Cauchy(", sd, ")") else sd))
  }
  odds <- function(part) if (!is.null(part$log_odds)) paste(" at odds", number(exp(part$log_odds)))
  sums <- vapply(own$sums, function(sum) {
    scale <- number(sum$leaf_sd * sqrt(sum$trees))
    size <- if (isTRUE(sum$fixed)) scale else paste0("0 or half-Cauchy(", scale, ")", odds(sum))
    paste0(trees(sum$trees, sum$soft), if (!is.null(sum$along)) " in time", " with sd ", size)
  }, "")
  level <- paste0(if (own$shrink) "0 or ", "normal(0, ", own$level_sd, ")", odds(own))
  paste(c(level, sums), collapse = " + ")
}

#' The prior of a parameter of `error_parameters()` in words
#' @param name String.
#' @inheritParams as_engine_model
#' @noRd
describe_error_prior <- function(name, spec) {
  prior <- spec$prior
  scale <- format(signif(sqrt(prior$lambda), 3))
  start <- sub("_.*", "", name)
  switch(start,
    sigma = if (isTRUE(prior$half_t)) {
      paste0("half-Cauchy(", scale, ")")
    } else {
      paste0("root of a scaled inverse chi-squared(", prior$nu, ", ", scale, "^2)")
    },
    rho = "uniform(0, 1)",
    phi = "uniform(0, 1) at the median gap",
    half = "follows from that of phi",
    sd = sprintf("half-t(2, %s)", format(signif((spec$process %||% spec$groups[[1]])$scale, 3))),
    range = paste("log-uniform from", paste(range_bounds(spec), collapse = " to ")),
    cor = "uniform(-1, 1)",
    family_of(spec)$priors[[start]]
  )
}

#' The least and the most range of a spatial process, as text
#' @inheritParams as_engine_model
#' @noRd
range_bounds <- function(spec) {
  bounds <- spec$process$size * c(spec$process$least_range, spec$process$most_range)
  vapply(signif(bounds, 3), format, "")
}
