# Running chains: on threads or on a future plan, behind one progress bar.

#' Check how a run is to be made
#' @param burn,thin,cores Whole numbers.
#' @param moves,parallel Strings.
#' @noRd
check_sampling <- function(burn, thin, moves, cores = 1L, parallel = "threads") {
  list(
    burn = check_count(burn, "burn", min = 0),
    thin = check_count(thin, "thin"),
    moves = check_choice(moves, "moves", c("all", "grow_prune")),
    cores = check_count(cores, "cores", max = limits$threads),
    parallel = check_choice(parallel, "parallel", c("threads", "future"))
  )
}

#' A checked seed, or one from R's random stream
#' @param seed Whole number or `NULL`.
#' @noRd
resolve_seed <- function(seed = NULL) {
  largest <- .Machine$integer.max
  check_count(seed %||% sample.int(largest, 1), "seed", min = -largest)
}

#' Run chains
#' @param model List from `engine_model()`.
#' @param starts List with one start or state per chain.
#' @param sampling List from `check_sampling()`.
#' @param draws Integer: draws to keep per chain.
#' @param report Function from `progress_bar()`, or `NULL`.
#' @param full_trace,row_means Logicals, as for `engine_control()`.
#' @return As `engine_sample()`: a list of chains, with the attribute `work`.
#' @noRd
run_chains <- function(model, starts, sampling, draws, report, full_trace = FALSE,
                       row_means = FALSE) {
  sweeps <- count_sweeps(sampling, draws)
  stored <- check_run_size(model, length(starts), sweeps, draws, full_trace)
  if (sampling$parallel == "threads") {
    check_chain_size(model, min(sampling$cores, length(starts)), length(starts), stored)
  }
  settings <- list(
    burn = sampling$burn, draws = draws, thin = sampling$thin,
    threads = min(sampling$cores, length(starts)), moves = engine_moves(sampling$moves),
    full_trace = full_trace, row_means = row_means
  )
  if (sampling$parallel == "future") {
    settings$threads <- 1L
    by_chain <- if (!is.null(report)) function(done) report(done * sweeps)
    runs <- map_futures(lapply(starts, list), sample_here, list(model, settings), by_chain)
    structure(do.call(c, runs), work = do.call(rbind, lapply(runs, attr, "work")))
  } else {
    sample_here(starts, model, settings, report)
  }
}

#' The sweeps that one chain makes
#' @inheritParams run_chains
#' @noRd
count_sweeps <- function(sampling, draws) {
  sampling$burn + 1 + (draws - 1) * as.double(sampling$thin)
}

#' Start a progress bar, and return the function that moves it, or `NULL` if there is none
#' @param progress Logical: show one?
#' @param total Number: the sweeps of all chains.
#' @param name String: the bar's label.
#' @param every Integer: the fewest sweeps between updates of the bar.
#' @param .envir Environment whose exit ends the bar.
#' @noRd
progress_bar <- function(progress, total, name = "Sampling", every = 1L, .envir = parent.frame()) {
  if (!progress) {
    return(NULL)
  }
  id <- cli::cli_progress_bar(name, total = total, auto_terminate = FALSE, .envir = .envir)
  shown <- 0
  function(done) {
    if (done - shown >= every) {
      shown <<- done
      cli::cli_progress_update(set = done, id = id)
    }
  }
}

#' Run chains in this process, with the fastest kernel of this machine
#' @inheritParams run_chains
#' @param settings List of arguments for `engine_control()`.
#' @param report Function of the work done, or `NULL`.
#' @noRd
sample_here <- function(starts, model, settings, report = NULL) {
  engine_sample(model, do.call(engine_control, settings), starts, report)
}
