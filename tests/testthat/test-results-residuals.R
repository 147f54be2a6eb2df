kinds <- c("response", "pearson", "deviance", "working")

test_that("each kind of residual, and the weights, are those of glm", {
  skip_if_not_installed("MASS")
  data <- transform(outcomes, share = hits / trials)
  both <- function(formula, ...) {
    ours <- formula
    ours[[3]] <- call("|", formula[[3]], 1)
    fit <- vcbart(ours, data, ..., seed = 1, guard = FALSE)
    list(fit, eval(substitute(glm(formula, data = data, ...))))
  }
  pairs <- list(
    both(y ~ x, family = gaussian(), weights = exposure),
    both(count ~ x + offset(log(exposure)), family = poisson()),
    both(cbind(hits, trials - hits) ~ x, family = binomial()),
    both(cbind(hits, trials - hits) ~ x, family = binomial(), weights = copies),
    both(share ~ x, family = binomial("probit"), weights = trials),
    list(
      vcbart(Days ~ Eth | 1, MASS::quine, family = "negbin", seed = 1),
      MASS::glm.nb(Days ~ Eth, MASS::quine)
    )
  )
  for (pair in pairs) {
    for (kind in kinds) {
      expect_equal(residuals(pair[[1]], kind), residuals(pair[[2]], kind), tolerance = 0.04)
    }
    expect_equal(weights(pair[[1]]) %||% rep(1, nobs(pair[[1]])), unname(weights(pair[[2]])))
  }
})

test_that("Pearson residuals allow for a sigma that varies", {
  fit <- quick_fit(variance = ~z)
  expect_equal(residuals(fit, "pearson"), residuals(fit) * sigma(fit) / sigma(fit, panel))
})

test_that("a kind that a family lacks is refused with the reason", {
  expect_refusal(residuals(family_fit("ordinal"), type = "pearson"), "no pearson residuals")
  expect_refusal(residuals(quick_fit(family = "student"), "deviance"), "no deviance residuals")
  expect_refusal(residuals(quick_fit(), type = "partial"), "one of")
  plain <- quick_matrix_fit()
  expect_identical(residuals(plain, type = "pearson"), residuals(plain))
})
