# A *guard* is a part of the default model that takes up one kind of flaw, which would otherwise
# come back as effect modification. The spec's `guards` has those that the model holds, and is
# absent if there are none:
#   bends       a named list of `describe_bend()` and `describe_pair()`, or `describe_tails()`
#   between     a named list of `describe_between()`
#   variance    from `with_variance_guard()`
#   dispersion  `TRUE`
#   propensity  from `describe_propensities()`
# The first two are further columns with constant coefficients. A chain's `guards` holds their
# draws: those of the bends, then of each grouping's means, then each grouping's level errors. The
# guard `"spatial"` is an ordinary spatial process: see `with_evident_map()`.

guard_names <- c("bends", "between", "variance", "dispersion", "propensity", "spatial")

# The scales of the half-Cauchy priors of a bend's size, and of the effect of a group's mean.
guard_scales <- c(bends = 0.25, between = 0.5)

#' The names of the guards that `guard` asks for
#' @inheritParams vcbart
#' @noRd
check_guard <- function(guard, prior) {
  if (rlang::is_bool(guard)) {
    return(guard_names[guard && prior$adaptive])
  }
  if (!is.character(guard) || !all(guard %in% guard_names)) {
    stop_input(
      "{.arg guard} must be {.code TRUE}, {.code FALSE} or some of {listing(guard_names)}, not
       {describe_value(if (is.character(guard)) setdiff(guard, guard_names) else guard)}."
    )
  }
  intersect(guard_names, guard)
}

#' Add to a model the guards that need no pilot run
#' @param model List from `describe_model()`, whose design has the `variables`.
#' @param asked Character vector from `check_guard()`.
#' @noRd
with_guards <- function(model, asked) {
  model$design$guards <- asked
  if (length(asked) == 0) {
    return(model)
  }
  if ("between" %in% asked && model$spec$exchangeable) {
    model$design$members <- unique(as_labels(weighted_rows(model$rows)$subject))
    model$rows$member <- known_members(model$rows$subject, model$design)
  }
  rows <- weighted_rows(model$rows)
  spec <- model$spec
  bends <- if ("bends" %in% asked) {
    if (is_auto(model)) describe_tails(spec, rows) else describe_bends(model, rows)
  }
  if (is_auto(model)) spec <- with_fences(spec, bends, rows)
  # A group's mean of a covariate that changes would depend on how long its people lived.
  between <- if ("between" %in% asked && !has_follow_up(spec)) {
    describe_groupings(spec, rows, model$design)
  }
  propensity <- describe_propensities(model, rows)
  guards <- Filter(length, list(bends = bends, between = between, propensity = propensity))
  if (length(guards) > 0) spec$guards <- guards
  # With one bandwidth for a whole tree, all that lies beside a sharp step is made of steps too.
  if (is_adaptive(spec)) spec$prior$rule_bandwidths <- TRUE
  model$spec <- with_small_sample_prior(spec, sum(counts_or_ones(spec, rows)))
  model
}

# With fewer rows than this, the prior odds of hard trees fall.
few_rows <- 50

#' A model whose hard trees need more evidence if there are few rows
#'
#' They can then fit each row on its own, and the data cannot tell that from noise. Soft trees keep
#' their odds, so that few rows do not seem to rule variation out.
#' @inheritParams as_engine_model
#' @inheritParams check_row_count
#' @noRd
with_small_sample_prior <- function(spec, n) {
  for (j in seq_along(spec$coefficients)[n < few_rows]) {
    # The hard sum follows any soft one.
    sums <- general_sums(spec$coefficients[[j]])
    if (length(sums) == 2) {
      log_odds <- (sums[[2]]$log_odds %||% 0) + 3 * log(n / few_rows)
      spec$coefficients[[j]]$sums[[2]]$log_odds <- log_odds
    }
  }
  spec
}

