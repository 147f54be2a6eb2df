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
  log_lik <- log_lik_with_room(check_fit(x), 8)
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
  log_lik <- log_lik_with_room(check_fit(x), 2)
  structure(loo::waic(log_lik), yhash = outcome_hash(x))
}
# nolint end

#' The log likelihood of each observation, unless memory cannot hold what loo makes of it
#' @inheritParams training_rows
#' @param copies Number: how many such matrices there will be at once.
#' @noRd
log_lik_with_room <- function(fit, copies) {
  advice <- "kfold() needs little memory. Or fit again with fewer `draws` and a larger `thin`."
  what <- "The log likelihoods of all draws"
  # Unless a point is a person or a copy of a row, the size is known before any work.
  rows <- if (has_persons(fit)) 0 else weighted_rows(training_rows(fit, covariates = FALSE))$n
  check_memory(copies * count_draws(fit) * rows, advice, what)
  log_lik <- observation_log_lik(fit)
  check_memory((copies - 1) * length(log_lik), advice, what)
  log_lik
}
