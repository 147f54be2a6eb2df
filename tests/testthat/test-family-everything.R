# Every family goes through every exported function and generic. A new family needs a row in
# `cases`, and a new function an entry in `uses`; the first test fails until they have one.

for (package in c(
  "bayesplot", "emmeans", "insight", "loo", "marginaleffects", "nlme", "rpart", "rstantools",
  "survival"
)) {
  skip_if_not_installed(package)
}
# marginaleffects 1.0.0 expects the `%||%` that base R has only from 4.4.
withr::local_package("rlang")

# Outcomes that need the guards of variance and of dispersion, and counts that need neither.
outcomes <- withr::with_seed(3, transform(outcomes,
  uneven = y + 4 * (g == "east") * rnorm(120),
  spread = rnbinom(120, 1, mu = 5 * exp(y / 2 + rnorm(30)[id])),
  plain = rpois(120, exp(1 + x * (1 + 2 * (z > 0.5)) / 3 + rnorm(30, 0, 0.3)[id]))
))

# `log_density` is that of R's own distribution at the rows, given one draw of the linear predictor
# and of the parameters `p`. `mean` is the outcome's expected value there.
case <- function(outcome, family, log_density, mean = identity, response = mean, ...) {
  c(as.list(environment())[c("family", "log_density", "mean", "response")], list(...),
    outcome = substitute(outcome)
  )
}
cuts_of <- function(p) {
  steps <- paste0("cut_", c("poor|fair", "fair|good", "good|best"))
  c(-Inf, vapply(steps, function(step) p[[step]] %||% 0, 0, USE.NAMES = FALSE), Inf)
}
cases <- with(outcomes, list(
  gaussian = case(y, gaussian(), function(at, p) dnorm(y, at, p[["sigma"]], TRUE)),
  student = case(y, "student", function(at, p) {
    dt((y - at) / p[["sigma"]], p[["df"]], log = TRUE) - log(p[["sigma"]])
  }),
  skew_normal = case(y, "skew_normal", function(at, p) {
    shift <- sqrt(2 / pi) * p[["alpha"]] / sqrt(1 + p[["alpha"]]^2)
    scale <- p[["sigma"]] / sqrt(1 - shift^2)
    t <- (y - at) / scale + shift
    log(2 / scale * dnorm(t) * pnorm(p[["alpha"]] * t))
  }),
  lognormal = case(survival::Surv(time, died), "lognormal", function(at, p) {
    ifelse(died, dlnorm(time, at, p[["sigma"]], TRUE), plnorm(time, at, p[["sigma"]], FALSE, TRUE))
  }, mean = NULL, response = exp, refuses = c("bayes_R2", "pp_check")),
  logit = case(cbind(hits, trials - hits), binomial(), function(at, p) {
    dbinom(hits, trials, plogis(at), TRUE)
  }, plogis, out_of = trials, refuses = c("sigma", "predictive_interval")),
  probit = case(event, binomial("probit"), function(at, p) {
    dbinom(event, 1, pnorm(at), TRUE)
  }, pnorm, refuses = c("sigma", "predictive_interval")),
  ordinal = case(grade, "ordinal", function(at, p) {
    log(pnorm(cuts_of(p)[as.integer(grade) + 1] - at) - pnorm(cuts_of(p)[as.integer(grade)] - at))
  }, mean = NULL, refuses = c("sigma", "predictive_interval", "bayes_R2")),
  poisson = case(plain, poisson(), function(at, p) dpois(plain, exp(at), TRUE), exp,
    refuses = "sigma"
  ),
  negbin = case(count, "negbin", function(at, p) {
    dnbinom(count, 1 / p[["dispersion"]], mu = exp(at), log = TRUE)
  }, exp, refuses = "sigma"),
  hazard = case(survival::Surv(time, died), "hazard", NULL, exp,
    events = died, refuses = c("sigma", "predictive_interval", "bayes_R2")
  ),
  `gaussian variance` = case(uneven, gaussian(), function(at, p) dnorm(uneven, at, p$scale, TRUE)),
  `poisson dispersion` = case(spread, poisson(), function(at, p) {
    dnbinom(spread, p$own, mu = exp(at), log = TRUE)
  }, exp, refuses = "sigma")
))

