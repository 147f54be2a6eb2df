# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @section Plots of `pp_check()`:
#' The plots whose names start with `loo_` set each outcome beside its prediction from the other
#' rows. They weight the draws as [loo()][vcbart-draws] does, use all of them by default, and need
#' all the group effects to count. The `loo_pit` plots show where each outcome falls in its
#' prediction, which should be uniform. Ties, as counts have them, are broken at random.
#'
#' `"error_binned"` sets the outcomes beside their expected values, and not beside simulated ones.
#'
#' Axes show the labels of a binary or an ordered outcome. Statistics and errors use its numbers,
#' which for ordered levels start from 1.
#'
#' A hazard model has one plot: the data's Kaplan-Meier curve, for each `group`, over those of
#' replicates. Each replicate draws new events for the people who were at risk at each time. The
#' censored times of `"lognormal"` are refused.
#' @rdname vcbart-summaries
#' @method pp_check vcbart
#' @exportS3Method bayesplot::pp_check vcbart
pp_check.vcbart <- function(object, type = NULL, ndraws = NULL, ..., group = NULL, x = NULL,
                            re_formula = NULL, re.form = NULL, by_subject = NULL) {
  outcome <- check_fit(object)$design$types$outcome[[1]]
  given <- given_groups(object, environment())
  if (has_follow_up(object$spec)) {
    rlang::check_dots_empty()
    return(check_survival(object, type, ndraws, given, group))
  }
  type <- check_plot_type(type, outcome$kind, group, x)
  plot <- getExportedValue("bayesplot", paste0("ppc_", type))
  rows <- training_rows(object, covariates = FALSE)
  check_single_rows(object, rows, "pp_check")
  if (any(rows$y < rows$latest)) {
    stop_input(
      "Censored times cannot be set beside simulated ones, which are not censored.",
      i = "Compare {.code predict(fit, times = )} with {.fn survival::survfit}."
    )
  }
  kept <- weighted_index(rows)
  columns <- lapply(plot_columns(object, list(group = group, x = x)), `[`, kept)
  weigh <- startsWith(type, "loo_") &&
    !any(c("lw", "psis_object", "pit", "intervals") %in% names(list(...)))
  if (!weigh) ndraws <- ndraws %||% min(usual_draws(type), count_draws(object))
  object <- choose_draws(object, ndraws, NULL)
  y <- as.double(if (outcome$kind == "trials") round(rows$y * rows$trials) else rows$y)[kept]
  newdata <- if (is_sharded(object)) training_data(object)
  inputs <- if (weigh) {
    leave_one_out_inputs(object, y, kept, given, names(formals(plot)))
  } else if (type == "error_binned") {
    expected <- family_of(object$spec)$mean(
      expected_draws(object, newdata, "response", given), scale_draws(object, rows)
    )
    list(rows$y[kept], expected[, kept, drop = FALSE])
  } else {
    list(y, simulate_outcomes(object, newdata, given)[, kept, drop = FALSE])
  }
  label_levels(do.call(plot, c(inputs, columns, list(...))), type, outcome)
}
# nolint end

#' The plot of `pp_check()` for a hazard model
#' @inheritParams plan_laws
#' @inheritParams pp_check.vcbart
#' @noRd
check_survival <- function(fit, type, ndraws, given, group) {
  if (!rlang::is_string(type %||% "km_overlay", c("km_overlay", "km_overlay_grouped"))) {
    stop_input("Censored follow-up can be checked only by {.code type = \"km_overlay\"}.")
  }
  rlang::check_installed("survival")
  group <- at_weighted_rows(fit, plot_columns(fit, list(group = group)))$group
  plot_kaplan_meier(choose_draws(fit, ndraws %||% min(50, count_draws(fit)), NULL), given, group)
}

#' The name of one of bayesplot's plots, if it suits the outcome and has the columns that it needs
#' @inheritParams vcbart-summaries
#' @param kind String: that of the outcome.
#' @noRd
check_plot_type <- function(type, kind, group, x) {
  plots <- sub("^ppc_", "", as.character(bayesplot::available_ppc()))
  type <- type %||% if (kind %in% c("binary", "ordered")) "bars" else "dens_overlay"
  if (!rlang::is_string(type)) stop_input("{.arg type} must be one string.")
  type <- check_known(sub("^ppc_", "", type), plots, "type", "a plot of bayesplot")
  absent <- c(
    group = endsWith(type, "_grouped") & is.null(group), x = endsWith(type, "_vs_x") & is.null(x)
  )
  if (any(absent)) {
    stop_input("The plot {.val {type}} needs {.arg {names(which(absent))}}, the name of a column.")
  }
  if (type == "error_binned" && kind == "ordered") {
    stop_input(
      "Ordered levels have no expected value, so they have no errors to bin.",
      i = "Use {.code type = \"bars_grouped\"}."
    )
  }
  type
}

