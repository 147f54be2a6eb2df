# What kernels, threads, extensions and large data cost, as ratios within the package.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))

# The kernel is not a user's choice, so this part goes through the engine's own interface.
kernels <- function() {
  engine <- asNamespace("fastVCBART")
  set.seed(1)
  data <- simulate_vcbart(2500, rho = 0.5)
  cases <- expand.grid(subjects = c(FALSE, TRUE), adaptive = c(FALSE, TRUE))
  for_cases(cases, function(subjects, adaptive) {
    fit <- fit_panel(data,
      subject = if (subjects) "subject", prior = vcbart_prior(adaptive = adaptive), chains = 1,
      burn = 200, draws = 1
    )
    model <- engine$as_engine_model(fit$spec, engine$training_rows(fit))
    timings <- lapply(setNames(nm = engine$engine_kernels()), function(kernel) {
      control <- engine$engine_control(60L, 1L, kernel = kernel)
      function() seconds(engine$engine_sample(model, control, list(fit$chains[[1]]$state)))
    })
    times <- do.call(take_turns, c(timings, rounds = 3))
    times / times[[1]]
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

#' Nanoseconds per row and sweep, and the leaves per tree at the end
#' @param rows Integer.
#' @param adaptive,subjects Logicals.
#' @param sigma Number.
time_per_row <- function(rows, adaptive, subjects, sigma) {
  data <- simulate_vcbart(rows / 4, sigma = sigma)
  engine <- asNamespace("fastVCBART")
  fit <- fit_panel(data,
    subject = if (subjects) "subject", prior = vcbart_prior(adaptive = adaptive), chains = 1,
    burn = 100, draws = 1
  )
  model <- engine$as_engine_model(fit$spec, engine$training_rows(fit))
  end <- fit$chains[[1]]
  run <- function(sweeps) {
    engine$engine_sample(model, engine$engine_control(sweeps - 1, 1), list(end$state))
  }
  time <- take_turns(function() per_sweep(run, 20), rounds = if (rows < 1e6) 9 else 1)
  trees <- sum(engine$tree_sums(fit$spec)$trees[end$leaf_sd > 0])
  c(ns = 1e9 * time / rows, leaves = 1 + sum(end$split_counts) / trees)
}

# Sweeps 101 to 120. More rows tell more, so trees grow larger. With ten times the noise, a million
# rows tell as much as 10,000 do, and trees keep their size.
per_row <- function() {
  set.seed(1)
  cases <- data.frame(
    adaptive = rep(c(TRUE, FALSE), c(2, 4)), subjects = c(FALSE, TRUE),
    sigma = rep(c(1, 10), c(4, 2))
  )
  for_cases(cases, function(adaptive, subjects, sigma) {
    small <- time_per_row(1e4, adaptive, subjects, 1)
    large <- time_per_row(1e6, adaptive, subjects, sigma)
    c(small = small, large = large, ratio = large[[1]] / small[[1]])
  })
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
  sizes <- withr::with_options(list(mc.cores = 2L), c(
    `1,000 stored draws, serialised` = length(serialize(trees, NULL)) / 1e6,
    `predict() intervals, 100,000 rows x 4,000 draws` =
      peak_memory(predict(fit, large, interval = "prediction")),
    `tidy(), the same` = peak_memory(tidy(fit, large))
  ))
  million <- simulate_vcbart(250000)
  chain <- peak_memory(fit_panel(million, chains = 1, burn = 20, draws = 20))
  by_row(cbind(MB = c(sizes, `a chain of the default model, 1,000,000 rows` = chain)))
}

run_parts(list(
  memory = memory, kernels = kernels, threads = threads,
  extensions = extensions, per_row = per_row
))
