#' The guards of a fit
#'
#' Only the coefficients of this model are flexible. So whatever else is wrong with it has one way
#' out, and comes back as an effect that seems to vary. A *guard* is a part of the default model
#' that takes up one such flaw, and leaves the coefficients their meaning. `vcbart_guards()` says
#' which ones the data needed. `vignette("variation", "fastVCBART")` shows them at work.
#'
#' @section Bends:
#' A numeric covariate with more than five values may get a curve of its own, which does not change
#' with the modifiers. Its coefficient is then the slope of the straight line that best fits the
#' whole curve over the training rows. `plot(fit, type = "bends")` shows both. Slopes from
#' marginaleffects and emmeans include the bend, and so differ from the coefficient. Beyond the
#' training range, the curve goes on as it ended. It is smooth, unless a pilot run finds finer
#' detail, such as prices that jump at round sizes. It may then also jump at the covariate's lowest
#' or highest value, if ten rows share that, as do those who never smoked.
#'
#' Two covariates may also bend the outcome together, so that the effect of each changes with the
#' other. Each pair of numbers or two-level factors may get a product for that, unless the formula
#' has it already, or has more than 12 such covariates. The coefficient of each is then an average
#' over the other, as in `lm()` without the product.
#'
#' A square, a log or a product that is stored as a column gets no bend, and the others leave its
#' part to it. Rows at the end of a covariate's range that all have events, or all none, count for
#' little in the straight line.
#'
#' There is no bend where the covariate is a modifier of the intercept too, has several columns (as
#' from `poly()`) or has measurement error. Nor is there without an intercept, or with fewer than 20
#' rows. With `roles = "auto"`, the guard instead keeps a long tail from swaying predictions: far
#' beyond its quartiles, a covariate goes on at one constant slope.
#'
#' @section Between:
#' With exchangeable errors or `random`, groups that have more of a covariate may differ in other
#' ways too. So the group's mean of each covariate gets an effect of its own, and the coefficient is
#' the effect *within* groups, as with fixed effects. That needs five groups, and a tenth of the
#' covariate's variance within them. Covariates that are constant within groups keep their meaning.
#'
#' People who drop out have fewer visits, so their means are taken without any trend in time. A
#' slope on time is then that of `lmer()`, which holds if leaving depends only on outcomes that were
#' seen. If no column has the time, keep each person's rows in the order of their visits.
#'
#' In predictions, a group whose effects count brings its mean from the training rows. Any other row
#' gets the mean that its own covariates lead one to expect. emmeans and marginaleffects ask what
#' changing a covariate does, so they give such a row the average mean.
#'
#' @section Variance:
#' With Gaussian or Student-t errors, their size may differ with the covariates and the modifiers.
#' The trees then do not chase noisy rows, and prediction intervals follow the noise. [sigma()] is
#' the root mean square over the rows.
#'
#' Giving noisy rows less weight would also change an average effect into that of the quiet rows. So
#' averages still count all rows alike. If you give `variance`, it takes the place of this guard,
#' and quiet rows do count for more.
#'
#' A `spatial` process then has a larger sd where the map is rougher, and `sd_spatial` is its root
#' mean square over the places.
#'
#' The guard stays off where it would take subjects' own courses over time for noise. The checks
#' then ask for `serial`.
#'
#' @section Dispersion:
#' Poisson counts that vary more than their mean are taken as negative binomial. The coefficients
#' are still log rate ratios. To get the dispersion among the parameters, use `family = "negbin"`.
#'
#' @section Propensity:
#' The prior shrinks the intercept, and a covariate that goes with the modifiers takes the credit
#' for what is left over. So where the modifiers predict a covariate, the intercept may also vary
#' with that prediction, its *propensity score*. Up to four covariates get one. It is not needed if
#' a single modifier does all the predicting.
#'
#' @section Spatial:
#' If two modifiers are named as longitude and latitude, and make 20 places or more, the errors get
#' the process of `spatial = ~ long + lat`. That is not done with exchangeable errors, sampling
#' weights, weights that are counts, shards or `roles = "auto"`. Nor is it without a covariate, or
#' if a coordinate is missing or imputed. `spatial = FALSE` turns it off.
#'
#' @section When a guard is active:
#' A bend may be absent in any draw, and is active if it exceeds 0.03 error sds with a probability
#' above 0.75. With a link, a curve that is too faint to be active can still bias a slope, so the
#' intervals allow for one. Group means are always in the model, under a prior that shrinks small
#' effects, and are active if the 95% interval of their effect excludes 0. A short pilot run decides
#' on variance and dispersion. It has its own seed, so fits of the same data have the same guards.
#'
#' With any guard and fewer than 50 rows, the prior also asks for more evidence before a coefficient
#' jumps, since hard trees could else fit each row on its own, and leave sigma far too small.
#'
#' @param fit Object from [vcbart()].
#' @return A data frame with a row for each guard that could apply, and the columns `guard`, `term`,
#'   `active` and `size`:
#'
#' | `guard` | `term` | `size` |
#' |---|---|---|
#' | `"bends"` | a coefficient, or two | the bend's sd over the rows, on the scale of the link |
#' | `"between"` | a coefficient | its effect between groups, less that within them |
#' | `"variance"` | `NA` | sigma's coefficient of variation over the rows; 0 if not active |
#' | `"dispersion"` | `NA` | `d`, where the variance is `mean + d * mean^2`; 0 if not active |
#' | `"propensity"` | a coefficient | about the score's sd, over that of the rest of the covariate |
#' | `"spatial"` | `NA` | the sd of the process |
#'
#' A pair, like `"age:income"`, is listed only if it is active. With several groupings, the `term`
#' of `"between"` is like `"income | school"`.
#' @examples
#' fit <- vcbart(mpg ~ disp | am, mtcars, seed = 1)
#' vcbart_guards(fit)
#' @export
vcbart_guards <- function(fit) {
  fit <- check_traces(as_fit(fit))
  table <- guard_table(fit)
  for (k in which(table$active & table$guard == "variance")) table$size[[k]] <- sigma_spread(fit)
  table
}

