# Tests of whether the levels of groups go with their covariates.

#' The checks of confounding between groups, for the covariates that have no guard against it
#' @inheritParams subject_checks
#' @noRd
between_checks <- function(fit, rows, whitened) {
  groupings <- if (!has_follow_up(fit$spec)) level_groupings(fit$spec, fit$design)
  tests <- Map(function(term, name) {
    group <- subject_codes(if (term > 0) rows$groups[, term] else rows$subject)
    parts <- group_means(fit$spec, rows, group, varies_within(fit$spec, rows, group, 1e-6))
    open <- which(!parts$positions %in% fit$spec$guards$between[[name]]$positions)
    if (length(open) == 0) {
      return(NULL)
    }
    marginal <- if (term > 0) with_group_levels(whitened, rows, term) else whitened
    marginal <- as_population(marginal, whitened$powers)
    columns <- qr(marginal$whiten(standardise(rows$x, fit$spec$scaling)))
    cluster <- fit$survey$cluster %||% group
    results <- lapply(open, function(j) {
      test_between(parts$means[group, j, drop = FALSE], marginal, columns, cluster)
    })
    rlang::set_names(results, coefficient_names(fit)[parts$positions[open]])
  }, groupings, names(groupings))
  judge_check("between", do.call(c, unname(tests)))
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
  paste0(
    "Groups with more of ", listing(gsub("`", "", unique(terms)), "`"), " differ in other ways ",
    "too, so the coefficient mixes the effect within groups with that difference. ",
    if (is.null(fit$call)) {
      "vcbart() guards against that."
    } else if ("between" %in% fit$design$guards) {
      paste(
        "It varies too little within groups for the guard. To get the effect within them all the",
        "same, add its group mean to `formula` as a covariate."
      )
    } else {
      "Add \"between\" to `guard`."
    }
  )
}
