skip_if_not_installed("marginaleffects")
skip_if_not_installed("collapse", "2.0.18")

# marginaleffects 1.0.0 expects the `%||%` that base R has only from 4.4.
withr::local_package("rlang")

fit <- quick_fit(y ~ x + event | log(z) + g, subject = id, guard = FALSE)

test_that("predictions are those of the draws", {
  theirs <- marginaleffects::predictions(fit)
  expect_equal(theirs$conf.low, unname(predict(fit, interval = "credible")[, "lwr"]))
  grid <- marginaleffects::datagrid(z = c(0.2, 0.8), model = fit)
  medians <- apply(posterior_epred.vcbart(fit, grid), 2, stats::median)
  expect_equal(marginaleffects::predictions(fit, newdata = grid)$estimate, medians)
})

test_that("average slopes and comparisons are average coefficients", {
  average <- coef_average(fit, robust = FALSE)
  slopes <- marginaleffects::avg_slopes(fit)
  expect_setequal(slopes$term, c("x", "event", "z", "g"))
  expect_equal(slopes$conf.high[match(c("x", "event"), slopes$term)], average$conf.high[2:3])
  by_level <- marginaleffects::avg_comparisons(fit, variables = "x", by = "g")
  plain <- coef_average(fit, by = g, robust = FALSE)
  expect_equal(by_level$conf.low, subset(plain, term == "x")$conf.low)
})

test_that("a binary fit answers on either scale", {
  binary <- quick_fit(event ~ x | z, family = "binomial")
  for (type in c("response", "link")) {
    ours <- predict(binary, type = type, interval = "credible")[, "upr"]
    expect_equal(marginaleffects::predictions(binary, type = type)$conf.high, unname(ours))
  }
})

test_that("numbers that the model reads as labels are compared as labels", {
  data <- panel_with(a = as.integer(panel$g), b = rep(c(2, 4), 60))
  fits <- list(
    quick_fit(y ~ x | factor(a) + factor(b), data),
    quick_fit(y ~ x | a + b, data, adjacency = list(a = cbind(1:2, 2:3)))
  )
  for (fit in fits) {
    at <- function(level) rowMeans(rstantools::posterior_epred(fit, transform(data, a = level)))
    theirs <- marginaleffects::avg_comparisons(fit, variables = "a")
    expect_equal(theirs$estimate, c(median(at(2) - at(1)), median(at(3) - at(1))))
    expect_identical(nrow(marginaleffects::predictions(fit, newdata = "mean")), 1L)
  }
})

test_that("a level without rows is not compared", {
  spare <- panel_with(g = factor(panel$g, c("none", levels(factor(panel$g)))))
  tables <- lapply(list(panel, spare), function(data) {
    theirs <- marginaleffects::avg_comparisons(quick_fit(y ~ x + g | z, data))
    as.list(theirs)[c("contrast", "estimate")]
  })
  expect_identical(tables[[2]], tables[[1]])
})

test_that("a grid holds the offset, and hypotheses() of the fit is refused", {
  for (fit in list(quick_fit(y ~ x + offset(w) | z), quick_fit(y ~ x | z, offset = w))) {
    grid <- marginaleffects::datagrid(z = 0.5, model = fit)
    expect_equal(grid$w, mean(panel$w))
    ours <- predict(fit, grid, interval = "credible")[[1, "lwr"]]
    expect_equal(marginaleffects::predictions(fit, newdata = grid)$conf.low, ours)
  }
  expect_error(marginaleffects::hypotheses(fit), "are\\s+functions")
})

# marginaleffects warns of every argument that it does not know for a class, and of lme4's errors.
ask <- function(fun, model, ...) {
  withCallingHandlers(
    getExportedValue("marginaleffects", fun)(model, ...),
    warning = function(warning) {
      known <- "not known to be supported|uncertainty in fixed-effect"
      if (grepl(known, conditionMessage(warning))) invokeRestart("muffleWarning")
    }
  )
}

