test_that("shards that are alike are fitted where they lie", {
  folder <- withr::local_tempdir()
  expect_silent(shard_fit(random = ~ 1 | id, folder = folder))
  expect_length(saved_files(folder, "dealt"), 0)
})

test_that("shards that differ, or split a subject, are dealt out afresh", {
  thirds <- function(order) unname(split(large_panel[order, ], rep(1:3, each = 120)))
  cases <- list(
    "differ in .*`z`" = thirds(order(large_panel$z)),
    "differ in .*`g`" = thirds(order(large_panel$g)),
    "differ in `y`" = thirds(order(large_panel$y)),
    "differ in size" = list(large_panel[1:80, ], large_panel[81:360, ])
  )
  for (reason in names(cases)) {
    expect_message(shard_fit(x = cases[[reason]], guard = FALSE), gsub(" ", "\\\\s+", reason))
  }
  folder <- withr::local_tempdir()
  expect_message(shard_fit(x = thirds(c(2:360, 1)), subject = id, folder = folder), "split")
  shards <- dealt_shards(folder)
  expect_setequal(unlist(lapply(shards, `[[`, "y")), large_panel$y)
  for (shard in shards) expect_identical(as.vector(table(shard$id)), rep(4L, 30))
})

test_that("each shard gets every level that there are enough rows of", {
  data <- transform(large_panel, h = c(rep(1:10, each = 4), rep(0, 320)))
  folder <- withr::local_tempdir()
  shard_fit(y ~ x | factor(h), data, n = 4, folder = folder)
  for (shard in dealt_shards(folder)) expect_setequal(shard$h, 0:10)
  expect_refusal(shard_fit(y ~ factor(h) | z, data, n = 5), "fewer rows than there are shards")
  expect_warning(shard_fit(y ~ x | factor(h), data, n = 5), "fewer\\s+rows\\s+than")
})

test_that("nested groups are dealt by the outermost, and what cannot be dealt is refused", {
  data <- transform(large_panel, pair = (id - 1) %/% 2, item = 1:4, visit = 1:4)
  folder <- withr::local_tempdir()
  shard_fit(x = data, n = 2, random = ~ (1 | id) + (1 | pair), folder = folder)
  pairs <- lapply(dealt_shards(folder), `[[`, "pair")
  expect_length(intersect(pairs[[1]], pairs[[2]]), 0)
  refused <- function(pattern, ...) expect_refusal(shard_fit(x = data, n = 2, ...), pattern)
  refused("crossed groupings", random = ~ (1 | id) + (1 | item))
  refused("4 groups are too few", random = ~ 1 | item)
  refused("single `serial` series", serial = ~z)
  refused("`measurement_error`", measurement_error = list(x = 0.1))
  refused("`shrink`", prior = vcbart_prior(shrink = TRUE))
  expect_refusal(shard_fit(y ~ x + z, roles = "auto"), "cannot be fitted in shards")
  expect_refusal(shard_fit(x = data, n = 30), "too few for 30 shards")
})
