#' Coefficients at given values of the modifiers
#'
#' `coef()` gives posterior means, `coef_draws()` the draws, and `tidy()` means with intervals.
#' `coef_contrast()` summarises `beta(newdata) - beta(reference)`. All but `coef_draws()` work in
#' blocks of rows, so any number fits in memory. With a link, coefficients are on its scale.
#'
#' Curves keep the prior's shrinkage, which makes them accurate. Contrasts are
#' [corrected][vcbart-robust] for it, and so can be larger than the curve shows.
#'
#' @param fit Object from [vcbart()].
#' @param object,x The same.
#' @inheritParams predict.vcbart
#' @param reference Data frame with one row, or with as many as `newdata`.
#' @param conf.level Number between 0 and 1: the probability of the credible intervals.
#' @param simultaneous Logical. If `TRUE`, each coefficient's intervals hold at all the rows at
#'   once: they are the mean, plus or minus one multiple of the sd. So if such a band excludes 0
#'   along a whole curve, the effect has one sign throughout.
#' @param exponentiate Logical: give `exp()` of the estimate and the interval, such as odds ratios?
#'   `std.error` stays as it is.
#' @param robust Logical: [correct][vcbart-robust] for shrinkage and for wrong errors? `FALSE` gives
#'   the plain posterior, which suits many small groups.
#' @return `coef()` gives a matrix, rows x coefficients, and `coef_draws()` an array, draws x rows x
#'   coefficients, with one chain after another. The others give a data frame with `row` (the
#'   position in `newdata`), `term`, `estimate` (the posterior mean), `std.error` (the posterior
#'   sd), `conf.low`, `conf.high` and `mcse` (the Monte Carlo error of the estimate, on the scale of
#'   `std.error`). A contrast also says whether it is `robust`. Without `newdata`, rows are numbered
#'   as in [fitted.vcbart()]: those that the fit left out do not count, unless `na.action` was
#'   [na.exclude()].
#' @seealso [coef_average()], [coef_partial()] and [coef_subgroups()] for averages over rows.
#' @examples
#' fit <- vcbart(uptake ~ Type | conc, CO2, subject = Plant, chains = 2, seed = 1)
#' tidy(fit, data.frame(conc = 1000))
#' coef_contrast(fit, data.frame(conc = 1000), reference = data.frame(conc = 100))
#' @export
coef_draws <- function(fit, newdata = NULL) {
  rows <- new_rows(check_identified(check_fit(fit)), newdata)
  check_memory(count_draws(fit) * rows$n * length(coefficient_names(fit)), streaming_advice)
  named_coefficient_draws(fit, rows)
}

#' All draws of the coefficients, with their names
#' @inheritParams row_draws
#' @noRd
named_coefficient_draws <- function(fit, rows) {
  draws <- row_draws(fit, rows, linear = FALSE)$coefficients
  with_dimnames(draws, list(NULL, rows$names, names(fit$spec$scaling$x_sd)))
}

#' @rdname coef_draws
#' @export
coef.vcbart <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  rows <- new_rows(check_identified(check_fit(object)), newdata)
  inform_sample(object, newdata)
  means <- mean_draws(row_draws(object, rows, linear = FALSE, average = TRUE)$coefficients)
  dimnames(means) <- list(rows$names, coefficient_names(object))
  if (is.null(newdata)) stats::napredict(object$na.action, means) else means
}

#' @rdname coef_draws
#' @export
tidy.vcbart <- function(x, newdata = NULL, conf.level = 0.95, ..., # nolint: object_name_linter.
                        simultaneous = FALSE, exponentiate = FALSE) {
  # Table packages ask every tidy() method for its intervals, which are always given here.
  check_known(setdiff(rlang::names2(list(...)), "conf.int"), NULL, "...", "an argument of tidy()")
  rows <- new_rows(check_identified(check_fit(x)), newdata)
  inform_sample(x, newdata)
  result <- tidy_rows(x, rows, check_band(conf.level, simultaneous))
  count_excluded(as_ratios(result, exponentiate), x, newdata)
}

#' A table with `exp()` of its estimates and intervals, if that is asked for
#' @inheritParams count_excluded
#' @inheritParams coef_draws
#' @noRd
as_ratios <- function(result, exponentiate) {
  ratios <- if (check_flag(exponentiate, "exponentiate")) c("estimate", "conf.low", "conf.high")
  replace(result, ratios, lapply(result[ratios], exp))
}

#' @rdname coef_draws
#' @export
coef_contrast <- function(fit, newdata = NULL, reference,
                          conf.level = 0.95, # nolint: object_name_linter.
                          simultaneous = FALSE, robust = TRUE) {
  fit <- for_tables(check_identified(check_fit(fit)))
  rows <- new_rows(fit, newdata)
  base <- new_rows(fit, as_plain_frame(reference, "reference"))
  if (!base$n %in% c(1, rows$n)) {
    stop_input("{.arg reference} must have 1 row or {rows$n}, as {.arg newdata} has, not {base$n}.")
  }
  against <- rep_len(seq_len(base$n), rows$n)
  differs <- rows$z != base$z[against, , drop = FALSE] | is.na(rows$z) != is.na(base$z)[against, ]
  modifiers <- intersect(which(colSums(differs, na.rm = TRUE) > 0), coefficient_modifiers(fit$spec))
  correct <- curve_corrector(fit, check_flag(robust, "robust"), modifiers, rbind(rows$z, base$z))
  result <- tidy_blocks(fit, rows$n, check_band(conf.level, simultaneous), function(index) {
    own <- unique(against[index])
    bases <- coefficient_draws(fit, base, own)[, match(against[index], own), , drop = FALSE]
    correct(
      coefficient_draws(fit, rows, index) - bases, rows$z[index, , drop = FALSE],
      base$z[against[index], , drop = FALSE]
    )
  })
  count_excluded(result, fit, newdata)
}

#' Number the training rows as they stand among those that `na.exclude()` left out
#' @param result Data frame from `tidy_blocks()`.
#' @inheritParams coef_draws
#' @noRd
count_excluded <- function(result, fit, newdata) {
  if (is.null(newdata)) {
    padded <- stats::napredict(fit$na.action, seq_len(nrow(fit$inputs$outcome)))
    result$row <- match(result$row, padded)
  }
  result
}

#' The names that an argument gives, as strings, bare names or a one-sided formula
#' @param quosure Quosure.
#' @inheritParams check_known
#' @noRd
select_names <- function(quosure, known, arg, what) {
  names <- evaluate_argument(quosure, rlang::set_names(known), arg)
  if (rlang::is_formula(names, lhs = FALSE)) names <- names(side_variables(names[[2]]))
  if (!is.null(names) && !is.character(names)) {
    stop_input("{.arg {arg}} must name {what}, not be {describe_value(names)}.")
  }
  check_known(as.character(names), known, arg, what)
}
