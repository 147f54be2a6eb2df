# The check that rows with one value of a covariate have counterparts with the other.

# A row has none if its odds of the other value are under this, or under this share of those
# of all rows if that value is the rarer one.
least_odds <- 1 / 20

#' The checks of the covariates that have two values, and that the modifiers predict
#' @inheritParams subject_checks
#' @noRd
overlap_checks <- function(fit, rows) {
  shares <- vapply(unmatched_shares(fit, rows), function(own) own[["all"]], 0)
  judge_check("overlap", lapply(shares, function(share) c(value = share, p = 0)))
}

#' For each of those, the shares that have no counterpart: of `all` rows, and at each value
#' @inheritParams subject_checks
#' @noRd
unmatched_shares <- function(fit, rows) {
  binary <- Filter(function(j) length(unique(rows$x[, j])) == 2, seq_len(ncol(rows$x)))
  z <- rank_scale(rows$z, fit$spec)
  counts <- rep_len(row_sizes(fit$spec, rows) %||% 1, rows$n)
  scores <- propensity_scores(fit$spec, rows, binary)
  Map(function(score, name) {
    values <- rows$x[, match(name, coefficient_names(fit))]
    higher <- values > min(values)
    odds <- score_at(score, z)
    overall <- stats::weighted.mean(higher, counts)
    level <- stats::uniroot(function(level) {
      stats::weighted.mean(stats::plogis(level + odds), counts) - overall
    }, -range(odds)[2:1] + c(-40, 40))$root
    other <- ifelse(higher, -1, 1)
    alone <- other * (odds + level) < log(least_odds) + pmin(other * stats::qlogis(overall), 0)
    share <- function(among) stats::weighted.mean(alone[among], counts[among])
    c(all = share(TRUE), lower = share(!higher), higher = share(higher))
  }, scores, names(scores))
}

#' What to do about rows without a counterpart
#' @inheritParams training_rows
#' @param term String: the name of a coefficient.
#' @noRd
overlap_advice <- function(fit, term) {
  fit <- sampled_fits(fit)[[1]]
  rows <- weighted_rows(training_rows(fit))
  shares <- unmatched_shares(fit, rows)[[term]]
  side <- which.min(shares[c("lower", "higher")])
  name <- listing(gsub("`", "", term), "`")
  paste0(
    round(100 * shares[["all"]]), "% of the rows have modifiers at which hardly any row has the ",
    "other value of ", name, ", so its average over all rows is partly a guess. ",
    if (shares[[1 + side]] <= alarm_sizes[["overlap"]]) {
      paste0(
        "The data do support its average over the rows in which ", name, " is ",
        format(range(rows$x[, match(term, coefficient_names(fit))])[[side]], digits = 4),
        ": give those to coef_average() as `newdata`."
      )
    } else {
      paste(
        "So is its average over the rows of either value. Give coef_average() a range of the",
        "modifiers in which both occur, as `newdata`."
      )
    }
  )
}
