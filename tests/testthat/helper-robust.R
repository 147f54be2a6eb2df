# Classical answers, to set beside the robust ones.

# A combination of the coefficients of `lm()` or `glm()`, and its cluster-robust standard error.
sandwich_of <- function(model, weights, cluster = seq_len(nobs(model))) {
  x <- model.matrix(model)
  precisions <- weights(model, "working") %||% rep(1, nrow(x))
  own <- replace(0 * coef(model), names(weights), weights)
  influence <- x %*% solve(crossprod(x * precisions, x), own) * precisions
  scores <- rowsum(influence * residuals(model, "working"), cluster)
  c(estimate = sum(own * coef(model)), se = sqrt(sum(scores^2)))
}

# A row of a table is corrected, and is close to such a classical answer.
expect_robust <- function(row, classical, gap = 1 / 3, ratios = c(0.85, 1.25)) {
  testthat::expect_identical(row$robust, TRUE)
  testthat::expect_lt(abs(row$estimate - classical[[1]]) / classical[[2]], gap)
  testthat::expect_gt(row$std.error / classical[[2]], ratios[[1]])
  testthat::expect_lt(row$std.error / classical[[2]], ratios[[2]])
}

slope_rows <- function(table) table[table$term == "x", ]

# A trial whose effect is 0.5 larger in the group "b", which is also three times as noisy.
planned <- withr::with_seed(1, within(data.frame(x = rbinom(1000, 1, 0.5), z = runif(1000)), {
  g <- factor(ifelse(runif(1000) < 0.3, "b", "a"))
  linear <- x * (0.2 + 0.5 * (g == "b"))
  y <- linear + rnorm(1000, 0, 1 + 2 * (g == "b"))
  event <- rbinom(1000, 1, plogis(linear))
  count <- rnbinom(1000, 2, mu = exp(1 + linear))
}))

# Subjects whose own slopes have nothing to do with their `z`.
own_slopes <- withr::with_seed(1, within(expand.grid(x = as.vector(scale(1:12)), id = 1:80), {
  z <- runif(80)[id]
  y <- rnorm(80, 0, 0.5)[id] + rnorm(80, 0.5, 0.5)[id] * x + rnorm(960)
}))

# Twenty traits drive both a treatment, whose effect is 0.3, and the outcome.
confounded_trial <- function(strength = 1, rows = 600) {
  withr::local_seed(1)
  traits <- matrix(rnorm(rows * 20), rows, dimnames = list(NULL, paste0("z", 1:20)))
  total <- rowSums(traits) / sqrt(20)
  x <- rbinom(rows, 1, pnorm(strength * total))
  data.frame(y = 0.3 * x - total + rnorm(rows), x, traits)
}

# The trees of this prior are too stiff to find anything, so all that is found is the step's doing.
blind_fit <- function(formula, data = planned, ...) {
  quick_fit(formula, data, ..., prior = vcbart_prior(2, "hard", scale = 1e-9, adaptive = TRUE),
    burn = 100, draws = 400, guard = FALSE
  )
}
