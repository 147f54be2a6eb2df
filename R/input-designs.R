# Survey designs. A *survey* is a list of what design-based variances need:
#   design    the survey package's object without its variables, or `NULL` for weights alone
#   options   that package's options, as they were when the design was read
#   index     where the rows are in the design
#   cluster   each row's primary cluster, numbered from 1; it may be the row itself

design_classes <- c("survey.design", "svyrep.design", "vcbart_design")
survey_options <- c("survey.lonely.psu", "survey.adjust.domain.lonely", "survey.ultimate.cluster")

#' All the rows of a design: a list of their `data`, `weights` and `survey`
#' @param design Object of one of `design_classes`.
#' @noRd
read_design <- function(design) {
  rlang::check_installed("survey", "to read a survey design.")
  if (inherits(design, "vcbart_design")) {
    return(design)
  }
  if (inherits(design, c("DBIsvydesign", "DBIrepdesign"))) {
    stop_input(
      "The design's rows are in a database.",
      i = "Read the columns that the model needs, and give them to {.fn svydesign}."
    )
  }
  class(design) <- setdiff(class(design), c("grouped_svy", "tbl_svy"))
  weights <- design_weights(design)
  survey <- list(
    design = bare_design(design), options = sapply(survey_options, getOption, simplify = FALSE),
    index = seq_along(weights), cluster = design_clusters(design, weights)
  )
  new_design(as_plain_frame(stats::model.frame(design), "data"), weights, survey)
}

#' A design that has been read
#' @param data Data frame.
#' @param weights Double vector. A subset of a calibrated design keeps its other rows, with 0.
#' @param survey List: a survey.
#' @noRd
new_design <- function(data, weights, survey) {
  structure(as.list(environment()), class = "vcbart_design")
}

#' The sampling weights of a design
#' @inheritParams read_design
#' @noRd
design_weights <- function(design) {
  as.double(unlist(stats::weights(design, "sampling"), use.names = FALSE))
}

#' The clusters of its rows. Replicates do not tell those of rows without weight
#' @inheritParams read_design
#' @inheritParams new_design
#' @noRd
design_clusters <- function(design, weights) {
  if (inherits(design, "svyrep.design")) {
    index <- which(!weights %in% 0)
    factors <- stats::weights(design, "analysis")[index, , drop = FALSE] / weights[index]
    return(replace(rep(NA_integer_, length(weights)), index, replicate_clusters(factors)))
  }
  keys <- coarsest_phase(design)$cluster[[1]] %||% seq_along(weights)
  match(keys, unique(keys))
}

#' A list of the designs of each phase, last first, at the rows of the last
#' @inheritParams read_design
#' @noRd
design_phases <- function(design) {
  if (is.null(design[["phase2"]])) list(design) else list(design$phase2, design$phase1$sample)
}

#' The phase that has the fewest primary clusters
#' @inheritParams read_design
#' @noRd
coarsest_phase <- function(design) {
  phases <- design_phases(design)
  phases[[which.min(vapply(phases, function(phase) length(unique(phase$cluster[[1]])), 0L))]]
}

#' The clusters of replicates, which do not name theirs
#'
#' A cluster's rows lose weight in the same replicates, or if in none, gain it. Calibration blurs
#' the sizes, so a change counts only if it is to 0, or else over half of the usual one.
#' @param factors Double matrix, rows x replicates: what each multiplies the weights by.
#' @noRd
replicate_clusters <- function(factors) {
  lowest <- stats::quantile(apply(factors, 1, min), 0.25, names = FALSE)
  limit <- (1 - lowest) / 2
  marks <- if (lowest == 0) factors == 0 else factors < 1 - limit
  marks <- marks - (rowSums(marks) == 0) * (factors > 1 + limit)
  keys <- apply(marks, 1, paste, collapse = "")
  match(keys, unique(keys))
}

#' A design without the variables of any phase, nor the calls and terms that may hold them too
#' @param value Any object: a design, or a part of one.
#' @noRd
bare_design <- function(value) {
  if (!is.list(value)) {
    return(if (!is.language(value)) value)
  }
  parts <- unclass(value)
  if (is.data.frame(parts[["variables"]])) {
    parts$variables <- new_frame(list(), seq_len(nrow(parts$variables)))
  }
  kept <- attributes(value)
  `attributes<-`(lapply(parts, bare_design), kept[names(kept) != "terms"])
}

