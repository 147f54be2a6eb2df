# `roles = "auto"`: every variable is a modifier, and every number or binary one a covariate too.

#' A formula without `|`, as one with all its variables right of it
#' @inheritParams read_formula
#' @noRd
as_modifiers <- function(formula) {
  parts <- if (inherits(formula, "formula")) Formula::as.Formula(formula)
  if (!identical(length(parts), c(1L, 1L))) {
    stop_input(
      "With {.code roles = \"auto\"}, {.arg formula} must have the form {.code outcome ~ variables},
       without {.code |}."
    )
  }
  if (has_random_effect(formula[[3]])) formula_parts(formula)
  side <- read_specials(formula[[3]])
  terms <- stats::terms(as_formula(call("~", side)), allowDotAsName = TRUE)
  if (attr(terms, "intercept") == 0) {
    stop_input("With {.code roles = \"auto\"}, the model must keep its intercept.")
  }
  offsets <- unname(term_variables(terms)[attr(terms, "offset")])
  formula[[3]] <- call("|", sum_of(c(list(1), offsets)), drop_offsets(side))
  formula
}

#' The modifiers that are text or a plain factor with another label in every row, as an id is
#' @inheritParams formula_options
#' @noRd
id_modifiers <- function(frame, adjacency) {
  # On a network, a level learns from its neighbours.
  free <- setdiff(names(frame$modifiers), c(names(adjacency), names(frame$variance)))
  names(Filter(function(values) {
    known <- if (column_kind(values) == "factor") values[!is.na(values)]
    length(known) >= fewest_id_rows && !anyDuplicated(known)
  }, frame$inputs$modifiers[free]))
}

fewest_id_rows <- 5L

#' Say when a modifier that the formula gives looks like an id
#' @inheritParams formula_options
#' @noRd
check_ids <- function(frame, adjacency) {
  ids <- id_modifiers(frame, adjacency)
  if (length(ids) > 0) {
    inform_input(
      "Every row has a label of its own in {listing(ids, '`')}, as an id does.",
      i = "As a modifier it can only fit noise, and new rows cannot be predicted. Leave it out."
    )
  }
}

#' Leave the ids out of the variables that the data choose from
#' @inheritParams formula_options
#' @noRd
without_ids <- function(frame, adjacency) {
  ids <- id_modifiers(frame, adjacency)
  if (length(ids) == 0) {
    return(frame)
  }
  # Measurements and dates that were read as text differ in every row too, and must not be lost.
  for (name in ids) check_text(frame$inputs$modifiers[[name]], name)
  inform_input(
    "Left out, since every row has a label of its own, as an id does: {listing(ids, '`')}.",
    i = "A label that never repeats says nothing about any other row."
  )
  frame$modifiers[ids] <- NULL
  frame$variables$modifiers[ids] <- NULL
  frame$inputs$modifiers[ids] <- NULL
  frame
}

#' Make covariates of the modifiers that are complete numbers, or have two levels
#' @inheritParams formula_options
#' @noRd
with_auto_covariates <- function(frame) {
  if (length(frame$modifiers) == 0) stop_input("{.arg formula} has no variable to choose from.")
  weights <- only_column(frame$inputs$weights)
  names <- names(Filter(function(values) {
    distinct <- length(unique(if (is.null(weights)) values else values[weights != 0]))
    !anyNA(values) && (distinct == 2 || distinct > 2 && is.numeric(values))
  }, frame$inputs$modifiers[names(frame$modifiers)]))
  frame$inputs$covariates <- frame$inputs$modifiers[names]
  frame$variables$covariates <- frame$variables$modifiers[names]
  frame$terms <- side_terms(sum_of(c(list(1), frame$modifiers[names])))
  parts <- formula_parts(frame$formula)
  offsets <- frame$variables$offset[names(frame$variables$offset) != "(offset)"]
  frame$formula <- as_formula(call("~", parts$outcome, sum_of(c(frame$modifiers, offsets))))
  for (k in seq_along(frame$others)) {
    own <- frame$others[[k]]$inputs$modifiers
    frame$others[[k]]$inputs$modifiers <- own[names(frame$inputs$modifiers)]
    frame$others[[k]]$inputs$covariates <- own[names]
  }
  frame
}

#' The three expressions of a fit's formula
#' @inheritParams training_rows
#' @noRd
fit_parts <- function(fit) {
  formula_parts(if (is_auto(fit)) as_modifiers(fit$formula) else fit$formula)
}