# Where effects count, lme4's errors leave out their uncertainty, so `widths` cannot be compared.
expect_same_effects <- function(fit, classical, fun, ..., widths = TRUE) {
  ours <- ask(fun, fit, ...)
  theirs <- ask(fun, classical, ...)
  keys <- intersect(c("term", "contrast", "group", "g"), names(theirs))
  labels <- function(table) lapply(as.list(table)[keys], as.character)
  testthat::expect_identical(labels(ours), labels(theirs))
  expect_near_classical(
    ours$estimate, if (widths) ours$conf.low, ours$conf.high, theirs$estimate, theirs$std.error
  )
}

test_that("averages, by groups and with weights, are those of lm", {
  ours <- constant_fit(y ~ x * g + h, weights = "v")
  theirs <- lm(y ~ x * g + h, survey, weights = v)
  expect_same_effects(ours, theirs, "avg_slopes")
  expect_same_effects(ours, theirs, "avg_slopes", variables = "x", by = "g")
  expect_same_effects(ours, theirs, "avg_predictions", by = "g", wts = "v")
  expect_same_effects(ours, theirs, "avg_predictions", wts = TRUE)
  expect_same_effects(ours, theirs, "predictions", newdata = "balanced")
  expect_error(marginaleffects::avg_slopes(ours, vcov = "HC3"), "from\\s+the\\s+draws")
  for (weighted in list(quick_fit(weights = 1 + z), quick_fit(weights = 1 + panel$z))) {
    expect_equal(
      marginaleffects::avg_predictions(weighted, wts = TRUE)$estimate,
      marginaleffects::avg_predictions(weighted, wts = 1 + panel$z)$estimate
    )
  }
})

test_that("links and offsets are those of glm, and levels those of polr", {
  skip_if_not_installed("MASS")
  counts <- glm(count ~ x + g + offset(log(exposure)), poisson, survey)
  for (pair in list(
    list(constant_fit(event ~ x + g, family = binomial), glm(event ~ x + g, binomial, survey)),
    list(constant_fit(count ~ x + g + offset(log(exposure)), family = poisson), counts),
    list(constant_fit(count ~ x + g, family = poisson, offset = log(exposure)), counts),
    list(
      constant_fit(grade ~ x + g, family = "ordinal", draws = 1000),
      MASS::polr(grade ~ x + g, survey, method = "probit", Hess = TRUE)
    )
  )) {
    expect_same_effects(pair[[1]], pair[[2]], "avg_predictions", by = "g")
    expect_same_effects(pair[[1]], pair[[2]], "avg_comparisons", variables = c("x", "g"))
  }
  expect_same_effects(pair[[1]], pair[[2]], "avg_slopes", variables = "x", type = "probs")
})

test_that("random effects count as they do for lmer and glmer", {
  skip_if_not_installed("lme4")
  for (pair in list(
    list(
      constant_fit(score ~ x + g, random = ~ x | id), lme4::lmer(score ~ x + g + (x | id), survey)
    ),
    list(
      constant_fit(visits ~ x + g, family = poisson, random = ~ 1 | id, draws = 1000),
      lme4::glmer(visits ~ x + g + (1 | id), survey, poisson)
    )
  )) {
    same <- function(...) expect_same_effects(pair[[1]], pair[[2]], ...)
    same("avg_predictions", by = "g", widths = FALSE)
    same("avg_slopes", widths = FALSE)
    same("avg_predictions", by = "g", re.form = NA)
    same("avg_slopes", re.form = NA)
    grids <- lapply(pair, function(model) marginaleffects::datagrid(x = 1, model = model))
    expect_identical(grids[[1]]$id, grids[[2]]$id)
    same("predictions", newdata = grids[[1]], re.form = NA)
  }
})

