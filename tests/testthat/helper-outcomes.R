# The panel, with an outcome for each family.
outcomes <- withr::with_seed(2, within(panel, {
  exposure <- runif(120, 1, 3)
  count <- rpois(120, exposure * exp(y / 3))
  trials <- rep(c(1, 4, 30), 40)
  hits <- rbinom(120, trials, plogis(y / 2))
  grade <- ordered(findInterval(y, c(-1, 0.5, 2)), 0:3, c("poor", "fair", "good", "best"))
  time <- pmin(exp(y / 2), 3)
  died <- time < 3
  copies <- rep(1:3, 40)
  visit <- rep(1:4, 30)
}))

family_outcomes <- alist(
  poisson = count, negbin = count, binomial = cbind(hits, trials - hits), ordinal = grade,
  lognormal = survival::Surv(time, died), skew_normal = y
)

family_fit <- function(family, ..., side = quote(x + offset(log(exposure)) | z + g),
                       data = outcomes) {
  quick_fit(eval(call("~", family_outcomes[[family]], side)), data, family = family, ...)
}

# Constant coefficients beside a classical fit's estimates and standard errors.
expect_classical <- function(fit, reference, terms = names(coef(reference)), robust = FALSE) {
  ours <- coef_average(fit, robust = robust)
  ours <- ours[match(terms, ours$term), ]
  se <- unname(sqrt(diag(vcov(reference)))[terms])
  testthat::expect_lt(max(abs(ours$estimate - coef(reference)[terms]) / se), 1 / 3)
  testthat::expect_lt(max(abs(ours$std.error / se - 1)), 0.2)
}
