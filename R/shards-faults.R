# What is wrong with some of the sources, beside the others.

#' Name the sources that cannot be used, pass on their warnings, and return the columns to keep
#' @inheritParams shard_labels
#' @param reports List with the result of `survey_source()` for each.
#' @inheritParams map_shards
#' @noRd
check_sources <- function(sources, reports, plan) {
  read <- Filter(function(report) !is.null(report$contents), reports)
  # One that has a fault of its own is no standard for the rest.
  sound <- Filter(function(report) is.null(report$error) && length(report$misread) == 0, read)
  standard <- lapply(if (length(sound) > 0) sound else read, `[[`, "contents")
  usual <- commonest(lapply(standard, function(own) sort(names(own))))
  kinds_in <- function(contents) {
    lapply(rlang::set_names(usual), function(name) vapply(contents, `[`, "", name))
  }
  expected <- unlist(lapply(kinds_in(standard)[usual %in% plan$used], function(own) {
    commonest(unname(own[!is.na(own)]))
  }))
  faults <- lapply(reports, function(report) {
    if (is.null(report$contents)) {
      return(report$error)
    }
    name_fault(report, usual, plan) %||% type_fault(report, expected) %||% report$error
  })
  by_text <- function(texts) {
    distinct <- utils::head(unique(unlist(texts)), 5)
    vapply(distinct, function(text) {
      own <- shard_labels(sources[vapply(texts, function(said) text %in% said, NA)])
      verbatim(paste0(if (length(own) > 1) "Shards " else "Shard ", first_few(own), ": ", text))
    }, "", USE.NAMES = FALSE)
  }
  if (length(unlist(faults)) > 0) {
    stop_input(
      "{sum(lengths(faults))} of the {length(sources)} shard{?s} cannot be used.",
      rlang::set_names(by_text(faults), "x")
    )
  }
  for (text in by_text(lapply(reports, `[[`, "warnings"))) warn_input(text)
  contents <- lapply(reports, `[[`, "contents")
  alike <- names(Filter(function(own) length(unique(own[!is.na(own)])) <= 1, kinds_in(contents)))
  Reduce(intersect, lapply(contents, names), alike)
}

#' The commonest element of a vector or list, or the first of several; `NULL` if it is empty
#' @param values Vector or list.
#' @noRd
commonest <- function(values) {
  if (length(values) > 0) values[[which.max(tabulate(match(values, values)))]]
}

#' Which columns a source lacks, as sentences; `NULL` if none. With `.`, it may have no more either
#' @param report List from `survey_source()`.
#' @param usual Character vector: the names of the others' columns.
#' @inheritParams map_shards
#' @noRd
name_fault <- function(report, usual, plan) {
  absent <- setdiff(intersect(usual, plan$used), names(report$contents))
  further <- if (plan$dotted) setdiff(names(report$contents), usual)
  if (length(c(absent, further)) > 0) {
    paste0(
      "Unlike the others, it ", paste(collapse = ", and ", c(
        if (length(absent) > 0) paste("lacks", listing(absent, "`")),
        if (length(further) > 0) paste("has", listing(further, "`"))
      )), ". ", report$hint %||% "Let `read` give the same columns for all."
    )
  }
}

#' Which of its columns holds something else than in the others, likewise
#' @inheritParams name_fault
#' @param expected Named character vector: the contents of the columns that are used.
#' @noRd
type_fault <- function(report, expected) {
  odd <- utils::head(names(which(expected != report$contents[names(expected)])), 1)
  if (length(odd) == 0) {
    return(NULL)
  }
  example <- report$misread[[odd]]
  paste0(
    listing(odd, "`"), " holds ", report$contents[[odd]], ", but elsewhere ", expected[[odd]],
    if (is.null(example)) {
      ". Let `read` set its type, as `colClasses` does."
    } else {
      paste0(", perhaps because of ", listing(example), ". Let `read` set `na.strings` or `dec`.")
    }
  )
}
