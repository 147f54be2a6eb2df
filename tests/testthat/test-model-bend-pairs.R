paired <- function(formula, data = flawed, ...) {
  as.character(names(Filter(is_pair, quick_fit(formula, data, ...)$spec$guards$bends)))
}

# The effect of the treatment grows with income, which goes with the modifier.
joint <- transform(flawed, y = 2 * treated * log(income) + noise)
fit <- guarded_fit(y ~ treated + income | z, joint)

test_that("an interaction of covariates is not taken for variation, and slopes are lm's", {
  expect_true("treated:income" %in% subset(vcbart_guards(fit), active)$term)
  expect_false(coef_variation(fit)$varies[[2]])
  expect_true(coef_variation(update(fit, guard = FALSE))$varies[[2]])
  truth <- coef(lm(y - noise ~ treated + income, joint))
  effects <- coef_average(fit)
  expect_lt(max(abs(effects$estimate - truth) / effects$std.error), 3)
  expect_lt(sqrt(mean((fitted(fit) - joint$y + joint$noise)^2)), 0.25)
  expect_match(paste(utils::capture.output(fit), collapse = " "), "`treated` +with +`income`")
})

test_that("a pair that is not active is not listed", {
  straight <- guarded_fit(noise ~ treated + income | z)
  expect_identical(subset(vcbart_guards(straight), guard == "bends")$term, "income")
})

test_that("the bend of a pair is orthogonal to 1 and to both, whatever their units", {
  withr::local_seed(1)
  counts <- rep_len(c(1, 1, 5), 200)
  for (x in list(matrix(rnorm(400), 200), cbind(rbinom(200, 1, 0.3), exp(2 * rnorm(200))))) {
    pair <- describe_pair(x, counts, 1:2)
    columns <- bend_at_rows(pair, list(x = x))
    products <- crossprod(columns * proportions(counts), cbind(1, scale(x), columns))
    expect_equal(products, cbind(0, 0, 0, diag(pair$spreads^2, ncol(columns))), tolerance = 1e-6)
    moved <- list(x = 1e9 + 1e5 * x)
    same <- describe_pair(moved$x, counts, 1:2)
    expect_equal(bend_at_rows(same, moved), columns, tolerance = 1e-4)
  }
  # Two indicators that are never both 1 have no product.
  expect_null(describe_pair(cbind(1:200 <= 50, 1:200 > 150) + 0, counts, 1:2))
})

test_that("only single columns that have no other way to interact are paired", {
  expect_identical(paired(curved ~ income + treated + factor(id %% 7) | z), "income:treated")
  expect_identical(paired(curved ~ income + factor(treated) | z), "income:factor(treated)1")
  expect_identical(paired(curved ~ income + dose * treated | z), c("income:dose", "income:treated"))
  expect_length(paired(curved ~ income + treated | z + income), 0)
  expect_length(paired(curved ~ income + dose | z, measurement_error = c(dose = 0.3)), 0)
  wide <- data.frame(flawed[c("noise", "z")], x = matrix(sin((1:(13 * nrow(flawed)))^2), ncol = 13))
  expect_length(paired(noise ~ . | z, wide), 0)
})

test_that("new rows may lack one of a pair, or lie far out", {
  rows <- data.frame(treated = c(1, NA, 1), income = c(NA, 2, 2 * max(joint$income)), z = 0.5)
  predicted <- unname(predict(fit, rows))
  expect_identical(is.na(predicted), c(TRUE, TRUE, FALSE))
  expect_equal(predicted[[3]], 2 * log(rows$income[[3]]), tolerance = 0.5)
  expect_length(predict(fit, joint[0, ]), 0)
})

test_that("the plot of a pair has a curve for each value of the other", {
  plot <- plot(fit, type = "bends", terms = "treated")
  expect_draws(plot)
  middle <- subset(plot$data, x > 1 & x < stats::median(joint$income) * 2)
  rise <- function(side) unname(coef(lm(estimate ~ log(x), middle[middle$other == side, ]))[2])
  expect_equal(rise("high"), 2, tolerance = 0.3)
  expect_lt(abs(rise("low")), 0.5)
})

test_that("emmeans includes the bend of a pair", {
  skip_if_not_installed("emmeans")
  at <- list(treated = 0:1, income = c(1, 10), z = 0.5)
  medians <- unname(apply(posterior_epred.vcbart(fit, expand.grid(at)), 2, median))
  means <- summary(emmeans::emmeans(fit, c("treated", "income"), at = at))
  expect_equal(means$emmean, medians, tolerance = 1e-5)
})

test_that("a pair stays small in a tail, though its product is nearly one of the covariates", {
  x <- as.matrix(MASS::Boston[MASS::Boston$crim < 70, c("crim", "tax")])
  pair <- describe_pair(x, rep(1, nrow(x)), 1:2)
  beyond <- bend_at_rows(pair, list(x = cbind(89, 666)))
  expect_lt(max(abs(beyond)), 2 * max(abs(bend_at_rows(pair, list(x = x)))))
})