# What the refusal of each function must say.
reasons <- c(
  sigma = "has no sigma", predictive_interval = "no prediction interval",
  bayes_R2 = "no variance to explain", pp_check = "Censored times cannot",
  adjusted_survival = "needs a fit with .*hazard"
)

close_to <- function(a, b) expect_equal(unname(a), unname(b), tolerance = 1e-4, ignore_attr = TRUE)
slope_in <- function(table) table$estimate[table$term == "x"]
expect_corrected <- function(table, plain) {
  testthat::expect_true(all(table$robust))
  testthat::expect_lt(max(abs(table$estimate - plain$estimate) / table$std.error), 3)
}
expect_table <- function(table, terms) {
  testthat::expect_setequal(table$term, terms)
  testthat::expect_true(all(table$probability >= 0 & table$probability <= 1))
}

# Each is run with `fit` and `case`; with the draws `beta` of the coefficients, `slope` of x's
# average, `linear` of the predictor without the random effects and `own` with them, and `expected`
# and `known` of what the groups' means add to those two; and with `log_lik`, from the case's
# density.
uses <- alist(
  vcbart = expect_gt(cor(colMeans(linear), outcomes$y), 0.7),
  print = expect_output(print(fit), paste0("\\(", name, ",")),
  summary = {
    close_to(summary(fit)$coefficients[2:5], coef_average(fit)[2:5])
    expect_output(print(summary(fit)), "Do they vary")
  },
  plot = for (type in c("coefficients", "trace", "modifiers", "residuals")) {
    expect_draws(plot(fit, type))
  },
  vcbart_checks = {
    checks <- vcbart_checks(fit)
    expect_true(all(c("convergence", "linearity", "slopes") %in% checks$check))
    expect_identical(is.na(checks$advice), checks$ok)
  },
  vcbart_guards = {
    table <- vcbart_guards(fit)
    expect_identical(table$guard[1:2], c("bends", "between"))
    if (title != name) expect_true(sub(".* ", "", title) %in% table$guard[table$active])
  },
  extend = expect_identical(extend(fit, 5)$chains, update(fit, draws = 55)$chains),
  update = expect_identical(update(fit, . ~ . | z)$spec$family, name),
  c = close_to(
    coef_draws(without_shifts(c(fit, update(fit, seed = 2))))[1:100, , ],
    coef_draws(without_shifts(fit))
  ),

  coef_draws = expect_identical(dim(beta), c(100L, 120L, 2L)),
  coef = close_to(coef(fit), colMeans(beta)),
  tidy = {
    close_to(tidy(fit)$estimate, colMeans(beta))
    # With imputed data, each row of a table has its own degrees of freedom.
    if (!is_imputed(fit)) close_to(tidy(fit)$std.error, apply(beta, 2:3, sd))
  },
  coef_average = {
    close_to(slope_in(coef_average(fit, robust = FALSE)), mean(slope))
    expect_corrected(coef_average(fit), coef_average(fit, robust = FALSE))
  },
  coef_contrast = {
    contrast <- function(...) coef_contrast(fit, outcomes[2, ], outcomes[1, ], ...)
    close_to(contrast(robust = FALSE)$estimate, colMeans(beta[, 2, ] - beta[, 1, ]))
    expect_corrected(contrast(), contrast(robust = FALSE))
  },
  coef_partial = {
    partial <- function(...) coef_partial(fit, "z", at = list(z = 0.3), ...)
    curves <- coef(fit, transform(outcomes, z = 0.3))
    close_to(slope_in(partial(robust = FALSE)), weighted.mean(curves[, "x"], counts))
    expect_corrected(partial(), partial(robust = FALSE))
  },
  coef_subgroups = {
    leaves <- suppressMessages(coef_subgroups(fit))
    expect_lt(abs(weighted.mean(leaves$estimate, leaves$n) - mean(slope)), 2 * sd(slope))
  },
  adjusted_survival = close_to(
    adjusted_survival(fit, times = 1)$estimate, mean(predict(fit, times = 1, by_subject = TRUE))
  ),
  coef_variation = expect_table(coef_variation(fit), c("(Intercept)", "x")),
  modifier_selection = expect_table(modifier_selection(fit), c("(Intercept)", "x")),
  covariate_selection = expect_true(covariate_selection(fit)$selected),
  variable_roles = expect_false(variable_roles(fit)$role[variable_roles(fit)$variable == "x"] ==
    "unused"),
  as.matrix = close_to(as.matrix(fit)[, "x"], slope),
  as_draws = close_to(posterior::extract_variable(posterior::as_draws(fit), "x"), slope),
  confint = close_to(confint(fit), as.matrix(coef_average(fit)[c("conf.low", "conf.high")])),
  vcov = close_to(sqrt(diag(vcov(fit))), coef_average(fit)$std.error),
  posterior_interval = close_to(
    rstantools::posterior_interval(fit)["x", ], quantile(slope, c(0.05, 0.95))
  ),
  fixef = close_to(nlme::fixef(fit), coef_average(fit)$estimate),
  ranef = close_to(nlme::ranef(fit)$id[outcomes$id, 1], colMeans(own - known - linear + expected)),
  VarCorr = close_to(nlme::VarCorr(fit)$id[[1]], mean(as.matrix(fit)[, "sd_id_(Intercept)"]^2)),
  glance = close_to(unlist(glance(fit))[[1]], mean(as.matrix(fit)[, 1])),
  sigma = close_to(sigma(fit), mean(as.matrix(fit)[, "sigma"])),
  prior_summary = {
    priors <- rstantools::prior_summary(fit)
    expect_setequal(priors$parameter[nzchar(priors$prior)], colnames(as.matrix(fit)))
  },

  posterior_linpred = close_to(rstantools::posterior_linpred(fit, re.form = NA), linear),
  posterior_epred = {
    draws <- rstantools::posterior_epred(fit)
    if (!is.null(case$mean)) close_to(draws, case$mean(own))
    if (name == "ordinal") close_to(rowSums(draws, dims = 2), own * 0 + 1)
    if (name == "lognormal") close_to(draws, exp(own + as.matrix(fit)[, "sigma"]^2 / 2))
  },
  predict = {
    close_to(predict(fit, outcomes, type = "link"), colMeans(linear))
    ends <- matrix(predict(fit, outcomes, interval = "credible", by_subject = TRUE), ncol = 3)
    draws <- rstantools::posterior_linpred(fit, transform = TRUE)
    close_to(ends[, 3], apply(matrix(draws, 100), 2, quantile, 0.975))
    if (!is.null(case$mean)) close_to(ends[, 1], colMeans(case$mean(own)))
  },
  fitted = expect_identical(fitted(fit, by_subject = TRUE), predict(fit, by_subject = TRUE)),
  residuals = {
    observed <- training_rows(fit)$y
    if (!is.null(case$mean)) close_to(residuals(fit), observed - fitted(fit))
    expect_gt(coef(lm(residuals(fit) ~ rank(observed) + colMeans(linear)))[[2]], 0)
    expect_lt(sd(residuals(fit, by_subject = TRUE)), sd(residuals(fit)))
  },
  augment = close_to(augment(fit, by_subject = TRUE)$.resid, residuals(fit, by_subject = TRUE)),
  posterior_predict = {
    draws <- rstantools::posterior_predict(fit)
    expect_gt(cor(colMeans(draws) / counts, colMeans(own), method = "spearman"), 0.9)
  },
  simulate = expect_identical(dim(na.omit(simulate(fit, 2))), c(120L, 2L)),
  predictive_interval = {
    longer <- extend(fit, 200)
    ends <- rstantools::predictive_interval(longer, 0.8)
    draws <- t(rstantools::posterior_predict(longer))
    expect_lt(mean(draws < ends[, 1] | draws > ends[, 2]), 0.23)
    expect_gt(mean(draws <= ends[, 1] | draws >= ends[, 2]), 0.17)
  },
  pp_check = expect_draws(bayesplot::pp_check(fit)),
  bayes_R2 = expect_gt(
    mean(rstantools::bayes_R2(fit)), mean(rstantools::bayes_R2(fit, re.form = NA))
  ),
  log_lik = close_to(rstantools::log_lik(fit), log_lik),
  waic = close_to(
    suppressWarnings(loo::waic(fit)$estimates), suppressWarnings(loo::waic(log_lik)$estimates)
  ),
  loo = close_to(
    suppressWarnings(loo::loo(fit, r_eff = 1)$estimates),
    suppressWarnings(loo::loo(log_lik, r_eff = rep(1, 120))$estimates)
  ),
  kfold = expect_lt(
    suppressWarnings(loo::kfold(fit, K = 2))$estimates["elpd_kfold", 1],
    sum(log(colMeans(exp(log_lik))))
  ),

  family = {
    expect_s3_class(family(fit), "family")
    if (!is.null(case$response)) close_to(family(fit)$linkinv(-1:1 / 2), case$response(-1:1 / 2))
  },
  nobs = expect_identical(nobs(fit), 120L),
  weights = expect_equal(weights(fit), case$out_of),
  formula = expect_identical(formula(fit)[[2]], case$outcome),
  terms = expect_identical(labels(terms(fit)), c("x", "z", "g")),
  model.frame = expect_identical(model.frame(fit)$z, outcomes$z),
  model.matrix = close_to(model.matrix(fit), cbind(1, outcomes$x)),

  emm_basis = {
    grid <- emmeans::ref_grid(fit, at = as.list(outcomes[1, c("x", "z", "g")]))
    close_to(grid@post.beta %*% t(grid@linfct), (linear - expected)[, 1])
  },
  get_predict = close_to(
    marginaleffects::predictions(fit, type = "link")$estimate, apply(own, 2, median)
  )
)

