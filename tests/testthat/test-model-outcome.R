constant_fit <- function(formula, data, ...) vcbart(formula, data, ..., seed = 1, guard = FALSE)

test_that("with constant coefficients, each family agrees with its classical fit on real data", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("survival")
  claims <- Claims ~ District + as.integer(Age) + offset(log(Holders))
  expect_classical(
    constant_fit(Claims ~ District + as.integer(Age) + offset(log(Holders)) | 1, MASS::Insurance,
      family = poisson
    ),
    glm(claims, poisson, MASS::Insurance)
  )
  absent <- MASS::glm.nb(Days ~ Eth + Sex, MASS::quine)
  fit <- constant_fit(Days ~ Eth + Sex | 1, MASS::quine, family = "negbin")
  expect_classical(fit, absent)
  expect_equal(1 / glance(fit)$dispersion, absent$theta, tolerance = 0.1)
  for (link in c("logit", "probit")) {
    expect_classical(
      constant_fit(cbind(Menarche, Total - Menarche) ~ Age | 1, MASS::menarche,
        family = binomial(link)
      ),
      glm(cbind(Menarche, Total - Menarche) ~ Age, binomial(link), MASS::menarche)
    )
  }
  rated <- MASS::polr(Sat ~ Infl + Cont, MASS::housing, Freq, Hess = TRUE, method = "probit")
  fit <- constant_fit(Sat ~ Infl + Cont | 1, MASS::housing, family = "ordinal", weights = Freq)
  expect_classical(fit, rated)
  expect_equal(fitted(fit), fitted(rated), tolerance = 0.01)
  lived <- survival::survreg(survival::Surv(time, status) ~ age + sex, survival::lung,
    dist = "lognormal"
  )
  fit <- constant_fit(survival::Surv(time, status) ~ age + sex | 1, survival::lung,
    family = "lognormal"
  )
  expect_classical(fit, lived)
  expect_equal(unname(predict(fit)), unname(predict(lived)), tolerance = 0.03)
  expect_equal(max(rowSums(log_lik.vcbart(fit))), lived$loglik[[2]], tolerance = 1e-3)
})

for (family in names(family_outcomes)) {
  test_that(paste("a family works with both priors, groups and networks:", family), {
    skip_if_not_installed("survival")
    edges <- data.frame(from = c("east", "north"), to = c("north", "west"))
    models <- list(
      list(prior = paper_prior(), adjacency = list(g = edges)), list(random = ~ x | id),
      list(serial = ~ visit | id)
    )
    for (model in models) {
      fit <- extend(do.call(family_fit, c(family, model, draws = 10)), 5)
      expect_identical(tidy(fit), tidy(do.call(family_fit, c(family, model))))
      expect_gt(cor(predict(fit, type = "link"), outcomes$y), 0.7)
      expect_identical(log_lik.vcbart(fit, outcomes), log_lik.vcbart(fit))
      strangers <- transform(outcomes, id = id + 100)
      expect_true(all(is.finite(suppressMessages(log_lik.vcbart(fit, strangers)))))
      expect_true(all(is.finite(posterior_predict.vcbart(fit) + rep(residuals(fit), each = 30))))
      expect_output(print(summary(fit)), read_family(family)$name)
      expect_identical(nrow(augment(fit)), 120L)
      expect_identical(dim(simulate(fit, 2)), c(120L, 2L))
      expect_false(anyNA(prior_summary.vcbart(fit)))
    }
    for (type in c("coefficients", "trace", "residuals")) expect_draws(plot(fit, type))
  })
}

test_that("frequency weights count in averages, and in what loo leaves out", {
  fit <- family_fit("ordinal", weights = copies, draws = 200)
  expanded <- outcomes[rep(1:120, outcomes$copies), ]
  expanded$copies <- 1
  expect_equal(coef_average(fit, by = g), coef_average(fit, expanded, by = g))
  expect_equal(summary(fit)$coefficients$estimate, coef_average(fit, expanded)$estimate)
  expect_equal(
    subset(coef_partial(fit, g, robust = FALSE), term == "x" & g == "east")$estimate,
    mean(coef(fit, transform(expanded, g = "east"))[, "x"]),
    tolerance = 1e-6
  )
  expect_equal(observation_log_lik(fit), log_lik.vcbart(fit, expanded))
  serial <- family_fit("poisson", weights = copies, serial = ~ visit | id)
  expect_refusal(log_lik.vcbart(serial), "each copy a row")
  expect_refusal(kfold.vcbart(fit), "each copy a row")
})

test_that("the check of dispersion fires on real counts that are not Poisson, and only on those", {
  skip_if_not_installed("MASS")
  dispersion <- function(...) {
    checks <- vcbart_checks(quick_fit(..., draws = 300, guard = FALSE))
    checks[checks$check == "dispersion", ]
  }
  expect_match(dispersion(Days ~ Eth | Age, MASS::quine, family = poisson)$advice, "negbin")
  expect_true(dispersion(Claims ~ Group + offset(log(Holders)) | Age + District, MASS::Insurance,
    family = poisson, burn = 300
  )$ok)
})

test_that("a level without events gets a warning, and strata() is refused for times", {
  none <- transform(outcomes, count = count * (g != "west"))
  expect_warning(family_fit("poisson", side = quote(g | z), data = none), "`g` is \"west\"")
  expect_silent(fit <- family_fit("poisson", side = quote(g | z)))
  expect_equal(coef_average(fit, exponentiate = TRUE)$conf.low, exp(coef_average(fit)$conf.low))
  skip_if_not_installed("survival")
  expect_refusal(family_fit("lognormal", side = quote(survival::strata(g) | z)), "variance")
})
