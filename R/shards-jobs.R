# Passes over the shards, and the folder that keeps what each has finished.

#' Call a function on each source, on the user's plan; a worker that dies is tried again once
#' @inheritParams shard_labels
#' @param fun Function of a source and the `plan`.
#' @param plan List from `plan_shards()`.
#' @param name String: the label of the progress bar.
#' @noRd
map_shards <- function(sources, fun, plan, name) {
  report <- progress_bar(plan$progress && length(sources) > 1, length(sources), name)
  # A whole data frame is here already, and is not worth sending.
  if (!plan$whole && has_workers()) {
    needs <- function_needs(plan$read)
    return(map_futures(sources, on_shard, list(fun, plan), report, tries = 2L, needs))
  }
  lapply(seq_along(sources), function(k) {
    on.exit(if (!is.null(report)) report(k))
    on_shard(sources[[k]], fun, plan)
  })
}

#' Do the work of one shard, and name it in any error
#' @inheritParams read_source
#' @inheritParams map_shards
#' @noRd
on_shard <- function(source, fun, plan) {
  if (!dir.exists(plan$folder)) {
    stop_input(
      "A worker cannot see the folder {.path {plan$folder}}.",
      i = "Give {.fn vcbart_shards} a {.arg folder} on a disk that all the workers share."
    )
  }
  tryCatch(fun(source, plan), error = function(error) {
    stop_input("There is a problem with shard {source$label}.", parent = error)
  })
}

#' Make the folder of some shards, and return its full path
#' @param shards Object from `vcbart_shards()`.
#' @noRd
open_folder <- function(shards) {
  # The temporary one is the same in each call, which can then go on after Ctrl-C. Forked
  # processes share `tempdir()`.
  folder <- shards$folder %||% file.path(tempdir(), paste0("fastVCBART-shards-", Sys.getpid()))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  # On Windows, `file.access()` can be wrong about a network drive.
  trial <- tempfile("trial-", folder)
  on.exit(unlink(trial))
  if (!file.create(trial, showWarnings = FALSE)) {
    stop_input("The folder {.path {folder}} cannot be made, or written to.")
  }
  normalizePath(folder)
}

#' The paths of some files of one step. Its key is a hash of all that they depend on
#' @inheritParams map_shards
#' @param step String: a name of the plan's `keys`.
#' @param name Vector: the files' own names.
#' @noRd
step_path <- function(plan, step, name) {
  file.path(step_folder(plan, step), paste0(name, ".rds"))
}

#' The folders of some steps
#' @inheritParams step_path
#' @noRd
step_folder <- function(plan, step) {
  file.path(plan$folder, paste0(step, "-", plan$keys[step]))
}

#' A plan with one more step, whose folder is made
#' @inheritParams step_path
#' @param ... What the step's results depend on.
#' @noRd
with_step <- function(plan, step, ...) {
  plan$keys[[step]] <- rlang::hash(list(getNamespaceVersion("fastVCBART"), ...))
  dir.create(step_folder(plan, step), showWarnings = FALSE)
  plan
}

#' Save an object so that a crash or a full disk leaves all of it or none
#' @param object Any object.
#' @param path String.
#' @noRd
save_whole <- function(object, path) {
  force(object)
  partial <- tempfile("partial-", dirname(path))
  on.exit(unlink(partial))
  # `saveRDS()` does not notice if its last bytes are refused.
  failure <- tryCatch(saveRDS(object, partial, compress = FALSE), error = identity)
  if (!is.null(failure) || !is_whole(partial) || !file.rename(partial, path)) {
    stop_input(
      "{.path {path}} could not be written.",
      i = "If the disk is full, make room and repeat the call, or give another {.arg folder}.",
      parent = failure
    )
  }
}

#' Can a file be read to its end?
#' @inheritParams save_whole
#' @noRd
is_whole <- function(path) {
  !inherits(try(suppressWarnings(readRDS(path)), silent = TRUE), "try-error")
}

#' Which files can be used again? Any that are damaged are named, and removed
#' @param paths Character vector.
#' @noRd
are_saved <- function(paths) {
  damaged <- Filter(Negate(is_whole), paths[file.exists(paths)])
  if (length(damaged) > 0) {
    inform_input("The work in {listing(damaged)} was damaged, so it is done again.")
    unlink(damaged)
  }
  file.exists(paths) & !paths %in% damaged
}

#' What a file holds. If there is none, or it is damaged, a value, which is then saved there
#' @inheritParams save_whole
#' @noRd
remembered <- function(path, object) {
  if (are_saved(path)) {
    return(readRDS(path))
  }
  save_whole(object, path)
  object
}

#' A hash of the values in the columns that the model uses, which is the same on any worker
#' @inheritParams nested_groupings
#' @noRd
digest_rows <- function(data, plan) {
  rlang::hash(vapply(data[intersect(plan$used, names(data))], function(values) {
    # This version writes out compact vectors. Its header names the version of R.
    rlang::hash(replace(serialize(as.vector(values), NULL, version = 2), 1:14, as.raw(0)))
  }, ""))
}

#' The rows of a source, which must be those that the first pass saw if it has their `digest`
#' @inheritParams on_shard
#' @noRd
reread_source <- function(source, plan) {
  data <- read_source(source, plan$read)
  if (!is.null(source$digest) && digest_rows(data, plan) != source$digest) {
    stop_input(
      "Its rows have changed since they were first read.",
      i = "If it was being written to, repeat the call. {.arg read} must give the same rows in the
           same order each time."
    )
  }
  data
}
