#' Average effects, and their differences between groups
#'
#' Summarises the coefficients averaged over rows, each row counting equally, or as often as its
#' trials and frequency weights say. With a link, they are on its scale. In a hazard model only the
#' rows with an event count, each at its time, unless `newdata` lacks the outcome.
#'
#' Averages and differences are corrected for the prior's shrinkage, and have cluster-robust
#' intervals: see [vcbart-robust]. For the average effect on the treated, give their rows as
#' `newdata`.
#'
#' By default the interval is for the average over these very rows. `population = TRUE` makes it one
#' for the population from which they were sampled: in each draw, every subject gets a random
#' weight (the Bayesian bootstrap). Without subjects, every row does. That widens the interval if
#' the effect varies, and needs some dozens of subjects in each group. The weights are the same in
#' every call.
#'
#' Random effects do not count, unless `by` names a grouping of `random`, or other labels that it
#' has in `newdata`. Each group then gets its own intercept and slopes, as from `coef()` in lme4,
#' with those of any groups that it lies within. A group that was not in the training rows gets
#' those of a typical one.
#'
#' With sampling weights, averages are those of the weighted population. Without `newdata`, their
#' intervals are design-based, and `population` adds nothing. With imputed data, each draw is
#' averaged over its own completed data set, and intervals have Barnard and Rubin's degrees of
#' freedom. See [vcbart-surveys] for both.
#'
#' @inheritParams coef_draws
#' @param by Columns of `newdata` to average within, as strings, bare names or a one-sided formula;
#'   or `NULL` to average over all rows. Without `newdata`, they must be columns that the fit uses.
#' @param reference A value of the first column in `by`, or a named list with values of some of
#'   them. The result is then each other group's difference from that one, within the remaining
#'   columns.
#' @param population Logical: add the uncertainty of who was sampled?
#' @return A data frame with the `by` columns, `term`, `estimate` (the posterior mean), `std.error`
#'   (the posterior sd), `conf.low`, `conf.high`, `mcse` (the Monte Carlo error of the estimate,
#'   on the scale of `std.error`) and `robust` (was it corrected?). A `by` column that is named as
#'   one of those gets the prefix `by_`.
#' @examples
#' # Does smoking take more off the birth weight in some groups of mothers than in others?
#' if (requireNamespace("MASS", quietly = TRUE)) {
#'   fit <- vcbart(bwt ~ smoke | factor(race) + age, MASS::birthwt, seed = 1)
#'   coef_average(fit, population = TRUE)
#'   coef_average(fit, by = race, reference = 1)
#' }
#' @export
coef_average <- function(fit, newdata = NULL, by = NULL,
                         conf.level = 0.95, # nolint: object_name_linter.
                         reference = NULL, population = FALSE, exponentiate = FALSE,
                         robust = TRUE) {
  fit <- for_tables(check_identified(check_fit(fit)))
  band <- check_band(conf.level)
  how <- list(population = check_flag(population, "population"))
  robust <- check_flag(robust, "robust")
  fits <- if (is.null(newdata)) completed_fits(fit) else list(fit)
  data <- lapply(fits, function(own) as_plain_frame(newdata %||% training_data(own), "newdata"))
  how$by <- unique(select_names(rlang::enquo(by), names(data[[1]]), "by", "a column of the data"))
  groups <- group_rows(stack_frames(lapply(data, `[`, how$by)))
  set <- factor(rep(seq_along(data), vapply(data, nrow, 0L)), seq_along(data))
  designs <- if (robust) robust_designs(fit)
  averages <- group_averager(fit, split(groups$index, set), designs, newdata, how)
  shown <- seq_len(nrow(groups$keys))
  parts <- averages
  if (!is.null(reference)) {
    base <- reference_groups(fit, groups$keys, reference, newdata)
    shown <- which(is.na(base) | base != shown)
    parts <- function(index) average_differences(averages, shown[index], base[shown[index]])
  }
  result <- tidy_averages(fit, length(shown), band, parts, designs)
  with_keys(as_ratios(result, exponentiate), take_rows(groups$keys, shown))
}

