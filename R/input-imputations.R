# Multiple imputations, as the objects of other packages, as a list, or stacked in one data frame.

imputed_classes <- c("mids", "mild", "amelia", "imputationList", "svyimputationList")

# The names of the column that numbers stacked data sets, in mice, Stata, SAS and SPSS, and of
# those that go with it. `read.csv()` puts an X before an underscore.
stack_names <- list(
  number = "^([.]imp|X?_mi_m|X?_mj|X?_imputation_|imputation_)$",
  row = "^([.]id|X?_mi_id|X?_mi)$", other = "^X?_mi_miss$"
)

#' Are some data an object or a list that holds completed data sets?
#' @param data Any object.
#' @noRd
holds_sets <- function(data) {
  inherits(data, imputed_classes) || is.list(data) && !is.data.frame(data) && length(data) > 1 &&
    all(vapply(unclass(data), is.data.frame, NA))
}

#' The completed data sets, as a list of data frames or of survey designs
#' @param data Object that `holds_sets()`, or a data frame of stacked ones.
#' @noRd
completed_sets <- function(data) {
  sets <- if (inherits(data, "mids")) {
    rlang::check_installed("mice", "to read its imputations.")
    unclass(mice::complete(data, "all"))
  } else if (is.data.frame(data)) {
    Map(take_rows, list(as_plain_frame(data, "data")), stacked_rows(data))
  } else if (inherits(data, setdiff(imputed_classes, "mild"))) {
    data[["designs"]] %||% data[["imputations"]]
  } else {
    listed_sets(data)
  }
  check_set_count(if (is.list(sets)) length(sets) else 0)
  unname(unclass(sets))
}

#' Refuse fewer than two data sets
#' @param count Integer.
#' @noRd
check_set_count <- function(count) {
  if (count < 2) {
    stop_input(
      "{.arg data} must hold at least 2 completed data sets, but it has {count}.",
      i = "With one, the imputed values would pass for known ones."
    )
  }
}

#' The data sets of a list, which must not be different parts of the data
#' @param data List of data frames. One that is named 0 has the data before they were completed.
#' @noRd
listed_sets <- function(data) {
  sets <- unclass(data)[rlang::names2(data) != "0"]
  if (!inherits(data, c("mild", "mi")) && !isTRUE(shared_values(sets) > 0.5)) {
    stop_input(
      "{.arg data} is a list of data frames that differ too much to pass for imputations.",
      i = "If they are parts of the data, join them with {.fn rbind}, or give
           {.code vcbart_shards(data)}.",
      i = "If they are completed data sets, give {.code mitools::imputationList(data)}."
    )
  }
  sets
}

#' The share of values that some data frames all have in the same place, in columns that vary
#' @param sets List of data frames.
#' @noRd
shared_values <- function(sets) {
  if (length(unique(lapply(sets, function(set) list(nrow(set), names(set))))) > 1) {
    return(0)
  }
  varied <- Filter(function(values) is.atomic(values) && NROW(unique(values)) > 1, c(sets[[1]]))
  mean(vapply(names(varied), function(name) {
    text <- lapply(sets, function(set) paste(set[[name]]))
    mean(Reduce(`&`, lapply(text, `==`, text[[1]])))
  }, 0))
}

#' The columns of some data that number stacked data sets and their rows, or none
#' @inheritParams holds_sets
#' @param kinds Character vector: names of `stack_names`.
#' @noRd
stack_columns <- function(data, kinds = names(stack_names)) {
  named <- function(pattern) grep(pattern, names(data), ignore.case = TRUE, value = TRUE)
  if (is.data.frame(data) && length(named(stack_names$number)) > 0) {
    unlist(lapply(stack_names[kinds], named), use.names = FALSE)
  }
}

#' Each row's data set, or `NULL` if no column numbers them. The original data are 0
#' @inheritParams holds_sets
#' @noRd
stack_numbers <- function(data) {
  name <- stack_columns(data, "number")[1]
  values <- if (!is.null(name)) data[[name]]
  if (is.factor(values)) values <- sub("^Original.*", "0", as.character(values))
  numbers <- if (is.numeric(values) || is.character(values)) {
    suppressWarnings(as.double(unclass(values)))
  }
  if (rlang::is_integerish(numbers) && any(numbers >= 0, na.rm = TRUE)) numbers
}

#' A list with the positions of each completed data set in a stack, with their rows in one order
#' @param data Data frame.
#' @noRd
stacked_rows <- function(data) {
  numbers <- stack_numbers(data)
  if (anyNA(numbers)) {
    stop_input("{.var {stack_columns(data)[[1]]}} numbers the data sets, so it cannot be missing.")
  }
  id <- stack_columns(data, "row")
  ids <- if (length(id) > 0) data[[id[[1]]]] else double(length(numbers))
  index <- intersect(order(match(ids, ids)), which(numbers > 0))
  sets <- split(index, numbers[index])
  if (sum(numbers == 0) > max(lengths(sets), 0)) {
    stop_input(
      "The completed data sets have fewer rows than the original one, as in Stata's style mlong.",
      i = "Each must have all the rows. In Stata, run {.code mi convert flong} before you save."
    )
  }
  unname(sets)
}
