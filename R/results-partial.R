#' How effects change along one modifier, all else averaged
#'
#' Sets a modifier to each of some values in every training row, and averages each coefficient over
#' the rows. So the other modifiers keep their distribution, where [plot.vcbart()] holds them at one
#' value. If they are closely tied to `along`, some of those rows are unlike any in the data.
#'
#' The values and their differences are [corrected][vcbart-robust] as in [coef_contrast()].
#' `plot(fit, partial = TRUE)` draws the plain curve. With imputed data, each draw is averaged over
#' its own completed data set.
#'
#' With more than 500 distinct rows, each draw's shape of the curve comes from 500 of them, and is
#' corrected by what all rows add in 100 draws. That is exact unless `along` interacts with another
#' modifier, and otherwise off by a small part of the posterior sd.
#'
#' @inheritParams coef_draws
#' @param along One modifier, as a string, a bare name or a one-sided formula.
#' @param by Another, given in the same way, that is set too: to each level of a factor, or to the
#'   10th, 50th and 90th percentiles of a number.
#' @param at Named list with values of those two, in place of the defaults. A numeric `along` has
#'   30 points over its range.
#' @return A data frame with the columns of `along` and `by`, and then those of [coef_average()].
#' @examples
#' fit <- vcbart(Ozone ~ Wind | Temp + Month, airquality, chains = 2, seed = 1)
#' coef_partial(fit, Temp, at = list(Temp = c(60, 75, 90)), simultaneous = TRUE)
#' @export
coef_partial <- function(fit, along, by = NULL, at = NULL,
                         conf.level = 0.95, # nolint: object_name_linter.
                         simultaneous = FALSE, robust = TRUE) {
  modifiers <- names(check_identified(check_fit(fit))$spec$modifiers)
  along <- if (!missing(along)) select_names(rlang::enquo(along), modifiers, "along", "a modifier")
  by <- select_names(rlang::enquo(by), modifiers, "by", "a modifier")
  if (length(along) != 1 || length(by) > 1 || identical(along, by)) {
    stop_input(
      "{.arg along} must name one modifier, and {.arg by} at most one other.",
      i = "The modifiers are {listing(modifiers, most = 20)}."
    )
  }
  at <- check_settings(at, c(along, by), "in `along` or `by`")
  grid <- cross_values(grid_values(fit, along, by, at, partial_sizes$points)[c(along, by)])
  band <- check_band(conf.level, simultaneous)
  with_keys(tidy_partial(fit, grid, band, check_flag(robust, "robust")), grid)
}

partial_sizes <- list(points = 30L, rows = 500L, draws = 100L)

#' Summarise the coefficients' averages over the training rows, with some modifiers set
#' @inheritParams tidy_rows
#' @param grid Data frame of conformed values of those modifiers.
#' @inheritParams coef_average
#' @noRd
tidy_partial <- function(fit, grid, band, robust = FALSE) {
  fit <- for_tables(fit)
  averagers <- lapply(completed_fits(fit), partial_averager, grid)
  draws_at <- function(point) do.call(rbind, lapply(averagers, function(own) own(point)))
  set <- match(names(grid), names(fit$spec$modifiers))
  z <- matrix(0, nrow(grid), length(fit$spec$modifiers))
  z[, set] <- modifier_matrix(grid, names(grid))
  correct <- curve_corrector(fit, robust, set, z)
  shape <- matrix(0, count_draws(fit), length(coefficient_names(fit)))
  tidy_blocks(fit, nrow(grid), band, function(index) {
    draws <- array(vapply(index, draws_at, shape), c(dim(shape), length(index)))
    correct(aperm(draws, c(1, 3, 2)), z[index, , drop = FALSE])
  })
}

#' A function of one point of that grid that gives those averages: draws x coefficients
#' @inheritParams tidy_partial
#' @noRd
partial_averager <- function(fit, grid) {
  back <- coefficient_map(fit$spec$scaling)
  set <- match(names(grid), names(fit$spec$modifiers))
  points <- modifier_matrix(grid, names(grid))
  average_at <- function(point) {
    function(own, rows) {
      rows$z[, set] <- rep(points[point, ], each = nrow(rows$z))
      evaluate_trees(own, rows$z, back$map, as.double(back$shift),
        average = TRUE, weights = rows$counts
      )$draw_means
    }
  }
  rows <- weighted_rows(training_rows(fit, covariates = FALSE))
  rows$z[, set] <- 0
  all <- list(z = rows$z, counts = row_counts(fit$spec, rows))
  draws_at <- function(point) average_at(point)(fit, all)
  if (max(engine_distinct_rows(rows$z)) > partial_sizes$rows) {
    some <- list(z = take_rows(rows$z, spread_over_rows(fit$spec, rows, partial_sizes$rows)))
    shape_at <- function(point) {
      corrected_average(fit, average_at(point), some, all, partial_sizes$draws)
    }
    # Each draw's curve is exact at its middle.
    middle <- ceiling(nrow(grid) / 2)
    height <- draws_at(middle) - shape_at(middle)
    draws_at <- function(point) shape_at(point) + height
  }
  draws_at
}
