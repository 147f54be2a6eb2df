#' Run chains further, or pool them
#'
#' `extend()` goes on from where each chain stopped, and adds the new draws to the old. `c()` pools
#' the chains of fits of one model to the same data, such as those from separate jobs on a cluster.
#' They need different seeds, and the same `draws` and `thin`. Runs that found their own length may
#' differ in `thin`, and go on with the largest. Both warn if the result has not converged.
#'
#' @param fit Object from [vcbart()].
#' @param draws Whole number: the draws to add to each chain.
#' @inheritParams vcbart
#' @param cores,parallel Whole number and string, as in [vcbart()]; by default, those of the fit.
#' @param ... Objects from [vcbart()].
#' @return An object of class `vcbart`.
#' @examples
#' first <- vcbart(mpg ~ wt | hp, mtcars, chains = 2, seed = 1)
#' second <- update(first, seed = 2)
#' extend(c(first, second), draws = 500)
#' @export
extend <- function(fit, draws = 1000, cores = NULL, parallel = NULL, progress = interactive()) {
  running <- check_has_rows(check_fit(without_mark(fit)), "be run further", longer_advice)
  running$sampling$cores <- cores %||% fit$sampling$cores
  running$sampling$parallel <- parallel %||% fit$sampling$parallel
  draws <- check_count(draws, "draws")
  sweeps <- length(fit$chains) * as.double(draws) * fit$sampling$thin
  report <- progress_bar(check_flag(progress, "progress"), sweeps)
  fits <- sampled_fits(running)
  fit$chains <- do.call(c, Map(function(own, before) {
    continue_chains(own, draws, if (progress) function(done) report(before + done))
  }, fits, sweeps * (seq_along(fits) - 1) / length(fits)))
  fit$format_version <- format_version
  finish_fit(without_mark(fit))
}

longer_advice <- "Fit it again with more `chains`, or a larger `effort`."

#' Run a fit's chains on from where they stopped, and return them with the new draws added
#' @inheritParams extend
#' @inheritParams run_chains
#' @param kept Integer vector: the old draws to keep, or `NULL` for all.
#' @noRd
continue_chains <- function(fit, draws, report, kept = NULL) {
  own <- fit$sampling
  runs <- run_chains(
    as_engine_model(fit$spec, training_rows(fit)), lapply(fit$chains, `[[`, "state"),
    check_sampling(own$thin - 1, own$thin, own$moves, own$cores, own$parallel), draws, report
  )
  Map(function(chain, run) {
    traces <- setdiff(names(Filter(function(trace) NROW(trace) > 0, run)), "state")
    if (!is.null(kept)) chain[traces] <- lapply(chain[traces], take_draws, kept)
    chain[traces] <- Map(bind_draws, chain[traces], run[traces])
    chain$state <- run$state
    chain
  }, fit$chains, runs)
}

#' @rdname extend
#' @export
c.vcbart <- function(...) {
  fits <- lapply(unname(list(...)), check_fit)
  lapply(fits, check_has_rows, "be pooled with another", longer_advice)
  fit <- fits[[1]]
  for (other in fits[-1]) check_poolable(fit, other)
  chains <- do.call(c, lapply(fits, function(other) without_shifts(other)$chains))
  fit$chains <- chains[order(vapply(chains, function(chain) chain$imputation %||% 1L, 0L))]
  fit$format_version <- max(vapply(fits, `[[`, 0L, "format_version"))
  fit$sampling$thin <- max(vapply(fits, function(other) other$sampling$thin, 0L))
  if (anyDuplicated(lapply(fit$chains, `[`, c("seed", "stream")))) {
    stop_input(
      "These fits share random streams, so their draws are not independent.",
      i = "Give each fit its own {.arg seed}."
    )
  }
  finish_fit(fit)
}

#' Refuse to pool fits that differ
#' @param fit,other Objects of class `vcbart`.
#' @noRd
check_poolable <- function(fit, other) {
  # Scales and transforms may differ in their last digits between machines.
  same <- function(part) isTRUE(all.equal(part(fit), part(other), tolerance = 1e-12))
  differs <- !c(
    data = same(function(x) {
      lapply(completed_fits(x), function(own) lapply(Filter(length, own$inputs), as.list))
    }),
    designs = same(function(x) x$survey),
    "model or prior" = same(function(x) x$spec)
  )
  if (any(differs)) {
    stop_input(
      "Only fits of one model can be pooled, but these have different {names(which(differs))[1]}."
    )
  }
  chosen <- is.null(fit$sampling$effort %||% other$sampling$effort)
  if (!same(function(x) c(length(x$chains[[1]]$trees), if (chosen) x$sampling$thin))) {
    stop_input(
      "Pooled chains must have the same {.arg draws} and {.arg thin}.",
      i = "{.fn extend} lengthens the shorter ones."
    )
  }
}
