expected <- quick_matrix_fit()$yhat.train

test_that("vectors, matrices, codes and factors give one fit", {
  codes <- as.integer(panel$g) - 1
  fit <- quick_matrix_fit(
    Y_train = matrix(panel$y), X_train = panel$x, Z_cont_train = cbind(panel$z), Z_cat_train = codes
  )
  expect_identical(fit$yhat.train, expected)
  expect_identical(quick_matrix_fit(cat_levels_list = list(0:2))$yhat.train, expected)
  expect_identical(names(quick_matrix_fit(X_train = panel["g"])$x_sd)[-1], c("gnorth", "gwest"))
})

test_that("a 1 x 1 zero matrix is none, except as a real row", {
  none <- matrix(0, 1, 1)
  fit <- quick_matrix_fit(
    Z_cat_train = none, X_test = none, Z_cont_test = none, Z_cat_test = none,
    cat_levels_list = list(0:9), graph_split = TRUE, edge_mat_list = "ignored"
  )
  expect_identical(fit$yhat.train, quick_matrix_fit(Z_cat_train = NULL)$yhat.train)
  expect_null(fit$yhat.test.mean)
  expect_identical(predict_betas(fit, none, none), predict_betas(fit, 0:1)[, 1, , drop = FALSE])
  expect_refusal(predict_betas(fit, 1:2, 1:2), "`Z_cat` was given")
})

test_that("ni_train is checked against the ids", {
  ids <- rep(c("b", "a"), c(100, 20))
  fit <- quick_matrix_fit(subj_id_train = ids, ni_train = table(ids), fitter = VCBART_cs)
  sized <- quick_matrix_fit(subj_id_train = NULL, ni_train = c(100, 20), fitter = VCBART_cs)
  expect_identical(fit$rho, sized$rho)
  expect_refusal(quick_matrix_fit(subj_id_train = ids, ni_train = c(60, 60)), "disagrees")
  expect_refusal(quick_matrix_fit(ni_train = rep(4, 29)), "ni_train")
  expect_refusal(quick_matrix_fit(subj_id_train = NULL, fitter = VCBART_cs), "subj_id_train")
})

test_that("missing values and wrong sizes are refused", {
  for (name in c("x", "z", "g", "y", "id")) {
    data <- panel
    data[[name]][9] <- NA
    expect_refusal(quick_matrix_fit(data), "is missing \\(NA\\) in row 9")
  }
  expect_refusal(quick_matrix_fit(X_train = 1:5), "`X_train` has 5 rows")
  expect_refusal(quick_matrix_fit(X_train = cbind(. = panel$x)), "reserves")
  expect_refusal(quick_matrix_fit(X_test = 1:5), "`Z_cont_test` is needed")
  expect_refusal(quick_matrix_fit(Z_cont_train = panel["g"]), "Move it to `Z_cat_train`")
  expect_refusal(quick_matrix_fit(Z_cat_train = panel$z), "not codes")
  fit <- quick_matrix_fit()
  expect_refusal(predict_betas(fit, NA, "east"), "`z` is missing")
  expect_refusal(predict_betas(fit, 1:3, panel$g), "`Z_cat` has 120 rows")
  expect_refusal(predict_betas(fit, diag(2), panel$g[1:2]), "2 columns, but the fit has 1")
})

test_that("new columns are matched by name, or else by position", {
  fit <- quick_matrix_fit(Z_cont_train = panel[c("z", "w")], Z_cat_train = NULL)
  z <- unname(as.matrix(panel[c("z", "w")]))
  expect_identical(predict_betas(fit, rev(panel)), fit$betahat.train)
  expect_identical(predict_betas(fit, z), fit$betahat.train)
  expect_equal(predict_betas(fit, z[2, ]), fit$betahat.train[, 2, , drop = FALSE])
  expect_message(predict_betas(fit, data.frame(z)), "by position")
  expect_refusal(predict_betas(fit, panel[c("z", "x")]), "no column `w`")
})
