# The guards: what they do, what they cost where they are not needed, and real data. `robust.R`
# springs their traps. Rates come from `--tries=<n>` tries (100), each of two chains of 400 + 400
# sweeps. `--from=<n>` is the first seed, and `--only=<pattern>` picks cases by name.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-designs.R"))
source(file.path(here, "common-traps.R"))

seeds <- as.integer(setting("from", 1)) - 1L + seq_len(as.integer(setting("tries", 100)))

#' A short fit, in silence. Its `doubted` says whether it warned of a check of the model
#' @param arguments List of arguments of `vcbart()`.
#' @param ... More of them.
short_fit <- function(arguments, ...) {
  arguments <- c(arguments, list(..., chains = 2, burn = 400, draws = 400, cores = 1))
  doubted <- FALSE
  fit <- suppressMessages(suppressWarnings(withCallingHandlers(
    do.call(vcbart, arguments), vcbart_doubt = function(warning) doubted <<- TRUE
  )))
  replace(fit, "doubted", doubted)
}

#' A table of the mean of a measurement in each case
#' @param cases Named list.
#' @param measure Function of a case that returns a named vector.
#' @param tries Integer vector of seeds.
rates <- function(cases, measure, tries = seeds) {
  cases <- cases[grep(setting("only", ""), names(cases))]
  by_row(do.call(rbind, lapply(cases, function(case) {
    results <- parallel::mclapply(tries, function(seed) {
      set.seed(seed)
      measure(case)
    }, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
    rowMeans(do.call(cbind, results))
  })))
}

#' The checks of the model, and not of the chains, that put a fit's coefficients in doubt
#' @param checks Data frame from `vcbart_checks()`.
doubts <- function(checks) {
  checks[!checks$ok & checks$affects == "coefficients" & checks$check != "convergence", ]
}

#' A part that springs some traps
#' @param cases Named list of traps.
#' @param ... Passed to `vcbart()`.
springing <- function(cases, ...) {
  function() {
    rates(cases, function(trap) {
      try <- trap()
      fit <- short_fit(try$arguments, ...)
      overview <- summary(fit)
      x <- overview$coefficients[2, ]
      c(
        varies = overview$variation$varies[[2]],
        covers = x$conf.low < try$truth && try$truth < x$conf.high, `a check speaks` = fit$doubted,
        `bias, in sds` = (x$estimate - try$truth) / x$std.error
      )
    })
  }
}

#' A trap in which the effect does step, by five standard errors, at the median of `z1`
#' @param trap Function.
#' @param error Function of the data and of the step's column: the standard error of that step.
with_step <- function(trap, error) {
  function() {
    try <- trap()
    data <- try$arguments[[2]]
    data$step <- (data$x - mean(data$x)) * (data$z1 > median(data$z1))
    try$arguments[[2]]$y <- data$y + 5 * error(data) * data$step
    replace(try, "truth", NA)
  }
}

step_error <- function(model) coef(summary(model))["step", 2]
steps <- list(
  bends = with_step(curved("houses"), function(data) {
    step_error(lm(y ~ x + log(x) + step + I(z1 > median(z1)), data))
  }),
  variance = with_step(noisy_treated("wages"), function(data) {
    model <- y ~ x + w + rank(z1) + step + I(z1 > median(z1))
    step_error(lm(model, data, weights = 1 / (1 + 2 * data$x)^2))
  }),
  between = with_step(between("men", 8), function(data) {
    step_error(lm(y ~ x + step + I(z1 > median(z1)) + factor(id), data))
  })
)

#' Rows in clusters that the formula leaves out, beside ten columns that only look like ids
#' @param sd Number: that of the clusters' effects, in error sds.
#' @param shared Logical: are the treatment and one modifier the same throughout a cluster?
clustered <- function(sd, shared) {
  function() {
    data <- people$wages(1000)[c("w", "z1")]
    data$cluster <- sample(50, 1000, TRUE)
    data$x <- if (shared) rbinom(50, 1, 0.5)[data$cluster] else rbinom(1000, 1, 0.5)
    if (shared) data$w <- runif(50, 0, 40)[data$cluster]
    data$y <- rnorm(1000, 0.3 * data$x + data$w / 30 + rnorm(50, 0, sd)[data$cluster])
    for (groups in c(10, 15, 20, 30, 50, 75, 100, 200, 300, 500)) {
      data[[paste0("id", groups)]] <- sample(groups, 1000, TRUE)
    }
    list(y ~ x | w + z1, data)
  }
}

clusters <- function() {
  cases <- list(
    `sd 0.5` = clustered(0.5, FALSE),
    `sd 0.5, with a modifier of the cluster` = clustered(0.5, TRUE),
    `no clusters` = clustered(0, FALSE), `no clusters, with such a modifier` = clustered(0, TRUE)
  )
  rates(cases, function(case) {
    failed <- short_fit(case())$clusters
    failed <- failed$term[!failed$ok]
    c(`the check speaks` = length(failed) > 0, `it names the cluster` = "cluster" %in% failed[1])
  })
}

star <- function() {
  problem <- crossed$`mlmRev::star`
  fit <- suppressWarnings(vcbart(
    problem$formula, problem$data(), random = ~ (1 | id) + (1 | sch), effort = 0, seed = 1
  ))
  fit$clusters[-1]
}

#' The held-out squared error on new groups, with the guards and without
#' @inheritParams short_fit
#' @param group Vector: each row's group.
new_group_losses <- function(arguments, group) {
  data <- arguments[[2]]
  held_out <- group %in% sample(unique(group), length(unique(group)) %/% 3)
  arguments[[2]] <- data[!held_out, ]
  y <- eval(arguments[[1]][[2]], data)[held_out]
  vapply(c(guarded = TRUE, unguarded = FALSE), function(guard) {
    rmse(predict(short_fit(arguments, guard = guard), data[held_out, ]), y)^2
  }, 0)
}

new_groups <- function() {
  real <- function(formula, name, package, random) {
    function() list(arguments = list(formula, real_data(name, package), random = random))
  }
  cases <- list(
    `between, 8 standard errors` = between("men", 8), `no confounding` = between("men", 0),
    `plm::Males` = real(wage ~ union + married + school | exper, "Males", "plm", ~ 1 | nr),
    `AER::Fatalities` = real(
      I(1e4 * fatal / pop) ~ beertax + unemp | year, "Fatalities", "AER", ~ 1 | state
    ),
    `mlmRev::Exam` = real(normexam ~ standLRT + schgend | sex, "Exam", "mlmRev", ~ 1 | school)
  )
  table <- rates(cases, function(case) {
    arguments <- case()$arguments
    new_group_losses(arguments, arguments[[2]][[all.vars(arguments$random)]])
  }, utils::head(seeds, 12))
  cbind(table, ratio = table$guarded / table$unguarded)
}

# How often a guard is active on the designs that need none.
idle <- function() {
  rates(designs, function(design) {
    data <- design$draw(500)
    fit <- suppressWarnings(fit_panel(data, chains = 2, burn = 400, draws = 400, cores = 1))
    c(`a guard is active` = any(vcbart_guards(fit)$active))
  })
}

# Whole calls of 4 chains of 1,000 + 1,000 sweeps, one after another, on 1,000 rows.
cost <- function() {
  by_row(t(sapply(designs, function(design) {
    totals <- over_data_sets(6, function() {
      train <- design$draw(1000)
      test <- design$draw(200)
      sapply(c(TRUE, FALSE), function(guard) {
        time <- system.time(fit <- suppressWarnings(fit_panel(train, effort = 0, guard = guard)))
        c(MSE = rmse(coef(fit, test), test$beta)^2, seconds = time[["elapsed"]])
      })
    })
    c(totals[, 1], setNames(totals[, 1] / totals[, 2], c("MSE, ratio", "seconds, ratio")))
  })))
}

# Sigma over that of the true linear model, on 15 rows with three modifiers that do nothing.
few_rows <- function() {
  rates(list(guarded = TRUE, unguarded = FALSE), function(guard) {
    data <- data.frame(x = rnorm(15), z = matrix(runif(45), 15))
    data$y <- rnorm(15, data$x)
    ratio <- sigma(short_fit(list(y ~ x | ., data), guard = guard)) / sigma(lm(y ~ x, data))
    c(ratio = ratio, `below 0.75` = ratio < 0.75, `below 0.6` = ratio < 0.6)
  })
}

# Wages in dollars, of which a treatment adds a fifth. Errors are shares of the true values.
skew <- function() {
  mean_wage <- mean(real_data("CPS1988", "AER")$wage)
  rates(list(guarded = TRUE, unguarded = FALSE), function(guard) {
    data <- people$wages(1000)
    data$x <- rbinom(1000, 1, 0.5)
    data$y <- data$real * (1 + data$x / 5)
    fit <- short_fit(list(y ~ x | w + z1 + z2, data[-4]), guard = guard)
    x <- coef_average(fit)[2, ]
    truth <- mean_wage / 5
    c(
      `error of the mean` = mean(fitted(fit)) / mean(data$y) - 1,
      `error of the effect` = x$estimate / truth - 1,
      covers = x$conf.low < truth && truth < x$conf.high
    )
  })
}

# Default calls.
real <- function() {
  do.call(rbind, Map(function(problem, name) {
    data <- problem$data()
    fit <- suppressWarnings(vcbart(problem$formula, data, family = problem$family, seed = 1))
    guards <- vcbart_guards(fit)
    checks <- vcbart_checks(fit)
    data.frame(
      data = name, active = toString(unique(guards$guard[guards$active])),
      doubts = toString(paste(doubts(checks)$check, doubts(checks)$term)),
      converged = all(checks$ok[checks$check == "convergence"])
    )
  }, cross_sections, names(cross_sections)))
}

sizes <- c(0, 1, 2, 4)
confounded <- setNames(Map(between, "men", sizes), paste(sizes, "standard errors"))

run_parts(list(
  confounding = springing(confounded), steps = springing(steps),
  unguarded = springing(traps[c(TRUE, FALSE)], guard = FALSE), clusters = clusters, star = star,
  new_groups = new_groups, idle = idle, cost = cost, few_rows = few_rows, skew = skew, real = real
))
