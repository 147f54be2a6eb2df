test_that("new rows get the training rows' summaries, also those that `subset` left out", {
  fit <- quick_fit(
    y ~ I((x - mean(x)) / sd(x)) + offset(w - median(w)) |
      cut(z, quantile(z, 0:3 / 3), include.lowest = TRUE) + I(w - range(w)[1]),
    subset = id > 5
  )
  new <- panel[31:33, ]
  expect_equal(expect_silent(predict(fit, new)), predict(fit)[row.names(new)])
})

test_that("a lag is left as it is", {
  fit <- quick_fit(y ~ c(0, x[-length(x)]) | z)
  expect_warning(predicted <- predict(fit, panel[1:5, ]), "other\\s+rows")
  expect_equal(predicted, predict(fit)[1:5])
})

test_that("a table of the groups' means is made again, so that new groups are in it", {
  fit <- quick_fit(y ~ I(x - tapply(x, id, mean)[as.character(id)]) | z)
  own <- panel$id <= 3
  predicted <- suppressWarnings(predict(fit, transform(panel[own, ], id = id + 100)))
  expect_equal(predicted, predict(fit)[own])
})
