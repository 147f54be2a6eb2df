test_that("a run that converges at once stops, in silence", {
  fit <- expect_silent(vcbart(y ~ x | 1, panel, seed = 1))
  expect_identical(fit$chains, vcbart(y ~ x | 1, panel, draws = 1000, seed = 1)$chains)
})

test_that("a run lengthens within its budget, and then warns once with the call that goes on", {
  warnings <- capture_warnings(fit <- stuck_fit(effort = 0.003))
  expect_length(warnings, 1)
  expect_match(warnings, "not mixed.*extend\\(fit,\\s+draws\\s+=\\s+[0-9]+\\)")
  thin <- fit$sampling$thin
  expect_gt(thin, 1)
  expect_identical(fit$chains, stuck_fit(burn = fit$sampling$burn, thin = thin)$chains)
  expect_identical(suppressWarnings(stuck_fit(effort = 0.003, cores = 1))$chains, fit$chains)
  expect_identical(suppressWarnings(stuck_fit(effort = 0.006))$sampling$thin, 2L * thin)
})

test_that("a chosen length, or no effort, is left as it is", {
  expect_warning(fit <- stuck_fit(effort = 0), "not mixed")
  expect_identical(fit$chains, stuck_fit(thin = 1)$chains)
  expect_message(stuck_fit(draws = 10, effort = 2), "no effect")
  for (effort in list(-1, NA, "high", 1:2)) expect_refusal(stuck_fit(effort = effort), "effort")
})

test_that("default fits of different lengths are pooled", {
  short <- suppressWarnings(stuck_fit(effort = 0, chains = 1))
  long <- suppressWarnings(stuck_fit(effort = 0.003, chains = 2, seed = 2))
  both <- c(short, long)
  expect_identical(count_draws(both), 3000)
  expect_identical(extend(both, 5)$chains[2:3], extend(long, 5)$chains)
})

test_that("one bar shows the most that is left of a run that lengthens itself", {
  withr::local_options(cli.progress_handlers_only = "logger")
  log <- capture_output_lines(fit <- suppressWarnings(stuck_fit(effort = 0.003, progress = TRUE)))
  sweeps <- 4 * (count_sweeps(fit$sampling, 1000) - 2000)
  expect_gt(fit$sampling$thin, 2)
  expect_length(grep("created", log), 2)
  expect_match(log, paste0(" ", sweeps, "/", sweeps, " "), all = FALSE)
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
  fit <- suppressWarnings(stuck_fit(effort = 0.003))
  expect_identical(
    suppressWarnings(stuck_fit(effort = 0.003, parallel = "future"))$chains, fit$chains
  )
  for (chains in list(fit$chains, quick_fit()$chains, extend(quick_fit(), 2)$chains)) {
    expect_null(attr(chains, "work"))
    expect_false("work" %in% names(chains[[1]]))
  }
})
