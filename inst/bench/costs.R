# What kernels, threads, whole calls, extensions and large data cost, as ratios within the package.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))

# The kernel is not a user's choice, so this part goes through the engine's own interface.
kernels <- function() {
  engine <- asNamespace("fastVCBART")
  set.seed(1)
  data <- simulate_vcbart(2500, rho = 0.5)
  cases <- data.frame(errors = c("ind", "cs"), splits = rep(c("hard", "soft"), each = 2))
  for_cases(cases, function(errors, splits) {
    fit <- fit_paper(data,
      subject = if (errors == "cs") "subject", splits = splits, chains = 1,
      burn = 200, draws = 1
    )
    model <- engine$as_engine_model(fit$spec, engine$training_rows(fit))
    timings <- lapply(engine$engine_kernels(), function(kernel) {
      control <- engine$engine_control(150L, 1L, kernel = kernel)
      function() seconds(engine$engine_sample(model, control, list(fit$chains[[1]]$state)))
    })
    times <- do.call(take_turns, timings)
    c(`portable / fastest` = times[[length(times)]] / times[[1]])
  })
}

threads <- function() {
  set.seed(1)
  for_cases(data.frame(rows = c(1000L, 10000L)), function(rows) {
    data <- simulate_vcbart(rows / 4)
    on <- function(cores) function() seconds(fit_paper(data, cores = cores, seed = 1))
    times <- take_turns(one = on(1), two = on(2), rounds = if (rows > 1000) 3 else 9)
    c(`1 thread, s` = times[[1]], `2 threads, s` = times[[2]], ratio = times[[1]] / times[[2]])
  })
}

# The same seed makes the same sweeps with and without what is kept.
whole_call <- function() {
  set.seed(1)
  for_cases(data.frame(rows = c(1000L, 10000L)), function(rows) {
    data <- simulate_vcbart(rows / 4)
    arguments <- panel_arguments(data)
    seeded <- function(timing, cores = 1L) {
      function() withr::with_options(list(mc.cores = cores), withr::with_seed(1, timing()))
    }
    matrix_call <- function() seconds(do.call(VCBART_ind, arguments))
    times <- take_turns(
      sweeps = seeded(function() 2000 * per_sweep(sweeper("fastVCBART", "ind", arguments), 2000)),
      one = seeded(matrix_call), two = seeded(matrix_call, 2L),
      formula_sweeps = seeded(function() 2000 * per_sweep(formula_sweeper(data), 2000)),
      formula = seeded(function() seconds(fit_paper(data, chains = 1))),
      summary = seeded(function() seconds(summary(fit_paper(data, chains = 1)))),
      rounds = if (rows > 1000) 3 else 15
    )
    stats::setNames(
      c(times[c("one", "two")] / times[["sweeps"]], times[5:6] / times[["formula_sweeps"]]),
      c("VCBART_ind, 1 thread", "VCBART_ind, 2 threads", "vcbart", "vcbart and summary")
    )
  })
}

extensions <- function() {
  set.seed(1)
  data <- simulate_vcbart(2500)
  binary <- replace(data, "y", as.double(data$y + 10 * rlogis(10000) > 0))
  timing <- function(...) {
    run <- formula_sweeper(...)
    function() per_sweep(run, 400)
  }
  times <- take_turns(
    Gaussian = timing(data), `Student-t` = timing(data, family = "student"),
    variance = timing(data, variance = ~ z1 + z2),
    shrink = timing(data, shrink = TRUE),
    `Gaussian, 0/1 outcome` = timing(binary), probit = timing(binary, family = binomial("probit")),
    logit = timing(binary, family = binomial()),
    `Gaussian, subjects` = timing(data, subject = "subject"),
    `Student-t, subjects` = timing(data, subject = "subject", family = "student"),
    `probit, subjects` = timing(binary, subject = "subject", family = binomial("probit")),
    rounds = 3
  )
  by_row(cbind(`ms per sweep` = 1000 * times, ratio = times / times[rep(c(1, 5, 8), c(4, 3, 3))]))
}

# Every case makes 100 sweeps from the start. More rows tell more, so trees grow larger. The cases
# with ten times the noise tell as much as 10,000 rows do, and so keep trees of the same size.
per_row <- function() {
  set.seed(1)
  timing <- function(errors, ...) {
    data <- simulate_vcbart(...)
    run <- sweeper("fastVCBART", errors, panel_arguments(data))
    function() per_sweep(run, 100) / nrow(data)
  }
  small <- list(
    `ind, 10,000 rows` = timing("ind", 2500), `ind, 100 modifiers` = timing("ind", 2500, 4, 100),
    `ind, 100,000 rows` = timing("ind", 25000), `cs, 10,000 rows` = timing("cs", 2500),
    `cs, 5 subjects of 2,000 rows` = timing("cs", 5, 2000),
    `cs, 5 subjects of 20,000 rows` = timing("cs", 5, 20000)
  )
  times <- c(
    do.call(take_turns, small),
    `ind, 1,000,000 rows` = timing("ind", 250000)(),
    `ind, 1,000,000 rows, more noise` = timing("ind", 250000, sigma = 10)(),
    `cs, 1,000,000 rows` = timing("cs", 250000)(),
    `cs, 1,000,000 rows, more noise` = timing("cs", 250000, sigma = 10)()
  )
  base <- times[paste0(sub(",.*", "", names(times)), ", 10,000 rows")]
  by_row(cbind(`ns per row and sweep` = 1e9 * times, ratio = times / base))
}

#' The peak memory in MB that an expression adds to the process. Needs Linux.
#' @param expression Any expression.
peak_memory <- function(expression) {
  read <- function(field) {
    as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1000
  }
  gc()
  cat("5", file = "/proc/self/clear_refs") # Resets the peak.
  before <- read("VmRSS")
  force(expression)
  read("VmHWM") - before
}

# Run this part in a process of its own, since R keeps memory that other parts have freed.
memory <- function() {
  if (!file.exists("/proc/self/status")) {
    cat("Memory is measured on Linux only.\n")
    return(NULL)
  }
  set.seed(1)
  small <- simulate_vcbart(250)
  large <- simulate_vcbart(25000)
  trees <- do.call(VCBART_ind, panel_arguments(small))$trees
  fit <- fit_paper(small, cores = 2)
  short <- function(data, ...) fit_paper(data, chains = 1, burn = 50, draws = 20, ...)
  sizes <- withr::with_options(list(mc.cores = 2L), c(
    `1,000 stored draws, serialised` = length(serialize(trees, NULL)) / 1e6,
    `a soft chain, 100,000 rows` = peak_memory(short(large, splits = "soft")),
    `predict() intervals, 100,000 rows x 4,000 draws` =
      peak_memory(predict(fit, large, interval = "prediction")),
    `tidy(), the same` = peak_memory(tidy(fit, large))
  ))
  million <- simulate_vcbart(250000)
  by_row(cbind(MB = c(sizes, `a chain, 1,000,000 rows` = peak_memory(short(million)))))
}

run_parts(list(
  memory = memory, kernels = kernels, threads = threads, whole_call = whole_call,
  extensions = extensions, per_row = per_row
))
