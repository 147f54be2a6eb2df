# Predictions with several probabilities for each row: of an ordered outcome's levels, or of
# survival.

#' An array of rows x probabilities x their mean and the ends of any interval
#' @inheritParams predict_rows
#' @inheritParams predict.vcbart
#' @noRd
summarise_probabilities <- function(fit, rows, type, times, interval, level, given = FALSE) {
  probs <- interval_probs(level)
  credible <- interval == "credible"
  names <- if (is.null(times)) fit$spec$levels else as.character(times)
  probabilities <- family_of(fit$spec)$probabilities[[type]]
  summarise <- function(law, probs, column) {
    parts <- probabilities(law, family_draws(fit), fit$spec, times)
    parts <- lapply(unname(parts), summarise_columns, probs, fit)
    matrix(do.call(rbind, parts)[, column], ncol(law$linear), length(parts) * length(column))
  }
  plan <- plan_laws(fit, rows, given, TRUE, given & credible)
  # A block's draws are held for all its probabilities at once.
  blocks <- if (any(given) && !has_follow_up(fit$spec)) {
    plan$blocks
  } else {
    row_blocks(rows$n, (working_copies + length(names)) * count_draws(fit))
  }
  result <- stream_rows(blocks, function(index) {
    law <- with_process_spread(plan$law(index))
    law$course <- time_course(fit, slice_rows(rows, index))
    if (!credible || is.null(law$variance)) {
      return(summarise(law, probs[credible], c(1, (3:4)[credible])))
    }
    means <- summarise(law, double(), 1)
    law$linear <- unknown_linear(law)
    cbind(means, summarise(law, probs, 3:4))
  })
  parts <- c("fit", if (credible) c("lwr", "upr"))
  array(result, c(rows$n, length(names), length(parts)), list(NULL, names, parts))
}

#' Probabilities in the form that `predict()` gives
#' @param summaries Array from `summarise_probabilities()`.
#' @param names Character vector: the rows' names.
#' @inheritParams predict.vcbart
#' @param omitted The `na.action` of a fit, or `NULL`.
#' @noRd
shape_probabilities <- function(summaries, names, type, omitted = NULL) {
  index <- stats::napredict(omitted, stats::setNames(seq_len(nrow(summaries)), names))
  summaries <- summaries[index, , , drop = FALSE]
  rownames(summaries) <- names(index)
  if (dim(summaries)[[3]] > 1) {
    return(summaries)
  }
  means <- array(summaries, dim(summaries)[1:2], dimnames(summaries)[1:2])
  if (type != "class") {
    return(means)
  }
  best <- factor(max.col(means, "first"), seq_len(ncol(means)), colnames(means), ordered = TRUE)
  stats::setNames(best, names(index))
}