# A high hazard means a short time, and time is one more modifier.
hazard_uses <- alist(
  vcbart = expect_lt(cor(coef(fit)[, "x"] * outcomes$x, outcomes$y), -0.7),
  vcbart_checks = expect_setequal(
    vcbart_checks(fit)$check, c("convergence", "linearity", "proportional", "clusters")
  ),
  vcbart_guards = expect_identical(vcbart_guards(fit)$guard, "bends"),
  residuals = expect_lt(abs(mean(residuals(fit, by_subject = TRUE))), 0.05),
  posterior_predict = {
    medians <- apply(rstantools::posterior_predict(fit), 2, median)
    expect_gt(cor(medians, outcomes$time, method = "spearman"), 0.8)
  },
  terms = expect_identical(labels(terms(fit)), c("x", "z", "g", "time")),
  emm_basis = {
    grid <- emmeans::ref_grid(fit, at = as.list(outcomes[1, c("x", "z", "g", "time")]))
    close_to(grid@post.beta %*% t(grid@linfct), linear[, 1])
  }
)

uses_of <- function(name) {
  if (name == "hazard") replace(uses, names(hazard_uses), hazard_uses) else uses
}

# A fit from shards has only a sample of its rows. These are run with it as `fit`, and with `whole`,
# the fit to all the rows. The others are refused, or work as above.
needs_rows <- alist(
  fitted(fit), residuals(fit), predict(fit), augment(fit), simulate(fit), extend(fit), c(fit, fit),
  rstantools::posterior_epred(fit), rstantools::posterior_predict(fit), rstantools::log_lik(fit),
  loo::loo(fit), loo::waic(fit), loo::kfold(fit)
)
shard_uses <- c(
  uses[c(
    "print", "summary", "vcbart_checks", "vcbart_guards", "coef_variation", "modifier_selection",
    "covariate_selection", "variable_roles", "VarCorr", "glance", "sigma", "prior_summary",
    "family", "terms", "bayes_R2", "pp_check", "as.matrix", "as_draws", "confint", "fixef",
    "vcov"
  )],
  alist(
    plot = expect_draws(plot(fit)),
    log_lik = expect_gt(
      mean(rstantools::log_lik(fit, outcomes)), mean(rstantools::log_lik(whole)) - 0.15
    ),
    predict = expect_gt(cor(predict(fit, outcomes, "link"), predict(whole, type = "link")), 0.9),
    emm_basis = expect_identical(nrow(summary(emmeans::emmeans(fit, "g"))), 3L)
  )
)

