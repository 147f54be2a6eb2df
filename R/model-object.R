#' The contents of a fit
#'
#' A fit from [vcbart()] is plain R data. It can be saved with [saveRDS()] and used in another
#' process or on another machine. It holds no pointer, no environment of its caller and no array of
#' draws by rows: methods compute what they need from the stored trees.
#'
#' @section Fields:
#' These are the fields of format version 4. A fit of a newer version is refused. Older ones are
#' read as they are. Those before version 3 have no guards, and one of version 1 has the paper's
#' prior and no `arguments`.
#'
#' * `format_version`: the integer 4.
#' * `call`, `formula`: the call, and its formula with `.` written out.
#' * `arguments`: the values of the call's arguments, except the data, for `update()`. It knows
#'   shards by a hash.
#' * `inputs`: the model frame, as the data frames `outcome`, `covariates`, `modifiers`, `offset`,
#'   `weights` and `subject`; for group terms `groups`, `random` and `time`; `noise`;
#'   `sampling_weights`; and `coordinates`. A censored outcome is a matrix of its two bounds, and
#'   of any times of entry.
#' * `data`: the other columns that those were computed from.
#' * `na.action`: the rows dropped for missing values, as in an [lm()] fit.
#' * `design`: what encodes new rows. That is `terms`, `contrasts`, each column's kind and labels in
#'   `types`, the expressions in `variables`, the constants and functions that they use in `scope`,
#'   the names of the data's `columns` and any `labels` of theirs, and the columns and training
#'   groups of each term in `groups`, and `measurement_error` as `noise`. `guards` names those that
#'   were asked for, and `members` lists exchangeable subjects for the guard between them.
#'   `space` has the `places` of a spatial process, and says how distances are measured.
#' * `spec`: the model. That is `family`, `exchangeable`, `intercept`, the centres and scales in
#'   `scaling`, the cuts or edges of the `modifiers`, which of them the `variance` uses, and the
#'   priors in `coefficients` and `prior`. Under the adaptive prior, `scaling` may have the `mix`
#'   that orthogonalises products, and an ordered modifier has the `knots` that give its ranks. Each
#'   term in `groups` has the `mix` that standardises its columns, or its unit of time in `gap`.
#'   With crossed groups, a coefficient may name the `group_term` that its trees move with. If pilot
#'   runs chose the trees, `prior` has `piloted`. If soft cuts each have a bandwidth, it has
#'   `rule_bandwidths`.
#'   A modifier with missing values has `gaps`, an ordered outcome has `levels`, and `noise` has the
#'   regression that predicts true covariates, with the means of any `groups`. `roles` is there if
#'   it is `"auto"`, and `scaling` may then have the `fences` of long tails.
#'   Any `guards` are the curve of each of the `bends`, the
#'   groups' means in `between`, the further modifiers and the prior of `variance`, `dispersion`,
#'   and the `propensity` scores, which are the last modifiers of the stored trees.
#'   With sampling weights, `sampling` has the `unit` that makes them powers, the
#'   `effective` number of rows, the `basis` of the chains' `shifts`, any `lift` of the powers, and
#'   any `absorbed` clusters with their `absorbing` coefficients. A spatial `process` has that
#'   `space`, its priors, any `spreads` of its sd by place, and the map's `size`, which is the unit
#'   of the chains' ranges. It says if it `is_guard`. A hazard model's `follow_up` has the `ends`
#'   and `nodes` of its pieces.
#' * `survey`, with sampling weights: each row's `cluster`, and the degrees of `freedom`. Any
#'   `design` is there without its variables, with survey's `options` and the `index` of the rows.
#' * `imputations`: the `inputs`, `data`, `spec` and any `survey` of each completed data set.
#' * `clusters`: the results of the checks `"clusters"` and `"spatial"` of [vcbart_checks()].
#' * `shards`, in a fit from [vcbart_shards()]: a table of their `runs`, the number of rows that
#'   were `omitted`, that of the `groups` in each grouping, and whether the fit has `all_groups`.
#'   Its `inputs` are a sample of the rows. Its chains have no `seed`, `stream` or `state`.
#' * `unfinished`: there only if the fit was stopped before its chains had their `shifts`.
#' * `sampling`: `burn`, `thin`, `moves`, `cores` and `parallel`, and `effort` if the run found its
#'   own length. Its draws are then `thin` sweeps apart on average.
#' * `chains`: one list per chain, described below.
#'
#' @section Chains:
#' Values are on the standardised scale of [vcbart_prior()]. [posterior::as_draws()] gives them in
#' the data's units.
#'
#' | Field | Contents |
#' |---|---|
#' | `trees` | One raw vector per draw, with all its trees and a checksum. |
#' | `sigma`, `rho`, `df` | One number per draw, or none if the model lacks the parameter. |
#' | `family_parameters` | By draw: all cutpoints, or `1 / dispersion`, or `alpha`. |
#' | `leaf_sd` | The prior sd of a leaf: draws x sums of trees. It is 0 where a sum is off. |
#' | `split_counts` | The number of rules: draws x modifiers (a guard's last) x coefficients. |
#' | `group_parameters` | By draw, each random term's covariance; then the serial sd and phi. |
#' | `effects` | One raw vector of `f32` per draw: the random effects by term, group and column. |
#' | `process_parameters` | By draw, the sd and the range of a spatial process. |
#' | `process` | One raw vector per draw: an `f32` unit, and each place's value in `i16` units. |
#' | `guards` | By draw: the coefficients of the bends, of the groups' means, and of their errors. |
#' | `averages` | With shards, surveys or imputations: each coefficient's overall mean, by draw. |
#' | `corrected` | With shards: that mean as [coef_average()] corrects it, in the data's units. |
#' | `shifts` | By draw: what is added to each level, and then along the spec's `basis`. |
#' | `pooling` | With imputations, by draw: the weights of the data sets' means that are added. |
#' | `imputation` | The number of the chain's completed data set. |
#' | `seed`, `stream` | The two integers that fix the chain's random numbers. |
#' | `state` | A raw vector from which [extend()] goes on, as if the chain had never stopped. |
#'
#' @section Stored trees:
#' A draw is a sequence of little-endian numbers: `u8` to `u64` are unsigned integers, and `f32`
#' and `f64` are floats, of that many bits.
#'
#' | Part | Bytes |
#' |---|---|
#' | Header | The text `fVCB`; `u16` format version, 1 to 3; `u16` number of modifiers. |
#' | Each modifier | `u16` number of levels. If that is 0, two `f64`: its training range. |
#' | Ensembles | `u32` count: one per coefficient, then one for log sigma if it varies. |
#' | Each ensemble | `u32` number of trees; `u8`: 1 if any is soft, plus 2 if there are `gaps`. |
#' | Each tree | If any is soft, an `f32` bandwidth (0 if hard); then its nodes, in preorder. |
#' | A leaf | `u16` 0; `f32` value. |
#' | A cut | `u16` modifier, from 1; `f64` cut in the data's units. Values below it go left. |
#' | With a bandwidth of -1 | After each cut, its own `f32` bandwidth. |
#' | With `gaps` | After each cut and any bandwidth, `u8`: gaps go left (1) or right (2); else 0. |
#' | A set of levels | `u16` modifier; a bit per level, lowest first, set if the level goes right. |
#' | End | `u64` checksum of all before it. |
#'
#' Under the adaptive prior, an ensemble is one leaf for the level and then the sums that are on,
#' and ranges and cuts are on the scale of the `knots`.
#' A rule that had nothing left to split has an infinite cut, or an empty set. A factor's missing
#' values are a last level. A `state` has the same
#' header and checksum around the sampler's own variables.
#'
#' @name vcbart-object
NULL