#' How many simulated data sets a plot gets by default
#' @inheritParams vcbart-summaries
#' @noRd
usual_draws <- function(type) {
  panels <- grepl("^(hist|dens|freqpoly|boxplot|scatter|error_(hist|scatter|binned))", type) &&
    !grepl("avg", type)
  if (grepl("overlay", type)) 50 else if (panels) 8 else 500
}

#' The training columns that arguments name
#' @inheritParams training_rows
#' @param named Named list of strings or `NULL`s.
#' @noRd
plot_columns <- function(fit, named) {
  data <- training_data(fit)
  named <- Filter(Negate(is.null), named)
  Map(function(name, arg) {
    if (!rlang::is_string(name)) stop_input("{.arg {arg}} must be one string: a column's name.")
    check_known(name, names(data), arg, "a column that the fit uses")
    plain_column(data[[name]], name)
  }, named, names(named))
}

#' What a plot of leave-one-out predictions takes, as a list of its arguments
#' @inheritParams simulate_outcomes
#' @param y Double vector: the outcomes that have weight.
#' @param kept Integer vector: their rows.
#' @param takes Character vector: the arguments that the plot has.
#' @noRd
leave_one_out_inputs <- function(fit, y, kept, given, takes) {
  if (leaves_out_effects(fit, given)) {
    stop_input(
      "To leave out one row, all the group effects must count, as they do in {.fn loo}.",
      i = "Drop {.arg by_subject}, {.arg re.form} and {.arg re_formula}."
    )
  }
  if (fit$spec$exchangeable && any(given)) {
    stop_input(
      "A prediction for a known subject has seen the very row that is to be left out.",
      i = "Drop {.arg by_subject}, {.arg re.form} and {.arg re_formula}."
    )
  }
  rlang::check_installed("loo")
  psis <- loo.vcbart(fit, save_psis = TRUE)$psis_object
  simulated <- if (length(serial_term(fit$spec)) > 0 || has_process(fit$spec)) {
    outcomes_given_others(fit)
  } else {
    simulate_outcomes(fit, NULL, given)[, kept, drop = FALSE]
  }
  if (!"pit" %in% takes) {
    return(list(y, simulated, psis_object = psis))
  }
  weights <- stats::weights(psis, log = FALSE)
  observed <- rep(y, each = nrow(simulated))
  ties <- colSums(weights * (simulated == observed))
  list(pit = pmin(colSums(weights * (simulated < observed)) + stats::runif(length(y)) * ties, 1))
}

#' Simulated outcomes of the rows that have weight, each given the others of its series
#'
#' The weights of `loo()` do not reach a serial or spatial process, which is integrated out of the
#' likelihood. So the process must not have seen the row.
#' @inheritParams training_rows
#' @noRd
outcomes_given_others <- function(fit) {
  rows <- with_lone_places(fit, weighted_rows(training_rows(fit)))
  collect_draws(fit, rows, subject_blocks(fit, rows), function(index) {
    block <- slice_rows(rows, index)
    law <- law_given_effects(fit, block, variance = TRUE)
    if (length(serial_term(fit$spec)) > 0) law <- add_serial(fit, block, law, block, "others")
    random_outcomes(fit, block, law)
  })
}

#' A plot with the outcome's labels on the axes that show its levels
#' @param plot A ggplot.
#' @inheritParams vcbart-summaries
#' @param outcome List: the outcome's type.
#' @noRd
label_levels <- function(plot, type, outcome) {
  labels <- outcome$labels
  if (length(labels) == 0 || !outcome$kind %in% c("binary", "ordered")) {
    return(plot)
  }
  shows <- c(
    x = "^(bars|hist|dens|freqpoly|ecdf_overlay|rootogram|scatter$)",
    y = "^((loo_)?(intervals|ribbon)|violin|boxplot|scatter)"
  )
  breaks <- seq_along(labels) - (outcome$kind == "binary")
  scales <- list(
    x = ggplot2::scale_x_continuous(breaks = breaks, labels = labels),
    y = ggplot2::scale_y_continuous(breaks = breaks, labels = labels)
  )
  # ggplot2 announces each scale that replaces one of bayesplot's.
  suppressMessages(plot + unname(scales[vapply(shows, grepl, NA, type)]))
}
