# Refusing, up front, what memory cannot hold.

#' Refuse work that memory cannot hold
#' @param doubles Number: its size, in units of 8 bytes.
#' @param alternative String: what to do instead.
#' @param what String: what takes the memory, in the plural.
#' @noRd
check_memory <- function(doubles, alternative, what = "These draws") {
  needed <- 8 * doubles / 2^30
  free <- if (needed > 0.05) free_gigabytes() else Inf
  if (needed > free && needed > (free <- free_gigabytes(collect = TRUE))) {
    stop_input(
      "{what} need {signif(needed, 3)} GB of memory, but {signif(free, 3)} GB is free.",
      i = "{alternative}"
    )
  }
}

#' The memory that this process can still get: the least that R, the machine, the process's limits
#' and its container allow
#' @param collect Logical: collect garbage first?
#' @noRd
free_gigabytes <- function(collect = FALSE) {
  if (collect) gc()
  system <- if (ps::ps_is_supported()) ps::ps_system_memory()$avail else Inf
  max(min(system, process_room(), container_room(), mem.maxVSize() * 2^20), 0) / 2^30
}

#' The number after a label in a file of the system, or `NA` if there is none
#' @param file String: a path.
#' @param label String: a regular expression for the start of the line.
#' @noRd
system_number <- function(file, label = "") {
  pattern <- paste0("^", label, "\\s*([0-9]+)(\\s.*)?$")
  as.double(sub(pattern, "\\1", grep(pattern, system_lines(file), value = TRUE)))[1]
}

#' The lines of a file of the system, or none if it cannot be read
#' @inheritParams system_number
#' @noRd
system_lines <- function(file) {
  if (file.access(file, 4) == 0) readLines(file, warn = FALSE) else character()
}

#' The bytes left under `ulimit -v` and `ulimit -d`, on Linux
#' @noRd
process_room <- function() {
  room <- function(limit, used) {
    system_number("/proc/self/limits", limit) - 1024 * system_number("/proc/self/status", used)
  }
  min(room("Max address space", "VmSize:"), room("Max data size", "VmData:"), Inf, na.rm = TRUE)
}

#' The bytes left in this process's control groups, of either version, and in their parents
#' @param membership,root Strings: the paths of the list of its groups, and of the groups.
#' @noRd
container_room <- function(membership = "/proc/self/cgroup", root = "/sys/fs/cgroup") {
  room <- function(pattern, root, limit, used, cache) {
    groups <- sub(pattern, "", grep(pattern, system_lines(membership), value = TRUE))
    steps <- unlist(strsplit(groups, "/", fixed = TRUE))
    vapply(Reduce(file.path, steps[nzchar(steps)], root, accumulate = TRUE), function(folder) {
      read <- function(file, ...) system_number(file.path(folder, file), ...)
      # The system gives up its cache of files when memory is asked for.
      read(limit) - max(read(used) - sum(read("memory.stat", cache), na.rm = TRUE), 0, na.rm = TRUE)
    }, 0)
  }
  min(
    room("^0::", root, "memory.max", "memory.current", "inactive_file "),
    room(
      "^[0-9]+:([^:]*,)?memory(,[^:]*)?:", file.path(root, "memory"), "memory.limit_in_bytes",
      "memory.usage_in_bytes", "total_inactive_file "
    ),
    Inf,
    na.rm = TRUE
  )
}

streaming_advice <- paste(
  "predict(), coef(), tidy() and coef_average() stream over the rows, in little memory.",
  "Or pass fewer rows at a time."
)
