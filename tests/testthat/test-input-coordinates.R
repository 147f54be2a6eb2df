# Coordinates as users have them.

draws_of <- function(...) as.matrix(map_fit(y ~ x | 1, ...))

test_that("names tell the axes, and other names do not", {
  expect_identical(
    named_axes(c("Longitude", "site_lat", "decimalLatitude", "X", "utm.northing", "x1", "salon")),
    c("longitude", "latitude", "latitude", "east", "north", NA, NA)
  )
  expect_named(evident_coordinates(list(y = 1, a = 1, x = 1)), c("x", "y"))
  expect_length(evident_coordinates(list(y = 1, x = 1), planar = FALSE), 0)
  expect_length(evident_coordinates(list(long = "a", lat = 1)), 0)
})

test_that("degrees give the same fit in either order, as a geometry, and across the date line", {
  plain <- draws_of()
  expect_identical(draws_of(spatial = ~ lat + long), plain)
  space <- map_fit(data = transform(sites, long = (long + 348) %% 360 - 180))$design$space
  expect_true(any(space$places[, 1] < -170) && any(space$places[, 1] > 170))
  distances <- function(space) sort(dist(space_points(space$places, space)))
  expect_equal(distances(space), distances(map_fit()$design$space))
  expect_equal(distances(map_fit(data = transform(sites, long = long + 168))$design$space),
    distances(space)
  )
  # A degree on the equator.
  expect_equal(c(dist(space_points(cbind(0:1, 0), space))), 111.19, tolerance = 1e-4)
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(sites, coords = c("long", "lat"), crs = 4326)
  expect_identical(draws_of(points, ~geometry), plain)
})

test_that("the range is in the units of the coordinates", {
  planar <- transform(sites, east = 1000 * long, north = 1000 * lat)
  fit <- map_fit(y ~ x | 1, planar, ~ east + north)
  expect_output(print(fit), "on a plane.*own\\s+units")
  expect_output(print(map_fit()), "150 places, in degrees.*km")
  larger <- draws_of(transform(planar, east = 1024 * east, north = 1024 * north), ~ east + north)
  expect_equal(larger[, "range"], 1024 * as.matrix(fit)[, "range"])
  # Some maps in metres have these names.
  expect_equal(draws_of(transform(planar, long = east, lat = north)), as.matrix(fit))
  skip_if_not_installed("units")
  planar[c("east", "north")] <- lapply(planar[c("east", "north")], units::set_units, "m")
  measured <- map_fit(y ~ x | 1, planar, ~ east + north)
  expect_output(print(measured), "range of\\s+[0-9,]+\\s+m\\s")
  in_km <- transform(planar, east = units::set_units(east, "km"))
  expect_equal(predict(measured, in_km), predict(fit), tolerance = 1e-3)
  expect_refusal(draws_of(in_km, ~ east + north), "different units")
})

test_that("a geometry keeps its CRS, and polygons stand for their centres", {
  skip_if_not_installed("sf")
  degrees <- sf::st_as_sf(sites, coords = c("long", "lat"), crs = 4326)
  metres <- sf::st_transform(degrees, 32633)
  fit <- map_fit(y ~ x | 1, metres, ~geometry)
  expect_identical(fit$design$space$unit, "m")
  expect_equal(predict(fit, degrees), predict(fit), tolerance = 1e-3)
  expect_message(predict(fit, sf::st_set_crs(metres, NA)), "CRS in only one")
  discs <- map_fit(y ~ x | 1, sf::st_buffer(metres, 500), ~geometry)
  expect_equal(discs$inputs$coordinates, fit$inputs$coordinates)
  square <- sf::st_polygon(list(cbind(c(179, -177, -177, 179, 179), c(0, 0, 2, 2, 0))))
  expect_equal(geometry_centres(sf::st_sfc(square, sf::st_polygon()), TRUE), rbind(c(181, 1), NA))
  expect_refusal(predict(fit, data.frame(x = 1, geometry = 1)), "must be a geometry")
  expect_identical(dim(predict(fit, metres[0, ], interval = "credible")), c(0L, 3L))
  metres$geometry[[4]] <- sf::st_point()
  expect_refusal(draws_of(metres, ~geometry), "Row 4 has no place")
  expect_true(is.na(predict(fit, metres)[[4]]))
})

test_that("missing, swapped and malformed coordinates are refused", {
  gappy <- transform(sites, lat = replace(lat, 7, NA))
  expect_refusal(draws_of(gappy), "Row 7 has no place")
  expect_identical(nobs(map_fit(y ~ x | 1, gappy, subset = !is.na(lat))), 149L)
  swapped <- transform(sites, long = lat, lat = long + 110)
  expect_refusal(draws_of(swapped), "`lat` has a latitude of 12.*swapped")
  expect_refusal(predict(map_fit(), swapped), "latitude of")
  expect_refusal(draws_of(transform(sites, long = replace(long, 2, -999))), "longitude of -999")
  expect_refusal(draws_of(transform(sites, lat = replace(lat, 2, Inf))), "infinite in row 2")
  expect_refusal(draws_of(transform(sites, lat = paste0(lat, "N"))), "`lat`")
  expect_refusal(draws_of(transform(sites, lat = long)), "the same in every row")
  expect_refusal(draws_of(sites[rep(1:4, 9), ]), "at least 5 places, but there are 4")
  expect_refusal(draws_of(spatial = ~long), "two coordinates or one geometry")
  for (spatial in list(~ long + lat + x, y ~ long + lat, ~ long | lat, ~., 3)) {
    expect_refusal(draws_of(spatial = spatial), "one-sided formula of two coordinates")
  }
})

test_that("a grid of marginaleffects has no typical geometry, and so leaves the process out", {
  skip_if_not_installed("sf")
  skip_if_not_installed("marginaleffects")
  fit <- map_fit(y ~ x | 1, sf::st_as_sf(sites, coords = c("long", "lat"), crs = 4326), ~geometry)
  grid <- suppressWarnings(marginaleffects::datagrid(model = fit, x = 0:1))
  expect_message(result <- marginaleffects::get_predict(fit, grid), "spatial process is 0")
  without <- predict(fit, data.frame(x = 0:1), re.form = NA)
  expect_equal(colMeans(t(attr(result, "posterior_draws"))), without, ignore_attr = TRUE)
})
