data <- weighted_panel()

test_that("equal weights give the unweighted fit, and the scale of others does not matter", {
  expect_identical(
    quick_fit(subject = id, sampling_weights = rep(7, 120))$chains, quick_fit(subject = id)$chains
  )
  fit <- quick_fit(data = data, sampling_weights = rw)
  expect_equal(coef(quick_fit(data = data, sampling_weights = 1024 * rw)), coef(fit))
  expect_equal(weights(fit), data$rw)
  expect_equal(summary(fit)$effective_rows, sum(data$rw)^2 / sum(data$rw^2))
  expect_identical(coef(quick_fit(data = data, sampling_weights = "rw")), coef(fit))
})

test_that("a row with a weight of 0 is predicted, and does not count", {
  data$rw[1:6] <- 0
  for (family in list(gaussian(), binomial())) {
    fit <- quick_fit(I(0 + (y > 0)) ~ x | z, data, sampling_weights = rw, family = family)
    expect_identical(c(nobs(fit), length(fitted(fit))), c(114L, 120L))
    expect_equal(coef_average(fit), coef_average(update(fit, subset = rw > 0)))
  }
})

test_that("weights that cannot be used are refused, with their row", {
  faults <- list(missing = NA, infinite = Inf, negative = -1)
  for (fault in names(faults)) {
    data$rw[[7]] <- faults[[fault]]
    expect_refusal(quick_fit(data = data, sampling_weights = rw), paste("is", fault, "in row 7"))
    expect_identical(nobs(quick_fit(data = data, sampling_weights = rw, subset = -7)), 119L)
  }
  data[7, c("y", "rw")] <- NA
  expect_identical(nobs(quick_fit(data = data, sampling_weights = rw)), 119L)
  expect_refusal(quick_fit(data = data, sampling_weights = g), "must be numbers")
  expect_refusal(quick_fit(data = data, sampling_weights = 0 * x), "at least 2 rows")
})

test_that("what the weights do not go with is refused", {
  refuses <- function(pattern, ...) {
    expect_refusal(quick_fit(..., data = data, sampling_weights = sw), pattern)
  }
  refuses("count copies", y > 0 ~ x | z, family = binomial(), weights = rep(1:2, 60))
  refuses("with `serial`", serial = ~ z | id)
  refuses("crossed groups", random = ~ (1 | id) + (1 | cut(z, 5)))
  refuses("both `random` and `variance`", random = ~ 1 | id, variance = ~z)
  refuses("`measurement_error`", measurement_error = list(x = 0.1))
  refuses("`shrink`", y ~ x + z, roles = "auto")
  expect_refusal(quick_fit(data = vcbart_shards(data, 2), sampling_weights = sw), "in shards")
  expect_refusal(loo::loo(quick_fit(data = data, sampling_weights = sw)), "Use `kfold")
})

test_that("subjects are clusters, with exchangeable errors only if their rows share a weight", {
  expect_true(quick_fit(data = data, subject = id, sampling_weights = sw)$spec$exchangeable)
  fit <- quick_fit(data = data, subject = id, sampling_weights = rw)
  expect_false(fit$spec$exchangeable)
  expect_identical(fit$survey$cluster, subject_codes(data$id))
  expect_refusal(update(fit, correlation = "exchangeable"), "differ within a subject")
  expect_warning(update(fit, random = ~ 1 | id), "for dropout")
  binary <- quick_fit(y > 0 ~ x | z, data, subject = id, sampling_weights = sw, family = binomial())
  expect_identical(binary$survey$freedom, 29)
})

test_that("a design is refused if it cannot give a variance, unless survey has a rule", {
  lonely <- stratified_design(subset(api_data()$apistrat, stype != "H" | !duplicated(stype)))
  expect_refusal(quick_fit(api00 ~ ell | meals, lonely), "only one PSU.*survey.lonely.psu")
  fit <- withr::with_options(
    list(survey.lonely.psu = "adjust"), quick_fit(api00 ~ ell | meals + stype, lonely)
  )
  expect_true(all(coef_average(fit, by = stype)$std.error > 0))
  design <- clustered_design()
  expect_refusal(quick_fit(api00 ~ ell | 1, design, sampling_weights = pw), "its own weights")
  expect_refusal(quick_fit(api00 ~ ell | 1, design, subset = dnum == 637), "too few clusters")
  expect_refusal(quick_fit(api00 ~ ell | 1, design, subset = c(1:183, 1)), "a row twice")
  expect_refusal(quick_fit(api00 ~ ell | 1, design, subject = stype), "several of the design's")
})

test_that("a subset is a domain, and missing values leave the design whole", {
  design <- clustered_design()
  domain <- coef_average(quick_fit(api00 ~ ell | 1, subset(design, !is.na(avg.ed))))
  expect_equal(coef_average(quick_fit(api00 ~ ell | 1, design, subset = !is.na(avg.ed))), domain)
  expect_equal(coef_average(quick_fit(I(api00 + 0 * avg.ed) ~ ell | 1, design)), domain)
})

test_that("a fit keeps its design, but neither its other columns nor its caller", {
  fit <- local({
    ballast <- runif(1e6)
    design <- survey::svydesign(~dnum, weights = ~pw, data = api_data()$apiclus1)
    totals <- table(stype = api_data()$apipop$stype)
    quick_fit(api00 ~ ell | meals, survey::postStratify(design, ~stype, totals))
  })
  expect_lt(length(serialize(fit$survey, NULL)), 5e4)
  expect_equal(coef_average(update(fit)), coef_average(fit))
  expect_equal(coef_average(extend(fit, 5)), coef_average(update(fit, draws = 20)),
    tolerance = 1e-4
  )
  folds <- suppressWarnings(loo::kfold(fit, K = 3))
  expect_identical(attr(folds, "hold_out"), "clusters")
  expect_true(lies_within(api_data()$apiclus1$dnum, folds$folds))
})

