# Tests of whether the levels of groups go with their covariates.

#' The checks of confounding between groups, for the covariates that have no guard against it
#' @inheritParams subject_checks
#' @noRd
between_checks <- function(fit, rows, whitened) {
  groupings <- if (!has_follow_up(fit$spec)) level_groupings(fit$spec, fit$design)
  tests <- Map(function(term, name) {
    group <- grouping_codes(rows, term)
    parts <- group_means(fit$spec, rows, group, varies_within(fit$spec, rows, group, 1e-6))
    open <- which(!parts$positions %in% fit$spec$guards$between[[name]]$positions)
    trends <- doubted_trends(fit$spec, rows, group)
    means <- cbind(parts$means[, open, drop = FALSE], trends)
    if (length(means) == 0) {
      return(NULL)
    }
    marginal <- if (term > 0) with_group_levels(whitened, rows, term) else whitened
    marginal <- as_population(marginal, whitened$powers)
    columns <- qr(marginal$whiten(standardise(rows$x, fit$spec$scaling)))
    cluster <- fit$survey$cluster %||% group
    results <- lapply(seq_len(ncol(means)), function(j) {
      test_between(means[group, j, drop = FALSE], marginal, columns, cluster)
    })
    rlang::set_names(results, c(coefficient_names(fit)[parts$positions[open]], colnames(trends)))
  }, groupings, names(groupings))
  judge_check("between", do.call(c, unname(tests)))
}

#' The groups' means of the trends that the guard leaves out, unless the outcomes show dropout
#'
#' Large families differ from small ones, which confounds birth order. But dropout sets apart the
#' last outcome of those who leave, or else their first. Two visits cannot show that.
#' @inheritParams describe_between
#' @return A matrix, groups x the covariates that have a trend; or `NULL`.
#' @noRd
doubted_trends <- function(spec, rows, group) {
  trends <- standardise(rows$x, spec$scaling) - baseline_covariates(spec, rows, group)
  trending <- colSums(trends != 0) > 0
  if (!any(trending)) {
    return(NULL)
  }
  visits <- describe_visits(rows, finest_groups(rows, group))
  usual <- cbind(trends[, trending], outer(visits$stage, unique(visits$stage), `==`))
  leaving <- cbind(visits$number == visits$size, (visits$number == 1) * visits$size)
  squares <- vapply(list(usual, cbind(usual, leaving)), function(along) {
    unexplained(cbind(rank(rows$y)), along, visits$person)
  }, 0)
  statistic <- (rows$n - max(visits$person)) * log(squares[[1]] / squares[[2]])
  if (isTRUE(statistic > 1e-6 && statistic < stats::qchisq(0.9, 2))) {
    means_by(trends[, trending, drop = FALSE], group)
  }
}

#' Whitened errors that hold the levels of one grouping too
#' @inheritParams subject_checks
#' @param term Integer: the position of the grouping's first term.
#' @noRd
with_group_levels <- function(whitened, rows, term) {
  fit <- whitened$fit
  group <- subject_codes(rows$groups[, term])
  root <- whitened$root
  information <- drop(rowsum(root^2, group))
  by <- lapply(fit$design$groups, function(own) if (!is_serial(own)) sort(own$by))
  levels <- 0
  for (k in which(by %in% by[term])) {
    u <- rowsum(random_matrix(fit$spec, rows, k) * root^2, group) / information
    for (column in seq_len(ncol(u))) {
      levels <- levels + t(effect_draws(fit, k, unique(rows$groups[, term]), column)) * u[, column]
    }
  }
  levels <- levels * fit$spec$scaling$y_sd
  pull <- (1 - 1 / sqrt(1 + mean(levels^2) * information)) / information
  decorrelated <- function(values) {
    values - root * (pull * rowsum(root * values, group))[group, , drop = FALSE]
  }
  errors <- decorrelated(whitened$errors + root * levels[group, , drop = FALSE])
  as_whitened(errors, function(x) decorrelated(x * root), fit)
}

#' Test whether a covariate's group means have an effect of their own
#'
#' The value is how far that would move its coefficient, in posterior sds.
#' @param means Double matrix with one column: the mean of each row's group.
#' @inheritParams test_columns
#' @noRd
test_between <- function(means, whitened, columns, cluster) {
  p <- test_columns(means, whitened, columns, cluster)[["p"]]
  whole <- whitened$whiten(means)
  left <- max(sum(qr.resid(columns, whole)^2) / sum(whole^2), 0.05)
  c(value = -stats::qnorm(max(p, 1e-300) / 2) * sqrt((1 - left) / left), p = p)
}

#' What to do about groups whose levels go with their covariates
#' @inheritParams variance_advice
#' @noRd
between_advice <- function(fit, terms) {
  by_hand <- "To get the effect within groups, add its group mean to `formula` as a covariate."
  paste0(
    "Groups with more of ", listing(gsub("`", "", unique(terms)), "`"), " differ in other ways ",
    "too, so the coefficient mixes the effect within groups with that difference. ",
    if (is.null(fit$call)) {
      "vcbart() guards against that."
    } else if (!"between" %in% fit$design$guards) {
      "Add \"between\" to `guard`."
    } else if (all(terms %in% trending_terms(fit))) {
      paste(
        "It grows with a group's number of rows. If those are few because people dropped out after",
        "the outcomes that were seen, the coefficient is right as it is. If not, as with birth",
        "order, it is biased.", by_hand
      )
    } else {
      paste("It varies too little within groups for the guard.", by_hand)
    }
  )
}

#' The names of the coefficients that have `doubted_trends()`
#' @inheritParams training_rows
#' @noRd
trending_terms <- function(fit) {
  rows <- weighted_rows(training_rows(fit))
  unlist(lapply(level_groupings(fit$spec, fit$design), function(term) {
    colnames(doubted_trends(fit$spec, rows, grouping_codes(rows, term)))
  }))
}
