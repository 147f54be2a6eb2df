areas <- letters[1:6]
path <- data.frame(from = areas[-6], to = areas[-1])
on_path <- panel_with(g = areas)

network_fits <- list(
  function(graph, data = on_path) quick_fit(y ~ x | g, data, adjacency = list(g = graph)),
  function(graph, data = on_path) {
    as_fit(quick_matrix_fit(data, edge_mat_list = list(graph), graph_split = TRUE))
  }
)

test_that("every form of a network gives the same model", {
  for (package in c("igraph", "Matrix", "spdep")) skip_if_not_installed(package)
  square <- 1 * (abs(outer(1:6, 1:6, `-`)) == 1)
  dimnames(square) <- list(areas, areas)
  messy <- rbind(path[5:1, ], stats::setNames(path[2:1], names(path)), c("c", "c"))
  forms <- list(
    path, as.matrix(path), messy, square, square[6:1, ] > 0, as.data.frame(square),
    Matrix::Matrix(square, sparse = TRUE), igraph::graph_from_data_frame(path),
    spdep::mat2listw(square, style = "B")$neighbours
  )
  for (fit_with in network_fits) {
    for (graph in forms) {
      expect_identical(fit_with(graph)$spec$modifiers$g, engine_categorical(6L, cbind(0:4, 1:5)))
    }
  }
})

test_that("edge weights follow their edges, and are checked", {
  for (fit_with in network_fits) {
    weighted <- cbind(path, weight = 1:5)[c(5:1, 1), ]
    expect_identical(fit_with(weighted)$spec$modifiers$g$edge_weights, as.double(1:5))
    expect_refusal(fit_with(cbind(path, c(1:4, 2e6))), "1,000,000 times")
    expect_refusal(fit_with(cbind(path, c(1:4, -1))), "must be positive")
    expect_refusal(fit_with(cbind(path, c(1:4, NA))), "must be positive")
  }
})

test_that("a network may be in pieces, and an island is named", {
  for (fit_with in network_fits) {
    expect_silent(fit <- fit_with(path[-3, ]))
    expect_identical(fit$spec$modifiers$g$edges, cbind(c(0L, 1L, 3L, 4L), c(1L, 2L, 4L, 5L)))
    expect_message(fit_with(path[-5, ]), "reaches \"f\"")
    expect_message(fit_with(path, panel_with(g = c(areas[-6], "F"))), "mean \"f\" for \"F\"")
  }
})

test_that("networks that cannot be right are refused", {
  for (fit_with in network_fits) {
    expect_refusal(fit_with(cbind(c("p", "q"), c("q", "r"))), "shares no label")
    expect_refusal(fit_with(diag(6)), "needs the same distinct names")
    expect_refusal(fit_with(rbind(path, NA)), "missing")
    expect_refusal(fit_with(cbind(X = 1:5, path)), "row numbers")
    expect_refusal(fit_with(areas), "table of edges")
  }
  expect_refusal(quick_fit(adjacency = list(area = path)), "\"area\", which is not a modifier")
  expect_refusal(quick_fit(adjacency = path), "list with distinct names")
})

test_that("a vertex without rows is predicted from its neighbours", {
  data <- make_panel(100)
  data$g <- rep(c(1:2, 4:7, 9:10) * 1e5, 50)
  data$y <- 10 * (data$g > 5e5) + data$w
  fit <- quick_fit(y ~ 1 | g, data, adjacency = list(g = cbind(1:9, 2:10) * 1e5), draws = 300)
  unseen <- predict(fit, data.frame(g = c(300000L, 800000L)))
  expect_lt(max(abs(unseen - c(0, 10))), 2.5)
  expect_refusal(predict(fit, data.frame(g = 11e5)), "1100000")
})

test_that("the weights of a listw are used", {
  skip_if_not_installed("spdep")
  labels <- levels(panel$g)
  weights <- matrix(c(0, 1, 5, 1, 0, 0, 5, 0, 0), 3, dimnames = list(labels, labels))
  chains <- function(graph) quick_fit(adjacency = list(g = graph))$chains
  listed <- suppressWarnings(spdep::mat2listw(weights, style = "M"))
  expect_identical(chains(listed), chains(weights))
  expect_message(chains(spdep::nb2listw(listed$neighbours, listed$weights)), "row-standardised")
})
