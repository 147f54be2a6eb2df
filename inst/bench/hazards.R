# Hazard models: beside coxph(), in simulations on real covariates, and against rivals on real data.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
for (part in c("", "-tries")) source(file.path(here, paste0("common", part, ".R")))
library(survival)

hazard_fit <- function(...) suppressWarnings(vcbart(..., family = "hazard"))

#' Some cases, or those of them that `--cases=<names>` lists
#' @param cases Named list.
chosen <- function(cases) {
  cases[strsplit(setting("cases", paste(names(cases), collapse = ",")), ",")[[1]]]
}

#' How far the slopes of a fit are from those of a Cox model
#' @param fit Object from `vcbart()`.
#' @param peer Object from `coxph()`.
beside_cox <- function(fit, peer) {
  ours <- coef_average(fit)[-1, ]
  errors <- sqrt(diag(peer$var))[seq_len(nrow(ours))]
  c(
    `largest gap, in SE` = max(abs(ours$estimate - coef(peer)[ours$term]) / errors),
    `least sd / SE` = min(ours$std.error / errors), most = max(ours$std.error / errors)
  )
}

# Constant slopes, in default calls and without guards. `rounded` has whole months, and so many
# ties.
classical <- function() {
  rounded <- replace(survival::veteran, "time", ceiling(survival::veteran$time / 30))
  models <- list(
    lung = list("Surv(time, status) ~ age + sex + ph.ecog", survival::lung),
    veteran = list("Surv(time, status) ~ trt + karno + celltype", survival::veteran),
    rounded = list("Surv(time, status) ~ trt + karno + celltype", rounded),
    heart = list("Surv(start, stop, event) ~ age + year + surgery + transplant", survival::heart),
    kidney = list("Surv(time, status) ~ age + sex", survival::kidney)
  )
  cases <- expand.grid(guard = c(TRUE, FALSE), data = names(models), stringsAsFactors = FALSE)
  for_cases(cases, function(guard, data) {
    own <- models[[data]]
    frail <- data == "kidney"
    fit <- hazard_fit(paste(own[[1]], "| 1"), own[[2]],
      subject = if (data == "heart") "id", random = if (frail) ~ 1 | id, guard = guard, seed = 1
    )
    formula <- as.formula(paste(own[[1]], if (frail) "+ frailty.gaussian(id)"))
    beside_cox(fit, coxph(formula, own[[2]]))
  })
}

# The curve of `karno`, averaged over age, at the times of the events. The band is the one that
# cox.zph() plots: a natural spline with 4 degrees of freedom, and two standard errors.
veteran_curve <- function() {
  fit <- hazard_fit(Surv(time, status) ~ trt + karno | time + age, survival::veteran, seed = 1)
  test <- cox.zph(coxph(Surv(time, status) ~ trt + karno + age, survival::veteran))
  grid <- seq(min(test$x), max(test$x), length.out = 40)
  basis <- splines::ns(c(grid, test$x), df = 4, intercept = TRUE)[-(1:40), ]
  band <- lm(y ~ 0 + basis, list(y = test$y[, "karno"], basis = basis))
  curve <- split(coef_partial(fit, "time", at = list(time = test$time)), ~term)$karno
  away <- abs(curve$estimate[match(test$time, curve$time)] - fitted(band)) /
    sqrt(test$var[2, 2] * hatvalues(band))
  selection <- split(modifier_selection(fit), ~term)$karno
  data.frame(
    varies = coef_variation(fit)$probability[[3]], `with time` = selection$probability[[1]],
    `inside the band` = mean(away < 2), `largest gap, in SE` = max(away), check.names = FALSE
  )
}

