test_that("what a process's limit cannot hold is refused up front, by name", {
  skip_on_cran()
  skip_if_not(file.exists("/proc/self/limits"))
  skip_if(nzchar(Sys.getenv("ASAN_OPTIONS")), "AddressSanitizer cannot start under such a limit")
  script <- withr::local_tempfile(lines = c(
    "library(fastVCBART)",
    "d <- data.frame(y = rnorm(3e5), x = rnorm(3e5), z = runif(3e5), v = runif(3e5))",
    "d$f <- factor(paste0('f', rep(1:30000, 10)))",
    "say <- function(code) tryCatch(code, vcbart_error = function(e) cat(conditionMessage(e)))",
    "say(vcbart(y ~ x | z + v, d, prior = vcbart_prior(10000), draws = 1))",
    "say(vcbart(y ~ f | z, d))",
    "say(VCBART_ind(d$y, Z_cont_train = d['z'], M = 10000, nd = 1))"
  ))
  command <- paste(
    "ulimit -v 3000000;", shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script), "2>&1"
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  shown <- paste(suppressWarnings(system(command, intern = TRUE)), collapse = " ")
  expect_match(shown, "20,000 trees.*30,000 from `f`.*10,000 trees")
})

test_that("the limit of a container is the least of its groups, of either version", {
  root <- withr::local_tempdir()
  write <- function(path, ...) {
    dir.create(dirname(file.path(root, path)), recursive = TRUE, showWarnings = FALSE)
    writeLines(c(...), file.path(root, path))
  }
  room <- function() container_room(file.path(root, "self"), root)
  write("self", "0::/jobs/one")
  expect_identical(room(), Inf)
  write("jobs/one/memory.max", "max")
  write("jobs/memory.max", "9000")
  write("jobs/memory.current", "3000")
  write("jobs/memory.stat", "active_file 5", "inactive_file 1000")
  expect_identical(room(), 7000)
  write("self", "4:cpu,memory:/job", "0::/")
  write("memory/job/memory.limit_in_bytes", "5000")
  write("memory/job/memory.usage_in_bytes", "1000")
  expect_identical(room(), 4000)
})

test_that("the size of many random effects is counted without overflow", {
  rows <- 100000L
  term <- engine_group_term(rep_len(1:50000, rows), matrix(1, rows, 2))
  model <- list(x = matrix(0, 1, 0), z = matrix(0, 1, 0), group_terms = list(term))
  expect_identical(check_run_size(model, 1, 10, 10, FALSE), 10 * 50000 * 2 / 2)
})
