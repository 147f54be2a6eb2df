# Effective draws on the paper's simulation, from 4 chains of 1,000 + 1,000 sweeps on one thread.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))

#' Mixing on one data set. The ESS is the median over the coefficients at 100 test rows.
#' @param fit Function: a package's `VCBART_ind()`.
#' @param ... Passed to it.
measure_mixing <- function(fit, ...) {
  train <- panel_arguments(simulate_vcbart(250))
  test <- panel_arguments(simulate_vcbart(25))
  arguments <- c(train, list(X_test = test$X_train, Z_cont_test = test$Z_cont_train, ...))
  time <- seconds(chains <- replicate(4, do.call(fit, arguments), simplify = FALSE))
  sigma <- sapply(chains, function(chain) utils::tail(as.vector(chain$sigma), 1000))
  beta <- simplify2array(lapply(chains, function(chain) matrix(chain$betahat.test, 1000)))
  ess <- median(apply(beta, 2, posterior::ess_bulk))
  c(`R-hat of sigma` = posterior::rhat(sigma), ESS = ess, seconds = time, `ESS / s` = ess / time)
}

#' Medians over data sets
#' @param count Integer.
#' @param ... Passed to `measure_mixing()`.
median_mixing <- function(count, ...) {
  measure <- function(seed) withr::with_seed(seed, measure_mixing(...))
  apply(sapply(seq_len(count), measure), 1, median)
}

moves <- function() {
  for_cases(data.frame(moves = c("grow_prune", "all")), function(moves) {
    median_mixing(25, VCBART_ind, moves = moves)[1:2]
  })
}

peer <- function() {
  if (!has_peer("VCBART")) {
    return(NULL)
  }
  rows <- rbind(
    VCBART = median_mixing(3, VCBART::VCBART_ind), fastVCBART = median_mixing(3, VCBART_ind)
  )
  by_row(cbind(rows, ratio = rows[, "ESS / s"] / rows[1, "ESS / s"]))
}

run_parts(list(moves = moves, peer = peer))