# The steps of a block of groups have up to so many `columns`, and so many `cells` with the rows.
step_sizes <- list(columns = 200, cells = 2e6)

#' Summarise averages
#' @inheritParams tidy_blocks
#' @inheritParams group_averager
#' @param parts Function of some of their positions that gives the parts of `corrected_draws()`.
#' @noRd
tidy_averages <- function(fit, n, band, parts, designs) {
  blocks <- coefficient_blocks(fit, n)
  if (length(designs[[1]]) > 0 && n > 0) {
    columns <- min(step_sizes$columns, step_sizes$cells / designs[[1]]$rows$n)
    blocks <- stretches(n, max(columns %/% length(fit$spec$coefficients), 1))
  }
  tidy_blocks(fit, n, band, function(index) corrected_draws(parts(index)), blocks = blocks)
}

#' The parts of the differences between some groups and some others
#' @param averages Function from `group_averager()`.
#' @param groups,bases Integer vectors.
#' @noRd
average_differences <- function(averages, groups, bases) {
  wanted <- sort(unique(c(groups, bases)))
  parts <- averages(wanted)
  sides <- lapply(list(groups, bases), match, wanted)
  apart <- function(draws) draws[, sides[[1]], , drop = FALSE] - draws[, sides[[2]], , drop = FALSE]
  robust <- parts$robust[sides[[1]], , drop = FALSE] & parts$robust[sides[[2]], , drop = FALSE]
  list(plain = apart(parts$plain), steps = apart(parts$steps), robust = robust & !is.na(robust))
}

#' The rows of several data frames with the same columns, which may be none
#' @inheritParams bind_frames
#' @noRd
stack_frames <- function(frames) {
  if (length(frames) == 1) {
    return(frames[[1]])
  }
  if (length(frames[[1]]) > 0) {
    return(bind_frames(frames))
  }
  new_frame(list(), seq_len(sum(vapply(frames, nrow, 0L))))
}

#' Draws of the averages over all training rows, as `coef_average()` has them: draws x coefficients
#' @inheritParams group_averager
#' @param plain Double matrix: the fit's `reported_effects()` if those are at hand, or `NULL`.
#' @noRd
overall_averages <- function(fit, designs = robust_designs(for_tables(fit)), plain = NULL) {
  force(designs)
  how <- list(population = FALSE, means = if (is.null(pooled(fit, "averages"))) plain)
  fit <- for_tables(fit)
  groups <- lapply(completed_fits(fit), function(own) rep(1L, nrow(own$inputs$outcome)))
  draws <- corrected_draws(group_averager(fit, groups, designs, how = how)(1L))
  matrix(rubin_pooler(fit)(draws), nrow(draws), dimnames = list(NULL, coefficient_names(fit)))
}

#' A function of some groups that gives the parts of `corrected_draws()` for their averages
#' @inheritParams coef_average
#' @param groups List with each row's group, for each completed data set, or for `newdata`.
#' @param designs List from `robust_designs()`, or `NULL` for the plain posterior.
#' @param how List of `by` and `population`, as in `coef_average()`. With one group, it may have
#'   the draws of its plain `means`, which saves a pass over the trees.
#' @noRd
group_averager <- function(fit, groups, designs, newdata = NULL, how = list(population = FALSE)) {
  overall <- all(is.null(newdata), length(how$by) == 0, !how$population)
  if (is_sharded(fit) && overall) {
    return(function(wanted) shard_averages(fit, !is.null(designs)))
  }
  if (is_sharded(fit)) inform_sample(fit, newdata)
  given <- if (!is.null(newdata)) rows_to_average(fit, newdata, how$population)
  averagers <- Map(function(own, group, design) {
    rows <- given %||% rows_to_average(own, NULL, how$population)
    set_averager(own, rows, group, design, newdata, how)
  }, completed_fits(fit), groups, designs %||% list(NULL))
  function(wanted) {
    parts <- join_parts(lapply(averagers, function(own) own(wanted)))
    if (length(groups) > 1 && anyNA(parts$plain)) {
      inform_input("A group that has no rows in some completed data set has no average.")
    }
    parts
  }
}

