# Which columns a design was made of. Their names do not tell: the survey package keeps none of
# vectors and matrices, and makes up `id`, `V1` and `probs`.

#' The names of the columns that describe a design
#' @param design List from `read_design()`.
#' @noRd
describing_columns <- function(design) {
  counted <- which(!design$weights %in% 0)
  survey <- slice_survey(design$survey, counted)
  data <- Filter(function(values) is.atomic(values) && NCOL(values) == 1, design$data)
  data <- take_rows(data, counted)
  sizes <- c(list(design$weights[counted]), base_weights(survey), sampled_sizes(survey))
  sizes <- c(sizes, lapply(sizes, function(values) 1 / values))
  groups <- phase_columns(survey, function(phase) c(phase$cluster, phase$strata))
  describes <- function(values, name) {
    # Rows that are their own clusters are numbered, as an index of time may be too.
    own <- groups[names(groups) == name | vapply(groups, anyDuplicated, 0L) > 0]
    any(vapply(sizes, is_multiple, NA, values)) || any(vapply(own, is_labelled_by, NA, values))
  }
  union(names(data)[unlist(Map(describes, data, names(data)))], replicate_columns(survey, data))
}

#' Columns from each phase of a survey's design, at its rows
#' @inheritParams new_design
#' @param pick Function of a phase, which gives a list of columns.
#' @noRd
phase_columns <- function(survey, pick) {
  lapply(do.call(c, lapply(design_phases(survey$design), pick)), `[`, survey$index)
}

#' A list of the weights of each stage and phase, and of their products, before any calibration
#' @inheritParams new_design
#' @noRd
base_weights <- function(survey) {
  if (has_replicates(survey)) {
    return(list())
  }
  stages <- function(phase) as.list(1 / as.data.frame(phase$allprob))
  phases <- phase_columns(survey, function(phase) list(Reduce(`*`, stages(phase))))
  c(phase_columns(survey, stages), phases, list(Reduce(`*`, phases)))
}

#' A list of the sizes of populations, the sampling fractions, and any mark of a second phase
#' @inheritParams new_design
#' @noRd
sampled_sizes <- function(survey) {
  sizes <- phase_columns(survey, function(phase) {
    fpc <- phase[["fpc"]]
    if (!is.null(fpc$popsize)) as.list(data.frame(fpc$popsize, fpc$sampsize / fpc$popsize))
  })
  c(sizes, if (length(design_phases(survey$design)) > 1) list(rep(1, length(survey$index))))
}

#' The names of the columns that hold a survey's replicate weights
#' @inheritParams new_design
#' @noRd
replicate_columns <- function(survey, data) {
  if (!has_replicates(survey)) {
    return(character())
  }
  weights <- as.matrix(stats::weights(survey$design, "replication"))[survey$index, , drop = FALSE]
  numbers <- lapply(Filter(is.numeric, data), as.double)
  named <- colnames(weights)
  replicates <- lapply(seq_len(ncol(weights)), function(k) as.double(weights[, k]))
  # Calibration leaves only their names, and where they are 0.
  zeros <- function(columns) unname(lapply(columns, `==`, 0))
  c(
    if (identical(zeros(numbers[named]), zeros(replicates))) named,
    names(Filter(function(values) any(vapply(replicates, identical, NA, values)), numbers))
  )
}

#' Is one vector a positive multiple of another, up to single precision?
#' @param sizes Double vector of positive numbers.
#' @param values Atomic vector of the same length.
#' @noRd
is_multiple <- function(sizes, values) {
  ratios <- if (is.numeric(values) || is.logical(values)) as.double(values) / as.double(sizes)
  length(ratios) > 0 && isTRUE(max(ratios) - min(ratios) < 1e-6 * min(ratios))
}

#' Are a design's groups labelled by a column? Those within others join both labels with a dot
#' @param groups,values Atomic vectors of the same length.
#' @noRd
is_labelled_by <- function(groups, values) {
  agree <- function(index) {
    labels <- paste0(".", groups[index], ".")
    own <- paste0(".", values[index], ".")
    all(startsWith(labels, own)) || all(endsWith(labels, own))
  }
  agree(1) && agree(TRUE)
}
