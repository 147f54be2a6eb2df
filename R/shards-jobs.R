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
  # The temporary one is the same in each call, which can then go on after Ctrl-C.
  folder <- shards$folder %||% file.path(tempdir(), "fastVCBART-shards")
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

#' Save an object so that a crash leaves all of it or none
#' @param object Any object.
#' @param path String.
#' @noRd
save_whole <- function(object, path) {
  partial <- tempfile("partial-", dirname(path))
  on.exit(unlink(partial))
  saveRDS(object, partial, compress = FALSE)
  if (!file.rename(partial, path)) stop_input("{.path {path}} could not be written.")
}

#' What a file holds. If there is none, a value, which is then saved there
#' @inheritParams save_whole
#' @noRd
remembered <- function(path, object) {
  if (!file.exists(path)) save_whole(object, path)
  readRDS(path)
}
