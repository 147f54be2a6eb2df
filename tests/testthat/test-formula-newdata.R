fit <- quick_fit(y ~ poly(x, 2) + scale(w) | log(z) + g, subject = id)

test_that("the training transforms are reused", {
  expect_equal(expect_silent(predict(fit, panel[3, ])), fitted(fit)[3])
  ones <- panel_with(x = 1, w = 1)
  mixed <- rbind(ones, panel)
  expect_equal(predict(fit, ones), predict(fit, mixed)[1:120])
})

test_that("a transform that cannot be reused gets a warning", {
  centred <- quick_fit(y ~ I(x - ave(x, id)) | z)
  expect_warning(predict(centred, panel[1:3, ]), "depends on the other rows")
  expect_silent(predict(quick_fit(y ~ factor(id %% 2) | cut(z, 0:4 / 4)), panel[1:3, ]))
})

test_that("newdata needs only the columns that the answer uses, in any order", {
  expect_identical(predict(fit, cbind(other = NA, rev(panel))), predict(fit, panel))
  expect_identical(coef(fit, panel[c("g", "z")]), coef(fit))
  expect_refusal(predict(fit, panel[c("g", "z", "w")]), "no column `x`")
  varying <- quick_fit(y ~ x | z, variance = ~g)
  expect_identical(predict(varying, panel[c("x", "z")]), predict(varying))
  expect_identical(sigma(varying, panel["g"]), sigma(varying, panel))
})

test_that("a column of newdata does not hide a constant of the formula", {
  power <- 3
  cubic <- quick_fit(y ~ I(x^power) | z)
  expect_identical(predict(cubic, cbind(panel, power = 2)), fitted(cubic))
})

test_that("rows with missing values get missing results, and only they", {
  data <- panel[1:4, ]
  data$x[1] <- data$z[2] <- data$g[3] <- NA
  intervals <- predict(fit, data, interval = "prediction", by_subject = TRUE)
  expect_true(all(is.na(intervals[1:3, ])))
  expect_equal(intervals[4, ], predict(fit, interval = "prediction", by_subject = TRUE)[4, ])
  expect_identical(is.na(tidy(fit, data)$conf.low), rep(c(FALSE, TRUE, TRUE, FALSE), 4))
  expect_identical(unname(predict(quick_fit(), data.frame(x = 1, z = NA, g = NA))), NA_real_)
})

test_that("no rows give empty results of the right shape", {
  none <- panel[0, ]
  expect_length(predict(fit, none), 0)
  expect_identical(dim(predict(fit, none, interval = "prediction", by_subject = TRUE)), c(0L, 3L))
  expect_identical(dim(coef(fit, none)), c(0L, 4L))
  expect_identical(dim(coef_draws(fit, none)), c(30L, 0L, 4L))
  expect_identical(tidy(fit, none), tidy(fit)[0, ])
  expect_identical(coef_contrast(fit, none, panel[1, ]), cbind(tidy(fit), robust = NA)[0, ])
  expect_identical(nrow(coef_average(fit, none)), 0L)
  expect_identical(nrow(augment(fit, newdata = none)), 0L)
  expect_length(sigma(fit, none), 0)
  for (method in list(posterior_epred.vcbart, posterior_predict.vcbart, log_lik.vcbart)) {
    expect_identical(dim(method(fit, none)), c(30L, 0L))
  }
  from_matrices <- quick_matrix_fit()
  expect_length(predict(from_matrices, none, none, none), 0)
  expect_identical(dim(summarize_beta(predict_betas(from_matrices, none, none))), c(0L, 3L, 2L))
})

test_that("a matrix covariate is matched by its columns", {
  both <- quick_fit(y ~ m | z, panel_with(m = cbind(a = panel$x, b = panel$w)))
  expect_identical(predict(both, panel_with(m = cbind(b = panel$w, a = panel$x))), fitted(both))
  expect_refusal(predict(both, panel_with(m = panel$x)), "`m` must be a matrix")
  expect_refusal(predict(quick_fit(), panel_with(x = cbind(panel$x, 1))), "`x` has 2 columns")
})

test_that("any transform that depends on the other rows is repeated, or gets the warning", {
  largest <- panel[order(-panel$x)[1:4], ]
  fit_with <- function(term) quick_fit(eval(bquote(y ~ w | .(term))))
  for (term in expression(rank(x), cumsum(x), ave(x, g), as.numeric(factor(id)))) {
    expect_warning(coef(fit_with(term), largest[-1, ]), "depends on the other rows")
  }
  for (term in expression(I(x > quantile(x, 0.97)), I(x == max(x)), I(x / max(x)))) {
    fit <- fit_with(term)
    expect_equal(expect_silent(coef(fit, largest[-1, ])), coef(fit)[row.names(largest)[-1], ])
  }
})

test_that("a factor has its training levels before any term is computed", {
  fit <- quick_fit(y ~ as.numeric(g) | z)
  west <- panel$g == "west"
  for (g in list(droplevels(panel$g[west]), "west", factor("west", c("west", "east")))) {
    new <- panel[west, ]
    new$g <- g
    expect_identical(expect_silent(predict(fit, new)), fitted(fit)[west])
  }
  numbered <- quick_fit(y ~ as.numeric(id) | z)
  expect_identical(
    predict(numbered, transform(panel[9:12, ], id = factor(id))), fitted(numbered)[9:12]
  )
})

test_that("places far outside the map get a warning, and other modifiers none", {
  km <- transform(sites[c("x", "y")], east = 100 * sites$long, north = 100 * sites$lat)
  metres <- transform(km, east = 1000 * east, north = 1000 * north)
  fit <- map_fit(y ~ x | 1, km, ~ east + north)
  expect_warning(predict(fit, metres[1:3, ]), class = "vcbart_extrapolation")
  expect_no_warning(predict(fit, transform(km[1:3, ], east = east + 300)))
  fit <- quick_fit(y ~ x | scale(east) + north, km)
  expect_warning(coef(fit, metres), class = "vcbart_extrapolation")
  expect_no_warning(coef(fit, km))
  expect_no_warning(coef(quick_fit(y ~ x | z), data.frame(z = 1000)))
})

test_that("a longitude means the same place from 0 to 360 as from -180 to 180", {
  east <- transform(sites, long = long + 171)
  west <- transform(east, long = long - 360)
  for (pair in list(list(east, west), list(west, east))) {
    fit <- quick_fit(y ~ x + scale(long) | long + lat, pair[[1]])
    expect_equal(predict(fit, pair[[2]]), predict(fit, pair[[1]]))
    partial <- function(data) coef_partial(fit, long, at = list(long = data$long[1:3]))
    expect_equal(partial(pair[[2]]), partial(pair[[1]]))
  }
  expect_identical(longitude_columns(list(how_long = 1, site_lon = 2)), "site_lon")
})

test_that("terms of a geometry are computed in the training CRS", {
  skip_if_not_installed("sf")
  map <- sf::st_as_sf(transform(sites, long = long + 171), coords = c("long", "lat"), crs = 4326)
  fit <- quick_fit(y ~ x | sf::st_coordinates(geometry)[, 1], map)
  expect_equal(coef(fit, sf::st_transform(map, 32601)), coef(fit, map))
})
