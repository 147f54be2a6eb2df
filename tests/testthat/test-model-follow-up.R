skip_if_not_installed("survival")
withr::local_package("survival")

test_that("constant ratios are those of coxph, with ties, changing covariates and frailties", {
  beside <- function(formula, data, ..., peer = coxph(as.formula(formula), data)) {
    fit <- vcbart(paste(formula, "| 1"), data, ...,
      family = "hazard", guard = FALSE, chains = 2, burn = 300, thin = 2, seed = 1
    )
    expect_classical(fit, peer)
  }
  beside("Surv(time, status) ~ age + sex + ph.ecog", lung)
  beside("Surv(start, stop, event) ~ age + surgery + transplant", heart, subject = id)
  frail <- coxph(Surv(time, status) ~ age + sex + frailty.gaussian(id), kidney)
  beside("Surv(time, status) ~ age + sex", kidney, random = ~ 1 | id, peer = frail)
  # In quarters of a year, Breslow's estimate is far from Efron's.
  quarters <- transform(veteran, time = ceiling(time / 90))
  both <- sapply(c("efron", "breslow"), function(ties) {
    coef(summary(coxph(Surv(time, status) ~ karno, quarters, ties = ties)))[c(1, 3)]
  })
  expect_gt(abs(diff(both[1, ])) / both[2, 1], 1)
  beside("Surv(time, status) ~ karno", quarters)
  late <- subset(transform(flchain[1:500 * 15, ], exit = age + futime / 365.25), exit > age)
  beside("Surv(age, exit, death) ~ sex + log(kappa)", late)
})

test_that("a case-cohort sample has the estimates and errors of svycoxph", {
  skip_if_not_installed("survey")
  children <- transform(subset(nwtco, rel == 1 | in.subcohort), weight = ifelse(rel == 1, 1, 6))
  design <- survey::svydesign(~1, strata = ~rel, weights = ~weight, data = children)
  fit <- vcbart(Surv(edrel, rel) ~ histol + stage | 1, design,
    family = "hazard", guard = FALSE, chains = 2, burn = 200, draws = 400, seed = 1
  )
  expect_classical(fit, survey::svycoxph(Surv(edrel, rel) ~ histol + stage, design), robust = TRUE)
  overall <- adjusted_survival(fit, times = 1000)$estimate
  curve <- survfit(Surv(edrel, rel) ~ 1, children, weights = weight)
  expect_equal(overall, summary(curve, 1000)$surv, tolerance = 0.02)
})

test_that("a ratio that fades is found, and averages go over the events", {
  fit <- vcbart(Surv(time, status) ~ trt + karno | time + age, veteran,
    family = "hazard", chains = 2, burn = 500, thin = 2, seed = 1
  )
  selection <- modifier_selection(fit)
  expect_identical(
    selection$selected[selection$term != "(Intercept)"], c(FALSE, FALSE, TRUE, FALSE)
  )
  karno <- coef(fit, data.frame(time = c(20, 200), age = 60))[, "karno"]
  expect_true(karno[[1]] < -0.035 && karno[[2]] > -0.02)
  expect_equal(
    coef_average(fit, robust = FALSE)$estimate, unname(colMeans(coef(fit)[veteran$status == 1, ])),
    tolerance = 1e-5
  )
  expect_output(print(summary(fit)), "128 events.*over the events.*hazard ratios")
})

test_that("the pieces keep each row's time at risk and its event", {
  data <- in_two_rows()
  fit <- hazard_fit(Surv(start, time, died) ~ x | time, data, subject = person)
  rows <- piece_rows(fit$spec, training_rows(fit))
  expect_equal(as.vector(rowsum(exp(rows$offset), rows$source)), data$time - data$start)
  expect_equal(as.vector(rowsum(rows$y, rows$source)), as.double(data$died))
  expect_identical(sort(unique(rows$z[, 1])), fit$spec$follow_up$nodes)
  # Each node is on its own side of every cut.
  cuts <- fit$spec$modifiers$time$cuts
  nodes <- rank_scale(cbind(fit$spec$follow_up$nodes), fit$spec)
  expect_identical(findInterval(nodes, cuts), seq_along(nodes) - 1L)
  expect_length(hazard_fit(prior = vcbart_prior(5, pieces = 4))$spec$follow_up$ends, 4)
  expect_refusal(vcbart_prior(pieces = 1), "pieces")
})

test_that("weights that count people give the pieces and the posterior of their rows", {
  table <- transform(outcomes, time = ceiling(4 * time))
  fit_to <- function(data, ...) {
    hazard_fit(Surv(time, died) ~ x | 1, data, ..., guard = FALSE, burn = 200, draws = 1000)
  }
  counted <- fit_to(table, weights = copies)
  repeated <- fit_to(table[rep(1:120, table$copies), ])
  expect_equal(counted$spec$follow_up, repeated$spec$follow_up)
  both <- rbind(coef_average(counted)[2, ], coef_average(repeated)[2, ])
  expect_lt(abs(diff(both$estimate)), 4 * sqrt(sum(both$mcse^2)))
  expect_equal(adjusted_survival(counted, times = 4)$estimate,
    adjusted_survival(repeated, times = 4)$estimate,
    tolerance = 0.03
  )
})

test_that("odd follow-up is fitted: times of 0, one time, one event, and the paper's prior", {
  fits <- list(
    hazard_fit(data = transform(outcomes, time = floor(time))),
    hazard_fit(data = transform(outcomes, time = 2)),
    hazard_fit(data = transform(outcomes, died = seq_along(x) == 7)),
    hazard_fit(data = transform(outcomes, died = TRUE), prior = paper_prior()),
    hazard_fit(Surv(time, died) ~ 1 | 1)
  )
  for (fit in fits) {
    expect_identical(nobs(fit), 120L)
    expect_true(all(is.finite(c(log_lik.vcbart(fit), predict(fit, times = 0:1)))))
    expect_output(print(summary(fit)), "events")
  }
})

test_that("what a hazard model does not define is refused, with the reason", {
  expect_refusal(hazard_fit(serial = ~ visit | id), "`serial` with the hazard")
  expect_refusal(hazard_fit(measurement_error = c(x = 0.1)), "`measurement_error` with the hazard")
  expect_refusal(hazard_fit(Surv(time, died) ~ x + z, roles = "auto"), "Give a formula with")
  expect_refusal(hazard_fit(subject = id, correlation = "exchangeable"), "exchangeable")
  expect_refusal(hazard_fit(Surv(time, died) ~ 0 + x | z), "baseline hazard")
  expect_refusal(hazard_fit(Surv(time, died) ~ x + strata(g) | z), "baseline hazard in each")
})
