#' @export
print.vcbart <- function(x, ...) {
  errors <- error_parameters(check_fit(x))
  means <- vapply(errors[!names(errors) %in% heavy_tailed], mean, 0)
  shown <- toString(paste(names(means), vapply(means, format, "", digits = 3)))
  print_header(c(describe_fit(x), "Posterior means" = if (length(means) > 0) shown))
  invisible(x)
}

#' Print the title of a fit, and its description
#' @inheritParams print_fields
#' @noRd
print_header <- function(fields) {
  cat("Varying-coefficient BART\n")
  print_fields(fields)
}

#' The model, the data and the run, as a named character vector
#' @inheritParams training_rows
#' @noRd
describe_fit <- function(fit) {
  spec <- fit$spec
  modifiers <- names(spec$modifiers)
  described <- describe_modifiers(fit)
  varying <- described[setdiff(seq_along(modifiers), variance_only(spec))]
  shrunk <- any(vapply(spec$coefficients, `[[`, NA, "shrink"))
  draws <- format_count(nrow(fit$chains[[1]]$split_counts))
  c(
    Outcome = describe_outcome(fit),
    Levels = if (!is.null(spec$levels)) {
      paste0(
        paste(spec$levels, collapse = " < "), "; ", cutpoint_names(spec)[[spec$scaling$fixed_cut]],
        " is 0"
      )
    },
    Roles = if (is_auto(fit)) "chosen by the data",
    Coefficients = if (!is_auto(fit)) listing(coefficient_names(fit), "", 12),
    "Measurement error" = if (!is.null(spec$noise)) {
      sds <- vapply(fit$design$noise, format, "", digits = 3)
      toString(paste0(names(sds), " (sd ", sds, ")"))
    },
    rlang::set_names(
      if (length(varying) > 0) listing(varying, "", 30) else "none",
      if (is_auto(fit)) "Variables" else "Modifiers"
    ),
    "Sigma varies with" = if (length(spec$variance) > 0) listing(described[spec$variance], "", 30),
    Random = describe_terms(fit, Filter(Negate(is_serial), fit$design$groups)),
    Serial = describe_serial(fit),
    Spatial = describe_spatial(fit),
    Guards = describe_guards(fit),
    Data = if (is_sharded(fit)) describe_shard_rows(fit) else describe_data(fit),
    Shards = describe_shards(fit),
    Sampling = describe_sampling(fit),
    Imputations = if (is_imputed(fit)) {
      paste(length(fit$imputations), "completed data sets, whose chains are pooled")
    },
    Prior = paste0(
      if (is_adaptive(spec)) "adaptive, " else "the paper's, ",
      describe_trees(spec), if (shrunk) ", slopes shrunk"
    ),
    Draws = paste0(
      cli::pluralize("{length(fit$chains)} chain{?s} of "), draws,
      if (fit$sampling$thin > 1) paste0(", ", format_count(fit$sampling$thin), " sweeps apart")
    )
  )
}

#' Each modifier's name, and how it was read
#' @inheritParams training_rows
#' @noRd
describe_modifiers <- function(fit) {
  kinds <- Map(function(type, modifier, values) {
    count <- if (is_sharded(fit)) "some" else format_count(sum(is.na(values)))
    gaps <- if (anyNA(values)) paste0(", ", count, " missing")
    if (!has_levels(type)) {
      return(paste0(type$kind, gaps))
    }
    kind <- c(ordered = "ordered", categorical = "unordered", network = "on a network")
    paste0(format_count(length(type$labels)), " levels, ", kind[[modifier$kind]], gaps)
  }, fit$design$types$modifiers, fit$spec$modifiers, fit$inputs$modifiers)
  if (has_follow_up(fit$spec)) {
    alone <- if (!any(are_timed(fit$spec)[-1])) ", for the baseline hazard alone"
    kinds[[fit$spec$follow_up$modifier]] <- paste0("follow-up", alone)
  }
  sprintf("%s (%s)", names(kinds), unlist(kinds))
}

#' The serial term as a string, or `NULL` if there is none
#' @inheritParams training_rows
#' @noRd
describe_serial <- function(fit) {
  k <- serial_term(fit$spec)
  if (length(k) == 0) {
    return(NULL)
  }
  time <- names(fit$inputs$time)
  series <- if (is_single_series(fit$design$groups[[k]])) {
    paste(time, "(one series)")
  } else {
    describe_terms(fit, fit$design$groups[k], time)
  }
  span <- function(value) paste(c(format(value, digits = 3), time_unit(fit)), collapse = " ")
  paste0(
    series, "; a correlation of ", format(mean(term_parameters(fit)[[k]][, 2]), digits = 2),
    " at the median gap of ", span(own_gap(fit, k)), "; it halves over ",
    span(error_estimates(fit)$half_life), " (half_life, posterior median)"
  )
}