test_that("group effects are chosen as in predict(), and are 0 for a new group", {
  grouped <- quick_fit(y ~ x | z, outcomes, random = ~ (x | id) + (1 | g), serial = ~ visit | id)
  lower <- function(...) ask("predictions", grouped, ...)$conf.low
  truth <- function(...) {
    draws <- expected_draws(with_means_held(grouped), NULL, "link", ..., fresh = FALSE)
    unname(apply(draws, 2, quantile, 0.025))
  }
  expect_equal(lower(), truth(given = TRUE))
  expect_equal(lower(re_formula = NA), truth())
  expect_equal(lower(by_subject = FALSE), truth())
  expect_equal(lower(re.form = ~ (1 | g)), truth(given = c(FALSE, TRUE, FALSE)))
  strangers <- transform(outcomes, id = -id, g = "south")
  expect_equal(suppressMessages(lower(newdata = strangers)), truth())
  expect_error(lower(newdata = strangers, allow.new.levels = FALSE), "training\\s+rows\\s+lack")
  expect_message(partial <- lower(newdata = outcomes[c("x", "z", "g")]), "no\\s+`id`")
  expect_equal(partial, lower(re.form = ~ (1 | g)))
  expect_error(lower(newdata = outcomes[c("x", "z")], by_subject = TRUE), "no\\s+column")
  expect_setequal(marginaleffects::avg_slopes(grouped)$term, c("x", "z"))
  expect_silent(marginaleffects::predictions(grouped, newdata = "mean"))
})

test_that("averages use the sampling weights, unless they are given others", {
  data <- weighted_panel()
  fit <- quick_fit(data = data, sampling_weights = rw)
  average <- function(...) marginaleffects::avg_predictions(fit, ...)$estimate
  expected <- function(weights) median(posterior_epred.vcbart(fit) %*% proportions(weights))
  expect_equal(average(), expected(data$rw))
  expect_equal(average(wts = data$sw), expected(data$sw))
  expect_equal(average(newdata = subset(x > 0)), expected(data$rw * (data$x > 0)))
  expect_error(average(newdata = data), "count\\s+equally")
  expect_equal(average(newdata = data, wts = TRUE), expected(data$rw))
  slopes <- posterior_epred.vcbart(fit, transform(data, x = 1)) -
    posterior_epred.vcbart(fit, transform(data, x = 0))
  ours <- marginaleffects::avg_comparisons(fit, variables = list(x = 0:1))
  expect_equal(ours$estimate, median(slopes %*% proportions(data$rw)))
})

test_that("rows count by their frequency weights and their trials", {
  data <- data.frame(x = 0:1, s = c(10, 90), n = c(1000, 100), copies = c(1, 30))
  fit <- quick_fit(cbind(s, n - s) ~ x | 1, data, family = binomial(), weights = copies)
  share <- with(data, sum(s * copies) / sum(n * copies))
  expect_equal(marginaleffects::avg_predictions(fit)$estimate, share, tolerance = 0.02)
  expect_length(marginaleffects::avg_predictions(fit, newdata = "balanced")$estimate, 1)
})

test_that("average survival counts each person once", {
  skip_if_not_installed("survival")
  heart <- survival::heart
  fit <- quick_fit(survival::Surv(start, stop, event) ~ age + transplant | 1, heart,
    subject = id, family = "hazard"
  )
  average <- function(...) {
    suppressWarnings(marginaleffects::avg_predictions(fit, times = 100, ...))$estimate
  }
  expect_equal(average(), average(newdata = heart[!duplicated(heart$id), ]))
  expect_error(average(newdata = heart), "each\\s+person")
})

test_that("averages are over all the imputed data sets, with Rubin's spread", {
  frames <- lapply(c(0, 2, 4), function(shift) transform(panel, x = x + shift, y = y + 2 * shift))
  fit <- quick_fit(y ~ x | 1, structure(list(imputations = frames), class = "imputationList"),
    draws = 400, guard = FALSE
  )
  expect_equal(marginaleffects::avg_predictions(fit)$estimate, mean(panel$y) + 4, tolerance = 0.05)
  few <- with_affordable_draws(fit, 1e6)
  expect_equal(count_draws(few), 2001)
  spread <- function(fit) sd(posterior_epred.vcbart(fit, panel[1, ]))
  expect_equal(spread(few), spread(fit), tolerance = 0.05)
  skip_if_not_installed("emmeans")
  expect_equal(emmeans::ref_grid(fit)@grid$x, mean(panel$x) + 2)
})
