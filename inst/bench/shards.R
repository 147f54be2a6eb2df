# Fits in shards, beside one fit to all the rows. `--sets=<number>` changes the number of data sets.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
source(file.path(here, "common-designs.R"))

sets <- as.integer(setting("sets", 5))

# The modest design, with a sixth coefficient that steps by 0.08.
designs$weak <- small_design(5, 5, function(d) {
  cbind(designs$modest$beta(d), 0.08 * (d$z2 > 0.5))
}, c(designs$modest$uses, 2))

# A binary outcome has coefficients of the same size, in sds of its latent errors.
logit_sd <- pi / sqrt(3)

#' Rows of a design, and the arguments that fit them
#' @param design String: a name of `designs`.
#' @param rows Integer.
#' @param kind String: `"plain"`, `"sorted"` by a modifier, with `"subjects"`, or `"binary"`.
draw_case <- function(design, rows, kind) {
  data <- designs[[design]]$draw(rows)
  data <- data[grep("^([xz][0-9]+|y|beta)$", names(data))]
  data$id <- (seq_len(rows) + 3) %/% 4
  linear <- rowSums(cbind(1, numbered(data, "x")) * data$beta)
  if (kind == "subjects") data$y <- data$y + rnorm(rows / 4, 0, 0.7)[data$id]
  if (kind == "binary") data$y <- rbinom(rows, 1, plogis(logit_sd * linear))
  if (kind == "sorted") data <- data[order(data$z1), ]
  list(data = data, arguments = list(
    family = if (kind == "binary") binomial() else gaussian(),
    random = if (kind == "subjects") ~ 1 | id
  ))
}

#' Two chains of 300 + 400 sweeps
#' @param case List from `draw_case()`.
#' @param shards Integer: into how many runs of rows it is cut. With 1 it is fitted as a whole.
fit_case <- function(case, shards) {
  data <- case$data[names(case$data) != "beta"]
  formula <- panel_formula(data)
  if (shards > 1) data <- vcbart_shards(split(data, cut(seq_len(nrow(data)), shards)))
  call <- c(list(formula, data, chains = 2, burn = 300, draws = 400, cores = 2), case$arguments)
  suppressMessages(suppressWarnings(do.call(vcbart, call)))
}

#' A fit's errors at new rows, and its verdicts
#' @inheritParams score_fit
#' @inheritParams draw_case
score_case <- function(fit, test, design) {
  if (family(fit)$link == "logit") test$beta <- logit_sd * test$beta
  varies <- coef_variation(fit)$varies
  last <- length(varies)
  c(
    score_fit(fit, test)[c("MSE", "coverage")],
    `coverage, last` = score_fit(fit, test, last)[["coverage"]], `last varies` = varies[[last]],
    `constants vary` = mean(varies[lengths(designs[[design]]$uses) == 0])
  )
}

#' A part with 40,000 rows in 8 shards
#' @inheritParams draw_case
accuracy <- function(kind, design = c("weak", "paper")) {
  function() {
    for_cases(data.frame(design), function(design) {
      scores <- over_data_sets(sets, function() {
        case <- draw_case(design, 40000, kind)
        test <- designs[[design]]$draw(300)
        sapply(c(8, 1), function(shards) score_case(fit_case(case, shards), test, design))
      })
      ratio <- scores[[1, 1]] / scores[[1, 2]]
      c(scores[, 1], `MSE, ratio` = ratio, `one fit covers` = scores[[2, 2]])
    })
  }
}

#' A part with 160,000 rows in 32 shards
#' @inheritParams draw_case
many <- function(kind) {
  function() {
    by_row(rbind(weak = over_data_sets(sets, function() {
      score_case(fit_case(draw_case("weak", 160000, kind), 32), designs$weak$draw(300), "weak")
    })))
  }
}

# Default calls.
wages <- function() {
  data <- real_data("CPS1988", "AER")
  averages <- lapply(list(vcbart_shards(data, 4), data), function(data) {
    coef_average(vcbart(problems$`AER::CPS1988`$formula, data, seed = 1))
  })
  data.frame(
    term = averages[[2]]$term, `sd, ratio` = averages[[1]]$std.error / averages[[2]]$std.error,
    `gap, in sds` = (averages[[1]]$estimate - averages[[2]]$estimate) / averages[[2]]$std.error,
    check.names = FALSE
  )
}

#' Files of the weak design
#' @param count,rows Integers: the files, and the rows in each.
write_files <- function(count, rows) {
  vapply(seq_len(count), function(k) {
    path <- tempfile(fileext = ".rds")
    data <- withr::with_seed(k, designs$weak$draw(rows))
    saveRDS(data[names(data) != "beta"], path, compress = FALSE)
    path
  }, "")
}

#' A fit to such files
#' @param files Character vector.
#' @param ... Passed to `vcbart()`.
fit_files <- function(files, ...) {
  formula <- y ~ x1 + x2 + x3 + x4 + x5 | z1 + z2 + z3 + z4 + z5
  suppressMessages(suppressWarnings(vcbart(formula, vcbart_shards(files), seed = 1, ...)))
}

# In one process, with two chains of 50 + 50 sweeps. Run this part on its own, on Linux.
large <- function() {
  files <- write_files(100, 1e5)
  for_cases(data.frame(shards = c(10L, 100L)), function(shards) {
    time <- seconds(fit <- fit_files(files[1:shards], chains = 2, burn = 50, draws = 50, cores = 2))
    peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
    c(
      seconds = time, `peak, MB` = as.double(gsub("\\D", "", peak)) / 1000,
      `fit, MB` = length(serialize(fit, NULL)) / 1e6, draws = glance(fit)$draws
    )
  })
}

# Default calls on 16 files of 5,000 rows, with one thread each.
workers <- function() {
  files <- write_files(16, 5000)
  table <- for_cases(data.frame(workers = 1:2), function(workers) {
    future::plan(future::multisession, workers = I(workers))
    on.exit(future::plan(future::sequential))
    c(seconds = seconds(fit_files(files, cores = 1)))
  })
  cbind(table, `times as fast` = table$seconds[[1]] / table$seconds)
}

kinds <- c("plain", "sorted", "subjects", "binary")
run_parts(c(
  setNames(Map(accuracy, kinds, list(c("weak", "paper"), "weak", "weak", "weak")), kinds),
  setNames(lapply(kinds, many), paste0("many_", kinds)),
  list(wages = wages, large = large, workers = workers)
))