# These are run with a fit to imputed data too, and with one that has sampling weights.
pooled_uses <- c(
  "print", "vcbart_guards", "coef_variation", "modifier_selection", "covariate_selection",
  "variable_roles", "VarCorr", "glance", "sigma", "prior_summary", "family", "terms", "bayes_R2",
  "pp_check", "as.matrix", "as_draws", "confint", "fixef", "summary", "coef", "tidy",
  "coef_average", "coef_contrast", "simulate", "model.matrix", "vcov"
)
expect_pooled <- function(fit, case, name) {
  beta <- coef_draws(fit)
  own <- list(fit = fit, beta = beta, slope = as.matrix(fit)[, "x"], name = name, title = name)
  for (use in setdiff(pooled_uses, case$refuses)) eval(uses_of(name)[[use]], own)
  weights <- (case$out_of %||% case$events %||% 1) *
    (fit$inputs$sampling_weights$sw %||% rep(1, 120))
  close_to(mean(own$slope), weighted.mean(colMeans(beta[, , "x"]), weights))
}

# Each subject has two places. These are run with a fit that has a process over those.
mapped_outcomes <- transform(outcomes, east = id %% 6, north = id %/% 6 + (visit > 2) / 2)
expect_spatial <- function(fit, case) {
  known <- rstantools::posterior_linpred(fit)
  close_to(predict(fit, type = "link", by_subject = TRUE), colMeans(known))
  process <- stored_process(fit, training_rows(fit)$place)
  without <- predict(fit, type = "link", re.form = NA)
  close_to(predict(fit, type = "link") - without, colMeans(process))
  close_to(marginaleffects::predictions(fit, type = "link")$estimate, apply(known, 2, median))
  moved <- replace(mapped_outcomes, "east", mapped_outcomes["east"] + 0.3)
  finite <- alist(
    predict(fit, moved, interval = "credible"), rstantools::posterior_predict(fit, moved),
    rstantools::posterior_epred(fit, moved), rstantools::log_lik(fit, moved), residuals(fit),
    augment(fit, newdata = moved)$.resid, suppressWarnings(loo::loo(fit, r_eff = 1))$estimates,
    suppressWarnings(loo::kfold(fit, K = 2, hold_out = "space"))$estimates,
    summary(emmeans::emmeans(fit, "g"))[[2]], unlist(nlme::ranef(fit)),
    as.matrix(c(extend(fit, 1), update(fit, draws = 11, seed = 2)))
  )
  for (use in finite) testthat::expect_true(all(is.finite(eval(use))), label = deparse1(use))
  expect_draws(plot(fit, "map"))
}

