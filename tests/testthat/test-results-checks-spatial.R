spatial_check <- function(formula, data, ..., spatial = FALSE) {
  local_fit_checks()
  fit <- suppressWarnings(quick_fit(formula, data, burn = 100, draws = 50, spatial = spatial, ...))
  checks <- vcbart_checks(fit)
  checks[checks$check == "spatial", ]
}

rough <- make_map(400, 0.2)
rough$y <- rough$y + withr::with_seed(1, {
  drop(rnorm(400) %*% chol(exp(-as.matrix(dist(rough[1:2])) * 5)))
})

test_that("the check finds spatial errors wherever there is a map, and says what to type", {
  found <- spatial_check(y ~ x | long + lat, rough)
  expect_match(found$advice, "Use `spatial = ~ long + lat`", fixed = TRUE)
  expect_identical(found$affects, "coefficients")
  expect_identical(spatial_check(y ~ x | 1, rough)$advice, found$advice)
  renamed <- with(rough, data.frame(y, x, `my east` = long, north = lat, check.names = FALSE))
  expect_match(
    spatial_check(y ~ x | north + `my east`, renamed)$advice, "~ `my east` + north", fixed = TRUE
  )
  expect_identical(nrow(spatial_check(y ~ x | 1, renamed)), 0L)
  expect_identical(nrow(spatial_check(y ~ x | 1, rough, spatial = ~ long + lat)), 0L)
  local_fit_checks()
  expect_warning(quick_fit(y ~ x | 1, rough), "Check of spatial", class = "vcbart_doubt")
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(rough, coords = c("long", "lat"), crs = 4326)
  expect_match(spatial_check(y ~ x | 1, points)$advice, "spatial = ~ geometry")
})

test_that("the check takes a network's neighbours", {
  data <- transform(rough[c("y", "x")], site = sprintf("s%d", 1:400))
  nearest <- engine_nearest(as.matrix(rough[1:2]), 5L)
  edges <- data.frame(from = data$site[col(nearest)], to = data$site[nearest])
  found <- spatial_check(y ~ x | site, data,
    adjacency = list(site = edges), modifiers = list("(Intercept)" = ~1)
  )
  expect_match(found$advice, "centres of the regions of `site`")
})

test_that("independent errors pass, however uneven, and so do maps that are not", {
  withr::local_seed(1)
  graph <- place_graph(guessed_map(rough[c(1:400, 1:100), 1:2]))
  sizes <- exp(rough$lat[c(1:400, 1:100)] / 2)
  p <- replicate(500, test_neighbours(graph, cbind(sizes * rnorm(500)))[["p"]])
  expect_lt(mean(p < 0.02), 0.04)
  expect_gt(mean(p < 0.5), 0.3)
  expect_true(spatial_check(y ~ x | long + lat, transform(rough, y = x + rnorm(400)))$ok)
  expect_identical(nrow(spatial_check(y ~ x | 1, transform(rough, lat = lat + 100))), 0L)
  expect_identical(nrow(spatial_check(y ~ x | 1, transform(rough, lat = round(lat), long = 0))), 0L)
})

test_that("curves are judged with the process integrated out, as by dense algebra", {
  data <- sites[c(1:150, 1:30), ]
  data$y[151:180] <- data$y[151:180] + withr::with_seed(1, rnorm(30, 0, 0.5))
  data$w <- rep(1:3, 60)
  fit <- map_fit(y ~ x | 1, data, weights = "w", burn = 100, draws = 100)
  rows <- training_rows(fit)
  whitened <- curve_errors(fit, rows, whitened_errors(fit, rows))
  own <- process_parameters(whitened$fit)
  range <- median(own$range)
  distances <- as.matrix(dist(data[c("long", "lat")])) * 111.2
  covariance <- range * mean(own$sd_spatial^2 / own$range) * exp(-distances / range) +
    diag(mean(error_parameters(whitened$fit)$sigma)^2 / data$w)
  columns <- cbind(data$x^2, sin(2 * data$long), data$lat)
  products <- crossprod(whitened$whiten(columns))
  exact <- crossprod(columns, solve(covariance, columns))
  expect_equal(diag(products) / diag(exact), rep(1, 3), tolerance = 0.05)
  expect_equal(mean(whitened$errors^2), 1, tolerance = 0.1)
})

test_that("beside a process, the check of linearity agrees with gls() on real data", {
  skip_if_not_installed("sp")
  data("meuse", package = "sp", envir = environment())
  fit <- map_fit(log(zinc) ~ dist + elev | 1, meuse, ~ x + y,
    burn = 200, draws = 300, guard = FALSE
  )
  # There a spline in `dist` has a likelihood ratio of 32, and a square of `elev` a t of 1.7.
  expect_identical(subset(vcbart_checks(fit), check == "linearity")$ok, c(FALSE, TRUE))
})

test_that("uneven noise and wild rows show beside a process that could follow them", {
  fails <- function(data) {
    checks <- vcbart_checks(map_fit(y ~ x | 1, data, burn = 200, draws = 100, guard = FALSE))
    intersect(c("tails", "variance"), checks$check[!checks$ok])
  }
  quiet <- make_map(400, 0.05)
  noise <- withr::with_seed(1, rnorm(400))
  expect_length(fails(quiet), 0)
  expect_true("variance" %in% fails(transform(quiet, y = y + 0.7 * noise * (x > 0.5))))
  expect_true("tails" %in% fails(transform(quiet, y = y + 3 * (seq_along(y) %% 80 == 0))))
})

test_that("a few cheap houses get the guard of variance, and do not pass for slopes that vary", {
  skip_if_not_installed("spData")
  fit <- map_fit(log(PRICE) ~ log(SQFT) + AGE | X + Y, spData::baltimore, ~ X + Y,
    burn = 500, draws = 500, prior = vcbart_prior()
  )
  expect_true(has_uneven_noise(fit$spec))
  expect_false(any(coef_variation(fit)$varies))
})