#' The rows to average over, with the `subjects` that get random weights, if any do
#' @inheritParams coef_average
#' @noRd
rows_to_average <- function(fit, newdata, population) {
  optional <- c(counting_roles(fit), if (population) c("subject", "groups"))
  rows <- new_rows(fit, newdata, optional = optional)
  if (is_sampled(fit$spec) && is.null(rows$sampling)) {
    inform_input("{.arg newdata} has no sampling weights, so its rows count equally.")
  }
  designed <- is_sampled(fit$spec) && is.null(newdata)
  c(rows, list(subjects = if (population && !designed) sampled_subjects(fit, rows)))
}

#' The same function as from `group_averager()`, for one data set
#' @inheritParams own_effects
#' @inheritParams average_draws
#' @inheritParams sandwich_variance
#' @inheritParams group_averager
#' @noRd
set_averager <- function(fit, rows, group, design, newdata, how) {
  if (is.null(newdata)) group[rows$weights == 0] <- NA
  effects <- own_effects(fit, newdata, group, how$by)
  sampling <- if (is_sampled(fit$spec) && is.null(newdata)) sampling_errors(fit, group)
  # Groups with their own random effects are shrunk on purpose.
  steps <- if (!is.null(design) && is.null(effects)) group_stepper(design, rows, group)
  function(wanted) {
    plain <- how$means %||% average_draws(fit, rows, group, wanted, rows$subjects)
    dim(plain) <- c(nrow(plain), length(wanted), length(fit$spec$coefficients))
    for (added in c(effects, sampling)) plain <- plain + added(wanted)
    if (is.null(steps)) uncorrected(plain) else c(list(plain = plain), steps(wanted, plain))
  }
}

#' Draws of the coefficients' means in some groups of rows: draws x groups x coefficients
#' @inheritParams row_draws
#' @param group Integer vector: each row's group, or `NA`.
#' @param wanted Integer vector of groups.
#' @param subjects Integer vector: each row's subject, which gets a random weight. Or `NULL`.
#' @noRd
average_draws <- function(fit, rows, group, wanted, subjects = NULL) {
  members <- which(group %in% wanted)
  group <- match(group[members], wanted)
  if (length(wanted) == 1 && length(members) > 0 && is.null(subjects) && !anyNA(rows$z)) {
    return(mean_coefficient_draws(fit, slice_rows(rows, members)))
  }
  sizes <- 0
  sums <- stream_sum(coefficient_blocks(fit, length(members)), function(index) {
    own <- members[index]
    weights <- average_weights(fit, slice_rows(rows, own), subjects[own])
    sizes <<- sizes + as.vector(engine_group_sums(weights, group[index], length(wanted)))
    draws <- coefficient_draws(fit, rows, own)
    engine_group_sums(draws * as.vector(weights), group[index], length(wanted))
  })
  sums / sizes
}

#' The same for one group, without an array of draws x rows
#' @inheritParams row_draws
#' @noRd
mean_coefficient_draws <- function(fit, rows) {
  back <- coefficient_map(fit$spec$scaling)
  means <- evaluate_trees(fit, rows$z, back$map, as.double(back$shift),
    average = TRUE, weights = row_counts(fit$spec, rows)
  )$draw_means
  array(means, c(nrow(means), 1, ncol(means)))
}

