test_that("a chain whose numbers overflow gives an error, and no draws", {
  fit <- quick_fit(chains = 1)
  model <- as_engine_model(fit$spec, training_rows(fit))
  model$y <- 1e60 * model$y
  expect_error(run_chain(model, 5L, 2L), "no fit", class = "vcbart_overflow")
  # Here the link is finite, but too large to mean anything.
  model <- engine_model(c(0, 1), cbind(c(1, 1)), matrix(0, 2, 0), list(),
    list(engine_coefficient(integer(), 1, 1e9)), engine_prior(1L, 1, 1),
    family = "logit", offset = c(0, 0)
  )
  expect_error(run_chain(model, 5L, 2L), class = "vcbart_overflow")
})

# What a script prints under some limits of the shell.
limited_output <- function(limits, ...) {
  skip_on_cran()
  skip_if_not(file.exists("/proc/self/limits") && R.version$os == "linux-gnu")
  skip_if(nzchar(Sys.getenv("ASAN_OPTIONS")), "AddressSanitizer cannot start under such a limit")
  script <- withr::local_tempfile(lines = c(
    "library(fastVCBART)", "say <- function(code) cat(tryCatch(code, vcbart_error = toString))", ...
  ))
  withr::local_envvar(
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "",
    OPENBLAS_NUM_THREADS = "1", OMP_NUM_THREADS = "1", CLI_NO_THREAD = "1"
  )
  command <- paste(limits, shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script), "2>&1")
  paste(suppressWarnings(system(command, intern = TRUE)), collapse = " ")
}

test_that("the threads that do start do all the work, and it is said if none does", {
  # Each thread reserves a stack of 1 GB, so there is room for one, and then for none.
  fit <- "fit <- function(cores) suppressWarnings(vcbart(mpg ~ wt | hp, mtcars, guard = FALSE,
            chains = 3, cores = cores, burn = 200, draws = 5, seed = 1))$chains"
  shown <- limited_output(
    "ulimit -s 1000000; ulimit -v 1900000;", fit, "say(identical(fit(3), fit(1)))"
  )
  expect_identical(shown, "TRUE")
  shown <- limited_output("ulimit -s 1000000; ulimit -v 900000;", fit, "say(fit(1))")
  expect_match(shown, "would not start a thread")
})

test_that("with no memory left, R's stack still has room, and the engine says what ran out", {
  shown <- limited_output(
    "ulimit -s 8192; ulimit -v 1000000;",
    "deep <- function(n) if (Cstack_info()[['current']] < 4e6) deep(n + 1) else 'deep'",
    "options(expressions = 1e5); z <- matrix(runif(4e6)); full <- vector('list', 2000); k <- 0",
    "small <- raw(2e6); large <- raw(2e7)",
    "fill <- function(size) try(repeat full[[k <<- k + 1]] <<- raw(size), silent = TRUE)",
    "fill(5e7); fill(1e6); rm(small); invisible(gc()); cat(deep(0))",
    "rm(large); invisible(gc()); say(length(fastVCBART:::engine_distinct_rows(z)))"
  )
  expect_match(shown, "deep.*memory ran out")
})
