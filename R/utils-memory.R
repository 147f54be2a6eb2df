# Refusing, up front, what memory cannot hold.

#' Refuse a result that memory cannot hold
#' @param doubles Number: the size of the result, in units of 8 bytes.
#' @param alternative String: what to do instead.
#' @noRd
check_memory <- function(doubles, alternative) {
  needed <- 8 * doubles / 2^30
  free <- if (needed > 0.25) free_gigabytes() else Inf
  if (needed > free) {
    stop_input(
      "These draws need {signif(needed, 3)} GB of memory, but {signif(free, 3)} GB is free.",
      i = "{alternative}"
    )
  }
}

#' The memory that this process can still get
#' @noRd
free_gigabytes <- function() {
  system <- if (ps::ps_is_supported()) ps::ps_system_memory()$avail else Inf
  min(system / 2^30, mem.maxVSize() / 2^10)
}
