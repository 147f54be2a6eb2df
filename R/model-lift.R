# Surveys take more rows from small groups, so as to compare them. Their low weights would hide that
# from the trees. A curve is conditional on the modifiers, so the trees can do without the part of
# the weights that the modifiers explain. The *lift* takes it out of their powers. Averages do need
# that part, and `R/results-design.R` gives it back to them.
#
# It is a list of the `parts` of the basis that it is made of, their `slopes`, and a `scale`.

# There is none unless its log has this sd over the rows, beyond what chance would give.
least_lift <- 0.25

#' The lift of a model with sampling weights, or `NULL`
#' @inheritParams as_engine_model
#' @noRd
describe_lift <- function(spec, rows) {
  # A coefficient that cannot vary with a modifier would become that of the oversampled group.
  shared <- Reduce(intersect, lapply(spec$coefficients, `[[`, "modifiers"))
  shared <- intersect(shared, timeless_modifiers(spec))
  parts <- Filter(function(own) {
    own$coefficient == 1 && own$modifier %in% shared
  }, spec$sampling$basis)
  # The rows of a group must keep the ratios of their powers.
  unit <- if (spec$exchangeable || length(spec$groups) > 0) outermost_groups(rows)
  if (!is.null(unit)) {
    parts <- Filter(function(own) isTRUE(lies_within(unit, rows$z[, own$modifier])), parts)
  }
  columns <- cbind(1, basis_columns(rows$z, spec, parts))
  line <- stats::lm.fit(columns, log(rows$sampling))
  chance <- (line$rank - 1) * mean(line$residuals^2) / max(max(unit %||% rows$n) - line$rank, 1)
  if (stats::var(line$fitted.values) - chance < least_lift^2) {
    return(NULL)
  }
  slopes <- unname(replace(line$coefficients, is.na(line$coefficients), 0))[-1]
  spec$sampling$lift <- list(parts = parts, slopes = slopes, scale = 1)
  lifted <- rows$sampling * row_lifts(spec, rows)
  scale <- power_unit(spec, rows, lifted) / power_unit(spec, rows, rows$sampling)
  replace(spec$sampling$lift, "scale", scale)
}

#' What the lift multiplies each row's power by
#' @inheritParams as_engine_model
#' @noRd
row_lifts <- function(spec, rows) {
  lift <- spec$sampling$lift
  if (is.null(lift)) {
    return(1)
  }
  lift$scale * exp(-drop(basis_columns(rows$z, spec, lift$parts) %*% lift$slopes))
}

#' A fit whose powers are in proportion to the weights, as the population's regression wants
#' @inheritParams training_rows
#' @noRd
without_lift <- function(fit) {
  fit$spec$sampling$lift <- NULL
  fit
}

#' Does the sampler weigh the rows otherwise than that regression does?
#' @inheritParams as_engine_model
#' @noRd
is_reweighed <- function(spec) {
  is_absorbing(spec) || !is.null(spec$sampling$lift)
}
