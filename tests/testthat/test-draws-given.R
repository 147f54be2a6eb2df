crossed <- quick_fit(y ~ x | z, random = ~ (1 | id) + (x | g), draws = 100, guard = FALSE)
effects <- ranef.vcbart(crossed)
of_g <- effects$g[as.character(panel$g), 1] + effects$g[as.character(panel$g), 2] * panel$x
typical <- unname(rowSums(coef(crossed) * cbind(1, panel$x)))

# The fitted values that each function implies.
means_from <- list(
  predict = function(fit, ...) predict(fit, panel, ...),
  fitted = function(fit, ...) fitted(fit, ...),
  residuals = function(fit, ...) panel$y - residuals(fit, ...),
  augment = function(fit, ...) augment(fit, newdata = panel, ...)$.fitted,
  augmented_residuals = function(fit, ...) panel$y - augment(fit, ...)$.resid,
  epred = function(fit, ...) colMeans(posterior_epred.vcbart(fit, panel, ...)),
  linpred = function(fit, ...) colMeans(posterior_linpred.vcbart(fit, newdata = panel, ...))
)

test_that("every function takes every way to say which effects count, and keeps its default", {
  all <- typical + of_g + effects$id[panel$id, 1]
  ways <- list(
    list(list(by_subject = TRUE), all), list(list(re.form = NULL), all),
    list(list(re_formula = NULL), all), list(list(by_subject = FALSE), typical),
    list(list(re.form = NA), typical), list(list(re_formula = ~0), typical),
    list(list(re.form = ~ (x | g)), typical + of_g),
    list(list(re_formula = ~ x | g), typical + of_g)
  )
  for (name in names(means_from)) {
    means <- function(...) unname(means_from[[name]](crossed, ...))
    for (way in ways) {
      expect_equal(do.call(means, way[[1]]), way[[2]], tolerance = 1e-5, label = name)
    }
    expect_equal(means(), if (name %in% c("epred", "linpred")) all else typical, tolerance = 1e-5)
    expect_refusal(means(by_subject = TRUE, re.form = NA), "only one")
    expect_refusal(means(re.form = ~ (1 | z)), "`re.form` must be")
  }
})

test_that("simulated outcomes and intervals take the same arguments", {
  simulated <- list(
    function(...) simulate(crossed, 3, seed = 1, ...),
    function(...) withr::with_seed(1, posterior_predict.vcbart(crossed, ...)),
    function(...) predictive_interval.vcbart(crossed, ...),
    function(...) bayes_R2.vcbart(crossed, ...)
  )
  for (draw in simulated) {
    expect_identical(draw(by_subject = TRUE), draw())
    expect_identical(draw(by_subject = FALSE), draw(re_formula = NA))
    expect_identical(draw(re.form = ~ (1 | id)), draw(re_formula = ~ (1 | id)))
    expect_false(identical(draw(re.form = NA), draw()))
  }
  expect_identical(log_lik.vcbart(crossed, by_subject = TRUE), log_lik.vcbart(crossed))
  expect_refusal(log_lik.vcbart(crossed, by_subject = FALSE), "all the group effects")
})

test_that("a term that does not count needs no column, and widens only a prediction interval", {
  new <- panel[1:4, c("x", "z", "g")]
  draws <- posterior_epred.vcbart(crossed, new, re.form = ~ (x | g))
  ends <- predict(crossed, new, interval = "credible", re.form = ~ (x | g))
  expect_equal(unname(ends[, "upr"]), apply(draws, 2, quantile, 0.975, names = FALSE))
  strangers <- transform(new, id = 100 + 1:4)
  expect_equal(
    predict(crossed, new, interval = "prediction", re.form = ~ (x | g)),
    suppressMessages(predict(crossed, strangers, interval = "prediction", by_subject = TRUE))
  )
})