format_version <- 4L

#' Make a fit
#' @param model List from `describe_model()`.
#' @inheritParams run_chains
#' @param chains List with one list per chain.
#' @param ... Further fields.
#' @noRd
new_fit <- function(model, sampling, chains, ...) {
  fields <- c(
    list(format_version = format_version, ...), model[c("inputs", "design", "spec")],
    model[names(model) == "survey"],
    list(sampling = sampling, chains = chains)
  )
  structure(fields, class = "vcbart")
}

#' Refuse what is not a fit that this version can read
#' @param fit Any object.
#' @noRd
check_fit <- function(fit) {
  if (!inherits(fit, "vcbart")) {
    stop_input("{.arg fit} must come from {.fn vcbart}, not be {describe_value(fit)}.")
  }
  check_version(fit$format_version)
  if (!is.null(fit$unfinished)) {
    stop_input("The fit was stopped before its intervals had their spread.", i = finishing_advice)
  }
  fit
}

finishing_advice <- "To finish it, call {.code fit <- extend(fit, 1)}."

#' Refuse a format that this version cannot read
#' @param version Any object: the stored format version.
#' @noRd
check_version <- function(version) {
  if (!is_number(version) || version < 1) {
    stop_input("The fit is damaged: it has no format version.", i = "Load it or fit it again.")
  }
  if (version > format_version) {
    stop_input(
      "The fit has format version {version}, but this fastVCBART reads up to {format_version}.",
      i = "Update the package."
    )
  }
}

