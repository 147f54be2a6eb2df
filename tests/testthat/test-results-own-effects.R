states <- withr::with_seed(1, within(data.frame(state = rep(letters[1:15], each = 20)), {
  region <- match(state, letters) %% 3
  year <- 1990 + 1:20
  x <- rnorm(300)
  y <- rep(rnorm(15), each = 20) + rep(rnorm(15, 1), each = 20) * x + rnorm(300)
}))
estimates <- function(table) do.call(cbind, split(table$estimate, factor(table$term)))

test_that("averages by a grouping are each group's own, as in lme4", {
  skip_if_not_installed("lme4")
  fit <- guarded_fit(y ~ x | 1, states, random = ~ x | state, guard = FALSE, draws = 1000)
  table <- coef_average(fit, by = state)
  classical <- unlist(coef(lme4::lmer(y ~ x + (x | state), states))$state)
  expect_lt(max(abs(table$estimate - classical) / table$std.error), 1 / 3)
  differences <- expect_silent(coef_average(fit, by = state, reference = "a"))
  expect_equal(estimates(differences), sweep(estimates(table)[-1, ], 2, estimates(table)[1, ]))
  named <- transform(states, name = toupper(state))
  expect_equal(coef_average(fit, named, by = name)$estimate, table$estimate)
  new <- data.frame(state = c("b", "zz"))
  expect_equal(
    estimates(coef_average(fit, new, by = state)),
    rbind(estimates(table)[2, ], estimates(coef_average(fit, robust = FALSE)))
  )
  expect_equal(coef_average(fit, states, by = region)$estimate[4:6], rep(fixef.vcbart(fit)[[2]], 3))
})

test_that("they give the groups' own predictions, with guards and with a centred slope", {
  fit <- quick_fit(y ~ x + year + region | 1, states,
    random = ~ x + I(year - 2000) || state, guard = "between"
  )
  own <- matrix(coef_average(fit, by = state)$estimate, 15)[match(states$state, letters), ]
  expect_equal(
    rowSums(own * model.matrix(fit)), predict(fit, by_subject = TRUE),
    tolerance = 1e-4, ignore_attr = TRUE
  )
})

test_that("a random slope that belongs to no coefficient is said to be left out", {
  fit <- quick_fit(y ~ 1 | year, states, random = ~ x | state)
  expect_message(coef_average(fit, by = state), "part\\s+of\\s+no\\s+coefficient")
})
