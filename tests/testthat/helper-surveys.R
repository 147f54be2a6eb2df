# The survey package's samples of Californian schools.
api_data <- function() {
  testthat::skip_if_not_installed("survey")
  schools <- new.env()
  utils::data("api", package = "survey", envir = schools)
  schools
}

stratified_design <- function(data = api_data()$apistrat) {
  survey::svydesign(~1, strata = ~stype, weights = ~pw, data = data, fpc = ~fpc)
}

clustered_design <- function(data = api_data()$apiclus1) {
  survey::svydesign(~dnum, weights = ~pw, data = data, fpc = ~fpc)
}

# The average effects are within 0.3 standard errors, and their sds close to those.
expect_design_based <- function(table, estimates, errors) {
  testthat::expect_lt(max(abs(table$estimate - estimates) / errors), 0.3)
  testthat::expect_gt(min(table$std.error / errors), 0.85)
  testthat::expect_lt(max(table$std.error / errors), 1.25)
}

# The panel, with a weight `sw` for each subject and `rw` for each row.
weighted_panel <- function(data = panel) {
  withr::local_seed(2)
  data$sw <- rlnorm(nrow(data), 0, 0.5)[match(data$id, data$id)]
  data$rw <- rlnorm(nrow(data), 0, 0.5)
  data
}

# 40 clusters of 20 rows, whose levels and slopes differ. `area` is the same throughout each.
clustered_rows <- function(step = 0) {
  withr::local_seed(1)
  id <- rep(1:40, each = 20)
  data <- data.frame(id, x = rnorm(800), area = runif(40)[id], z = runif(800), w = 1)
  slopes <- 1 + rnorm(40, 0, 0.6)[id] + step * (data$z > 0.5)
  data$y <- rnorm(40, 0, 0.6)[id] + slopes * data$x + rnorm(800)
  data
}