#' One field of all the chains, one chain after another
#' @inheritParams training_rows
#' @param field String: a field of the chains that is a list, a vector or a matrix.
#' @noRd
pooled <- function(fit, field) {
  parts <- lapply(fit$chains, `[[`, field)
  do.call(if (is.matrix(parts[[1]])) rbind else c, parts)
}

#' A fit with only some of its draws, as one chain that cannot be run further
#' @inheritParams training_rows
#' @param draws Integer vector: positions among the pooled draws.
#' @noRd
subset_draws <- function(fit, draws) {
  fields <- rlang::set_names(c(
    "trees", "sigma", "rho", "df", "family_parameters", "group_parameters", "effects", "guards",
    "averages", "shifts", "process_parameters", "process"
  ))
  fit$imputations <- NULL
  fit$chains <- list(lapply(fields, function(field) {
    values <- pooled(fit, field)
    if (length(values) > 0) take_rows(values, draws) else values
  }))
  fit
}

#' The number of draws in all chains
#' @inheritParams training_rows
#' @noRd
count_draws <- function(fit) {
  sum(vapply(fit$chains, function(chain) length(chain$trees), 0))
}

#' The draws of any sigma, rho, and parameters of the family, the groups and the process, in the
#' user's units
#' @inheritParams training_rows
#' @noRd
error_parameters <- function(fit) {
  errors <- Filter(length, list(
    sigma = pooled(fit, "sigma") * sigma_unit(fit$spec$scaling),
    rho = pooled(fit, "rho")
  ))
  c(errors, family_parameters(fit), group_parameters(fit), process_parameters(fit))
}

#' The names of the coefficients
#' @inheritParams training_rows
#' @noRd
coefficient_names <- function(fit) {
  names(fit$spec$coefficients)
}

#' Refuse stored draws that are not raw vectors; the engine checks their contents
#' @param trees Any object.
#' @noRd
check_trees <- function(trees) {
  if (!is.list(trees) || length(trees) == 0 || !all(vapply(trees, is.raw, NA))) {
    stop_input(
      "The fit's {.field trees} are absent or damaged.",
      i = "Load it or fit it again. The matrix interface needs {.code save_trees = TRUE}."
    )
  }
}

#' Join two traces along their draws
#' @param first,second Vectors, lists or arrays whose first dimension is the draws.
#' @noRd
bind_draws <- function(first, second) {
  if (is.null(dim(first))) {
    return(c(first, second))
  }
  joined <- rbind(matrix(first, nrow(first)), matrix(second, nrow(second)))
  array(joined, c(nrow(joined), dim(first)[-1]))
}

#' Some draws of a trace
#' @param trace Vector, list or array whose first dimension is the draws.
#' @param draws Integer vector.
#' @noRd
take_draws <- function(trace, draws) {
  if (is.null(dim(trace))) {
    return(trace[draws])
  }
  array(matrix(trace, nrow(trace))[draws, ], c(length(draws), dim(trace)[-1]))
}

#' Does a fit have the trees of each draw in its traces?
#' @inheritParams training_rows
#' @noRd
has_whole_draws <- function(fit) {
  length(fit$chains[[1]]$trees) == nrow(fit$chains[[1]]$split_counts)
}

#' Refuse a fit whose trees no longer go with its traces
#' @inheritParams training_rows
#' @noRd
check_traces <- function(fit) {
  check_trees(pooled(fit, "trees"))
  if (!has_whole_draws(fit)) {
    stop_input(
      "The {.field trees} were pooled or thinned, so they no longer match the draws of sigma.",
      i = "Use the fit as it was returned, or {.fn vcbart} for several chains."
    )
  }
  fit
}

#' Was the model fitted with subjects or groups?
#' @inheritParams training_rows
#' @noRd
has_subjects <- function(fit) {
  length(fit$inputs$subject) > 0 || length(fit$spec$groups) > 0
}

#' The labels of variables, or their names where they have none
#' @inheritParams training_rows
#' @param names Character vector.
#' @noRd
variable_labels <- function(fit, names) {
  labels <- fit$design$labels
  # A factor of a column is still that variable, but its log is not.
  columns <- sub("^(as\\.)?(factor|ordered)\\((.*)\\)$", "\\3", names)
  found <- match(gsub("^`|`$", "", columns), names(labels))
  replace(columns, !is.na(found), labels[found[!is.na(found)]])
}
