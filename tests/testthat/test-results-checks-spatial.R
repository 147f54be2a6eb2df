spatial_check <- function(formula, data, ...) {
  local_fit_checks()
  fit <- suppressWarnings(quick_fit(formula, data, burn = 100, draws = 50, ...))
  subset(vcbart_checks(fit), check == "spatial")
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