test_that("cross-validation scores the weighted population", {
  fit <- quick_fit(y ~ x | 1, data, sampling_weights = rw)
  folds <- rep(1:2, 60)
  scores <- double(120)
  for (k in 1:2) {
    held <- rstantools::log_lik(update(fit, data = data[folds != k, ]), data[folds == k, ])
    scores[folds == k] <- log(colMeans(exp(held)))
  }
  result <- suppressWarnings(loo::kfold(fit, folds = folds))
  expect_equal(result$pointwise[, 1], scores * data$rw / mean(data$rw))
})

test_that("clusters are found in two phases, and in replicates that were calibrated", {
  schools <- api_data()$apiclus1
  design <- clustered_design()
  replicates <- withr::with_seed(1, lapply(c("JK1", "bootstrap"), function(type) {
    own <- survey::as.svrepdesign(survey::svydesign(~dnum, weights = ~pw, data = schools), type)
    survey::postStratify(own, ~stype, table(stype = api_data()$apipop$stype))
  }))
  for (own in replicates) {
    expect_identical(read_design(own)$survey$cluster, subject_codes(schools$dnum))
  }
  phases <- survey::twophase(list(~dnum, ~1), subset = ~ I(meals > 5), data = schools)
  expect_true(lies_within(schools$dnum[schools$meals > 5], read_design(phases)$survey$cluster))
  fit <- quick_fit(api00 ~ . | meals, design[, c("api00", "ell", "meals", "dnum", "pw", "fpc")])
  expect_identical(coefficient_names(fit), c("(Intercept)", "ell"))
})

test_that("a quasi-family is design-based even if the weights are equal", {
  schools <- api_data()$apiclus1
  peer <- survey::svyglm(api.stu ~ meals, survey::svydesign(~1, weights = ~pw, data = schools),
    family = quasipoisson()
  )
  local_fit_checks()
  expect_no_warning(fit <- quick_fit(api.stu ~ meals | 1, schools,
    family = quasipoisson(), sampling_weights = pw, burn = 100, draws = 300, guard = "dispersion"
  ), class = "vcbart_doubt")
  expect_design_based(coef_average(fit), coef(peer), survey::SE(peer))
})

test_that("`subset` and vectors mean all the rows of a design, also those without weight", {
  schools <- api_data()$apistrat
  totals <- table(stype = api_data()$apipop$stype)
  inside <- schools$meals > 20
  junk <- transform(schools, pw = pw * inside, api00 = ifelse(inside, api00, -Inf))
  designs <- list(
    subset(survey::postStratify(stratified_design(), ~stype, totals), inside),
    stratified_design(junk)
  )
  wanted <- schools$ell > 5
  peer <- suppressWarnings(survey::svyglm(api00 ~ ell, designs[[1]], subset = which(wanted)))
  used <- names(which(peer$prior.weights > 0))
  for (design in designs) {
    for (subset in list(which(wanted), -which(!wanted), row.names(schools)[wanted], wanted)) {
      fit <- quick_fit(api00 ~ ell | 1, design, subset = subset, chains = 1, guard = FALSE)
      expect_identical(names(fitted(fit)), used)
    }
  }
  design <- designs[[1]]
  loose <- schools$ell
  ids <- schools$cds[200:1]
  fit <- quick_fit(api00 ~ loose | 1, design,
    weights = schools$enroll + 0, offset = schools$api99 + 0, subject = ids,
    correlation = "independent", guard = FALSE
  )
  named <- quick_fit(api00 ~ ell | 1, update(design, id = ids),
    weights = enroll, offset = api99, subject = id, correlation = "independent", guard = FALSE
  )
  expect_equal(fitted(fit), fitted(named))
  expect_equal(fitted(suppressMessages(update(fit))), fitted(fit))
  expect_length(suppressWarnings(loo::kfold(fit, K = 2))$folds, sum(inside))

  skip_if_not_installed("mitools")
  sets <- stratified_design(mitools::imputationList(list(junk, junk)))
  fit <- quick_fit(api00 ~ ell | 1, sets, subset = which(wanted), guard = FALSE)
  expect_identical(row.names(fit$imputations[[2]]$inputs$outcome), used)
})

test_that("sampling weights are refused as `weights` too", {
  twice <- function(...) expect_refusal(quick_fit(...), "count twice")
  twice(data = data, weights = rw, sampling_weights = rw)
  twice(data = data, weights = rw / mean(rw) * (z > 0.2), sampling_weights = rw)
  totals <- table(stype = api_data()$apipop$stype)
  design <- survey::svydesign(~1, weights = ~pw, data = api_data()$apistrat)
  calibrated <- survey::calibrate(design, ~api99, c(6194, 3914069))
  twice(api00 ~ ell | 1, design, weights = pw)
  twice(api00 ~ ell | 1, survey::as.svrepdesign(clustered_design()), weights = pw)
  twice(api00 ~ ell | 1, calibrated, weights = weights(calibrated))
  twice(api00 ~ ell | 1, calibrated, weights = pw / 2)
  twice(api00 ~ ell | 1, survey::postStratify(clustered_design(), ~stype, totals), weights = pw)
  # Equal trials are a multiple of equal weights.
  shares <- quick_fit(I(meals / 100) ~ ell | 1, clustered_design(),
    weights = rep(100, 183), family = quasibinomial(), guard = FALSE
  )
  expect_identical(nobs(shares), 183L)
})