#' A survey of some of its rows
#' @inheritParams new_design
#' @inheritParams take_rows
#' @noRd
slice_survey <- function(survey, index) {
  cluster <- survey$cluster[index]
  replace(survey, c("index", "cluster"), list(survey$index[index], match(cluster, unique(cluster))))
}

#' A survey whose design is the subset of just its rows
#'
#' Scores of 0 in the other rows would not do: the rules for lonely clusters count the strata.
#' @inheritParams new_design
#' @noRd
domain_survey <- function(survey) {
  if (is.null(survey$design)) {
    return(survey)
  }
  inside <- seq_along(design_weights(survey$design)) %in% survey$index
  if (!all(inside)) {
    survey$design <- bare_design(with_survey_options(survey, subset(survey$design, inside)))
  }
  # Some kinds of design drop the other rows, and some give them a weight of 0.
  if (length(design_weights(survey$design)) < length(inside)) {
    survey$index <- cumsum(inside)[survey$index]
  }
  survey
}

#' Run the survey package under a survey's options, without its warnings of each lonely cluster
#' @inheritParams new_design
#' @inheritParams quietly
#' @noRd
with_survey_options <- function(survey, code) {
  rlang::local_options(!!!survey$options)
  withCallingHandlers(code, warning = function(warning) {
    if (grepl("only one PSU", conditionMessage(warning))) invokeRestart("muffleWarning")
  })
}

#' The covariance, over samples of the design, of the sums of some columns
#' @inheritParams new_design
#' @param scores Double matrix with a row for each of the survey's. It holds their weights.
#' @noRd
design_variance <- function(survey, scores) {
  if (is.null(survey$design)) {
    sums <- rowsum(scores, survey$cluster)
    return(unname(stats::cov(sums)) * nrow(sums))
  }
  rlang::check_installed("survey", "for design-based intervals.")
  weights <- design_weights(survey$design)
  values <- matrix(0, length(weights), ncol(scores))
  # The pieces of a row's follow-up share its place in the design.
  values[unique(survey$index), ] <- rowsum(
    scores / weights[survey$index], survey$index, reorder = FALSE
  )
  total <- with_survey_options(survey, survey::svytotal(values, survey$design))
  matrix(stats::vcov(total), ncol(scores))
}

#' Has a survey replicate weights?
#' @inheritParams new_design
#' @noRd
has_replicates <- function(survey) {
  inherits(survey$design, "svyrep.design")
}

#' A survey's degrees of freedom, once it has been seen to give a variance
#' @inheritParams new_design
#' @noRd
design_freedom <- function(survey) {
  tryCatch(design_variance(survey, cbind(sqrt(survey$cluster))), error = function(error) {
    stop_input(
      "The design gives no variance: {conditionMessage(error)}",
      i = "If a stratum has one cluster, merge it with another. Or choose a rule, as with
           {.code options(survey.lonely.psu = \"adjust\")}."
    )
  })
  clusters <- max(survey$cluster)
  if (clusters < 2) {
    stop_input("The rows lie in too few clusters to tell how another sample would differ.")
  }
  if (is.null(survey$design)) {
    return(clusters - 1)
  }
  # survey's own count overlooks the clusters of a first phase, and those behind replicates.
  strata <- unique(coarsest_phase(survey$design)$strata[[1]][survey$index])
  max(min(survey::degf(survey$design), clusters - max(length(strata), 1)), 1)
}

#' Refuse sampling weights that cannot be used
#' @inheritParams learn_type
#' @param labels Character vector: the names of the rows.
#' @noRd
check_sampling_weights <- function(values, name, labels = seq_along(values)) {
  if (!is.numeric(values)) {
    stop_input("The sampling weight {.var {name}} must be numbers, not {describe_value(values)}.")
  }
  faults <- list(missing = is.na(values), infinite = is.infinite(values), negative = values < 0)
  advice <- c(
    missing = "To leave such rows out, give them a weight of 0.",
    infinite = "Such a row had no chance to be in the data. Check the model of the weights.",
    negative = "If it comes from calibration, give that bounds."
  )
  for (fault in names(Filter(any, lapply(faults, `%in%`, TRUE)))) {
    stop_input(
      "The sampling weight {.var {name}} is {fault} in row {labels[which(faults[[fault]])[1]]}.",
      i = advice[[fault]]
    )
  }
  values
}
