skip_if_not_installed("sf")

map <- square_map(west = 0, north = 1, east = 2, south = 3)

test_that("a map colours each region by its slope", {
  fit <- quick_fit(adjacency = list(g = map))
  plot <- plot(fit, type = "map", map = map[4:1, ], along = g, at = list(z = 0.8))
  expect_equal(plot$data$estimate, unname(coef(fit, data.frame(z = 0.8, g = rev(map$g)))[, "x"]))
  expect_identical(sf::st_geometry(plot$data), sf::st_geometry(map)[4:1])
  expect_draws(plot)
  expect_draws(plot(fit, map = map, terms = c("(Intercept)", "x"), partial = TRUE))
})

test_that("dots mark intervals that hold 0, and regions outside the model are grey", {
  fit <- quick_fit(y ~ w | g)
  plot <- plot(fit, map = map)
  expect_identical(is.na(plot$data$estimate), map$g == "south")
  slopes <- subset(tidy(fit, map[1:3, ]), term == "w")
  expect_identical(nrow(plot$layers[[2]]$data), sum(slopes$conf.low < 0 & slopes$conf.high > 0))
  expect_match(plot$labels$caption, "Dots.*Grey")
  expect_message(plot(fit, map = map[1:2, ]), "lacks \"east\"")
  expect_refusal(plot(fit, "map"), "needs `map`")
  expect_refusal(plot(fit, map = square_map(a = 1)), "shares no label")
  expect_refusal(plot(fit, "map", along = g, map = map["geometry"]), "column `g`")
  expect_refusal(plot(fit, "coefficients", map = map), "only for")
})