#' The weight of each row in each draw of an average: draws x rows
#' @inheritParams average_draws
#' @noRd
average_weights <- function(fit, rows, subjects) {
  total <- count_draws(fit)
  counts <- matrix(as.double(row_counts(fit$spec, rows) %||% 1), total, rows$n, byrow = TRUE)
  if (is.null(subjects)) {
    return(counts)
  }
  random <- engine_exponentials(total, subjects)
  copies <- rep(pmax(row_copies(fit$spec, rows), 1), each = total)
  # Copies that were sampled one by one have the mean of their own weights.
  if (any(copies > 1, na.rm = TRUE) && !has_subjects(fit)) {
    random[] <- stats::qgamma(-random, copies, copies, lower.tail = FALSE, log.p = TRUE)
  }
  counts * random
}

#' The roles that say how often a row counts
#' @inheritParams training_rows
#' @noRd
counting_roles <- function(fit) {
  counted <- fit$design$types$outcome[[1]]$kind %in% c("trials", "follow_up")
  own <- if (!family_of(fit$spec)$has_sigma) c("weights", if (counted) "outcome")
  c(own, if (is_sampled(fit$spec)) "sampling_weights")
}

#' Number the subjects of some rows, or the rows themselves if they have none
#' @inheritParams row_draws
#' @noRd
sampled_subjects <- function(fit, rows) {
  if (length(rows$subject) == rows$n && !all(is.na(rows$subject))) {
    return(subject_codes(rows$subject))
  }
  if ((has_subjects(fit) || anyDuplicated(fit$survey$cluster)) && rows$n > 0) {
    groups <- if (has_subjects(fit)) "subjects" else "clusters"
    inform_input(paste0(
      "{.arg newdata} has no ", groups, ", so each row counts as sampled on its own."
    ))
  }
  seq_len(rows$n)
}

#' The position of the group that each is compared with, or `NA` if that has no rows
#' @inheritParams coef_average
#' @inheritParams with_keys
#' @noRd
reference_groups <- function(fit, keys, reference, newdata) {
  if (length(keys) == 0) {
    stop_input("{.arg reference} is a group, so it needs {.arg by}, as in {.code by = sex}.")
  }
  if (!is.list(reference)) reference <- rlang::set_names(list(reference), names(keys)[[1]])
  reference <- check_named_list(as.list(reference), "reference", "list(sex = \"male\")")
  check_known(names(reference), names(keys), "reference", "a column in `by`")
  is_base <- Reduce(`&`, Map(is_value, keys[names(reference)], reference, names(reference)), TRUE)
  modifying <- source_columns(fit, needed_variables(fit, "modifiers")$modifiers)
  grouping <- grouping_columns(fit, newdata, names(reference))
  for (name in setdiff(names(reference), c(modifying, grouping))) {
    inform_input(
      "{.var {name}} is not a modifier, so its groups differ only as far as their modifiers do.",
      i = "To let the effects differ with it, put it right of `|`."
    )
  }
  stratum <- group_rows(keys[setdiff(names(keys), names(reference))])$index
  which(is_base)[match(stratum, stratum[is_base])]
}

#' Which elements of a column are the reference? It may be a value or its label
#' @inheritParams plain_column
#' @param value Atomic vector of length 1.
#' @noRd
is_value <- function(values, value, name) {
  labels <- as_labels(plain_column(values, name))
  codes <- as_labels(plain_column(values, name, as_factor = FALSE))
  single <- is.atomic(value) && length(value) == 1
  found <- if (single) labels %in% as_labels(value) | codes %in% as_labels(value)
  if (!any(found)) {
    stop_input(
      "{.arg reference} must be one value of {.var {name}}, not {describe_value(value)}.",
      i = "Choose from {listing(unique(labels), most = 20)}."
    )
  }
  found
}

#' The sorted distinct rows of a data frame, as `keys`, and each row's `index` among them
#' @param frame Data frame, which may have no columns.
#' @noRd
group_rows <- function(frame) {
  index <- rep(1L, nrow(frame))
  for (values in frame) {
    codes <- match(values, sort(unique(values), na.last = TRUE))
    combined <- (index - 1) * max(codes, 0) + codes
    index <- match(combined, sort(unique(combined)))
  }
  list(index = index, keys = take_rows(frame, match(seq_len(max(index, 0)), index)))
}
