test_that("a fit is saved and used without its shards, and says that it is approximate", {
  files <- local_files(by_turns())
  fit <- shard_fit(x = files, subject = id)
  expect_identical(update(fit, data = vcbart_shards(files, read = read.csv))$chains, fit$chains)
  unlink(files)
  expect_length(list.files(open_folder(list()), "^fits"), 0)
  opened <- unserialize(serialize(fit, NULL))
  expect_gt(cor(predict(opened, large_panel, interval = "prediction")[, "lwr"], large_panel$y), 0.8)
  expect_output(print(summary(opened)), "360 rows of 90 subjects.*approximate.*sample")
  expect_message(coef(opened), "random\\s+sample")
  expect_refusal(predict(opened, panel, by_subject = TRUE), "cannot predict a subject's errors")
  expect_refusal(update(opened), "shards cannot be found")
})

test_that("the guards are decided once, and serve every shard", {
  data <- make_panel(300)
  data$y <- withr::with_seed(1, with(data, w^2 + (1 + 2 * (g == "east")) * rnorm(1200) / 2))
  guards <- vcbart_guards(shard_fit(y ~ w | g, data, n = 3, burn = 150, draws = 40))
  expect_identical(guards$guard[guards$active], c("bends", "variance"))
})

test_that("serial errors, networks and offsets work in shards", {
  data <- transform(large_panel, visit = 1:4)
  fit <- shard_fit(x = by_turns(data), serial = ~ visit | id, subject = id, offset = w / 10)
  expect_true(all(c("phi", "sd_serial") %in% names(glance(fit))))
  expect_gt(cor(predict(fit, data, re.form = ~ 1 | id), data$y), 0.8)
  expect_refusal(predict(fit, data, by_subject = TRUE), "cannot predict a subject's errors")
  edges <- data.frame(from = c("east", "north", "west"), to = c("north", "west", "south"))
  fit <- shard_fit(adjacency = list(g = edges))
  expect_gt(cor(predict(fit, transform(data, g = "south")), data$y), 0.7)
})

test_that("after a crash, the same call fits only the rest", {
  folder <- withr::local_tempdir()
  real_fit <- fit_shard
  fitted <- integer()
  local_replaced("fit_shard", function(source, plan) {
    fitted <<- c(fitted, source$number)
    if (length(fitted) == 3) stop("The power failed.")
    real_fit(source, plan)
  })
  withr::local_seed(1)
  expect_refusal(shard_fit(folder = folder, seed = NULL), "problem with shard 3")
  expect_message(fit <- shard_fit(folder = folder, seed = NULL), "2 of the 3")
  expect_identical(fitted, c(1:3, 3L))
  expect_identical(fit$chains, withr::with_seed(1, shard_fit(seed = NULL))$chains)
  # Nothing is reused once the fit has ended without a seed, or the data have changed.
  expect_silent(shard_fit(folder = folder, seed = NULL))
  shard_fit(folder = folder)
  expect_silent(shard_fit(x = by_turns(within(large_panel, y[[9]] <- 0)), folder = folder))
})

test_that("combined draws that have not converged get a warning, which names the stuck shard", {
  local_run_warnings()
  real_result <- shard_result
  number <- 0
  local_replaced("shard_result", function(fit, ...) {
    if ((number <<- number + 1) == 2) fit$chains[[1]]$sigma <- 2 * fit$chains[[1]]$sigma
    real_result(fit, ...)
  })
  expect_warning(
    fit <- shard_fit(y ~ x | 1, draws = 300, guard = FALSE),
    "sigma.*shard\\s+2\\s.*larger\\s+`burn`",
    class = "vcbart_unconverged"
  )
  expect_match(vcbart_checks(fit)$advice[[1]], "in shard 2 ")
  expect_output(print(fit), "disagree\\s+in\\s+shard\\s+2")
})