#' The women of `gbsg`, with times from a Weibull baseline. About 45% have an event
#' @param effect Function of the time in years: the log hazard ratio of `hormon`.
draw_women <- function(effect) {
  data <- survival::gbsg[c("hormon", "nodes", "size", "age")]
  data$nodes <- log(data$nodes)
  grid <- seq(0, 7, by = 0.005)
  baseline <- diff(0.07 * grid^1.3)
  risk <- exp(0.5 * (data$nodes - 1) + 0.01 * (data$size - 30) + 0.01 * (data$age - 50))
  needed <- rexp(nrow(data)) / risk
  times <- sapply(0:1, function(treated) {
    approx(c(0, cumsum(baseline * exp(treated * effect(grid[-1])))), grid, needed, yright = 8)$y
  })[cbind(seq_along(needed), data$hormon + 1)]
  censored <- runif(nrow(data), 3, 7)
  cbind(data, time = pmin(times, censored), status = times < censored)
}

# The size of the one that fades gives cox.zph() a power of 0.80, in 500 other tries.
effects <- list(proportional = function(time) 0 * time - 0.4, fading = function(time) {
  -2 * exp(-time / 1.5)
})

# The curve is judged at nine deciles of the times of events, for the women of those events.
simulated <- function() {
  formula <- Surv(time, status) ~ hormon + nodes + size | time + age
  by_row(t(sapply(chosen(effects), function(effect) {
    over_samples(100, function() {
      data <- draw_women(effect)
      fit <- short_fit(formula, data, family = "hazard")
      events <- data[data$status, ]
      at <- events[order(events$time)[1:9 / 10 * nrow(events)], ]
      test <- cox.zph(coxph(Surv(time, status) ~ hormon + nodes + size + age, data))
      varies <- coef_variation(fit)
      c(
        `cox.zph rejects` = test$table["hormon", "p"] < 0.05, `called varying` = varies$varies[[2]],
        `the other two` = mean(varies$varies[3:4]),
        coverage = mean(covers(split(tidy(fit, at), ~term)$hormon, effect(at$time))),
        `a check speaks` = any(grepl("linearity|clusters", varies$doubt))
      )
    })
  })))
}

# The check of a model that keeps the ratios constant.
check <- function() {
  by_row(t(sapply(effects, function(effect) {
    over_samples(100, function() {
      formula <- Surv(time, status) ~ hormon + nodes + size + age | 1
      checks <- vcbart_checks(short_fit(formula, draw_women(effect), family = "hazard"))
      failed <- checks$check[!checks$ok]
      failed <- setdiff(failed, "convergence")
      c(`it speaks` = "proportional" %in% failed, `another does` = any(failed != "proportional"))
    })
  })))
}

#' Complete rows of some data, with `time` and `status`
#' @param data Data frame.
#' @param time,status Vectors.
#' @param covariates Character vector. `age` is the modifier.
cohort <- function(data, time, status, covariates) {
  na.omit(cbind(data[c(covariates, "age")], time = pmax(time, 0.5), status = as.integer(status)))
}

cohorts <- list(
  gbsg = with(survival::gbsg, cohort(
    survival::gbsg, rfstime, status, c("hormon", "meno", "size", "grade", "nodes", "pgr", "er")
  )),
  pbc = with(survival::pbc, cohort(
    survival::pbc, time, status == 2, c("edema", "bili", "albumin", "protime", "sex")
  )),
  flchain = with(survival::flchain, cohort(
    survival::flchain, futime, death, c("sex", "kappa", "lambda", "mgus")
  )),
  veteran = with(survival::veteran, cohort(
    survival::veteran, time, status, c("trt", "celltype", "karno", "diagtime", "prior")
  ))
)

