test_that("given cuts are on the data's own scale", {
  fit <- quick_matrix_fit(
    Z_cont_train = 100 * panel$z, unif_cuts = FALSE, cutpoints_list = list(c(50, -5, 50, 200))
  )
  slopes <- predict_betas(fit, c(1, 49, 50, 99), rep("east", 4))[15, , 2]
  expect_identical(diff(slopes) == 0, c(TRUE, FALSE, TRUE))
  expect_refusal(quick_matrix_fit(unif_cuts = FALSE), "cutpoints_list")
  expect_refusal(quick_matrix_fit(unif_cuts = FALSE, cutpoints_list = list(5)), "own scale")
  expect_refusal(quick_matrix_fit(unif_cuts = c(TRUE, TRUE)), "unif_cuts")
})

test_that("edges are codes, for a column of codes or a factor", {
  edges <- list(cbind(c(0, 0), c(2, 1)))
  for (column in list(as.integer(panel$g) - 1, panel$g)) {
    for (levels in list(NULL, list(0:2))) {
      fit <- quick_matrix_fit(
        Z_cat_train = column, cat_levels_list = levels, edge_mat_list = edges, graph_split = TRUE
      )
      expect_identical(fit$setup$spec$modifiers[[2]]$edges, cbind(0L, 1:2))
    }
  }
})

test_that("codes outside cat_levels_list are refused, and those inside it are known", {
  coded_fit <- function(...) quick_matrix_fit(Z_cat_train = as.integer(panel$g) - 1, ...)
  expect_refusal(coded_fit(cat_levels_list = list(0:1)), "\"2\", which is not in `cat_levels_list`")
  expect_refusal(
    coded_fit(cat_levels_list = list(0:2), edge_mat_list = list(cbind(1, 3)), graph_split = TRUE),
    "`edge_mat_list` names \"3\""
  )
  expect_refusal(coded_fit(graph_split = TRUE), "needs edges")
  fit <- coded_fit(cat_levels_list = list(0:3))
  expect_true(all(is.finite(predict_betas(fit, 0.5, 3))))
  expect_refusal(predict_betas(fit, 0.5, 4), "\"4\"")
})

test_that("NULL means the default wherever VCBART has it so", {
  nulls <- c("cutpoints_list", "cat_levels_list", "edge_mat_list", "mu0", "tau", "nu", "lambda")
  for (fitter in c(VCBART_ind, VCBART_cs)) {
    args <- c(sapply(nulls, function(name) NULL), fitter = fitter)
    expect_identical(do.call(quick_matrix_fit, args), quick_matrix_fit(fitter = fitter))
  }
})