# Reached through the entries above, or of no concern to families.
elsewhere <- c(
  "recover_data", "get_coef", "get_vcov", "sanitize_model_specific", "get_data", "find_formula",
  "find_predictors", "find_random", "find_weights", "vcbart_prior", "simulate_vcbart", "VCBART_ind",
  "VCBART_cs", "predict_betas", "summarize_beta", "vcbart_shards"
)

test_that("the table has every family, every exported function and every method", {
  expect_setequal(sub(" .*", "", names(cases)), names(all_families()))
  methods <- grep("[.]vcbart$", ls(asNamespace("fastVCBART")), value = TRUE)
  methods <- setdiff(sub("[.]vcbart$", "", methods), "print.summary")
  expect_setequal(c(names(uses), elsewhere), c(getNamespaceExports("fastVCBART"), methods))
})

for (title in names(cases)) {
  case <- cases[[title]]
  name <- sub(" .*", "", title)
  fit <- quick_fit(eval(call("~", case$outcome, quote(x | z + g))), outcomes,
    family = case$family, random = ~ 1 | id, burn = 200, draws = 50
  )
  beta <- coef_draws(fit)
  counts <- case$out_of %||% case$events %||% rep(1, 120)
  slope <- apply(beta[, , "x"], 1, weighted.mean, counts)
  guards <- pooled(fit, "guards") * fit$spec$scaling$y_sd
  bend <- bend_columns(fit$spec$guards$bends$x, outcomes$x)
  between <- fit$spec$guards$between$id
  expected <- known <- 0
  if (name != "hazard") {
    means <- between$means[outcomes$id, 1]
    guessed <- unname(fitted(lm(means ~ outcomes$x, weights = counts)))
    expected <- outer(guards[, ncol(bend) + 1], guessed)
    known <- outer(guards[, ncol(bend) + 1], means) - guards[, ncol(bend) + 2] * between$root[[1]]
  }
  linear <- beta[, , 1] + sweep(beta[, , 2], 2, outcomes$x, `*`) +
    tcrossprod(guards[, seq_len(ncol(bend))], bend) + expected
  own <- rstantools::posterior_linpred(fit)
  parameters <- as.matrix(fit)
  scale <- if (title == "gaussian variance") scale_draws(fit, training_rows(fit))
  if (name == "hazard") {
    log_lik <- split_log_lik(fit, outcomes)
  } else {
    sampled <- rstantools::posterior_linpred(without_shifts(fit))
    log_lik <- t(sapply(1:100, function(draw) {
      hidden <- list(scale = scale[draw, ], own = family_draws(fit)[draw, ])
      case$log_density(sampled[draw, ], c(as.list(parameters[draw, ]), hidden))
    }))
    case$refuses <- c(case$refuses, "adjusted_survival")
  }
  test_that(paste("every function takes the family:", title), {
    withr::local_seed(1)
    for (use in names(uses)) {
      code <- uses_of(name)[[use]]
      withCallingHandlers(
        if (use %in% case$refuses) expect_refusal(eval(code), reasons[[use]]) else eval(code),
        expectation_failure = function(failure) message("The failure is in ", use, "().")
      )
    }
  })
  test_that(paste("sampling weights and imputed data take the family:", title), {
    withr::local_seed(1)
    withr::local_message_sink(nullfile())
    twice <- structure(list(imputations = list(outcomes, outcomes)), class = "imputationList")
    expect_pooled(update(fit, data = twice, burn = 20, draws = 10), case, name)
    weigh <- function() update(fit, data = weighted_panel(outcomes), sampling_weights = sw)
    if (name %in% c("gaussian", "logit", "poisson", "negbin", "hazard")) {
      expect_pooled(weigh(), case, name)
    } else {
      expect_refusal(weigh(), paste("sampling weights with the", name))
    }
  })
  test_that(paste("a spatial process takes the family:", title), {
    withr::local_seed(1)
    withr::local_message_sink(nullfile())
    fit <- update(fit, data = mapped_outcomes, spatial = ~ east + north, burn = 40, draws = 10)
    expect_pooled(fit, case, name)
    expect_spatial(fit, case)
  })
  test_that(paste("a fit from shards takes the family:", title), {
    withr::local_seed(1)
    whole <- fit
    # Each shard is a copy of the rows, with subjects of its own.
    shards <- vcbart_shards(list(outcomes, transform(outcomes, id = id + 30)))
    if (name == "hazard") {
      return(expect_refusal(update(whole, data = shards), "cannot be fitted in shards"))
    }
    fit <- update(whole, data = shards, draws = 25)
    slope <- as.matrix(fit)[, "x"]
    expect_corrected(coef_average(fit), coef_average(fit, robust = FALSE))
    expect_lt(abs(mean(slope) - mean(as.matrix(whole)[, "x"])), sd(as.matrix(whole)[, "x"]))
    for (use in needs_rows) expect_refusal(eval(use), "keeps only a sample")
    for (use in setdiff(names(shard_uses), case$refuses)) eval(shard_uses[[use]])
  })
}