#' A Poisson model of mgcv on rows that are split at 20 quantiles of the events
#' @param timed Logical: may each effect change with time? It has a smooth of its own in any case.
split_rival <- function(timed) {
  function(train, test, times) {
    ends <- unique(quantile(train$time[train$status == 1], 1:20 / 20, names = FALSE))
    split <- survSplit(Surv(time, status) ~ ., train, cut = head(ends, -1), episode = "piece")
    names <- setdiff(names(train), c("time", "status"))
    smooth <- vapply(train[names], function(values) length(unique(values)) >= 10, NA)
    slopes <- names[vapply(train[names], is.numeric, NA) & timed]
    terms <- c(
      "s(piece)", names[!smooth], sprintf("s(%s, k = 6)", names[smooth]),
      sprintf("ti(piece, by = %s, k = 4, bs = 'cs')", slopes), "offset(log(time - tstart))"
    )
    fit <- mgcv::bam(reformulate(terms, "status"), poisson(), split, discrete = TRUE)
    rates <- sapply(seq_along(ends), function(piece) {
      predict(fit, cbind(test[names], piece, time = 1, tstart = 0), "response")
    })
    starts <- c(0, head(ends, -1))
    exp(-rates %*% sapply(times, function(time) pmax(pmin(time, c(starts[-1], Inf)) - starts, 0)))
  }
}

# Each gives the survival of the test rows, as rows x times.
survival_rivals <- list(
  coxph = function(train, test, times) {
    curves <- survfit(coxph(Surv(time, status) ~ ., train, model = TRUE), test, se.fit = FALSE)
    t(summary(curves, times, extend = TRUE)$surv)
  },
  mgcv = split_rival(FALSE), `mgcv, in time` = split_rival(TRUE),
  ranger = function(train, test, times) {
    # Times are rounded up to 200 values, those that are asked for among them, to save memory.
    grid <- sort(unique(c(times, quantile(train$time, 1:170 / 170))))
    train$time <- grid[findInterval(train$time, grid, left.open = TRUE) + 1]
    curves <- predict(ranger::ranger(Surv(time, status) ~ ., train, verbose = FALSE), test)
    cbind(1, curves$survival)[, findInterval(times, curves$unique.death.times) + 1]
  }
)

#' The Brier score, weighted for censoring, and averaged over some times
#' @param survival Double matrix, rows x times.
#' @param data Data frame from `cohort()`.
#' @param times Double vector.
brier_score <- function(survival, data, times) {
  curve <- survfit(Surv(time, 1 - status) ~ 1, data)
  uncensored <- stepfun(curve$time, c(1, curve$surv))
  alive <- outer(data$time, times, `>`)
  weights <- t(t(alive) / uncensored(times)) + (!alive) * data$status / uncensored(data$time - 1e-6)
  mean(weights * (alive - survival)^2)
}

# Five folds, and 30 even times up to the 90th percentile of the events. Ours are default calls.
held_out <- function() {
  for (peer in c("mgcv", "ranger")) stopifnot(has_peer(peer))
  scores <- t(sapply(chosen(cohorts), function(data) {
    times <- quantile(data$time[data$status == 1], 0.9, names = FALSE) * 1:30 / 30
    set.seed(7)
    fold <- sample(rep_len(1:5, nrow(data)))
    loss <- function(method) {
      parts <- lapply(1:5, function(k) method(data[fold != k, ], data[fold == k, ], times))
      brier_score(do.call(rbind, parts)[order(order(fold)), ], data, times)
    }
    warned <- character()
    covariates <- paste(setdiff(names(data), c("time", "status", "age")), collapse = " + ")
    ours <- loss(function(train, test, times) {
      suppressWarnings(predict(withCallingHandlers(
        vcbart(paste("Surv(time, status) ~", covariates, "| time + age"), train,
          family = "hazard", seed = 1
        ),
        warning = function(warning) warned <<- c(warned, class(warning))
      ), test, times = times))
    })
    theirs <- suppressWarnings(sapply(survival_rivals, loss))
    c(
      1000 * c(theirs, ours = ours), `score, %` = 100 * ours / min(theirs),
      unconverged = sum(warned == "vcbart_unconverged"), doubted = sum(warned == "vcbart_doubt")
    )
  }))
  means <- ifelse(colnames(scores) == "score, %", exp(colMeans(log(scores))), NA)
  by_row(rbind(scores, `geometric mean` = means))
}