#' That table, but for the size of the variance guard, which takes a pass over the trees
#' @inheritParams training_rows
#' @noRd
guard_table <- function(fit) {
  piloted <- piloted_guard(fit, weighted_rows(training_rows(fit, covariates = FALSE)))
  active <- piloted %in% names(fit$spec$guards)
  size <- if (isTRUE(fit$spec$guards$dispersion)) mean(1 / family_draws(fit)) else 0 * active
  strengths <- vapply(fit$spec$guards$propensity, `[[`, 0, "strength")
  mapped <- if (isTRUE(fit$spec$process$is_guard)) mean(process_parameters(fit)$sd_spatial)
  rbind(
    bend_table(fit), between_table(fit), guard_rows(piloted, NA, active, size),
    guard_rows("propensity", names(strengths), strengths > 0, strengths),
    guard_rows("spatial", NA, mapped > 0, mapped)
  )
}

#' Rows of that table
#' @param guard String.
#' @param term,active,size Vectors.
#' @noRd
guard_rows <- function(guard, term, active, size) {
  count <- length(active)
  data.frame(
    guard = rep(guard, count), term = rep_len(as.character(term), count),
    active = as.logical(active), size = as.double(size)
  )
}

#' The rows of the bends
#' @inheritParams training_rows
#' @noRd
bend_table <- function(fit) {
  values <- pooled(fit, "guards")
  sizes <- Map(function(bend, place) {
    sqrt(drop(values[, place, drop = FALSE]^2 %*% bend$spreads^2))
  }, fit$spec$guards$bends, guard_places(fit$spec)$bends)
  shares <- vapply(sizes, function(size) mean(size > variation_rule$size * error_sds(fit)), 0)
  # A prior that favours a bend does not count as evidence for it.
  log_odds <- stats::qlogis(shares) - log(pmax(bend_odds(fit$spec), 1))
  active <- log_odds > stats::qlogis(variation_rule$threshold)
  sizes <- vapply(sizes, mean, 0) * fit$spec$scaling$y_sd
  paired <- vapply(fit$spec$guards$bends, is_pair, NA)
  shown <- active | !paired
  guard_rows("bends", names(sizes)[shown], active[shown], sizes[shown])
}

