# What users are told of a fit from shards.

# A shard whose chains have not converged is *stuck* if its R-hat is above this.
stuck_rhat <- 1.2

#' Its shards and its sample, as sentences; `NULL` for any other fit
#' @inheritParams training_rows
#' @noRd
describe_shards <- function(fit) {
  if (!is_sharded(fit)) {
    return(NULL)
  }
  paste(collapse = " ", c(
    paste0(
      nrow(fit$shards$runs), ", whose draws are averaged, so the posterior is approximate. ",
      "Average effects cover all rows. Variation, checks and plots use a random sample of ",
      format_count(nrow(fit$inputs$outcome)), "."
    ),
    if (!fit$shards$all_groups) "Random effects are kept for its groups alone.",
    describe_stuck(fit)
  ))
}

#' Its rows, as a string
#' @inheritParams training_rows
#' @noRd
describe_shard_rows <- function(fit) {
  subjects <- if (length(fit$spec$groups) == 0) fit$shards$groups
  paste0(
    format_count(nobs(fit)), " rows",
    if (length(subjects) > 0) paste(" of", format_count(subjects), "subjects"),
    if (fit$shards$omitted > 0) {
      paste0("; ", format_count(fit$shards$omitted), " more left out for missing values")
    }
  )
}

#' A sentence that names the shards that have not converged, the worst first; or `NULL`
#' @inheritParams training_rows
#' @param rhat Number: those with no larger an R-hat are left out.
#' @noRd
describe_stuck <- function(fit, rhat = stuck_rhat) {
  runs <- fit$shards$runs
  runs <- runs[!runs$converged & runs$rhat > rhat, ]
  runs <- runs[order(-runs$rhat), ]
  if (nrow(runs) > 0) {
    paste0(
      "The chains disagree in ", if (nrow(runs) > 1) "shards " else "shard ",
      first_few(runs$shard),
      sprintf(" (R-hat up to %.2f).", runs$rhat[[1]])
    )
  }
}

#' Name any shards that are stuck, and return the fit
#' @inheritParams training_rows
#' @noRd
inform_stuck <- function(fit) {
  stuck <- if (is_sharded(fit)) describe_stuck(fit)
  if (!is.null(stuck)) inform_input(verbatim(stuck))
  fit
}

#' What to do about combined draws that have not converged, as sentences
#' @inheritParams training_rows
#' @noRd
shard_mixing_advice <- function(fit) {
  larger <- if (is.null(fit$sampling$effort)) "`burn` and `thin`." else "`effort`."
  paste(c(describe_stuck(fit, 0), "Fit again with a larger", larger), collapse = " ")
}

#' Say that a result is for the sample, if it is
#' @inheritParams new_rows
#' @noRd
inform_sample <- function(fit, newdata) {
  inform_first_set(fit, newdata)
  if (is_sharded(fit) && is.null(newdata)) {
    inform_input(
      "This is for the fit's random sample of {format_count(nrow(fit$inputs$outcome))} rows, out of
       {format_count(nobs(fit))}.",
      i = "For other rows, give {.arg newdata}."
    )
  }
}

#' The parts of `corrected_draws()` for its averages over all the rows, which the shards have sent
#' @inheritParams coef_average
#' @noRd
shard_averages <- function(fit, robust) {
  plain <- coefficients_in_units(pooled(fit, "averages"), fit$spec$scaling)
  parts <- uncorrected(array(plain, c(nrow(plain), 1, ncol(plain))))
  corrected <- pooled(fit, "corrected")
  if (robust && !is.null(corrected)) {
    parts$steps[] <- corrected - plain
    parts$robust[] <- !is.na(colSums(corrected))
  }
  parts
}
