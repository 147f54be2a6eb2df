lengthened <- function(..., effort = 0.003) suppressMessages(stuck_fit(effort = effort, ...))

test_that("a run that converges at once stops, in silence", {
  fit <- expect_silent(vcbart(y ~ x | 1, panel, seed = 1))
  expect_identical(fit$chains, vcbart(y ~ x | 1, panel, burn = 333, seed = 1)$chains)
})

test_that("a run lengthens within its budget, and then warns once with the call that goes on", {
  warnings <- capture_warnings(fit <- lengthened())
  expect_length(warnings, 1)
  expect_match(warnings, "not mixed.*extend\\(fit,\\s+draws\\s+=\\s+[0-9]+\\)")
  thin <- fit$sampling$thin
  expect_gt(thin, 1)
  expect_identical(suppressWarnings(lengthened(cores = 1))$chains, fit$chains)
  expect_lte(abs(suppressWarnings(lengthened(effort = 0.006))$sampling$thin - 2 * thin), 1)
})

test_that("the draws of a lengthened run are those of one chain, about `thin` apart", {
  fit <- suppressWarnings(stuck_fit(effort = 0, chains = 1))
  for (thin in c(2L, 3L, 5L, 7L)) fit <- run_round(fit, thin, round_sweeps(thin, 1000) + 1000, NULL)
  sweeps <- count_sweeps(fit$sampling, 1000)
  whole <- stuck_fit(burn = 1000, draws = sweeps - 1000, chains = 1)$chains[[1]]
  at <- 1000 + match(fit$chains[[1]]$sigma, whole$sigma)
  expect_identical(fit$chains[[1]]$trees, whole$trees[at - 1000])
  expect_identical(fit$chains[[1]]$state, whole$state)
  expect_gt(min(diff(at)), 0)
  expect_lt(max(abs(at - seq(to = sweeps, by = 7, length.out = 1000))), 7)
})

test_that("a round grows by what is missing, and at most doubles", {
  thins <- integer()
  local_replaced("run_shortfall", function(fit, margin) {
    thins <<- c(thins, fit$sampling$thin)
    max(8.2 / fit$sampling$thin, 1)
  })
  expect_silent(stuck_fit(chains = 1))
  expect_identical(thins, c(1L, 2L, 4L, 8L, 10L))
})

test_that("a close call is settled by a longer run, but only while that is cheap", {
  local_replaced("run_shortfall", function(fit, margin) max(0.8 * margin / fit$sampling$thin, 1))
  expect_identical(stuck_fit(chains = 1)$sampling$thin, 2L)
  local_replaced("chain_budget", 1)
  expect_identical(stuck_fit(chains = 1)$sampling$thin, 1L)
})

test_that("a run that its budget cannot pay for says so early, and once", {
  messages <- capture_messages(suppressWarnings(stuck_fit(effort = 0.003)))
  expect_length(messages, 1)
  expect_match(messages, "unlikely to converge.*seconds\\s+or\\s+more.*effort\\s+=\\s+0[.]")
  expect_match(describe_need(c(effort = 24, seconds = 700)), "10 minutes or more, .*effort = 50")
})

test_that("costly sweeps get a few rounds, and with next to no effort 2,000 sweeps", {
  local_replaced("chain_budget", 1)
  sweeps <- function(...) count_sweeps(suppressWarnings(lengthened(chains = 2, ...))$sampling, 1000)
  expect_equal(sweeps(effort = 1), 5332, tolerance = 1e-3)
  expect_identical(sweeps(effort = 0.01), 2000)
})

test_that("a chosen length, or no effort, is left as it is", {
  expect_warning(fit <- stuck_fit(effort = 0), "not mixed")
  expect_identical(fit$chains, stuck_fit(thin = 1)$chains)
  expect_message(stuck_fit(draws = 10, effort = 2), "no effect")
  for (effort in list(-1, NA, "high", 1:2)) expect_refusal(stuck_fit(effort = effort), "effort")
})

test_that("default fits of different lengths are pooled", {
  short <- suppressWarnings(stuck_fit(effort = 0, chains = 1))
  long <- suppressWarnings(lengthened(chains = 2, seed = 2))
  both <- c(short, long)
  expect_identical(count_draws(both), 3000)
  expect_identical(extend(both, 5)$chains[2:3], extend(long, 5)$chains)
})

test_that("one bar shows the most that is left of a run that lengthens itself", {
  withr::local_options(cli.progress_handlers_only = "logger")
  log <- capture_output_lines(fit <- suppressWarnings(lengthened(progress = TRUE)))
  sweeps <- 4 * (count_sweeps(fit$sampling, 1000) - 1333)
  expect_gt(fit$sampling$thin, 2)
  expect_length(grep("created", log), 2)
  expect_match(log, paste0(" ", sweeps, "/"), all = FALSE)
})

test_that("chains that disagree get a warning whoever chose their length", {
  local_run_warnings()
  for (length in list(list(draws = 200), list(burn = 300), list(thin = 2))) {
    expect_warning(fit <- do.call(stuck_fit, length), "R-hat", class = "vcbart_unconverged")
  }
  expect_warning(extend(fit, 10), "R-hat", class = "vcbart_unconverged")
  apart <- lapply(1:2, function(seed) suppressWarnings(stuck_fit(draws = 200, seed = seed)))
  expect_warning(do.call(c, apart), "R-hat", class = "vcbart_unconverged")
  expect_warning(quick_fit(chains = 1, draws = 1), "too few", class = "vcbart_unconverged")
  expect_silent(extend(vcbart(y ~ x | 1, panel, draws = 200, seed = 1), 10))
})

test_that("futures spend the same budget, and the fit keeps no count of work", {
  skip_if_not_installed("future")
  fit <- suppressWarnings(lengthened())
  expect_identical(
    suppressWarnings(lengthened(parallel = "future"))$chains, fit$chains
  )
  for (chains in list(fit$chains, quick_fit()$chains, extend(quick_fit(), 2)$chains)) {
    expect_null(attr(chains, "work"))
    expect_false("work" %in% names(chains[[1]]))
  }
})