#' The spatial process as a string, or `NULL` if there is none
#' @inheritParams training_rows
#' @noRd
describe_spatial <- function(fit) {
  if (!has_process(fit$spec)) {
    return(NULL)
  }
  space <- fit$design$space
  names <- names(fit$inputs$coordinates)
  range <- format(signif(mean(process_parameters(fit)$range), 3), big.mark = ",")
  paste0(
    toString(names), " (", format_count(nrow(space$places)), " places",
    if (space$sphere) ", in degrees" else ", on a plane", "); the correlation is exp(-distance / ",
    "range), with a range of ", range, " ", space$unit %||% "in the coordinates' own units"
  )
}

#' The name of the unit of a serial term's time, or `NULL` if that is a plain number
#' @inheritParams training_rows
#' @noRd
time_unit <- function(fit) {
  type <- fit$design$types$time[[1]]
  switch(type$kind, time = "seconds", date = "days", duration = type$labels)
}

#' Group terms as a string, or `NULL` if there are none
#' @inheritParams training_rows
#' @inheritParams random_columns
#' @param time String: what stands for the columns of a serial term.
#' @noRd
describe_terms <- function(fit, terms, time = NULL) {
  described <- vapply(terms, function(term) {
    count <- format_count(max(length(term$keys), fit$shards$groups[term$name], na.rm = TRUE))
    paste0(toString(term$columns %||% time), " | ", term$name, " (", count, " groups)")
  }, "")
  if (length(terms) > 0) paste(described, collapse = "; ")
}

#' The sums of trees that the coefficients have, as a string
#' @inheritParams as_engine_model
#' @noRd
describe_trees <- function(spec) {
  if (length(coefficient_modifiers(spec)) == 0) {
    return("no trees")
  }
  spec$coefficients <- Filter(function(own) length(own$modifiers) > 0, spec$coefficients)
  # A hazard model's further sums in time are left to prior_summary().
  for (j in seq_along(spec$coefficients)[has_follow_up(spec) && is_adaptive(spec)]) {
    spec$coefficients[[j]]$sums <- general_sums(spec$coefficients[[j]])
  }
  sums <- tree_sums(spec)
  kinds <- unique(paste(sums$trees, ifelse(sums$soft, "soft", "hard"))[order(!sums$soft)])
  paste0(
    paste(kinds, collapse = " and "), " trees per coefficient",
    if (isTRUE(spec$prior$piloted)) ", since soft trees mixed poorly in a pilot run"
  )
}

#' The outcome, its family and its errors, as a string
#' @inheritParams training_rows
#' @noRd
describe_outcome <- function(fit) {
  type <- fit$design$types$outcome[[1]]
  event <- if (type$kind == "binary") type$labels[2]
  errors <- if (fit$spec$exchangeable) "exchangeable errors" else "independent errors"
  if (length(fit$spec$groups) > 0) errors <- "with group terms"
  if (has_process(fit$spec)) errors <- "spatial errors"
  if (has_follow_up(fit$spec)) errors <- "with log hazard ratios as coefficients"
  paste0(
    names(fit$inputs$outcome), if (!is.null(event)) paste(" =", listing(event)),
    " (", fit$spec$family, ", ", errors, ")"
  )
}

#' The rows that were used and left out, as a string
#' @inheritParams training_rows
#' @noRd
describe_data <- function(fit) {
  subject <- only_column(fit$inputs$subject)
  weightless <- nrow(fit$inputs$outcome) - nobs(fit)
  outcome <- encode_outcome(fit$inputs, fit$design)
  counts <- weight_counts(fit$spec, outcome)
  censored <- sum(outcome$y < outcome$latest)
  paste0(
    format_count(nobs(fit)), " rows",
    if (!is.null(subject)) paste(" of", format_count(max(subject_codes(subject))), "subjects"),
    if (!is.null(counts)) paste0(", which count as ", format_count(sum(counts))),
    if (has_follow_up(fit$spec)) {
      paste0(", with ", format_count(sum(outcome$y * (counts %||% 1))), " events")
    },
    if (censored > 0) paste0(", ", format_count(censored), " censored"),
    if (weightless > 0) paste0("; ", format_count(weightless), " more with weight 0"),
    if (length(fit$na.action) > 0) paste0("; ", stats::naprint(fit$na.action))
  )
}

#' The sampling weights and the design as sentences, or `NULL`
#' @inheritParams training_rows
#' @noRd
describe_sampling <- function(fit) {
  if (!is_sampled(fit$spec)) {
    return(NULL)
  }
  own <- fit$spec$sampling
  clusters <- max(fit$survey$cluster)
  worth <- sum(row_powers(fit$spec, weighted_rows(training_rows(fit, covariates = FALSE))))
  paste0(
    "Answers are for the weighted population, with design-based intervals",
    if (clusters < nobs(fit)) paste(" from", format_count(clusters), "clusters"), ". ",
    "The weights leave ", format_count(own$effective), " effective rows",
    if (abs(log(worth / own$effective)) > 0.2) {
      paste0(", and in finding variation they are worth ", format_count(worth))
    }, "."
  )
}