test_that("progress is shown over the shards", {
  withr::local_options(cli.progress_handlers_only = "logger")
  log <- capture_output_lines(fit <- shard_fit(progress = TRUE))
  expect_length(grep("3/3 terminated", log), 2)
})

# Reads a file, but kills its own worker when it has done so `fatal` times.
dying_reader <- function(fatal) {
  reader <- function(path) {
    log <- paste0(path, ".log")
    cat("read\n", file = log, append = TRUE)
    if (endsWith(path, "2.csv") && length(readLines(log)) %in% fatal) {
      tools::pskill(Sys.getpid(), tools::SIGKILL)
    }
    utils::read.csv(path)
  }
  rlang::set_env(reader, list2env(list(fatal = fatal), parent = baseenv()))
}

test_that("workers give the same draws, though one of them is killed midway", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("future", "1.40.0")
  files <- local_files(by_turns())
  alone <- shard_fit(x = files, random = ~ 1 | id)
  local_plan(future::multisession, workers = 2)
  # future itself may warn of the loss.
  fit_with <- function(fatal) {
    shards <- vcbart_shards(files, read = dying_reader(fatal))
    suppressWarnings(quick_fit(data = shards, random = ~ 1 | id))
  }
  expect_message(fit <- fit_with(2), "tried again")
  expect_identical(fit$chains, alone$chains)
  expect_length(readLines(paste0(files[[2]], ".log")), 3)
  expect_refusal(suppressMessages(fit_with(4:5)), "worker died")
})

test_that("so do the jobs of a scheduler", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("future.batchtools")
  files <- local_files(by_turns(n = 2))
  alone <- shard_fit(x = files)
  withr::local_dir(withr::local_tempdir())
  local_plan(future.batchtools::batchtools_local)
  fit <- quietly(quick_fit(data = vcbart_shards(files, read = dying_reader(2))))
  expect_identical(fit$chains, alone$chains)
  expect_length(readLines(paste0(files[[2]], ".log")), 3)
})

cut_short <- function(path) writeBin(readBin(path, raw(), file.size(path) - 9), path)

test_that("damaged files are named, and their work is done again", {
  folder <- withr::local_tempdir()
  sorted <- function() shard_fit(x = large_panel, n = 3, folder = folder)
  fit <- sorted()
  damaged <- c(
    saved_files(folder, "dealt")[[2]], saved_files(folder, "model"),
    saved_files(folder, "fits")[[2]]
  )
  lapply(damaged, cut_short)
  said <- paste(capture_messages(again <- sorted()), collapse = "")
  expect_match(said, "1-2[.]rds.*guards[.]rds.*2[.]rds.*damaged.*2 of the 3")
  expect_identical(again$chains, fit$chains)
})

test_that("what a full disk cuts short is not kept", {
  path <- file.path(withr::local_tempdir(), "1.rds")
  on_full_disk <- rlang::set_env(save_whole, rlang::env(
    environment(save_whole),
    saveRDS = function(object, file, ...) {
      base::saveRDS(object, file, ...)
      cut_short(file)
    }
  ))
  expect_refusal(on_full_disk(panel, path), "disk is full")
  expect_length(list.files(dirname(path)), 0)
})

test_that("a shard that changes between two reads is named, and nothing of it is used again", {
  for (n in 2:3) {
    folder <- withr::local_tempdir()
    reads <- 0
    read <- function(k) {
      reads <<- reads + (k == 2)
      transform(by_turns()[[k]], y = y + (k == 2 && reads == 2))
    }
    fit_in <- function(folder) quietly(quick_fit(data = vcbart_shards(1:3, n, read, folder)))
    expect_refusal(fit_in(folder), "shard 2.*rows have changed")
    expect_identical(fit_in(folder)$chains, fit_in(NULL)$chains)
  }
})

test_that("forked fits have default folders of their own", {
  skip_on_os("windows")
  theirs <- parallel::mccollect(parallel::mcparallel(open_folder(list())))[[1]]
  expect_true(dir.exists(theirs) && theirs != open_folder(list()))
})
