test_that("each file that cannot be used is named before any sampling", {
  local_replaced("run_chains", function(...) stop("It sampled."))
  parts <- by_turns(n = 7)
  parts[[2]] <- parts[[2]][0, ]
  parts[[3]]$x <- NULL
  parts[[4]]$z[[5]] <- "n/a"
  parts[[5]]$x[[2]] <- Inf
  files <- local_files(parts)
  unlink(files[[6]])
  said <- gsub("\\s+", " ", conditionMessage(expect_refusal(shard_fit(x = files), "5 of the 7")))
  causes <- c(
    "2.csv\": It is empty", "3.csv\": Unlike the others, it lacks `x`",
    "4.csv\": `z` holds text, but elsewhere numbers", "5.csv\": `x` is infinite in row 2",
    "6.csv\": It could not be read.*no such file"
  )
  for (cause in causes) expect_match(said, cause)
  expect_refusal(shard_fit(x = files[6:7]), "6.csv")
  expect_refusal(shard_fit(y ~ onion | z), "Shards 1, 2, 3: `data` has no column `onion`")
  expect_refusal(quick_fit(data = vcbart_shards(files[c(1, 7)])), "read = read.csv")
})

test_that("the sample is no larger than a shard, and has every level and the whole range", {
  data <- transform(large_panel, h = replace(as.character(g), c(7, 130, 251), "rare"))
  fit <- suppressMessages(shard_fit(y ~ x | z + h, data, n = 3))
  sample <- model.frame(fit)
  expect_lte(nrow(sample), 120)
  expect_identical(levels(sample$h), c("east", "north", "rare", "west"))
  expect_setequal(sample$h, data$h)
  expect_identical(lapply(sample[c("x", "z")], range), lapply(data[c("x", "z")], range))
  expect_identical(sample$y, data[row.names(sample), "y"])
})

test_that("missing values, subsets and weights of 0 are left out as in one fit", {
  least <- -1
  data <- transform(large_panel, x = replace(x, 1:5, NA), p = as.double(id > 2))
  fit <- suppressMessages(shard_fit(x = by_turns(data), subset = w > least, weights = p * z))
  expect_equal(nobs(fit), nobs(quick_fit(data = data, subset = w > least, weights = p * z)))
  expect_output(print(fit), paste(sum(data$w[1:5] > least), "more left out"))
  data$z[seq(1, 360, by = 7)] <- NA
  fit <- suppressMessages(shard_fit(y ~ w | z, by_turns(data), na.action = na.pass))
  expect_false(anyNA(predict(fit, data)))
})

test_that("the file that was saved another way is blamed, with the cause", {
  files <- local_files(by_turns(n = 2))
  odd <- utils::read.csv(files[[1]])
  utils::write.table(odd, files[[1]], sep = ";", row.names = FALSE)
  expect_refusal(shard_fit(x = rev(files)), "1 of the 2.*1.csv.*read.csv2")
  utils::write.csv(transform(odd, z = replace(z, 3, "n/a")), files[[1]], row.names = FALSE)
  expect_refusal(shard_fit(x = files), "1 of the 2.*1.csv.*n/a")
  utils::write.csv(cbind(odd, remarks = "none"), files[[1]], row.names = FALSE)
  expect_equal(nobs(shard_fit(x = files)), nrow(large_panel))
  expect_refusal(shard_fit(y ~ x | ., rev(files)), "has\\s+`remarks`")
  expect_refusal(vcbart_shards(files[c(1, 2, 1)]), "more\\s+than\\s+once")
})

test_that("dates and mistyped labels are not taken for rare levels, or for a subset", {
  frames <- lapply(by_turns(n = 2), function(own) {
    cbind(own, day = format(as.Date("2020-01-01") + round(3000 * own$z)))
  })
  expect_no_warning(expect_refusal(shard_fit(y ~ x | day, frames), "dates as text"))
  frames[[2]]$day <- gsub("-", "/", frames[[2]]$day)
  expect_refusal(shard_fit(y ~ x | as.Date(day), frames), "in different ways")
  frames[[1]]$g <- replace(as.character(frames[[1]]$g), 1, "EAST")
  expect_warning(expect_refusal(shard_fit(y ~ g | z, frames), "EAST"), "differ only in case")
  days <- as.Date(paste0(rep(1:30, 4), "/04/2020"))
  expect_warning(quick_fit(y ~ x | days, cbind(panel, days)), "before the year 100")
})
