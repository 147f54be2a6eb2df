piloted_fit <- function(..., prior = vcbart_prior()) quick_fit(..., prior = prior)
trees_of <- function(...) tree_sums(piloted_fit(...)$spec)$trees

test_that("a rough map gets many hard trees whatever the seed, and the fit says so", {
  skip_if_not_installed("spData")
  skip_if_not_installed("sp")
  loadNamespace("sp")
  counties <- as.data.frame(spData::elect80)
  formula <- pc_turnout ~ 1 | long + lat
  fit <- piloted_fit(formula, counties)
  expect_identical(tree_sums(fit$spec), list(trees = 200, soft = FALSE))
  expect_match(paste(utils::capture.output(fit), collapse = " "), "200 hard trees.*pilot")
  other <- piloted_fit(formula, counties, seed = 2, cores = 1)
  expect_identical(count_draws(extend(c(fit, other), 5)), 2 * count_draws(fit) + 20)
  # The draws are those of that prior.
  asked <- quick_fit(formula, counties, prior = vcbart_prior(200, "hard"))
  expect_identical(asked$chains, fit$chains)
  expect_identical(trees_of(formula, counties, prior = vcbart_prior(pilot = FALSE)), c(20, 50))
  expect_identical(trees_of(formula, counties, guard = FALSE), c(20, 50))
})

test_that("beside a spatial process, the pilots predict the places that they hold out", {
  data <- make_map(200)
  data <- data[c(1:200, rep(1:100, 8)), ]
  data$y <- data$y + withr::with_seed(1, rnorm(1000, 0, 0.3))
  judge <- judge_pilot
  local_replaced("judge_pilot", function(fit, rows) {
    places <- fit$design$space$places
    expect_equal(sum(rows$place == 0), 200 - nrow(places))
    expect_identical(places[rows$place, ], rows$coordinates[rows$place > 0, ])
    judged <- judge(fit, rows)
    # Without the process, the errors have an sd above 1.
    expect_gt(judged[["density"]], dnorm(0.7, 0, 0.7, log = TRUE))
    c(gap = if (any(tree_sums(fit$spec)$soft)) 2 else 1, density = 0)
  })
  fit <- map_fit(data = data, prior = vcbart_prior())
  expect_identical(fit$chains, map_fit(data = data, prior = vcbart_prior(200, "hard"))$chains)
})

test_that("a smooth map keeps its soft trees, even if their chains disagree", {
  judge <- judge_pilot
  local_replaced("judge_pilot", function(fit, rows) {
    replace(judge(fit, rows), "gap", if (any(tree_sums(fit$spec)$soft)) 2 else 1)
  })
  withr::local_seed(1)
  wave <- data.frame(a = runif(1000), b = runif(1000))
  wave$y <- sin(9 * wave$a) * cos(9 * wave$b) + rnorm(1000, 0, 0.2)
  expect_identical(trees_of(y ~ 1 | a + b, wave), c(20, 50))
  local_replaced("rough_data", replace(rough_data, "loss", Inf))
  expect_identical(trees_of(y ~ 1 | a + b, wave), 200)
})

test_that("a strong signal is a sign of rough data only if its modifiers have few values", {
  local_replaced("rough_data", replace(rough_data, "scale", Inf))
  local_replaced("judge_pilot", function(fit, rows) {
    c(gap = if (any(tree_sums(fit$spec)$soft)) 2 else 1, density = 0)
  })
  withr::local_seed(1)
  trees <- function(values, noise) {
    data <- data.frame(a = sample(values, 1000, TRUE), b = sample(values, 1000, TRUE)) / values
    data$y <- rnorm(1000, sin(5 * data$a) + cos(5 * data$b), noise)
    trees_of(y ~ 1 | a + b, data)
  }
  expect_identical(trees(8, noise = 0.02), 200)
  expect_identical(trees(500, noise = 0.02), c(20, 50))
  expect_identical(trees(8, noise = 3), c(20, 50))
})

test_that("uneven noise gets its guard before hard trees can follow it", {
  withr::local_seed(1)
  data <- data.frame(x = rbinom(1000, 1, 0.15), a = runif(1000), b = runif(1000))
  data$y <- rnorm(1000, data$a, 1 + 2 * data$x)
  guarded <- NULL
  local_replaced("looks_rough", function(model, progress) {
    guarded <<- has_uneven_noise(model$spec)
    FALSE
  })
  piloted_fit(y ~ x | a + b, data)
  expect_true(guarded)
})

test_that("on large data the pilots take some of the rows, and the fit takes all", {
  local_replaced("rough_data", replace(rough_data, "most_rows", 300L))
  local_replaced("looks_rough", function(model, progress) {
    expect_equal(model$rows$n, 300)
    TRUE
  })
  local_replaced("judge_pilot", function(fit, rows) {
    expect_equal(rows$n, 60, tolerance = 0.05)
    c(gap = if (any(tree_sums(fit$spec)$soft)) 2 else 1, density = 0)
  })
  data <- make_panel(250)
  asked <- piloted_fit(y ~ 1 | z + w, data, prior = vcbart_prior(200, "hard"))
  expect_identical(piloted_fit(y ~ 1 | z + w, data)$chains, asked$chains)
})

test_that("only the default trees are open to a pilot", {
  expect_true(vcbart_prior(shrink = TRUE)$pilot)
  expect_false(vcbart_prior(c(soft = 20, hard = 50))$pilot)
  expect_false(vcbart_prior(splits = "soft")$pilot)
  expect_false(vcbart_prior(adaptive = FALSE)$pilot)
  expect_refusal(vcbart_prior(pilot = NA), "pilot")
})
