skip_if_not_installed("survey")

rows <- withr::with_seed(1, data.frame(
  stratum = rep(1:6, each = 40), cluster = rep(1:24, each = 10), x = rnorm(240), z = runif(240),
  sex = factor(rep(1:2, 120)), w = runif(240, 20, 80), y = rnorm(240), unused = "A MARKER"
))
totals <- data.frame(sex = factor(1:2), Freq = c(5000, 7000))

# The survey that a fit to a design would have.
survey_of <- function(design, ...) {
  quick_fit(y ~ x | 1, design, ..., chains = 1, burn = 2, draws = 5, guard = FALSE)$survey
}

expect_domain <- function(survey, domain, inside) {
  total <- suppressWarnings(survey::svytotal(~x, domain))
  scores <- cbind(rows$x[inside] * stats::weights(domain, "sampling")[survey$index])
  expect_equal(drop(design_variance(survey, scores)), as.vector(vcov(total)))
  expect_equal(survey$freedom, survey::degf(domain))
}

test_that("lonely clusters count as they do in survey's subset, under each of its rules", {
  # Strata 4 to 6 become 12 strata of one cluster, and the domain has one cluster of stratum 3.
  rows$stratum[121:240] <- rows$cluster[121:240]
  design <- survey::svydesign(~cluster, strata = ~stratum, weights = ~w, data = rows)
  calibrated <- survey::postStratify(design, ~sex, totals)
  inside <- rows$cluster <= 9
  for (rule in c("fail", "remove", "certainty", "adjust", "average")) {
    for (adjusted in c(FALSE, TRUE)) {
      withr::local_options(survey.lonely.psu = rule, survey.adjust.domain.lonely = adjusted)
      for (own in c(list(design), if (rule != "fail") list(calibrated))) {
        expect_no_warning(survey <- survey_of(own, subset = inside))
        expect_domain(survey, suppressWarnings(subset(own, inside)), inside)
      }
    }
  }
  gaps <- update(design, y = ifelse(inside, y, NA))
  expect_equal(
    coef_average(quick_fit(y ~ x | 1, gaps)),
    coef_average(quick_fit(y ~ x | 1, suppressWarnings(subset(gaps, inside))))
  )
  withr::local_options(survey.lonely.psu = "fail", survey.adjust.domain.lonely = FALSE)
  expect_refusal(survey_of(calibrated, subset = inside), "only one PSU")
})

test_that("a domain of replicates has survey's degrees of freedom, in any order of its rows", {
  design <- survey::svydesign(~cluster, strata = ~stratum, weights = ~w, data = rows)
  for (own in list(design, survey::as.svrepdesign(design))) {
    expect_domain(survey_of(own, subset = 200:81), own[81:200, ], 200:81)
  }
})

test_that("clusters of a second phase give the degrees of freedom", {
  for (method in c("full", "approx")) {
    design <- survey::twophase(
      list(~1, ~cluster), subset = ~ I(cluster %% 4 == 0), data = rows, method = method
    )
    survey <- survey_of(design)
    expect_identical(survey$cluster, rep(1:6, each = 10))
    expect_domain(survey, design, rows$cluster %% 4 == 0)
    expect_domain(
      survey_of(design, subset = z > 0.3), subset(design, z > 0.3),
      rows$cluster %% 4 == 0 & rows$z > 0.3
    )
  }
  # survey would count the rows of the second phase.
  first <- survey::twophase(list(~cluster, ~1), subset = ~ I(z > 0.3), data = rows)
  expect_equal(survey_of(first)$freedom, 23)
})

test_that("no kind of design leaves an unused column in the fit", {
  plain <- do.call(survey::svydesign, list(~cluster, weights = ~w, data = rows))
  phases <- lapply(c("full", "approx"), function(method) {
    survey::twophase(list(~1, ~1), subset = ~ I(z > 0.3), data = rows, method = method)
  })
  replicates <- survey::as.svrepdesign(plain)
  designs <- c(phases, lapply(phases, survey::calibrate, formula = ~sex, phase = 2), list(
    survey::svydesign(~1, fpc = ~ I(1 / w), data = rows, pps = survey::HR()),
    survey::calibrate(plain, ~sex, c(12000, 7000)), survey::postStratify(plain, ~sex, totals),
    replicates, survey::postStratify(replicates, ~sex, totals)
  ))
  for (design in designs) {
    fit <- quick_fit(y ~ x | 1, design, subset = z < 0.9, chains = 1, guard = FALSE)
    expect_length(grepRaw("A MARKER", serialize(fit, NULL)), 0)
  }
})
