# Would another seed give the same answer? Default calls on two threads, with three seeds. The *gap*
# of two calls is the 95th percentile, over the coefficients at 60 training rows, of the difference
# of their means in posterior sds. They *agree* if the median gap of the three pairs is below 0.3.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
source(file.path(here, "common-designs.R"))

# The seconds of one sweep of VCBART on the paper's simulation with 1,000 rows.
peer_sweep <- if (has_peer("VCBART")) {
  set.seed(1)
  run <- sweeper("VCBART", "ind", panel_arguments(simulate_vcbart(250)))
  take_turns(function() per_sweep(run, 200), rounds = 3)
} else {
  NA
}
cat("A peer sweep takes", signif(1000 * peer_sweep, 3), "ms\n")

#' A default call in silence: its `fit`, its `seconds`, and whether it `warned` of convergence
#' @param fitter Function: `vcbart()` or `fit_panel()`.
#' @param ... Passed to it.
default_call <- function(fitter, ...) {
  warned <- FALSE
  time <- seconds(suppressMessages(suppressWarnings(withCallingHandlers(
    fit <- fitter(..., cores = 2),
    vcbart_unconverged = function(warning) warned <<- TRUE
  ))))
  list(fit = fit, seconds = time, warned = warned)
}

#' The median time and length of the calls, how many warn, and their gap
#' @param problem List from `problem()`.
agreement <- function(problem) {
  data <- problem$data()
  calls <- lapply(1:3, function(seed) {
    call <- default_call(
      vcbart, problem$formula, data, family = problem$family, random = problem$random, seed = seed
    )
    fit <- call$fit
    used <- data[setdiff(seq_len(nrow(data)), fit$na.action), ]
    values <- tidy(fit, used[withr::with_seed(1, sample(nrow(used), 60)), ])
    sweeps <- fastVCBART:::count_sweeps(fit$sampling, 1000)
    list(values = values, figures = c(call$seconds, sweeps, call$warned))
  })
  gaps <- utils::combn(lapply(calls, `[[`, "values"), 2, function(pair) {
    sds <- sqrt((pair[[1]]$std.error^2 + pair[[2]]$std.error^2) / 2)
    quantile(abs(pair[[1]]$estimate - pair[[2]]$estimate) / sds, 0.95, names = FALSE)
  })
  figures <- sapply(calls, `[[`, "figures")
  c(
    seconds = median(figures[1, ]), `peer sweeps` = median(figures[1, ]) / peer_sweep[[1]],
    sweeps = median(figures[2, ]), `warnings, of 3` = sum(figures[3, ]), gap = median(gaps)
  )
}

#' A part that measures some problems
#' @param problems Named list of `problem()`.
agreeing <- function(problems) function() by_row(t(sapply(problems, agreement)))

paper <- lapply(setNames(nm = 1:10), function(seed) {
  formula <- as.formula(paste("y ~ x1 + x2 + x3 + x4 + x5 |", paste0("z", 1:20, collapse = "+")))
  problem(formula, function() withr::with_seed(seed, simulate_vcbart(250)))
})

# One call on each of ten data sets.
modest <- function() {
  cases <- data.frame(
    family = c("gaussian", "poisson", "skew_normal"), rows = c(1000L, 5000L, 5000L)
  )
  for_cases(cases, function(family, rows) {
    over_data_sets(10, function() {
      call <- default_call(fit_panel, modest_rows(rows, family), family = family)
      c(passes = !call$warned, seconds = call$seconds)
    })
  })
}

run_parts(list(
  arena = agreeing(c(problems, panels, maps)), further = agreeing(further),
  paper = agreeing(paper), star = agreeing(crossed), modest = modest
))
