test_that("a basis has a line, orthogonal waves and levels", {
  fit <- quick_fit(y ~ x | z + g, planned)
  z <- rank_scale(training_rows(fit)$z, fit$spec)
  basis <- additive_basis(fit$spec, z, 1:2)
  columns <- basis_at(basis, z)
  expect_identical(basis_field(basis, "order"), c(1:6, 1L))
  expect_equal(columns[, 1], as.vector(scale(z[, 1])))
  expect_lt(max(abs(crossprod(columns[, 2:6]) / 1000 - diag(5))), 0.03)
  expect_identical(columns[, 7], as.double(planned$g == "b"))
})

test_that("missing values have a function of their own", {
  data <- transform(planned, z = replace(z, 1:50, NA))
  fit <- quick_fit(y ~ x | z, data, na.action = na.pass)
  z <- rank_scale(training_rows(fit)$z, fit$spec)
  columns <- basis_at(additive_basis(fit$spec, z, 1), z)
  expect_identical(columns[, 7], as.double(is.na(data$z)))
  expect_identical(sum(abs(columns[1:50, 1:6])), 0)
})
