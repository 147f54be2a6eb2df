skip_if_not_installed("survey")

test_that("left-out errors are those of a regression without each cluster", {
  withr::local_seed(1)
  # Clusters of one row, of fewer rows than columns, and of more.
  cluster <- c(1:10, rep(11:15, 2), rep(16:17, 10))
  columns <- matrix(rnorm(160), 40)
  weights <- rlnorm(40)
  prior <- diag(c(0, 1, 2, 3))
  errors <- rnorm(40)
  products <- function(kept) crossprod(columns[kept, ] * weights[kept], columns[kept, ]) + prior
  refitted <- vapply(1:40, function(row) {
    kept <- cluster != cluster[[row]]
    slopes <- solve(products(kept), crossprod(columns[kept, ], (weights * errors)[kept]))
    errors[[row]] - sum(columns[row, ] * slopes)
  }, 0)
  free <- list(columns = columns, weighted = columns * weights, information = products(1:40))
  expect_equal(left_out_errors(errors, free, cluster), refitted, tolerance = 0.005)
})

test_that("a level has as many degrees of freedom as there are rows that decide it", {
  fit <- list(spec = list(sampling = list(unit = 1)))
  freedom <- function(weights) {
    rows <- list(n = length(weights), sampling = weights)
    influence_freedom(fit, rows, cbind(proportions(weights)), list(root = sqrt(weights)))
  }
  expect_equal(freedom(rep(2, 50)), 50)
  expect_equal(freedom(rep(c(1000, 1), c(8, 100))), 8, tolerance = 0.001)
})

test_that("an average has the jackknife's variance when heavy rows decide a curve", {
  data <- withr::with_seed(1, data.frame(g = factor(1:10), w = rlnorm(200), x = rnorm(200)))
  data$y <- withr::with_seed(2, as.integer(data$g) / 3 + data$x + rnorm(200))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  fit <- quick_fit(y ~ x | g, design, modifiers = list(x = ~1), draws = 500, guard = FALSE)
  slopes <- vapply(1:200, function(row) coef(lm(y ~ x + g, data[-row, ], weights = w))[[2]], 0)
  jackknife <- 199 * sd(slopes) / sqrt(200)
  expect_gt(jackknife / survey::SE(survey::svyglm(y ~ x + g, design))[[2]], 1.1)
  ratio <- coef_average(fit)$std.error[[2]] / jackknife
  expect_true(ratio > 1 && ratio < sqrt(student_factor(least_freedom)))
})

test_that("a covariate that is a modifier too leaves predictions their design-based errors", {
  data <- withr::with_seed(1, data.frame(g = factor(1:2), x = rnorm(400), e = rnorm(400)))
  data <- transform(data, y = x + (g == 2) + e, w = ifelse(g == 1, 10, 1))
  design <- survey::svydesign(~1, weights = ~w, data = data)
  fit <- quietly(quick_fit(y ~ x + g | g, design, burn = 100, draws = 300, guard = FALSE))
  new <- data.frame(g = factor(1:2), x = 0)
  draws <- rstantools::posterior_linpred(fit, newdata = new)
  line <- predict(survey::svyglm(y ~ x + g, design), new)
  expect_design_based(
    list(estimate = colMeans(draws), std.error = apply(draws, 2, sd)), coef(line), survey::SE(line)
  )
})

test_that("one draw is enough", {
  fit <- quick_fit(data = weighted_panel(), sampling_weights = rw, chains = 1, draws = 1)
  expect_true(all(is.finite(coef_average(fit, by = z)$estimate)))
})
