# Exchangeable errors: the law of rows, given other rows of their subject.

#' The `subjects` of a family
#' @param given Function of a law, each row's subject, a list of the `known` rows and their `law`,
#'   the draws of rho, `own`, and whether outcomes are to be simulated. It gives the law given those
#'   rows; for simulation with `rho`, the correlation of the errors that are left (draws x rows).
#' @param given_others Function of a law, rows, a case and the draws of rho: the log density of each
#'   row, given the others. In all rows, `subject` counts from 1.
#' @noRd
subject_laws <- function(given, given_others) {
  list(given = given, given_others = given_others)
}

#' The `subjects` of a family whose errors are normal, or a scale mixture of normal ones
#' @param density Function: the family's member.
#' @param widening Function of `own`, and of the number of known errors and their e' Omega e: what
#'   they multiply the squared scale by.
#' @noRd
elliptical_subjects <- function(density, widening) {
  subject_laws(
    given = function(law, group, known, rho, own, simulate) {
      errors <- standard_errors(known$law, known$y)
      total <- function(values) {
        engine_group_sums(values, known$subject, max(group))[, group, drop = FALSE]
      }
      seen <- tabulate(known$subject, max(group))[group]
      widen <- function(...) widening(own, ...)
      condition_law(law, rho, seen, total(errors), total(errors^2), widen)
    },
    given_others = function(law, rows, case, rho) {
      group <- rows$subject
      errors <- standard_errors(law, rows$y)
      others <- function(values) {
        engine_group_sums(values, group, max(group))[, group, drop = FALSE] - values
      }
      seen <- tabulate(group)[group] - 1L
      widen <- function(...) widening(case$own, ...)
      density(condition_law(law, rho, seen, others(errors), others(errors^2), widen), case)
    }
  )
}

#' Errors in units of their scale: draws x rows
#' @inheritParams add_errors
#' @param y Double vector of outcomes.
#' @noRd
standard_errors <- function(law, y) {
  (rep(y, each = nrow(law$linear)) - law$linear) / law$scale
}

#' Condition exchangeable errors on `seen` others
#'
#' With c = rho / (1 + (seen - 1) rho), a standard normal error has mean c * sums. Its variance, and
#' its covariance with another, both fall by seen * rho * c.
#' @inheritParams add_errors
#' @param rho Double vector with one value per draw.
#' @param seen Integer vector with one element per row.
#' @param sums,squares Matrices, draws x rows: the sums of those errors and of their squares.
#' @param widen Function of the number of those errors, and of their e' Omega e.
#' @noRd
condition_law <- function(law, rho, seen, sums, squares, widen) {
  count <- rep(seen, each = length(rho))
  pull <- rho / (1 + (count - 1) * rho)
  variance <- 1 - count * rho * pull
  widened <- variance * widen(count, (squares - pull * sums^2) / (1 - rho))
  list(
    linear = law$linear + law$scale * pull * sums, scale = law$scale * sqrt(widened), seen = seen,
    rho = pmax(1 - (1 - rho) / variance, 0),
    # What is unknown of the predictor is shared too, so the others make up for some of it.
    variance = if (!is.null(law$variance)) law$variance * (1 - count * pull)^2
  )
}
