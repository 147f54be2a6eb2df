# Spatial processes by dense algebra, and a small map.

# The L with L'L = the inverse correlation matrix, in Vecchia's approximation. Between the powers
# of sqrt(2), it is linear in the root of the range.
vecchia_root <- function(points, range, neighbours = 10) {
  distances <- as.matrix(dist(points))
  at <- function(range) {
    correlation <- exp(-distances / range) + diag(1e-8, nrow(points))
    t(vapply(seq_len(nrow(points)), function(place) {
      near <- head(order(distances[place, seq_len(place - 1)]), neighbours)
      weights <- if (place > 1) solve(correlation[near, near], correlation[near, place])
      sd <- sqrt(correlation[place, place] - sum(weights * correlation[near, place]))
      replace(double(nrow(points)), c(place, near), c(1, -c(weights, 0)[seq_along(near)]) / sd)
    }, double(nrow(points))))
  }
  ends <- 2^((floor(2 * log2(range)) + 0:1) / 2)
  share <- (sqrt(range) - sqrt(ends[[1]])) / diff(sqrt(ends))
  (1 - share) * at(ends[[1]]) + share * at(ends[[2]])
}

# A process for the engine, in which the rows beyond the places' number repeat some.
random_process <- function(rows, places) {
  points <- matrix(runif(2 * places), places)
  group <- sample(c(seq_len(places), sample(places, rows - places, TRUE)))
  engine_process(group, points[engine_place_order(points), ], 0.05, 1.5)
}

# Places in a square of 4 degrees. The errors have an sd of 1 and a range of 100 km, beside noise.
make_map <- function(rows = 150, noise = 0.4, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(long = runif(rows, 10, 14), lat = runif(rows, -2, 2), x = rnorm(rows))
  data$process <- drop(rnorm(rows) %*% chol(exp(-as.matrix(dist(data[1:2])) * 1.112)))
  cbind(data, y = data$x + data$process + noise * rnorm(rows))
}

sites <- make_map()

map_fit <- function(formula = y ~ x | long + lat, data = sites, spatial = ~ long + lat, ...) {
  quick_fit(formula, data, spatial = spatial, ...)
}