# How far curves move with twice the pieces, and with another seed, in posterior sds. They are taken
# at the twentieths of the events. The runs are long, to keep their own error small.
pieces <- function() {
  formulas <- c(
    veteran = "Surv(time, status) ~ trt + karno | time + age",
    gbsg = "Surv(time, status) ~ hormon + grade + log(nodes) | time + age"
  )
  cases <- data.frame(data = rep(names(formulas), each = 2), pieces = c(96, 48, 48, 24))
  cases <- cases[cases$data %in% names(chosen(formulas)), ]
  curves <- function(data, pieces, seed) {
    rows <- cohorts[[data]]
    fit <- hazard_fit(formulas[[data]], rows,
      burn = 2000, draws = 1000, thin = 30, seed = seed, prior = vcbart_prior(pieces = pieces)
    )
    events <- rows[rows$status == 1, ]
    at <- events[order(events$time)[1:19 / 20 * nrow(events)], ]
    survival <- predict(fit, at, times = at$time[c(5, 10, 15)], interval = "credible")
    rbind(tidy(fit, at)[c("term", "estimate", "std.error")], data.frame(
      term = "survival", estimate = c(survival[, , 1]),
      std.error = c(survival[, , 3] - survival[, , 2]) / 3.92
    ))
  }
  usual <- sapply(unique(cases$data), curves, NULL, 1, simplify = FALSE)
  for_cases(cases, function(data, pieces) {
    first <- usual[[data]]
    moves <- abs(curves(data, pieces, 2)$estimate - first$estimate) / first$std.error
    part <- factor((first$term == "survival") + 2 * (first$term == "(Intercept)"))
    levels(part) <- c("ratios", "survival", "baseline")
    c(mean = tapply(moves, part, mean), largest = tapply(moves, part, max))
  })
}

# Whole calls as long as the shortest default run, each in a process of its own. The peak of memory
# needs Linux.
size <- function() {
  for_cases(data.frame(people = c(25000, 50000, 100000)), function(people) {
    parallel::mccollect(parallel::mcparallel({
      set.seed(1)
      data <- do.call(rbind, replicate(people %/% 686 + 1, draw_women(effects$fading), FALSE))
      data <- data[seq_len(people), ]
      seconds <- system.time(fit <- hazard_fit(
        Surv(time, status) ~ hormon + nodes + size | time + age, data, burn = 333
      ))[["elapsed"]]
      ess <- min(summary(fit)$coefficients$ess_bulk)
      peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
      c(seconds = seconds, MB = as.double(gsub("\\D", "", peak)) / 1024, `least ESS` = ess)
    }))[[1]]
  })
}

# Case-cohort samples of `nwtco`: all relapses, and a tenth of the other children.
weighted <- function() {
  stopifnot(has_peer("survey"))
  children <- survival::nwtco
  formula <- Surv(edrel, rel) ~ histol + stage + age
  whole <- coef(coxph(formula, children))
  by_row(rbind(`case-cohort` = over_samples(50, function() {
    data <- children[sample(nrow(children), replace = TRUE), ]
    data$weight <- ifelse(data$rel == 1, 1, 10)
    data <- data[runif(nrow(data)) < 1 / data$weight, ]
    design <- survey::svydesign(~1, weights = ~weight, data = data)
    fit <- short_fit(paste(deparse1(formula), "| 1"), design, family = "hazard", guard = FALSE)
    c(
      beside_cox(fit, survey::svycoxph(formula, design)),
      coverage = mean(covers(coef_average(fit)[-1, ], whole))
    )
  })))
}

run_parts(list(
  classical = classical, veteran = veteran_curve, simulated = simulated, check = check,
  held_out = held_out, pieces = pieces, size = size, weighted = weighted
))