#' The rows of the group means
#' @inheritParams training_rows
#' @noRd
between_table <- function(fit) {
  guards <- fit$spec$guards$between
  tables <- Map(function(between, name, place) {
    own <- between$positions
    values <- summarise_columns(pooled(fit, "guards")[, place, drop = FALSE], c(0.025, 0.975))
    guard_rows(
      "between", paste0(coefficient_names(fit)[own], if (length(guards) > 1) paste(" |", name)),
      values[, 3] > 0 | values[, 4] < 0,
      values[, 1] * diag(coefficient_map(fit$spec$scaling)$map)[own]
    )
  }, guards, names(guards), guard_places(fit$spec)$means)
  do.call(rbind, unname(tables))
}

#' The coefficient of variation of sigma over the training rows
#' @inheritParams training_rows
#' @noRd
sigma_spread <- function(fit) {
  rows <- weighted_rows(training_rows(fit))
  sigmas <- row_sigmas(fit, slice_rows(rows, evenly_spaced(2000, rows$n)))
  stats::sd(sigmas) / mean(sigmas)
}

#' What each active guard means for a reader, as sentences; `NULL` if the fit has no guards
#' @inheritParams training_rows
#' @noRd
describe_guards <- function(fit) {
  table <- if (length(fit$design$guards) > 0) guard_table(fit)
  if (NROW(table) == 0) {
    return(NULL)
  }
  terms <- function(guard) gsub("`", "", table$term[table$active & table$guard == guard])
  sentences <- c(
    bends = describe_bent(fit, table$term[table$active & table$guard == "bends"]),
    between = paste0(
      "Groups with more of ", listing(terms("between"), "`"), " differ in other ways too, so the ",
      "coefficient is the effect within a group, and not the difference between groups."
    ),
    variance = paste(
      "The size of the errors differs between rows, and the intervals allow for that. Sigma is its",
      "root mean square."
    ),
    dispersion = paste(
      "The counts vary more than Poisson counts do, so they are taken as negative binomial, which",
      "widens the intervals."
    ),
    propensity = paste0(
      "The modifiers predict ", listing(terms("propensity"), "`"), ", and the intercept allows ",
      "for that."
    ),
    spatial = "The modifiers are a map, so the errors of nearby places may go together."
  )
  active <- unique(table$guard[table$active])
  if (length(active) > 0) paste(sentences[active], collapse = " ") else "none active"
}

#' What some active bends mean for a reader, as a string
#' @inheritParams training_rows
#' @param terms Character vector: their names.
#' @noRd
describe_bent <- function(fit, terms) {
  paired <- vapply(fit$spec$guards$bends[terms], is_pair, NA)
  named <- function(terms) listing(gsub("`", "", terms), "`")
  if (is_auto(fit)) {
    return(paste0("Far out in its tail, ", named(terms), " has one constant slope."))
  }
  pairs <- vapply(fit$spec$guards$bends[terms[paired]], function(pair) {
    paste(vapply(coefficient_names(fit)[pair$position], named, ""), collapse = " with ")
  }, "")
  paste(collapse = " ", c(
    if (!all(paired)) {
      paste0(
        "The outcome bends in ", named(terms[!paired]), ", so ",
        if (sum(!paired) > 1) "each" else "its",
        " coefficient is the straight-line slope of a curve."
      )
    },
    if (any(paired)) {
      paste0(
        "The model has the interaction of ", paste(pairs, collapse = ", and of "), ", so the ",
        "coefficient of each is an average over the other."
      )
    },
    "See plot(fit, type = \"bends\")."
  ))
}
