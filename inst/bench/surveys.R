# Sampling weights, survey designs and imputed data.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
source(file.path(here, "common-tries.R"))
suppressPackageStartupMessages(library(survey))
api <- new.env()
data("api", envir = api)

#' How a fit's average effects differ from some classical estimates
#' @param fit Object from `vcbart()`.
#' @param estimates,errors Numeric vectors.
#' @param terms Integer vector: the effects that they are of.
beside <- function(fit, estimates, errors, terms = seq_along(estimates)) {
  average <- coef_average(fit)[terms, ]
  ratios <- range(average$std.error / errors)
  c(
    `largest gap, in SE` = max(abs(average$estimate - estimates) / errors),
    `least sd / SE` = ratios[[1]], `most sd / SE` = ratios[[2]]
  )
}

# Default calls.
constant <- function() {
  clustered <- svydesign(~dnum, weights = ~pw, data = api$apiclus1, fpc = ~fpc)
  designs <- list(
    apistrat = svydesign(~1, strata = ~stype, weights = ~pw, data = api$apistrat, fpc = ~fpc),
    apiclus1 = clustered, jackknife = as.svrepdesign(clustered)
  )
  cases <- expand.grid(
    design = names(designs), outcome = c("api00", "sch.wide"), stringsAsFactors = FALSE
  )
  for_cases(cases, function(design, outcome) {
    family <- if (outcome == "api00") gaussian() else quasibinomial()
    formula <- paste(outcome, "~ ell + meals + mobility")
    peer <- do.call(svyglm, list(as.formula(formula), designs[[design]], family = family))
    fit <- vcbart(paste(formula, "| 1"), designs[[design]], family = family, seed = 1)
    beside(fit, coef(peer), SE(peer))
  })
}

# About 500 schools, whose odds rise with their score; or up to 15 from each of 40 districts.
samples <- list(
  informative = function(schools) {
    chance <- 500 * proportions(plogis((schools$api00 - 700) / 50) + 0.05)
    taken <- runif(nrow(schools)) < chance
    svydesign(~1, probs = chance[taken], data = schools[taken, ])
  },
  clusters = function(schools) {
    members <- split(seq_len(nrow(schools)), schools$dnum)
    sizes <- lengths(members)
    chosen <- sample(length(members), 40, TRUE, sqrt(sizes))
    rows <- lapply(members[chosen], function(own) own[sample(length(own), min(length(own), 15))])
    drawn <- rep(seq_along(rows), lengths(rows))
    weights <- (sqrt(sizes[chosen]) / lengths(rows))[drawn]
    svydesign(~drawn, weights = ~weights, data = cbind(schools[unlist(rows), ], drawn, weights))
  }
)

# The truth is the average effect in a fit to all the schools. For svyglm() it is that of lm().
population <- function() {
  schools <- api$apipop[c("api00", "meals", "ell", "stype", "dnum")]
  formula <- api00 ~ meals | ell + stype
  whole <- short_fit(formula, schools, seed = 1)
  truth <- coef_average(whole)$estimate
  between_types <- function(fit) coef_average(fit, by = "stype", reference = "E")
  differences <- between_types(whole)$estimate
  curves <- function(fit) tidy(fit, schools[seq(1, nrow(schools), 60), ])
  values <- curves(whole)$estimate
  term_coverage <- function(table, truth) tapply(covers(table, truth), table$term, mean)
  line <- coef(lm(api00 ~ meals + ell + stype, schools))[1:2]
  do.call(rbind, lapply(names(samples), function(sample) {
    scores <- over_samples(200, function() {
      design <- samples[[sample]](schools)
      fit <- short_fit(formula, design)
      own <- coef_average(fit)
      peer <- svyglm(api00 ~ meals + ell + stype, design)
      plain <- if (sample == "informative") coef_average(short_fit(formula, model.frame(design)))
      cbind(
        coverage = covers(own, truth), bias = own$estimate - truth, sd = own$std.error,
        `unweighted bias` = c(plain$estimate, NA, NA)[1:2] - truth,
        `svyglm covers` = abs(coef(peer)[1:2] - line) < qt(0.975, degf(design)) * SE(peer)[1:2],
        `differences cover` = term_coverage(between_types(fit), differences),
        `curves cover` = term_coverage(curves(fit), values)
      )
    })
    cbind(sample, truth, by_row(scores))
  }))
}