#' The `blocks` and `level_errors` of `engine_model()`
#' @inheritParams as_engine_model
#' @noRd
engine_guards <- function(spec, rows) {
  guards <- spec$guards
  scales <- guard_scales * family_of(spec)$spread
  bends <- bend_blocks(spec, rows, scales[["bends"]])
  means <- lapply(guards$between, function(between) {
    own <- between$means[own_groups(between, rows), , drop = FALSE]
    scale <- scales[["between"]]
    floor <- if (isTRUE(between$unshrunk)) scale else 0
    lapply(seq_len(ncol(own)), function(j) engine_block(cbind(own[, j]), scale, floor = floor))
  })
  places <- guard_places(spec)
  errors <- Map(function(between, place) {
    sizes <- matrix(0, length(unlist(places[c("bends", "means")])), ncol(between$sizes))
    sizes[place, ] <- between$sizes
    if (ncol(between$root) > 0) engine_level_error(sizes, between$root)
  }, guards$between, places$means)
  list(
    blocks = unname(c(bends, unlist(means, recursive = FALSE))),
    level_errors = unname(Filter(length, errors))
  )
}

#' Where the draws of each guard stand in a chain's `guards`
#' @inheritParams as_engine_model
#' @return A list of `bends`, `means` and `errors`, each a list of integer vectors.
#' @noRd
guard_places <- function(spec) {
  widths <- function(guards, field) vapply(guards, function(guard) ncol(guard[[field]]), 0L)
  sizes <- list(
    bends = widths(spec$guards$bends, "mix"), means = widths(spec$guards$between, "means"),
    errors = widths(spec$guards$between, "root")
  )
  starts <- cumsum(c(0, vapply(sizes, sum, 0)))
  Map(function(own, start) {
    Map(function(size, end) start + end - size + seq_len(size), own, cumsum(own))
  }, sizes, starts[1:3])
}

#' The guards' columns at rows whose groups are not given: rows x a chain's `guards`
#' @inheritParams as_engine_model
#' @noRd
guard_columns <- function(spec, rows) {
  guards <- spec$guards
  bends <- lapply(guards$bends, bend_at_rows, rows)
  x <- if (length(guards$between) > 0) standardise(rows$x, spec$scaling)
  means <- lapply(guards$between, function(between) x %*% between$slopes)
  errors <- matrix(0, rows$n, length(unlist(guard_places(spec)$errors)))
  do.call(cbind, unname(c(bends, means, list(errors))))
}

#' The same at the training rows, each with its own group
#'
#' What a level's error adds to a coefficient, it takes from the groups.
#' @inheritParams as_engine_model
#' @noRd
fitted_guard_columns <- function(spec, rows) {
  guards <- spec$guards
  means <- lapply(guards$between, function(own) own$means[own_groups(own, rows), , drop = FALSE])
  errors <- lapply(guards$between, function(own) -standardise(rows$x, spec$scaling) %*% own$root)
  bends <- lapply(guards$bends, bend_at_rows, rows)
  unname(do.call(cbind, c(list(matrix(0, rows$n, 0)), bends, means, errors)))
}

#' Has a model any such columns?
#' @inheritParams as_engine_model
#' @noRd
has_guard_columns <- function(spec) {
  length(spec$guards$bends) + length(spec$guards$between) > 0
}

#' The guard that a pilot run decides on for a model, or none
#' @inheritParams describe_bends
#' @noRd
piloted_guard <- function(model, rows) {
  spec <- model$spec
  variables <- length(spec$coefficients) - spec$intercept + length(coefficient_modifiers(spec))
  can_vary <- length(spec$variance) == 0 && variables > 0 && rows$n >= fewest_checked_rows
  barred <- c("variance"[!can_vary], if (is_sampled(spec)) barred_guards(spec))
  setdiff(intersect(model$design$guards, family_of(spec)$guards(rows)), barred)
}

# With fewer rows, the errors say too little about the model.
fewest_checked_rows <- 20
