#' Draws of the coefficients from the matrix interface, and their summaries
#'
#' `predict_betas()` evaluates stored trees at new values of the modifiers. `summarize_beta()` gives
#' the posterior means and 95% credible intervals of such draws.
#'
#' @param fit Result of [VCBART_ind()] or [VCBART_cs()], or any list with its `trees`, `y_mean`,
#'   `y_sd`, `x_mean` and `x_sd`. The trees may be pooled from several chains, or thinned.
#' @param Z_cont,Z_cat Matrices, data frames or vectors of the modifiers, as in training. Leave out
#'   a kind that the model lacks.
#' @param verbose Logical. It has no effect, and is there so that older scripts run.
#' @param beta_samples Numeric array, draws x rows x coefficients.
#' @return `predict_betas()` gives an array, draws x rows x coefficients, with the intercept first.
#'   `summarize_beta()` gives an array, rows x `c("MEAN", "L95", "U95")` x coefficients.
#' @examples
#' set.seed(1)
#' fit <- VCBART_ind(mtcars$mpg, X_train = mtcars["wt"], Z_cont_train = mtcars["hp"], nd = 200)
#' summarize_beta(predict_betas(fit, Z_cont = c(100, 200)))
#' @export
predict_betas <- function(fit, Z_cont = NULL, Z_cat = NULL, # nolint: object_name_linter.
                          verbose = TRUE) {
  check_flag(verbose, "verbose")
  scaling <- check_scaling(fit)
  stored <- unwrap_trees(fit[["trees"]])
  rows <- matrix_rows(list(Z_cont = Z_cont, Z_cat = Z_cat), stored$design)
  check_memory(
    as.double(length(stored$draws)) * rows$n * length(scaling$x_sd),
    "Pass fewer rows at a time, or use vcbart() and tidy(), which stream over the rows."
  )
  bare <- list(spec = list(scaling = scaling), chains = list(list(trees = stored$draws)))
  named_coefficient_draws(bare, rows)
}

#' The centres and scales in a result of the matrix interface
#' @inheritParams predict_betas
#' @noRd
check_scaling <- function(fit) {
  fields <- c("y_mean", "y_sd", "x_mean", "x_sd")
  scaling <- if (is.list(fit)) lapply(rlang::set_names(fields), function(field) drop(fit[[field]]))
  sizes <- c(1L, 1L, rep(max(length(scaling$x_sd), 1L), 2))
  valid <- identical(unname(lengths(scaling)), sizes) && all(is.finite(unlist(scaling)))
  if (!valid || any(c(scaling$y_sd, scaling$x_sd) <= 0)) {
    stop_input(
      "{.arg fit} must hold {.field trees} and {.field {fields}}, as {.fn VCBART_ind} gives them.",
      i = "For a fit from {.fn vcbart}, use {.fn coef_draws}."
    )
  }
  scaling
}

#' @rdname predict_betas
#' @export
summarize_beta <- function(beta_samples) {
  size <- dim(beta_samples)
  if (!is.numeric(beta_samples) || length(size) != 3 || size[[1]] == 0) {
    stop_input(
      "{.arg beta_samples} must be a numeric array of draws x rows x coefficients.",
      i = "When you take part of one, keep its dimensions with {.code drop = FALSE}."
    )
  }
  if (is.integer(beta_samples)) storage.mode(beta_samples) <- "double"
  summaries <- summarise_columns(beta_samples, interval_probs(0.95))[, -2]
  result <- aperm(array(summaries, c(size[2:3], 3)), c(1, 3, 2))
  names <- dimnames(beta_samples)
  structure(result, dimnames = list(names[[2]], c("MEAN", "L95", "U95"), names[[3]]))
}