#' 1,000 rows with log-normal weights, or in 40 clusters whose levels and slopes have an sd of 0.4
#'
#' In clusters, `z1` is the same throughout each. Subjects have five rows, and one weight.
#' Oversampled rows, in the upper half of `z1`, have a twentieth of the others' weight.
#' @param kind String: `"weights"`, `"oversampled"`, `"clusters"` or `"subjects"`.
draw_rows <- function(kind) {
  size <- c(weights = 1, oversampled = 1, clusters = 25, subjects = 5)[[kind]]
  id <- rep(seq_len(1000 / size), each = size)
  each <- function(draw, ...) draw(max(id), ...)[id]
  data <- data.frame(id, x = rnorm(1000), z1 = each(runif), z2 = runif(1000))
  data$w <- if (kind == "clusters") 1 else each(rlnorm, 0, 0.9)
  if (kind == "oversampled") data$w <- data$w^0.5 / ifelse(data$z1 > 0.5, 20, 1)
  data$linear <- 0.5 * data$x + switch(kind,
    weights = 0, oversampled = 0, subjects = each(rnorm),
    clusters = each(rnorm, 0, 0.4) + data$x * each(rnorm, 0, 0.4)
  )
  data
}

#' Is the effect of `x` called varying, and how well does its curve cover?
#' @inheritParams draw_rows
#' @param family String.
#' @param along String: the modifier along which it steps by five standard errors, or `"none"`.
verdict <- function(kind, family, along) {
  outcome <- function(linear) {
    switch(family,
      gaussian = linear + rnorm(1000), binomial = rbinom(1000, 1, plogis(linear)),
      poisson = rpois(1000, exp(linear))
    )
  }
  design_of <- function(data, step) {
    data$upper <- if (along == "none") 0 else (data[[along]] > 0.5) - 0.5
    data$y <- outcome(data$linear + step * data$upper * data$x)
    svydesign(~id, weights = ~w, data = data)
  }
  link <- switch(family, gaussian = gaussian(), binomial = quasibinomial(), quasipoisson())
  set.seed(1)
  step <- if (along == "none") 0 else 5 * mean(replicate(100, {
    SE(do.call(svyglm, list(y ~ x * upper, design_of(draw_rows(kind), 0), family = link)))[[4]]
  }))
  over_samples(100, function() {
    design <- design_of(draw_rows(kind), step)
    random <- if (kind == "subjects") ~ 1 | id
    fit <- short_fit(y ~ x | z1 + z2, design, family = link, random = random)
    rows <- model.frame(design)[seq(1, 1000, 25), ]
    curve <- split(tidy(fit, rows), ~term)$x
    checks <- vcbart_checks(fit)
    c(
      `called varying` = coef_variation(fit)$varies[[2]],
      coverage = mean(covers(curve, 0.5 + step * rows$upper)),
      `a check speaks` = any(!checks$ok & checks$check != "convergence")
    )
  })
}

#' A part with some verdicts
#' @inheritParams verdict
verdicts <- function(kind, family, along) {
  function() for_cases(data.frame(kind, family, along), verdict)
}

#' 600 people with up to six visits, who leave more often after a low outcome
draw_panel <- function() {
  noise <- replicate(600, rnorm(1, 0, 0.5) + arima.sim(list(ar = 0.6), 6, sd = 0.7))
  panel <- data.frame(id = rep(1:600, each = 6), visit = 0:5)
  panel$x <- rbinom(600, 1, 0.5)[panel$id]
  panel$y <- panel$x * 0.3 * panel$visit + as.vector(noise)
  panel$last <- ave(panel$y, panel$id, FUN = function(y) c(NA, y[-6]))
  panel$stays <- panel$visit == 0 | runif(3600) < plogis(1.6 + 0.8 * panel$last)
  seen <- ave(panel$stays, panel$id, FUN = cumall)
  at_risk <- panel$visit > 0 & c(FALSE, head(seen, -1))
  chance <- replace(rep(1, 3600), at_risk, fitted(glm(stays ~ last, binomial, panel[at_risk, ])))
  panel$w <- 1 / ave(chance, panel$id, FUN = cumprod)
  panel[seen, c("id", "visit", "x", "y", "w")]
}

