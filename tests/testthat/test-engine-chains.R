test_that("the seed fixes the draws, whatever the cores", {
  fit <- quick_fit(chains = 3, cores = 2)
  expect_identical(quick_fit(chains = 3, cores = 1)$chains, fit$chains)
  expect_false(identical(fit$chains[[1]]$sigma, fit$chains[[2]]$sigma))
  expect_false(identical(quick_fit(chains = 3, seed = -2)$chains[[1]]$sigma, fit$chains[[1]]$sigma))
  expect_false(identical(quick_fit(moves = "grow_prune")$chains[[1]]$sigma, fit$chains[[1]]$sigma))
})

test_that("R's random stream is used only when there is no seed", {
  withr::local_seed(1)
  before <- .Random.seed
  predict(quick_fit(), interval = "prediction")
  expect_identical(.Random.seed, before)
  first <- quick_fit(seed = NULL)
  expect_false(identical(quick_fit(seed = NULL)$chains, first$chains))
  expect_identical(withr::with_seed(1, quick_fit(seed = NULL))$chains, first$chains)
})

test_that("one progress bar covers all chains, and can be turned off", {
  withr::local_options(cli.progress_handlers_only = "logger")
  log <- capture_output_lines(fit <- quick_fit(progress = TRUE))
  expect_length(grep("0/70 created", log), 1)
  expect_match(log, "70/70 terminated", all = FALSE)
  expect_output(quick_matrix_fit(verbose = TRUE), "35/35 terminated")
  expect_silent(quick_fit(progress = FALSE))
})

test_that("future workers give the draws that threads give", {
  skip_if_not_installed("future")
  local_plan(future::multisession, workers = 2)
  fit <- quick_fit(subject = id, chains = 3, parallel = "future")
  expect_identical(fit$chains, quick_fit(subject = id, chains = 3)$chains)
  expect_identical(extend(fit, 5)$chains, extend(fit, 5, parallel = "threads")$chains)
})

test_that("a batchtools plan gives the draws that threads give", {
  skip_if_not_installed("future.batchtools")
  withr::local_dir(withr::local_tempdir())
  local_plan(future.batchtools::batchtools_local)
  expect_identical(quick_fit(chains = 1, parallel = "future")$chains, quick_fit(chains = 1)$chains)
})

test_that("a worker that dies gives a clear error", {
  skip_if_not_installed("future")
  cluster <- parallel::makeCluster(1)
  withr::defer(close(cluster[[1]]$con))
  # Make our own worker quit as soon as it starts to sample.
  parallel::clusterEvalQ(cluster, suppressMessages({
    trace("engine_sample", quote(quit("no")), where = asNamespace("fastVCBART"), print = FALSE)
  }))
  local_plan(future::cluster, workers = cluster)
  expect_refusal(quick_fit(chains = 1, parallel = "future"), "A worker died")
})

test_that("Ctrl-C stops a fit or a prediction, and joins the threads", {
  skip_if_not_installed("callr")
  skip_on_os("windows")
  session <- callr::r_session$new()
  withr::defer(session$kill())
  session$run(function() {
    data <- fastVCBART::simulate_vcbart(5000, modifiers = 5)
    fit <- fastVCBART::vcbart(y ~ x1 | z1, data[1:50, ], chains = 1, burn = 0, draws = 2)
    fit$chains[[1]]$trees <- rep(fit$chains[[1]]$trees, 5e4)
    list2env(list(data = data, fit = fit), globalenv())
  })
  threads <- ps::ps_num_threads(session$as_ps_handle())
  endless <- expression(
    fastVCBART::vcbart(y ~ x1 | z1, data, burn = 1e8),
    fastVCBART::VCBART_ind(data$y, Z_cont_train = data$z1, burn = 1e6, verbose = FALSE),
    repeat predict(fit, data)
  )
  for (code in endless) {
    session$call(function(code) {
      tryCatch(eval(code, globalenv()), interrupt = function(condition) "interrupted")
    }, list(code))
    expect_identical(session$poll_process(1000), "timeout")
    session$interrupt()
    expect_identical(session$poll_process(30000), "ready")
    expect_identical(session$read()$result, "interrupted")
    expect_identical(ps::ps_num_threads(session$as_ps_handle()), threads)
  }
})

test_that("Ctrl-C cancels the workers of a future plan", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  skip_if_not_installed("future", "1.49.0")
  session <- callr::r_session$new()
  withr::defer(session$kill_tree())
  workers <- session$run(function() {
    future::plan(future::multisession, workers = 2)
    unlist(future::value(lapply(1:2, function(k) future::future(Sys.getpid()))))
  })
  workers <- lapply(unique(workers), ps::ps_handle)
  threads <- function() {
    sum(
      vapply(
        workers, function(worker) tryCatch(ps::ps_num_threads(worker), error = function(e) 0L), 0L
      )
    )
  }
  idle <- threads()
  eventually <- function(condition) {
    for (attempt in 1:300) if (!condition()) Sys.sleep(0.1)
    condition()
  }
  session$call(function() {
    tryCatch(
      fastVCBART::vcbart(mpg ~ wt | hp, datasets::mtcars, burn = 1e9, parallel = "future"),
      interrupt = function(condition) "interrupted"
    )
  })
  expect_true(eventually(function() threads() >= idle + length(workers)))
  session$interrupt()
  expect_identical(session$poll_process(60000), "ready")
  expect_identical(session$read()$result, "interrupted")
  expect_true(eventually(function() threads() <= idle))
})

test_that("a time limit is an ordinary error, while sampling or predicting", {
  fit <- quick_fit(chains = 1)
  limited <- function(code) {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    tryCatch(code, error = conditionMessage, interrupt = function(interrupt) "interrupted")
  }
  model <- as_engine_model(fit$spec, training_rows(fit))
  reached <- gettext("reached elapsed time limit", domain = "R")
  expect_identical(limited(run_chain(model, 1e9, 1L)), reached)
  trees <- rep(fit$chains[[1]]$trees, 2e4)
  z <- cbind(seq(0, 1, length.out = 2e5), 0)
  expect_identical(limited(engine_predict(trees, z, diag(2), average = TRUE)), reached)
})

test_that("future's limit on the size of the data is not taken for a dead worker", {
  skip_if_not_installed("future", "1.49.0")
  withr::local_options(future.globals.maxSize = 5000)
  local_plan(future::sequential, maxSizeOfObjects = 5000)
  expect_no_message(expect_refusal(
    map_futures(list(runif(1e4)), sum, list(), NULL, tries = 2L), "larger than your plan lets"
  ))
})
