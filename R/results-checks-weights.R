# Tests of whether weights are of the kind that the model takes them for.

# Sampling weights fail if the heaviest `rows` (a share) hold more than this share of the `weight`.
dominant_weights <- list(rows = 0.01, weight = 0.2)
# Precisions whose logs have a smaller sd do little harm, whatever they are.
least_weight_spread <- 0.15
# A table needs so many `cells` with so many `copies` to show that those are not a sample's counts.
copied_cells <- list(cells = 20L, copies = 10L, share = 0.9)

#' The checks of a fit's weights, or `NULL`
#' @inheritParams subject_checks
#' @noRd
weights_checks <- function(fit, rows, whitened) {
  judged <- function(role, value, limit) {
    data.frame(check = "weights", term = names(fit$inputs[[role]]), value, ok = value <= limit)
  }
  own <- if (length(fit$inputs$weights) == 0) {
    NULL
  } else if (family_of(fit$spec)$has_sigma) {
    test <- test_precisions(rows$weights, whitened$few)
    judge_check("weights", list(test), names(fit$inputs$weights))
  } else {
    judged("weights", lone_outcome_share(fit$spec, rows), copied_cells$share)
  }
  if (!is_sampled(fit$spec)) {
    return(own)
  }
  rbind(own, judged("sampling_weights", heaviest_share(rows$sampling), dominant_weights$weight))
}

#' The share of some weights that the heaviest rows hold
#' @inheritParams new_design
#' @noRd
heaviest_share <- function(weights) {
  sum(utils::tail(sort(proportions(weights)), ceiling(dominant_weights$rows * length(weights))))
}

#' Test whether standardised errors grow with their weights
#'
#' The value is the power of the weight that their variance grows with. It is 0 for precisions, and
#' 1 if all rows are as precise as each other.
#' @inheritParams new_design
#' @inheritParams test_tails
#' @noRd
test_precisions <- function(weights, errors) {
  if (stats::sd(log(weights)) < least_weight_spread) {
    return(c(value = 0, p = 1))
  }
  sizes <- abs(errors)
  slopes <- stats::cov(sizes, log(weights)) / stats::var(log(weights)) / colMeans(sizes)
  score <- stats::median(stats::cor(sizes, weights, method = "spearman")) * sqrt(length(weights))
  c(value = 2 * stats::median(slopes), p = stats::pnorm(-score))
}

#' Among the cells of many copies that have an uncommon outcome, the share that have no other
#'
#' A *cell* is the rows with the same predictors. If weights count people, its many people have all
#' sorts of outcome. If they are sampling weights, it is often one person.
#' @inheritParams as_engine_model
#' @noRd
lone_outcome_share <- function(spec, rows) {
  cell <- engine_distinct_rows(cbind(rows$x, at_time(spec, rows, 0)$z, rows$offset, rows$groups))
  outcome <- match(rows$y, rows$y)
  # A share between 0 and 1 holds both outcomes.
  mixed <- drop(rowsum(0 + (outcome != outcome[match(cell, cell)] | rows$y %% 1 > 0), cell)) > 0
  uncommon <- drop(rowsum(0 + (outcome != which.max(tabulate(outcome))), cell)) > 0
  counted <- (uncommon | mixed) & drop(rowsum(rows$weights, cell)) >= copied_cells$copies
  if (sum(counted) < copied_cells$cells) 0 else mean(!mixed[counted])
}

#' What to do about such weights
#' @inheritParams variance_advice
#' @noRd
weights_advice <- function(fit, terms) {
  name <- names(fit$inputs$weights)
  sampling <- names(fit$inputs$sampling_weights)
  remedy <- "If a row stands for many, as in a survey, give them as `sampling_weights`."
  paste(collapse = " ", c(
    if (any(name %in% terms) && family_of(fit$spec)$has_sigma) {
      c(
        paste0("Rows with more of ", listing(name, "`"), " are not as much more precise as"),
        "`weights` says, so intervals are too narrow, and noise may pass for variation.", remedy
      )
    } else if (any(name %in% terms)) {
      c(
        paste("The weights", listing(name, "`"), "count people, but all those with the same"),
        "predictors have the same outcome, so intervals are most likely far too narrow.", remedy
      )
    },
    if (any(sampling %in% terms)) {
      weights <- fit$inputs$sampling_weights[[1]]
      sprintf(
        "A few rows dominate: the heaviest 1%% have %.0f%% of the sampling weight, so the answers
         rest on them, and intervals may be too narrow. Check those rows, or trim the weights.",
        100 * heaviest_share(weights[weights > 0])
      ) |> gsub(pattern = "\\s+", replacement = " ")
    }
  ))
}
