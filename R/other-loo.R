# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-draws
#' @method loo vcbart
#' @exportS3Method loo::loo vcbart
loo.vcbart <- function(x, ..., r_eff = NULL, save_psis = FALSE, cores = getOption("mc.cores", 1),
                       is_method = c("psis", "tis", "sis")) {
  if (any(vapply(list(...), inherits, NA, "vcbart"))) {
    stop_input("{.fn loo} takes one fit.", i = "Compare the results with {.fn loo::loo_compare}.")
  }
  rlang::check_dots_empty()
  log_lik <- observation_log_lik(check_fit(x))
  if (is.null(r_eff)) {
    chain <- rep(seq_along(x$chains), each = nrow(log_lik) / length(x$chains))
    # A column's efficiency does not depend on its scale, so keep it clear of underflow.
    likelihood <- exp(log_lik - rep(apply(log_lik, 2, max), each = nrow(log_lik)))
    r_eff <- loo::relative_eff(likelihood, chain, cores = 1)
  }
  if (length(r_eff) == 1) r_eff <- rep(r_eff, ncol(log_lik))
  result <- loo::loo(
    log_lik, r_eff = r_eff, save_psis = save_psis, cores = cores, is_method = match.arg(is_method)
  )
  structure(result, yhash = outcome_hash(x))
}

#' @rdname vcbart-draws
#' @method waic vcbart
#' @exportS3Method loo::waic vcbart
waic.vcbart <- function(x, ...) {
  rlang::check_dots_empty()
  log_lik <- observation_log_lik(check_fit(x))
  structure(loo::waic(log_lik), yhash = outcome_hash(x))
}
# nolint end
