skip_if_not_installed("rpart")

test_that("the rules find a step, and describe the rows that are averaged", {
  data <- make_panel(150)
  data$y <- data$y + 4 * data$x * (data$g == "west")
  fit <- quick_fit(data = data, burn = 300, draws = 100)
  result <- coef_subgroups(fit)
  expect_named(result, c("rule", "n", names(coef_average(fit))[-1]))
  expect_match(result$rule[1], "^g = west & z > 0[.](5|49)")
  expect_match(result$rule[4], "^g in \\{east, north\\} & z <= 0[.](5|49)")
  expect_equal(result$estimate, c(7, 5, 3, 1), tolerance = 0.05)
  top <- subset(data, g == "west" & z > as.double(sub(".*> ", "", result$rule[1])))
  expect_identical(result$n[1], nrow(top))
  planned <- coef_average(fit, top)[2, ]
  expect_equal(result$estimate[1], planned$estimate)
  expect_equal(result$std.error[1], planned$std.error, tolerance = 0.05)
  # There are 22 sides to pick two from.
  widths <- c(result$conf.high[1] - result$conf.low[1], planned$conf.high - planned$conf.low)
  expect_equal(widths[[1]] / widths[[2]], qnorm(0.025 / 231) / qnorm(0.025), tolerance = 0.15)
  expect_identical(coef_subgroups(fit, "x", 1)$rule, c("g = west", "g in {east, north}"))
})

test_that("dates, ordered levels and odd names are kept as text", {
  data <- panel_with(z = as.Date("2020-01-01") + round(100 * panel$z), o = ordered(panel$z > 0.5))
  names(data)[names(data) == "z"] <- "a {day}"
  dated <- quick_fit(y ~ x | `a {day}`, data, burn = 200)
  expect_match(coef_subgroups(dated, depth = 1)$rule, "^a \\{day\\} (>|<=) 2020-02")
  expect_identical(coef_subgroups(quick_fit(y ~ x | o, data))$rule, c("o > FALSE", "o <= FALSE"))
})

test_that("a constant effect has one group, and a doubtful one gets a message", {
  fit <- quick_fit(y ~ x + w | z, modifiers = list(x = ~1), burn = 200, draws = 200)
  expect_identical(coef_subgroups(fit, "x")[1:2], data.frame(rule = "all rows", n = 120L))
  expect_message(coef_subgroups(fit, "w"), "differ by chance")
  expect_refusal(coef_subgroups(fit), "one coefficient")
  expect_refusal(coef_subgroups(fit, "z"), "not a coefficient")
  expect_refusal(coef_subgroups(fit, "x", depth = 0), "depth")
})

test_that("a subgroup has the estimate of its rows, and an interval that allows for the search", {
  fit <- guarded_fit(y + x * (g == "b") ~ x | g + z, planned)
  found <- coef_subgroups(fit, depth = 1)
  chosen <- slope_rows(coef_average(fit, by = g))[2:1, ]
  expect_equal(found$estimate, chosen$estimate)
  # One cut of the factor and eight of the number, each with two sides.
  expect_equal(
    (found$conf.high - found$conf.low) / (chosen$conf.high - chosen$conf.low),
    rep(qnorm(0.025 / 18) / qnorm(0.025), 2), tolerance = 0.1
  )
})
