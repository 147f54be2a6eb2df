skip_if_not_installed("rpart")

test_that("the rules find a step, and describe the rows that are averaged", {
  data <- make_panel(150)
  data$y <- data$y + 4 * data$x * (data$g == "west")
  fit <- quick_fit(data = data, burn = 300, draws = 100)
  result <- coef_subgroups(fit)
  expect_named(result, c("rule", "n", "estimate", "std.error", "conf.low", "conf.high", "mcse"))
  expect_match(result$rule[1], "^g = west & z > 0[.](5|49)")
  expect_match(result$rule[4], "^g in \\{east, north\\} & z <= 0[.](5|49)")
  expect_equal(result$estimate, c(7, 5, 3, 1), tolerance = 0.05)
  top <- subset(data, g == "west" & z > as.double(sub(".*> ", "", result$rule[1])))
  expect_identical(result$n[1], nrow(top))
  expect_equal(result[1, -(1:2)], coef_average(fit, top)[2, -1], ignore_attr = TRUE)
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
