# What the benchmarks of speed share. Nothing else may run beside them.

options(mc.cores = 1L)

#' The seconds that an expression takes, with its printing hidden
#' @param expression Any expression.
seconds <- function(expression) {
  gc()
  start <- Sys.time()
  utils::capture.output(invisible(expression))
  as.double(Sys.time() - start, units = "secs")
}

#' Seconds per sweep, without the set-up: a run less a run of two sweeps
#' @param run Function that makes this many sweeps.
#' @param sweeps Integer.
per_sweep <- function(run, sweeps) (seconds(run(sweeps + 2)) - seconds(run(2))) / sweeps

#' A function that runs a fit's chain on for so many sweeps. It keeps one draw, so that the check of
#' convergence takes the same time for any number
#' @param fit Object from `vcbart()`.
going_on <- function(fit) {
  function(sweeps) {
    fit$sampling$thin <- as.integer(sweeps)
    suppressWarnings(extend(fit, 1))
  }
}

#' The median of each timing over rounds. They take turns, so that they share any slow spell.
#' @param ... Named functions without arguments that return seconds.
#' @param rounds Integer.
take_turns <- function(..., rounds = 5) {
  timings <- list(...)
  times <- replicate(rounds, vapply(timings, function(timing) timing(), 0), simplify = FALSE)
  apply(do.call(rbind, times), 2, median)
}

#' The arguments that both packages' matrix interfaces take, for a simulated panel
#' @param data Data frame from `simulate_vcbart()`.
panel_arguments <- function(data) {
  list(
    Y_train = data$y, subj_id_train = data$subject, ni_train = tabulate(data$subject),
    X_train = numbered(data, "x"), Z_cont_train = 2 * numbered(data, "z") - 1, verbose = FALSE
  )
}

#' A function that makes sweeps with a package's matrix interface, and keeps one draw
#' @param package String.
#' @param errors String: `"ind"` or `"cs"`.
#' @param arguments Named list for the fitting function.
sweeper <- function(package, errors, arguments) {
  fit <- getExportedValue(package, paste0("VCBART_", errors))
  function(sweeps) {
    do.call(fit, c(arguments, nd = 1, burn = sweeps - 1, save_samples = FALSE, save_trees = FALSE))
  }
}

#' A function that makes sweeps with the formula interface
#' @inheritParams panel_arguments
#' @param ... Passed to `vcbart()`.
formula_sweeper <- function(data, ...) {
  function(sweeps) fit_paper(data, chains = 1, burn = sweeps - 1, draws = 1, ...)
}

#' Simulated data with the shape of the Health and Retirement Study
#'
#' Subjects have 4 to 8 rows. The modifiers are age in months, and four traits of the subject.
#' @param times Integer: a multiple of its size.
survey_panel <- function(times = 1) {
  sizes <- rep(4L, 10812 * times)
  slots <- sample(rep(seq_along(sizes), 4), 67988 * times - sum(sizes))
  sizes <- sizes + tabulate(slots, length(sizes))
  data <- simulate_vcbart(length(sizes), sizes, modifiers = 5, rho = 0.5)
  codes <- sapply(c(2, 2, 3, 11), function(k) sample.int(k, length(sizes), TRUE)[data$subject] - 1)
  months <- sample(0:240, length(sizes), TRUE)[data$subject] + 24 * sequence(sizes)
  age <- 2 * months / max(months) - 1
  beta <- cbind(
    -age^2 + codes[, 4] / 10, 0.3 * age, 0.2 * codes[, 1], 0.2, 0.1 * age * codes[, 3], 0
  )
  data$y <- data$y + rowSums(cbind(1, numbered(data, "x")) * (beta - data$beta))
  data[paste0("z", 1:5)] <- c(list(age), lapply(1:4, function(k) factor(codes[, k])))
  data
}

#' The matrix interface's arguments for such data
#' @param data Data frame from `survey_panel()`.
survey_arguments <- function(data) {
  codes <- sapply(data[paste0("z", 2:5)], as.integer) - 1L
  modifyList(panel_arguments(data[!names(data) %in% paste0("z", 2:5)]), list(
    Z_cont_train = matrix(data$z1), Z_cat_train = codes, graph_split = rep(FALSE, 4),
    cat_levels_list = lapply(1:4, function(k) sort(unique(codes[, k])))
  ))
}