#' Are all the values so far true?
#' @param values Logical vector.
cumall <- function(values) cumsum(!values) == 0

# The bias is the root mean square, over the visits, of the mean error in the effect of `x`.
dropout <- function() {
  scores <- over_samples(100, function() {
    panel <- draw_panel()
    fits <- list(
      weighted = short_fit(y ~ x | visit, panel, subject = "id", sampling_weights = "w"),
      `with random` = short_fit(y ~ x | visit, panel, random = ~ 1 | id, sampling_weights = "w"),
      `unweighted, exchangeable` = short_fit(y ~ x | visit, panel, subject = "id"),
      `unweighted, independent` = short_fit(y ~ x | visit, panel)
    )
    tables <- lapply(fits, tidy, data.frame(visit = 0:5))
    tables$`weighted, averaged by visit` <- coef_average(fits$weighted, by = "visit")
    t(vapply(tables, function(table) {
      curves <- split(table, ~term)
      c(
        curves$x$estimate - 0.3 * 0:5, curves$`(Intercept)`$estimate,
        mean(covers(curves$x, 0.3 * 0:5)), mean(covers(curves$`(Intercept)`, 0))
      )
    }, double(14)))
  })
  by_row(cbind(
    `bias of x` = sqrt(rowMeans(scores[, 1:6]^2)), coverage = scores[, 13],
    `bias of the intercept` = sqrt(rowMeans(scores[, 7:12]^2)), `its coverage` = scores[, 14]
  ))
}

# The outcome and the chance of treatment both rise with the square of `u`. The effect is 1.
treatment <- function() {
  formulas <- c("y ~ treated | z", "y ~ treated + u | z")
  cases <- data.frame(formula = formulas[c(1, 2, 2)], guard = c(TRUE, FALSE, TRUE))
  for_cases(cases, function(formula, guard) {
    over_samples(100, function() {
      data <- data.frame(u = runif(1000, -2, 2), z = runif(1000))
      data$treated <- rbinom(1000, 1, plogis(0.8 * data$u^2 - 1))
      data$y <- data$treated + 0.5 * data$u + data$u^2 + rnorm(1000)
      chance <- fitted(glm(treated ~ u + I(u^2), binomial, data))
      data$w <- ifelse(data$treated == 1, 1 / chance, 1 / (1 - chance))
      design <- svydesign(~1, weights = ~w, data = data)
      peer <- svyglm(as.formula(sub(" [|].*", "", formula)), design)
      own <- coef_average(short_fit(formula, data, sampling_weights = "w", guard = guard))[2, ]
      gap <- (own$estimate - coef(peer)[[2]]) / SE(peer)[[2]]
      c(
        `mean gap, in SE` = gap, `mean size of it` = abs(gap), coverage = covers(own, 1),
        `sd / SE` = own$std.error / SE(peer)[[2]]
      )
    })
  })
}

#' mgcv's curves in a completed data set: the least-squares slope of each, and its variance
#' @param data Data frame.
#' @param formula Formula with `s()` terms.
curve_slopes <- function(data, formula) {
  fit <- mgcv::gam(formula, data = data, method = "REML")
  columns <- model.matrix(fit)
  vapply(fit$smooth, function(smooth) {
    own <- smooth$first.para:smooth$last.para
    contrast <- qr.solve(cbind(1, data[[smooth$term]]), columns[, own])[2, ]
    c(sum(contrast * coef(fit)[own]), contrast %*% vcov(fit)[own, own] %*% contrast)
  }, double(2))
}

