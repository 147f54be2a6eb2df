# What the benchmarks share. Each is run as
#   Rscript <script> [--data=<folder>] [part ...]
# and prints tables in Markdown. Without a part, it runs them all. `--no-guards` makes
# `guard = FALSE` the default.

library(fastVCBART)

arguments <- commandArgs(trailingOnly = TRUE)
data_folder <- sub("^--data=", "", grep("^--data=", arguments, value = TRUE))

if ("--no-guards" %in% arguments) {
  formals(vcbart)$guard <- FALSE
  assignInNamespace("vcbart", vcbart, "fastVCBART")
}

#' The value of an option of the script
#' @param name,default Strings.
setting <- function(name, default) {
  start <- paste0("^--", name, "=")
  c(sub(start, "", grep(start, arguments, value = TRUE)), default)[[1]]
}

#' Run the parts that were asked for
#' @param parts Named list of functions that return a data frame, or `NULL` if they cannot run.
run_parts <- function(parts) {
  wanted <- grep("^--", arguments, value = TRUE, invert = TRUE)
  if (!all(wanted %in% names(parts))) stop("The parts are: ", toString(names(parts)), call. = FALSE)
  cat(R.version.string, "; fastVCBART ", format(packageVersion("fastVCBART")), "\n", sep = "")
  for (name in if (length(wanted)) wanted else names(parts)) {
    cat("\n## ", name, "\n", sep = "")
    table <- parts[[name]]()
    if (is.null(table)) next
    table[] <- lapply(table, function(x) if (is.double(x)) as.character(signif(x, 3)) else x)
    print(knitr::kable(table, "pipe", row.names = FALSE))
  }
}

#' Is a peer installed? Says so either way, once.
#' @param package String.
has_peer <- local({
  seen <- character()
  function(package) {
    found <- suppressMessages(requireNamespace(package, quietly = TRUE))
    state <- if (found) format(packageVersion(package)) else "is not installed, and is left out"
    if (!package %in% seen) cat("Peer:", package, state, "\n")
    seen <<- c(seen, package)
    found
  }
})

#' The Philadelphia data, or `NULL` with a message
read_philadelphia <- function() {
  files <- file.path(data_folder, c("philly_crime.csv", "philly_edges.csv"))
  if (length(files) != 2 || !all(file.exists(files))) {
    cat("Philadelphia is left out: give --data=<folder> with philly_crime.csv, philly_edges.csv.\n")
    return(NULL)
  }
  crime <- read.csv(files[1])
  crime$time <- as.vector(scale(crime$year))
  list(crime = crime, edges = read.csv(files[2]))
}

#' One row of a table for each case
#' @param cases Data frame of settings.
#' @param measure Function of those settings that returns a named vector.
for_cases <- function(cases, measure) {
  cbind(cases, do.call(rbind, do.call(Map, c(list(measure), cases))))
}

#' The mean of a measurement over data sets, each with its own seed
#' @param count Integer: the number of data sets.
#' @param measure Function without arguments that returns a named vector, or a matrix.
over_data_sets <- function(count, measure) {
  results <- lapply(seq_len(count), function(seed) {
    set.seed(seed)
    measure()
  })
  Reduce(`+`, results) / count
}

#' A matrix with row names as a table
#' @param values Numeric matrix.
by_row <- function(values) data.frame(case = rownames(values), values, check.names = FALSE)

#' The root mean square of a difference
#' @param a,b Numeric vectors.
rmse <- function(a, b) sqrt(mean((a - b)^2))

#' The columns whose names are a letter and a number
#' @param data Data frame.
#' @param letter String.
numbered <- function(data, letter) as.matrix(data[grep(paste0("^", letter, "[0-9]"), names(data))])

#' The covariates and the modifiers together
#' @inheritParams numbered
predictors <- function(data) cbind(numbered(data, "x"), numbered(data, "z"))

#' mgcv's additive varying coefficients, which are told the five modifiers that matter
#' @inheritParams numbered
fit_additive <- function(data) {
  by <- rep(c("", paste0(", by = x", 1:5)), each = 5)
  mgcv::bam(reformulate(paste0("s(z", 1:5, by, ", bs = 'cr')"), "y"), data = data, discrete = TRUE)
}

#' Give a simulated panel other coefficients, and new independent errors
#' @inheritParams numbered
#' @param beta Function of the data that returns the coefficients, the intercept first.
#' @param errors Function of the data that returns the errors.
with_truth <- function(data, beta = function(data) data$beta,
                       errors = function(data) rnorm(nrow(data))) {
  data$beta <- beta(data)
  data$y <- rowSums(cbind(1, numbered(data, "x")) * data$beta) + errors(data)
  data
}

#' The formula of y on the x columns, with the z columns as modifiers
#' @inheritParams numbered
panel_formula <- function(data) {
  sides <- vapply(c("x", "z"), function(k) paste(colnames(numbered(data, k)), collapse = "+"), "")
  as.formula(paste("y ~", sides[1], "|", sides[2]))
}

#' Fit that formula, with independent errors
#' @inheritParams numbered
#' @param ... Passed to `vcbart()`.
fit_panel <- function(data, ...) vcbart(panel_formula(data), data, ...)

#' The same with the paper's prior, and a run that never lengthens
#' @inheritParams fit_panel
#' @param splits,shrink String and logical, for `vcbart_prior()`.
#' @param thin Integer.
fit_paper <- function(data, ..., splits = "hard", shrink = FALSE, thin = 1) {
  prior <- vcbart_prior(splits = splits, shrink = shrink, adaptive = FALSE)
  fit_panel(data, ..., prior = prior, thin = thin)
}

#' The F1 score of a selection
#' @param selected,truth Logical vectors.
f1_score <- function(selected, truth) 2 * sum(selected & truth) / (sum(selected) + sum(truth))

#' The error, coverage and width of estimates of the coefficients
#' @param estimate,lower,upper,truth Numeric vectors or matrices.
score_estimates <- function(estimate, lower, upper, truth) {
  c(
    MSE = mean((estimate - truth)^2), coverage = mean(lower <= truth & truth <= upper),
    width = mean(upper - lower)
  )
}

#' The same for a fit, at test rows
#' @param fit Object from `vcbart()`.
#' @param test Data frame with the true coefficients in `beta`.
#' @param columns Integer vector: the coefficients that count.
score_fit <- function(fit, test, columns = seq_len(ncol(test$beta))) {
  summary <- summarize_beta(coef_draws(fit, test)[, , columns, drop = FALSE])
  score_estimates(summary[, "MEAN", ], summary[, "L95", ], summary[, "U95", ], test$beta[, columns])
}
