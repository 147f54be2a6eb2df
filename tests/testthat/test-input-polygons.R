test_that("polygons are neighbours as spdep finds them", {
  for (package in c("sf", "spdep", "spData")) skip_if_not_installed(package)
  states <- spData::us_states
  edges <- function(graph) with(read_network(graph, "NAME"), sort(paste(from, to)))
  expect_identical(edges(states), edges(structure(spdep::poly2nb(states), region.id = states$NAME)))
})

test_that("islands get a message, and a map without polygons or labels is refused", {
  skip_if_not_installed("sf")
  map <- square_map(west = 0, north = 1, east = 5)
  expect_message(fit <- quick_fit(adjacency = list(g = map)), "\"east\": each is an")
  expect_identical(suppressMessages(update(fit))$chains, fit$chains)
  expect_refusal(quick_fit(adjacency = list(g = map["geometry"])), "column `g`")
  points <- sf::st_sf(g = "west", geometry = sf::st_sfc(sf::st_point(1:2)))
  expect_refusal(quick_fit(adjacency = list(g = points)), "polygons")
})

test_that("polygons whose shared edges differ by rounding are neighbours", {
  for (package in c("sf", "spdep", "spData")) skip_if_not_installed(package)
  # Later versions of spData have another kind of file.
  file <- system.file("shapes", c("wheat.shp", "wheat.gpkg"), package = "spData")
  plots <- sf::st_read(file[[1]], quiet = TRUE)
  plots$plot <- seq_len(nrow(plots))
  edges <- function(graph) with(read_network(graph, "plot"), sort(paste(from, to)))
  expect_length(edges(plots), 2 * 1867)
  expect_identical(edges(plots), edges(spdep::poly2nb(plots)))
})

test_that("snapping closes no real gap, and passes over empty shapes", {
  skip_if_not_installed("sf")
  map <- square_map(a = 0, b = 1 + 1e-10, c = 2 + 1e-6, d = 9)
  shapes <- sf::st_geometry(map)
  sf::st_geometry(map) <- sf::st_sfc(
    sf::st_multipolygon(list(shapes[[1]])), shapes[[2]], shapes[[3]], sf::st_polygon()
  )
  expect_identical(with(read_network(map, "g"), paste(from, to)), c("a b", "b a"))
  expect_length(read_network(map[4, ], "g")$from, 0)
})
