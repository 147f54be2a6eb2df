# Speed on one thread, beside peers from CRAN in the same run.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))

#' Philadelphia with a polynomial of degree 4
#' @param philly List from `read_philadelphia()`.
philadelphia_arguments <- function(philly) {
  tracts <- unique(philly$crime$tract)
  tract <- match(philly$crime$tract, tracts)
  list(
    Y_train = philly$crime$y, subj_id_train = tract, ni_train = tabulate(tract),
    X_train = outer(philly$crime$time, 1:4, "^"), Z_cat_train = matrix(tract - 1L),
    cat_levels_list = list(seq_along(tracts) - 1L), graph_split = TRUE, sparse = FALSE,
    edge_mat_list = list(sapply(philly$edges, match, tracts) - 1L), verbose = FALSE
  )
}

#' Ours runs long enough for its trees to grow. The peer's first sweeps, of small trees, count.
#' @inheritParams sweeper
#' @param ours,theirs Integers: sweeps to time.
race <- function(errors, arguments, ours, theirs) {
  peer <- has_peer("VCBART")
  times <- take_turns(
    ours = function() per_sweep(sweeper("fastVCBART", errors, arguments), ours),
    theirs = function() if (peer) per_sweep(sweeper("VCBART", errors, arguments), theirs) else NA,
    rounds = 3
  )
  times <- unname(1000 * times)
  c(`ours, ms` = times[1], `VCBART, ms` = times[2], ratio = times[2] / times[1])
}

sweeps <- function() {
  set.seed(1)
  rows <- list()
  for (errors in c("ind", "cs")) {
    for (size in c(1000, 10000, 50000)) {
      arguments <- panel_arguments(simulate_vcbart(size / 4, rho = if (errors == "cs") 0.5 else 0))
      rows[[paste0(errors, ", ", size, " rows")]] <-
        race(errors, arguments, max(500, 4e6 / size), max(4, 1.5e5 / size))
    }
  }
  rows[["cs, shape of the HRS"]] <- race("cs", survey_arguments(survey_panel()), 500, 3)
  philly <- read_philadelphia()
  if (!is.null(philly)) {
    rows[["ind, Philadelphia"]] <- race("ind", philadelphia_arguments(philly), 2000, 5)
  }
  by_row(do.call(rbind, rows))
}

# Each has 300 trees in all, on 10,000 rows.
other_peers <- function() {
  set.seed(1)
  data <- simulate_vcbart(2500)
  both <- predictors(data)
  frame <- data.frame(y = data$y, both)
  ensemble <- paste0("bart(", paste0("z", 1:20, collapse = " + "), ")")
  varying <- reformulate(c(ensemble, paste0("x", 1:5, " * ", ensemble)), "y")
  peers <- list(
    dbarts = function(n) {
      dbarts::bart(both, data$y, ntree = 300, nskip = n - 1, ndpost = 1, verbose = FALSE)
    },
    flexBART = function(n) {
      flexBART::flexBART(varying, frame,
        initialize_sigma = FALSE, M_vec = rep(50, 6), burn = n - 1, nd = 1, n.chains = 1,
        verbose = FALSE
      )
    },
    stochtree = function(n) {
      stochtree::bart(both, data$y,
        num_gfr = 0, num_burnin = n - 1, num_mcmc = 1, general_params = list(num_threads = 1),
        mean_forest_params = list(num_trees = 300)
      )
    }
  )
  peers <- peers[vapply(names(peers), has_peer, NA)]
  ours <- sweeper("fastVCBART", "ind", panel_arguments(data))
  timings <- lapply(peers, function(run) function() per_sweep(run, 40))
  times <- do.call(take_turns, c(fastVCBART = function() per_sweep(ours, 1000), timings))
  by_row(cbind(`ms per sweep` = 1000 * times, ratio = times / times[[1]]))
}

# Each package predicts 1,000 rows from 1,000 of its own draws.
prediction <- function() {
  if (!has_peer("VCBART")) {
    return(NULL)
  }
  set.seed(1)
  arguments <- panel_arguments(simulate_vcbart(250))
  times <- sapply(c("fastVCBART", "VCBART"), function(package) {
    call <- function(name, ...) getExportedValue(package, name)(...)
    fit <- do.call(call, c("VCBART_ind", arguments, save_samples = FALSE))
    predict <- function() call("predict_betas", fit, arguments$Z_cont_train, verbose = FALSE)
    draws <- predict()
    take_turns(
      predict_betas = function() seconds(predict()),
      summarize_beta = function() seconds(call("summarize_beta", draws)), rounds = 3
    )
  })
  by_row(cbind(`ours, s` = times[, 1], `VCBART, s` = times[, 2], ratio = times[, 2] / times[, 1]))
}

# Whole calls that keep no draws at the rows. The peer's take minutes, so ours run before and after.
whole <- function() {
  if (!has_peer("VCBART")) {
    return(NULL)
  }
  set.seed(1)
  cases <- expand.grid(rows = c(1000L, 10000L), errors = c("ind", "cs"), stringsAsFactors = FALSE)
  for_cases(cases, function(rows, errors) {
    arguments <- panel_arguments(simulate_vcbart(rows / 4, rho = if (errors == "cs") 0.5 else 0))
    timing <- function(package) {
      fit <- getExportedValue(package, paste0("VCBART_", errors))
      seconds(do.call(fit, c(arguments, save_samples = FALSE)))
    }
    before <- replicate(3, timing("fastVCBART"))
    theirs <- timing("VCBART")
    ours <- median(c(before, replicate(3, timing("fastVCBART"))))
    c(`ours, s` = ours, `VCBART, s` = theirs, ratio = theirs / ours)
  })
}

run_parts(list(sweeps = sweeps, whole = whole, other_peers = other_peers, prediction = prediction))
