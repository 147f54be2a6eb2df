# Tests of whether the hazard ratios that the model keeps constant in time are so.

#' The check of each such coefficient
#' @inheritParams subject_checks
#' @noRd
proportional_checks <- function(fit, rows, whitened) {
  fixed <- setdiff(which(!are_timed(fit$spec)), 1)
  if (!has_follow_up(fit$spec) || length(fixed) == 0) {
    return(NULL)
  }
  some <- subset_draws(whitened$fit, evenly_spaced(5, count_draws(whitened$fit)))
  tests <- lapply(piece_scores(some, rows), test_proportional, fixed - 1)
  tests <- lapply(seq_along(fixed), function(j) {
    apply(vapply(tests, function(own) own[, j], double(2)), 1, stats::median)
  })
  judge_check("proportional", tests, coefficient_names(fit)[fixed])
}

#' Cox's score and information for the standardised slopes, in each piece of follow-up
#' @inheritParams row_draws
#' @return A list by draw, of lists by piece, of the `events`, the `score` and the `information`.
#' @noRd
piece_scores <- function(fit, rows) {
  x <- standardise(rows$x, fit$spec$scaling)[, -1, drop = FALSE]
  counts <- row_sizes(fit$spec, rows) %||% rep(1, rows$n)
  linear <- law_given_effects(fit, rows)$linear
  course <- time_course(fit, rows)
  cut <- cut_follow_up(course$pieces, rows)
  pieces <- lapply(split(seq_along(cut$piece), cut$piece), function(own) {
    index <- cut$source[own]
    events <- (counts * rows$y)[index] * cut$last[own]
    logs <- linear[, index, drop = FALSE] +
      course$change(course$pieces$nodes[[cut$piece[[own[[1]]]]]], index)
    apply(logs, 1, simplify = FALSE, function(log_hazard) {
      shares <- proportions(exp(log_hazard - max(log_hazard)) * cut$exposure[own] * counts[index])
      centred <- sweep(x[index, , drop = FALSE], 2, colSums(x[index, , drop = FALSE] * shares))
      list(
        events = sum(events), score = colSums(centred * events),
        information = sum(events) * crossprod(centred * sqrt(shares))
      )
    })
  })
  lapply(seq_len(nrow(linear)), function(draw) lapply(pieces, `[[`, draw))
}

#' Test for slopes that change with the rank of time (Grambsch and Therneau 1994)
#' @param pieces List: one draw of `piece_scores()`.
#' @param slopes Integer vector: the positions of those to test.
#' @return A matrix with a column for each, and the rows `value` and `p`. The value is the sd over
#'   the events of the log hazard ratio, for one sd of the covariate.
#' @noRd
test_proportional <- function(pieces, slopes) {
  shares <- proportions(vapply(pieces, `[[`, 0, "events"))
  rank <- sqrt(12) * (cumsum(shares) - shares / 2 - 0.5)
  total <- function(field, power) Reduce(`+`, Map(`*`, lapply(pieces, `[[`, field), rank^power))
  shared <- total("information", 1)
  taken <- solve_ridged(total("information", 0), shared)
  score <- (total("score", 1) - drop(crossprod(taken, total("score", 0))))[slopes]
  variance <- pmax((diag(total("information", 2)) - colSums(taken * shared))[slopes], 1e-8)
  rbind(
    value = sqrt(pmax(score^2 - variance, 0)) / variance,
    p = 2 * stats::pnorm(-abs(score) / sqrt(variance))
  )
}

#' What to do about hazards that are not proportional
#' @inheritParams training_rows
#' @inheritParams linearity_advice
#' @noRd
proportional_advice <- function(fit, terms) {
  written <- fit$design$variables$modifiers[[fit$spec$follow_up$modifier]]
  time <- if (rlang::is_call(written, "[")) {
    "a column with the time of follow-up"
  } else {
    paste0("the time of follow-up, ", listing(time_name(fit$spec), "`"), ",")
  }
  paste0(
    "The hazard ratio of ", listing(gsub("`", "", terms), "`"), " changes with time, but the ",
    "model keeps it constant. It is then an average over the events, and survival curves are ",
    "wrong. Put ", time, " right of `|`",
    if (!is.null(fit$arguments$values$modifiers)) " and in `modifiers`", "."
  )
}
