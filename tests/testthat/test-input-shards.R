test_that("shards are described without being read", {
  expect_output(print(vcbart_shards(c("a.rds", "{b}.rds"))), "2 shards.*\"a.rds\", \"\\{b\\}.rds\"")
  expect_output(print(vcbart_shards(panel, 4, folder = "work")), "4 shards.*120 rows.*work")
  expect_refusal(vcbart_shards(panel), "Give `n`")
  expect_refusal(vcbart_shards(panel, 1), "`n` must be")
  expect_refusal(vcbart_shards(character()), "list.files")
  expect_refusal(vcbart_shards(1:2, read = "read.csv"), "`read` must be a function")
  expect_refusal(vcbart_shards(1:2, folder = 1), "`folder` must be")
})

test_that("frames are joined whatever each file made of their labels and blanks", {
  frames <- list(
    data.frame(day = NA, g = factor("b"), k = factor(10)),
    data.frame(day = as.Date("2020-01-02"), g = "a", k = factor(9))
  )
  joined <- bind_frames(frames)
  expect_identical(joined$day, as.Date(c(NA, "2020-01-02")))
  expect_identical(joined$g, factor(c("b", "a")))
  expect_identical(joined$k, factor(c(10, 9)))
  frames[[2]]$g <- factor("a", c("c", "b", "a"))
  expect_identical(levels(bind_frames(frames)$g), c("c", "b", "a"))
})

test_that("designs and imputations are refused, with the call that works", {
  sets <- structure(list(panel, panel), class = c("mild", "list"))
  expect_refusal(vcbart_shards(sets), "Imputed data cannot.*`data`")
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, weights = ~1, data = panel)
  expect_refusal(vcbart_shards(design, 2), "survey design cannot.*`data`")
  expect_refusal(vcbart_shards(list(design, design)), "survey design cannot")
})
