#' Coefficients at given values of the modifiers
#'
#' `coef()` gives posterior means, `coef_draws()` the draws, and `tidy()` means with intervals.
#' `coef_contrast()` summarises `beta(newdata) - beta(reference)`. `coef_average()` summarises the
#' coefficients averaged over rows, each row counting equally. All but `coef_draws()` work in blocks
#' of rows, so any number fits in memory.
#'
#' @param fit,object,x Object from [vcbart()].
#' @inheritParams predict.vcbart
#' @param reference Data frame with one row, or with as many as `newdata`.
#' @param by Columns of `newdata` to average within, as strings, bare names or a one-sided formula;
#'   or `NULL` to average over all rows. Without `newdata`, they must be columns that the fit uses.
#' @param conf.level Number between 0 and 1: the probability of the credible intervals.
#' @return `coef()` gives a matrix, rows x coefficients, and `coef_draws()` an array, draws x rows x
#'   coefficients, with one chain after another. The others give a data frame with `term`,
#'   `estimate` (the posterior mean), `std.error` (the posterior sd), `conf.low` and `conf.high`.
#'   It starts with `row`, the position in `newdata`, or for averages with the `by` columns.
#'   One that is named as a column of the result gets the prefix `by_`.
#'   Without `newdata`, rows are numbered as in [fitted.vcbart()]: those that the fit left out do
#'   not count, unless `na.action` was [na.exclude()].
#' @examples
#' fit <- vcbart(log(weight) ~ Diet | Time, ChickWeight, subject = Chick,
#'               chains = 2, burn = 200, draws = 200, seed = 1)
#' tidy(fit, data.frame(Time = 20))
#' coef_contrast(fit, data.frame(Time = 20), reference = data.frame(Time = 0))
#' coef_average(fit)
#' @export
coef_draws <- function(fit, newdata = NULL) {
  rows <- new_rows(check_fit(fit), newdata)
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
  rows <- new_rows(check_fit(object), newdata)
  means <- mean_draws(row_draws(object, rows, linear = FALSE, average = TRUE)$coefficients)
  dimnames(means) <- list(rows$names, coefficient_names(object))
  if (is.null(newdata)) stats::napredict(object$na.action, means) else means
}

#' @rdname coef_draws
#' @export
tidy.vcbart <- function(x, newdata = NULL, conf.level = 0.95, ...) { # nolint: object_name_linter.
  # Table packages ask every tidy() method for its intervals, which are always given here.
  check_known(setdiff(rlang::names2(list(...)), "conf.int"), NULL, "...", "an argument of tidy()")
  rows <- new_rows(check_fit(x), newdata)
  count_excluded(tidy_rows(x, rows, interval_probs(conf.level, "conf.level")), x, newdata)
}

#' @rdname coef_draws
#' @export
coef_contrast <- function(fit, newdata = NULL, reference,
                          conf.level = 0.95) { # nolint: object_name_linter.
  rows <- new_rows(check_fit(fit), newdata)
  base <- new_rows(fit, as_plain_frame(reference, "reference"))
  if (!base$n %in% c(1, rows$n)) {
    stop_input("{.arg reference} must have 1 row or {rows$n}, as {.arg newdata} has, not {base$n}.")
  }
  single <- if (base$n == 1) coefficient_draws(fit, base, 1L)
  probs <- interval_probs(conf.level, "conf.level")
  result <- tidy_blocks(fit, rows$n, probs, function(index) {
    coefficient_draws(fit, rows, index) - if (base$n == 1) {
      single[, rep(1L, length(index)), , drop = FALSE]
    } else {
      coefficient_draws(fit, base, index)
    }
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

#' @rdname coef_draws
#' @export
coef_average <- function(fit, newdata = NULL, by = NULL,
                         conf.level = 0.95) { # nolint: object_name_linter.
  probs <- interval_probs(conf.level, "conf.level")
  rows <- new_rows(check_fit(fit), newdata)
  data <- if (is.null(newdata)) training_data(fit) else as_plain_frame(newdata, "newdata")
  by <- unique(select_names(rlang::enquo(by), names(data), "by", "a column of the data"))
  groups <- group_rows(data[by])
  if (is.null(newdata)) groups$index[rows$weights == 0] <- NA
  result <- tidy_blocks(fit, nrow(groups$keys), probs, function(block) {
    members <- which(groups$index %in% block)
    group <- match(groups$index[members], block)
    sums <- stream_sum(coefficient_blocks(fit, length(members)), function(index) {
      engine_group_sums(coefficient_draws(fit, rows, members[index]), group[index], length(block))
    })
    sums / rep(tabulate(group, length(block)), each = count_draws(fit))
  })
  keys <- take_rows(groups$keys, result$row)
  clash <- names(keys) %in% names(result)[-1]
  names(keys)[clash] <- utils::tail(
    make.unique(c(names(keys), sprintf("by_%s", names(keys)[clash]))), sum(clash)
  )
  new_frame(c(keys, result[-1]), .set_row_names(nrow(result)))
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

#' The sorted distinct rows of a data frame, as `keys`, and each row's `index` among them
#' @param frame Data frame, which may have no columns.
#' @noRd
group_rows <- function(frame) {
  index <- rep(1L, nrow(frame))
  for (values in frame) {
    codes <- match(values, sort(unique(values), na.last = TRUE))
    combined <- (index - 1) * max(codes, 0) + codes
    index <- match(combined, sort(unique(combined)))
  }
  list(index = index, keys = take_rows(frame, match(seq_len(max(index, 0)), index)))
}

#' Summarise the coefficients at rows, as `tidy()` does
#' @inheritParams row_draws
#' @inheritParams summarise_columns
#' @noRd
tidy_rows <- function(fit, rows, probs) {
  rows <- distinct_rows(rows)
  tidy_blocks(fit, rows$n, probs, function(index) coefficient_draws(fit, rows, index), rows$index)
}

#' Summarise draws x rows x coefficients that are made block by block
#' @inheritParams tidy_rows
#' @inheritParams row_blocks
#' @param draws_at Function of a block's indices that returns its draws.
#' @param shown Integer vector: the rows to report, which may repeat.
#' @noRd
tidy_blocks <- function(fit, n, probs, draws_at, shown = seq_len(n)) {
  terms <- coefficient_names(fit)
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  wide <- stream_rows(coefficient_blocks(fit, n), function(index) {
    summaries <- summarise_columns(draws_at(index), probs, fit)
    matrix(summaries, length(index), length(terms) * length(columns))
  })
  long <- matrix(wide[shown, ], ncol = length(columns), dimnames = list(NULL, columns))
  term <- rep(terms, each = length(shown))
  data.frame(row = rep(seq_along(shown), length(terms)), term, long)
}
