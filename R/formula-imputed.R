# From completed data sets to a frame for each.

#' Read a request in each completed data set, with the transforms of the first
#' @param requests List of one request, or of one for each data set.
#' @param sets List from `completed_sets()`.
#' @return The `sampled_frame()` of the first, with a list of the `others`.
#' @noRd
imputed_frame <- function(requests, sets) {
  read <- function(k, ...) {
    request <- requests[[min(k, length(requests))]]
    request$spare <- c(request$spare, stack_columns(sets[[k]]))
    sampled_frame(request, sets[[k]], ...)
  }
  frame <- read(1)
  frame$others <- lapply(seq_along(sets)[-1], function(k) {
    in_completed_set(k, quietly(read(k, function(...) frame$variables)))
  })
  frame
}

#' The same for stacked data sets. If `subset` leaves one, those are ordinary data
#' @inheritParams formula_frame
#' @noRd
stacked_frame <- function(request, data) {
  kept <- evaluate_argument(request$subset, data, "subset")
  index <- if (is.null(kept)) seq_len(nrow(data)) else subset_index(kept, data)
  request$spare <- c(stack_columns(data), fixed_by_subset(request$subset, kept, data))
  if (length(unique(stack_numbers(data)[index])) < 2) {
    return(sampled_frame(request, data))
  }
  sets <- Filter(function(rows) any(rows %in% index), stacked_rows(data))
  check_set_count(length(sets))
  requests <- lapply(sets, function(rows) {
    if (!is.null(kept)) request$subset <- rlang::new_quosure(stats::na.omit(match(index, rows)))
    request
  })
  imputed_frame(requests, Map(take_rows, list(data), sets))
}

#' Refuse the frame of a design or of shards if its rows are those of several data sets
#' @inheritParams formula_options
#' @noRd
check_unstacked <- function(frame) {
  numbers <- stack_numbers(frame$given)
  if (!is.null(numbers)) {
    numbers <- numbers[match(row.names(frame$inputs$outcome), row.names(frame$given), 0)]
  }
  if (length(unique(numbers)) > 1) {
    stop_input(
      "{.var {stack_columns(frame$given)[[1]]}} shows that the rows are stacked imputations, so each
       would count several times.",
      i = if (is.null(frame$shards)) {
        "Split the completed data sets into a list, and give {.fn svydesign}
         {.code data = mitools::imputationList(sets)}."
      } else {
        "Shards cannot be pooled. Give the stacked rows as one data frame."
      }
    )
  }
  frame
}

#' The types of modifiers, with any levels that only later data sets have
#' @inheritParams formula_options
#' @param types Named list: the types that networks give.
#' @noRd
with_later_levels <- function(frame, types) {
  for (role in if (!is.null(frame$others)) c("covariates", "modifiers")) {
    for (name in names(frame$inputs[[role]])) {
      if (!column_kind(frame$inputs[[role]][[name]]) %in% c("factor", "ordered")) next
      parts <- lapply(c(list(frame), frame$others), function(own) own$inputs[[role]][name])
      type <- learn_type(bind_frames(parts)[[1]], name)
      later <- setdiff(type$labels, used_labels(parts[[1]][[1]]))
      if (length(later) == 0) next
      if (role == "covariates") {
        stop_input(
          "No row of the first data set has the level {listing(later)} of {.var {name}}, so its
           effect would rest on imputed values alone.",
          i = "Merge it with another level, or make {.var {name}} a modifier only."
        )
      }
      type$labels <- union(types[[name]]$labels, type$labels)
      types[[name]] <- replace(types[[name]] %||% type, "labels", type["labels"])
    }
  }
  types
}

#' Run code for one completed data set, and name it in any error
#' @param k Integer.
#' @inheritParams quietly
#' @noRd
in_completed_set <- function(k, code) {
  tryCatch(code, vcbart_error = function(error) {
    stop_input("There is a problem with completed data set {k}.", parent = error)
  })
}