# Default calls on 20 imputations, beside Rubin's rules. The boys' heads grow along a curve, which
# the guard of bends follows. So there the peer is mgcv too.
imputed <- function() {
  formulas <- c(nhanes2 = "chl ~ bmi + age", boys = "hc ~ age + wgt + reg")
  cases <- data.frame(
    data = rep(names(formulas), 2:3), guard = c(TRUE, FALSE, TRUE, FALSE, TRUE),
    peer = rep(c("lm", "gam"), c(4, 1))
  )
  for_cases(cases, function(data, guard, peer) {
    sets <- mice::mice(getExportedValue("mice", data), 20, seed = 1, printFlag = FALSE)
    frames <- mice::complete(sets, "all")
    fit <- vcbart(paste(formulas[[data]], "| 1"), sets, seed = 1, guard = guard)
    if (peer == "lm") {
      pooled <- summary(mice::pool(lapply(frames, lm, formula = formulas[[data]])))
      return(beside(fit, pooled$estimate, pooled$std.error))
    }
    slopes <- simplify2array(lapply(frames, curve_slopes, hc ~ s(age) + s(wgt, k = 20) + reg))
    pooled <- apply(slopes, 2, function(own) {
      unlist(mice::pool.scalar(own[1, ], own[2, ])[c("qbar", "t")])
    })
    beside(fit, pooled["qbar", ], sqrt(pooled["t", ]), 2:3)
  })
}

# A sweep at 10,000 rows, over one without the weights. The effects do vary, since otherwise it is
# by chance that a fit has trees to update. Without modifiers, the weights' cost shows most.
speed <- function() {
  set.seed(1)
  data <- do.call(rbind, replicate(10, draw_rows("subjects"), simplify = FALSE))
  data$id <- rep(1:2000, each = 5)
  varying <- data$z2 * (1 + data$x / 2)
  cases <- data.frame(
    family = c("gaussian", "binomial", "poisson", "gaussian"), random = 1:4 > 3,
    modifiers = rep(c("z1 + z2", "1"), each = 4)
  )
  for_cases(cases, function(family, random, modifiers) {
    linear <- (if (random) data$linear else data$x / 2) + if (modifiers == "1") 0 else varying
    data$y <- switch(family,
      gaussian = linear + rnorm(1e4), binomial = rbinom(1e4, 1, plogis(linear)),
      poisson = rpois(1e4, exp(linear))
    )
    sweeps <- lapply(list("w", NULL), function(weights) {
      going_on(short_fit(paste("y ~ x |", modifiers), data,
        family = family, sampling_weights = weights, random = if (random) ~ 1 | id, seed = 1
      ))
    })
    times <- do.call(take_turns, lapply(sweeps, function(run) function() per_sweep(run, 200)))
    c(ms = 1000 * times[[1]], ratio = times[[1]] / times[[2]])
  })
}

# The same for 400 clusters that the model absorbs, over a sweep that ignores them, and over one
# with a random intercept and slope.
cluster_speed <- function() {
  set.seed(1)
  data <- do.call(rbind, replicate(10, draw_rows("clusters"), simplify = FALSE))
  data$id <- rep(1:400, each = 25)
  for_cases(data.frame(family = c("gaussian", "binomial")), function(family) {
    data$y <- data$linear + data$z2 * (1 + data$x)
    data$y <- if (family == "gaussian") data$y + rnorm(1e4) else rbinom(1e4, 1, plogis(data$y))
    run <- function(...) going_on(short_fit(y ~ x | z1 + z2, ..., family = family, seed = 1))
    sweeps <- list(
      run(svydesign(~id, weights = ~w, data = data)), run(data), run(data, random = ~ x | id)
    )
    times <- do.call(take_turns, lapply(sweeps, function(run) function() per_sweep(run, 500)))
    c(`over plain` = times[[1]] / times[[2]], `over random` = times[[1]] / times[[3]])
  })
}

kinds <- c("weights", "oversampled", "clusters")
families <- c("gaussian", "binomial", "poisson")
run_parts(list(
  constant = constant, population = population,
  nulls = verdicts(rep(kinds, c(2, 1, 3)), families[c(1:2, 1, 1:3)], "none"),
  steps = verdicts(rep(kinds, c(1, 1, 4)), families[c(1, 1, 1, 1:3)], rep(c("z1", "z2"), each = 3)),
  random = verdicts("subjects", rep(families[1:2], each = 2), c("none", "z1")),
  dropout = dropout, treatment = treatment, imputed = imputed, speed = speed,
  cluster_speed = cluster_speed
))
