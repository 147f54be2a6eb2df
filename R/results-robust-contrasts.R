# The step of a coefficient at given modifiers. Those have no rows of their own, so the step is a
# low-order function of the modifiers in which they differ: a line and one wave, or the levels.

# That function may have so many `columns`, and needs so many `rows` for each.
contrast_sizes <- list(waves = 2L, columns = 400L, rows = 3L)

#' A function that corrects draws of the coefficients, as `corrected_draws()` does
#' @inheritParams coef_average
#' @inheritParams curve_stepper
#' @return It takes the same arguments as the result of `curve_stepper()`.
#' @noRd
curve_corrector <- function(fit, robust, modifiers, shown) {
  steppers <- lapply(completed_fits(fit), function(own) {
    design <- if (robust) robust_design(own)
    if (!is.null(design)) curve_stepper(flattened_design(design), modifiers, shown)
  })
  function(plain, at, ...) {
    parts <- uncorrected(plain)
    if (nrow(at) > 0 && all(lengths(steppers) > 0)) {
      sets <- split(seq_len(nrow(plain)), draw_sets(nrow(plain), length(steppers)))
      sets <- Map(function(own, set) own(take_draws(plain, set), at, ...), steppers, sets)
      parts <- join_parts(sets)
      parts$robust <- parts$robust & !is.na(plain[1, , ])
    }
    corrected_draws(parts)
  }
}

#' A function that gives the parts of `corrected_draws()` for one data set; or `NULL`
#' @inheritParams sandwich_variance
#' @inheritParams additive_basis
#' @param shown Matrix from `modifier_matrix()`, with all the levels that will be asked for.
#' @return It takes the `plain` draws; such a matrix of the modifiers that they are `at`; and any
#'   other, with as many rows, of the `reference` that was subtracted.
#' @noRd
curve_stepper <- function(design, modifiers, shown) {
  spec <- design$fit$spec
  z <- rank_scale(design$rows$z, spec)
  shown <- rank_scale(shown, spec)
  basis <- lapply(modifiers, function(k) {
    basis_part(spec, z, k, contrast_sizes$waves, sort(unique(shown[, k])))
  })
  owners <- basis_field(basis, "modifier")
  used <- lapply(spec$coefficients, function(own) c(TRUE, owners %in% own$modifiers))
  if (sum(unlist(used)) > min(contrast_sizes$columns, nrow(z) / contrast_sizes$rows)) {
    return(NULL)
  }
  shapes_at <- function(z) {
    columns <- cbind(1, basis_at(basis, z))
    lapply(used, function(own) columns[, own, drop = FALSE])
  }
  step <- newton_step(design, shapes_at(z))
  freedom <- sandwich_freedom(design, step)
  draws <- step_draws(design, step, freedom)
  scarce <- !(freedom >= least_support$clusters) %in% TRUE
  map <- coefficient_map(spec$scaling)$map
  function(plain, at, reference = NULL) {
    columns <- do.call(cbind, shapes_at(rank_scale(at, spec)))
    if (!is.null(reference)) {
      columns <- columns - do.call(cbind, shapes_at(rank_scale(reference, spec)))
    }
    combinations <- do.call(rbind, lapply(seq_len(nrow(map)), function(j) {
      sweep(columns, 2, map[j, step$owner], `*`)
    }))
    robust <- are_supported(design, step, combinations) &
      rowSums(combinations[, scarce, drop = FALSE] != 0) == 0
    steps <- tcrossprod(draws, combinations) + flattening_steps(design, plain, !is.null(reference))
    list(
      plain = plain, steps = array(steps, dim(plain)), robust = matrix(robust %in% TRUE, nrow(at))
    )
  }
}
