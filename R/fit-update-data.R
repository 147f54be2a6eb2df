# The data to fit again: those that a fit's call leads to, or else its own rows.

#' Put a fit's data among its arguments
#'
#' As for `lm()`, the data are looked up again, so that edits and further columns count. But a
#' variable of the same name somewhere else stands in only if it holds the same rows.
#' @inheritParams training_rows
#' @param arguments Named list of the values of arguments.
#' @param caller Environment from which `update()` was called.
#' @noRd
with_training_data <- function(fit, arguments, caller) {
  found <- tryCatch(read_again(fit, eval(fit$call$data, caller)), error = function(error) NULL)
  moved <- vapply(fit$arguments$home, function(home) {
    any(variable_homes(names(home), caller) != home)
  }, NA)
  at_home <- !any(moved)
  trained <- training_data(fit)
  loose <- if (!is_sharded(fit)) {
    setdiff(fit$design$columns, c(names(found$sets[[1]]$data), paste0("(", row_arguments, ")")))
  }
  unchanged <- function(name) {
    values <- get0(name, caller)
    NROW(values) > 0 && (at_home || isTRUE(all.equal(values, trained[[name]])))
  }
  usable <- is.null(fit$call$data) || !is.null(found) && (at_home || is_same_data(fit, found))
  if (usable && !any(moved[row_arguments], na.rm = TRUE) && all(vapply(loose, unchanged, NA))) {
    return(c(arguments, list(data = found$given)))
  }
  with_own_data(fit, arguments)
}

#' Put all of a fit's own rows among its arguments. It has too few to stand in for shards
#' @inheritParams with_training_data
#' @noRd
with_own_data <- function(fit, arguments) {
  if (is_sharded(fit)) {
    stop_input("The fit's shards cannot be found from here.", i = "Pass them as {.arg data}.")
  }
  count <- nrow(fit$inputs$outcome)
  if (count < (fit$arguments$rows %||% 0)) {
    inform_input(
      "The fit's {.arg data} cannot be found from here, so {.fn update} uses its own
       {format_count(count)} rows, without those that it left out.",
      i = "Pass {.arg data} to start from all rows."
    )
  }
  sets <- lapply(completed_fits(fit), function(own) {
    with_own_rows(own, arguments, training_data(own))
  })
  if (!is_imputed(fit)) {
    return(sets[[1]])
  }
  class <- if (is.null(fit$survey$design)) "imputationList" else "svyimputationList"
  imputed <- structure(list(imputations = unname(lapply(sets, `[[`, "data"))), class = class)
  replace(sets[[1]], "data", list(imputed))
}

#' Read an object as the kind of data that a fit had. It is an error if it is of another kind
#' @inheritParams training_rows
#' @param given Any object.
#' @return A list of the object as `given`, and of its `sets`: one, or one for each imputation, or
#'   none for shards. Each is a list of the `data` and any `survey`.
#' @noRd
read_again <- function(fit, given) {
  if (is_sharded(fit)) {
    stopifnot(inherits(given, "vcbart_shards"))
    return(list(given = given))
  }
  sets <- lapply(if (is_imputed(fit)) completed_sets(given) else list(given), function(set) {
    stopifnot(inherits(set, design_classes) == !is.null(fit$survey$design))
    if (is.null(fit$survey$design)) list(data = as_plain_frame(set, "data")) else read_design(set)
  })
  list(given = given, sets = sets)
}

#' Do such data hold the rows that were fitted, in the same design?
#' @inheritParams training_rows
#' @param found List from `read_again()`.
#' @noRd
is_same_data <- function(fit, found) {
  if (is_sharded(fit)) {
    return(identical(shards_hash(found$given), fit$arguments$shards))
  }
  same <- function(own, set) {
    index <- if (nrow(set$data) == fit$arguments$rows) training_index(own, set$data)
    if (is.null(index) || is.null(set$survey)) {
      return(!is.null(index))
    }
    counted <- index[weighted_index(training_rows(own, covariates = FALSE))]
    survey <- domain_survey(slice_survey(set$survey, counted))
    identical(survey[c("design", "index")], own$survey[c("design", "index")])
  }
  fits <- completed_fits(fit)
  length(fits) == length(found$sets) && all(unlist(Map(same, fits, found$sets)))
}

#' Put rows of the fit's training data among its arguments
#' @inheritParams with_training_data
#' @param trained Data frame: those rows.
#' @noRd
with_own_rows <- function(fit, arguments, trained) {
  variables <- fit$design$variables
  columns <- list(
    subject = only_column(variables$subject), weights = only_column(variables$weights),
    offset = variables$offset[["(offset)"]], subset = NULL, data = trained,
    sampling_weights = only_column(variables$sampling_weights)
  )
  if (!is.null(fit$survey$design)) {
    columns[c("data", "sampling_weights")] <- list(own_design(fit, trained), NULL)
  }
  replace(arguments, names(columns), columns)
}

#' Rows of a fit's training data, as a domain of its design
#' @inheritParams with_own_rows
#' @noRd
own_design <- function(fit, trained) {
  counted <- weighted_index(training_rows(fit, covariates = FALSE))
  index <- match(row.names(trained), row.names(fit$inputs$outcome)[counted])
  trained <- take_rows(trained, which(!is.na(index)))
  index <- index[!is.na(index)]
  weights <- fit$inputs$sampling_weights[[1]][counted[index]]
  new_design(trained, weights, slice_survey(fit$survey, index))
}
