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
#' @param progress Logical: show a progress bar?
#' @param full_trace Logical: trace every sweep?
#' @param every Integer: the fewest sweeps between updates of the bar.
#' @param name String: the bar's label.
#' @noRd
run_chains <- function(model, starts, sampling, draws, progress, full_trace = FALSE, every = 1L,
                       name = "Sampling") {
  sweeps <- sampling$burn + 1 + (draws - 1) * as.double(sampling$thin)
  check_run_size(model, length(starts), sweeps, draws, full_trace)
  settings <- list(
    burn = sampling$burn, draws = draws, thin = sampling$thin,
    threads = min(sampling$cores, length(starts)), moves = engine_moves(sampling$moves),
    full_trace = full_trace
  )
  report <- if (progress) progress_bar(name, sweeps * length(starts), every)
  if (sampling$parallel == "future") {
    sample_on_futures(model, settings, starts, function(done) if (progress) report(done * sweeps))
  } else {
    sample_here(model, settings, starts, report)
  }
}

#' Refuse a run that cannot be counted or kept
#' @inheritParams run_chains
#' @param chains,sweeps Numbers: chains, and sweeps per chain.
#' @noRd
check_run_size <- function(model, chains, sweeps, draws, full_trace) {
  if (sweeps > .Machine$integer.max) {
    stop_input(
      "A chain would make {format_count(sweeps)} sweeps, which is too many to count.",
      i = "Ask for less burn-in, fewer draws or less thinning."
    )
  }
  tree_doubles <- 3 # A typical stored tree takes about 24 bytes.
  traced <- (if (full_trace) 2 * sweeps else draws / 2) * (ncol(model$z) + 2)
  check_memory(
    chains * ncol(model$x) * (tree_doubles * draws * sum(model$prior$trees) + traced),
    "Keep fewer draws, and raise `thin` to run as long."
  )
}

#' Start a progress bar, and return the function that moves it
#' @param total Number: the steps in all.
#' @inheritParams run_chains
#' @param .envir Environment whose exit ends the bar.
#' @noRd
progress_bar <- function(name, total, every = 1L, .envir = parent.frame()) {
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
sample_here <- function(model, settings, starts, report = NULL) {
  engine_sample(model, do.call(engine_control, settings), starts, report)
}

#' Run each chain as a future; `report` is told how many have finished
#' @inheritParams sample_here
#' @noRd
sample_on_futures <- function(model, settings, starts, report) {
  rlang::check_installed("future", "for `parallel = \"future\"`.")
  # The data are sent on purpose, whatever their size.
  previous <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(previous))
  settings$threads <- 1L
  launch <- function(start) {
    globals <- list(run = sample_here, model = model, settings = settings, start = start)
    future::future(
      quote(run(model, settings, list(start))[[1]]),
      substitute = FALSE, envir = baseenv(), globals = globals, packages = "fastVCBART", seed = NULL
    )
  }
  collect <- function(future, done) {
    chain <- future::value(future)
    report(done)
    chain
  }
  tryCatch(Map(collect, lapply(starts, launch), seq_along(starts)), FutureError = function(error) {
    stop_input(
      "A worker died, or could not be reached, before it finished its chain.",
      i = "Check that the workers have fastVCBART, and enough memory and time. Then call
           {.fn future::plan} again.",
      parent = error
    )
  })
}
