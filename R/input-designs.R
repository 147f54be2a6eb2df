# Survey designs. A *survey* is a list of what design-based variances need:
#   design    the survey package's object without its variables, or `NULL` for weights alone
#   options   that package's options, as they were when the design was read
#   index     where the rows are in the design
#   cluster   each row's primary cluster, numbered from 1; it may be the row itself

design_classes <- c("survey.design", "svyrep.design", "vcbart_design")
survey_options <- c("survey.lonely.psu", "survey.adjust.domain.lonely", "survey.ultimate.cluster")

#' The rows of a design that have weight: a list of their `data`, `weights` and `survey`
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
  # A subset of a calibrated design keeps its other rows, with a weight of 0.
  index <- which(!weights %in% 0)
  data <- take_rows(as_plain_frame(stats::model.frame(design), "data"), index)
  if (!is.null(design$variables)) design$variables <- new_frame(list(), seq_along(weights))
  survey <- list(
    design = without_calls(design), options = sapply(survey_options, getOption, simplify = FALSE),
    index = index, cluster = design_clusters(design, weights, index)
  )
  new_design(data, weights[index], survey, describing_columns(design))
}

#' A design that has been read
#' @param data Data frame.
#' @param weights Double vector.
#' @param survey List: a survey.
#' @param spare Character vector: the columns that `.` leaves out.
#' @noRd
new_design <- function(data, weights, survey, spare = character()) {
  structure(as.list(environment()), class = "vcbart_design")
}

#' The sampling weights of a design
#' @inheritParams read_design
#' @noRd
design_weights <- function(design) {
  as.double(unlist(stats::weights(design, "sampling"), use.names = FALSE))
}

#' The clusters of some of its rows
#' @inheritParams read_design
#' @inheritParams new_design
#' @inheritParams take_rows
#' @noRd
design_clusters <- function(design, weights, index) {
  if (inherits(design, "svyrep.design")) {
    factors <- stats::weights(design, "analysis")[index, , drop = FALSE] / weights[index]
    return(replicate_clusters(factors))
  }
  keys <- first_stage(design)$cluster[[1]][index] %||% index
  match(keys, unique(keys))
}

#' The design that has the primary clusters and strata
#' @inheritParams read_design
#' @noRd
first_stage <- function(design) {
  design[["phase1"]]$sample %||% design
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

#' The columns that describe a design
#' @inheritParams read_design
#' @noRd
describing_columns <- function(design) {
  stage <- first_stage(design)
  as.character(c(
    names(stage$cluster), names(stage$strata), names(stage$allprob), colnames(stage$fpc$popsize)
  ))
}

#' A list without its calls and terms, which may hold all the data of their caller
#' @param value Any object.
#' @noRd
without_calls <- function(value) {
  if (!is.list(value)) {
    return(if (!is.language(value)) value)
  }
  parts <- lapply(unclass(value), without_calls)
  kept <- attributes(value)
  `attributes<-`(parts, kept[names(kept) != "terms"])
}

#' A survey of some of its rows
#' @inheritParams new_design
#' @inheritParams take_rows
#' @noRd
slice_survey <- function(survey, index) {
  cluster <- survey$cluster[index]
  replace(survey, c("index", "cluster"), list(survey$index[index], match(cluster, unique(cluster))))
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
  previous <- options(survey$options)
  on.exit(options(previous))
  weights <- design_weights(survey$design)
  values <- matrix(0, length(weights), ncol(scores))
  # The pieces of a row's follow-up share its place in the design.
  values[unique(survey$index), ] <- rowsum(
    scores / weights[survey$index], survey$index, reorder = FALSE
  )
  matrix(stats::vcov(survey::svytotal(values, survey$design)), ncol(scores))
}

#' Has a survey replicate weights?
#' @inheritParams new_design
#' @noRd
has_replicates <- function(survey) {
  inherits(survey$design, "svyrep.design")
}

#' The covariance of an estimate over those
#' @inheritParams new_design
#' @param estimate Function of the factors by which a replicate multiplies the rows' weights.
#' @noRd
replicate_variance <- function(survey, estimate) {
  own <- design_weights(survey$design)[survey$index]
  result <- survey::withReplicates(survey$design, function(weights, data) {
    estimate(weights[survey$index] / own)
  })
  as.matrix(unname(stats::vcov(result)))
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
  strata <- unique(first_stage(survey$design)$strata[[1]][survey$index])
  freedom <- clusters - max(length(strata), 1)
  if (has_replicates(survey)) freedom <- min(survey::degf(survey$design), freedom)
  max(freedom, 1)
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