test_that("new groups are refused if allow.new.levels says so", {
  new <- transform(panel[1:2, ], id = c(1, 99))
  for (fit in list(crossed, quick_fit(subject = id))) {
    known <- function(...) predict(fit, ..., by_subject = TRUE)
    expect_identical(known(new, allow.new.levels = TRUE), known(new))
    expect_identical(known(new[1, ], allow.new.levels = FALSE), known(new[1, ]))
    expect_refusal(known(new, allow.new.levels = FALSE), "`id` has groups .* \"99\"")
    expect_identical(predict(fit, new, allow.new.levels = FALSE), predict(fit, new))
  }
})

test_that("exchangeable errors count when the subject is asked for, in every function", {
  fit <- quick_fit(subject = id)
  known <- unname(predict(fit, by_subject = TRUE))
  expect_gt(sd(known - fitted(fit)), 0.1)
  for (means in means_from) {
    expect_equal(unname(means(fit, by_subject = TRUE)), known)
    expect_equal(unname(means(fit, re.form = ~ (1 | id))), known)
    expect_equal(unname(means(fit)), unname(fitted(fit)), tolerance = 1e-6)
  }
  expect_message(predict(fit, re.form = NULL), "by_subject = TRUE")
  expect_identical(
    expect_silent(posterior_epred.vcbart(fit, re_formula = NULL)), posterior_epred.vcbart(fit)
  )
})

test_that("outcomes simulated for a known subject have their joint law", {
  withr::local_seed(1)
  new <- transform(panel[1:2, ], id = 3)
  seen <- panel[panel$id == 3, ]
  for (family in c("gaussian", "student")) {
    fit <- quick_fit(subject = id, family = family, guard = "bends")
    own <- lapply(error_parameters(fit), `[`, 7)
    means <- drop(posterior_epred.vcbart(fit, rbind(new, seen), draw_ids = 7))
    covariance <- own$sigma^2 * ((1 - own$rho) * diag(6) + own$rho)
    errors <- seen$y - means[3:6]
    gain <- covariance[1:2, 3:6] %*% solve(covariance[3:6, 3:6])
    root <- chol(covariance[1:2, 1:2] - gain %*% covariance[3:6, 1:2])
    draws <- posterior_predict.vcbart(fit, new, draw_ids = rep(7, 4000), by_subject = TRUE)
    white <- backsolve(root, t(draws) - means[1:2] - drop(gain %*% errors), transpose = TRUE)
    df <- own$df %||% 1e9
    widening <- (df + sum(errors * solve(covariance[3:6, 3:6], errors))) / (df + 4)
    expect_uniform(pf(colSums(white^2) / 2 / widening, 2, df + 4), family)
    expect_uniform(pt(white[2, ] / sqrt(widening), df + 4), family)
  }
})

test_that("events simulated for a known subject have their joint probabilities", {
  withr::local_seed(1)
  fit <- quick_fit(
    event ~ x | z, subject = id, family = binomial("probit"), burn = 200, guard = "bends"
  )
  new <- transform(panel[1:2, ], id = 3, x = 0)
  seen <- panel[panel$id == 3, ]
  linear <- drop(posterior_linpred.vcbart(fit, newdata = rbind(new, seen), draw_ids = 7))
  rho <- pooled(fit, "rho")[[7]]
  u <- qnorm(ppoints(2000))
  chances <- sapply(list("00" = c(0, 0), "01" = 0:1, "10" = 1:0, "11" = c(1, 1)), function(y) {
    margins <- (2 * c(y, seen$event) - 1) * outer(linear, sqrt(rho) * u, `+`) / sqrt(1 - rho)
    mean(exp(colSums(pnorm(margins, log.p = TRUE))))
  })
  draws <- posterior_predict.vcbart(fit, new, draw_ids = rep(7, 8000), by_subject = TRUE)
  expect_frequencies(paste0(draws[, 1] + 0, draws[, 2] + 0), chances)
})

test_that("the arguments of other packages' methods are answered with ours", {
  expect_refusal(predict(crossed, se.fit = TRUE), "credible")
  expect_refusal(predict(crossed, random.only = TRUE), "ranef")
  expect_refusal(simulate(crossed, use.u = TRUE), "by_subject")
  expect_refusal(posterior_epred.vcbart(crossed, allow_new_levels = TRUE), "allow.new.levels")
  expect_error(fitted(crossed, by_subjekt = TRUE), "by_subjekt")
})
