test_that("subjects are the clusters, however they are given", {
  classical <- sandwich_of(lm(y ~ x, own_slopes), c(x = 1), own_slopes$id)
  ways <- list(
    list(subject = "id"), list(subject = "id", correlation = "independent"), list(random = ~ 1 | id)
  )
  for (way in ways) {
    fit <- do.call(blind_fit, c(list(y ~ x | z, own_slopes), way))
    expect_robust(slope_rows(coef_average(fit)), classical)
    expect_lt(slope_rows(coef_average(fit, robust = FALSE))$std.error, 0.75 * classical[[2]])
  }
})

test_that("the outermost of nested groups are the clusters", {
  data <- withr::with_seed(1, within(own_slopes, {
    site <- (id - 1) %/% 2
    y <- y + x * rnorm(40)[site + 1]
  }))
  fit <- blind_fit(y ~ x | 1, data, random = ~ 1 | site / id)
  expect_robust(slope_rows(coef_average(fit)), sandwich_of(lm(y ~ x, data), c(x = 1), data$site))
})

test_that("each of two crossed groupings adds its part", {
  data <- withr::with_seed(1, within(expand.grid(a = 1:40, b = 1:40), {
    x <- rnorm(1600)
    y <- x * (rnorm(40, 0, 0.5)[a] + rnorm(40, 0, 0.5)[b]) + rnorm(1600)
  }))
  peer <- lm(y ~ x, data)
  ways <- sapply(list(data$a, data$b, 1:1600), sandwich_of, model = peer, weights = c(x = 1))
  fit <- blind_fit(y ~ x | 1, data, random = ~ (1 | a) + (1 | b))
  se <- sqrt(sum(ways["se", ]^2 * c(1, 1, -1)))
  expect_robust(slope_rows(coef_average(fit)), c(coef(peer)[[2]], se))
})

test_that("twelve clusters get the interval of a t test on their means", {
  data <- withr::with_seed(1, within(data.frame(id = rep(1:12, each = 30)), {
    x <- id %% 2
    y <- rnorm(12)[id] + rnorm(360)
  }))
  test <- t.test(y ~ x, aggregate(data, list(data$id), mean), var.equal = TRUE)
  row <- slope_rows(coef_average(blind_fit(y ~ x | 1, data, subject = id)))
  expect_robust(row, c(diff(test$estimate), diff(test$conf.int) / 3.92))
})

test_that("too few groups count as the model has them, and the summary says so", {
  data <- withr::with_seed(1, within(data.frame(id = rep(1:8, each = 40), x = rnorm(320)), {
    y <- x + rnorm(8, 0, 2)[id] + rnorm(320)
  }))
  fit <- blind_fit(y ~ x | 1, data, random = ~ 1 | id)
  plain <- coef_average(fit, robust = FALSE)
  for (k in 1:2) expect_robust(coef_average(fit)[k, ], plain[k, c("estimate", "std.error")])
  expect_output(print(summary(fit)), "With only 8 groups")
  expect_null(summary(quick_fit(subject = id))$few_groups)
})

test_that("a spatial process and one long series count as in generalised least squares", {
  skip_if_not_installed("nlme")
  data <- transform(make_map(200), x = lat / 2 + x / 2, time = 1:200)
  data$y <- data$x + data$process + withr::with_seed(2, rnorm(200, 0, 0.4))
  data$series <- withr::with_seed(2, rnorm(200, data$x + arima.sim(list(ar = 0.8), 200), 0.5))
  fits <- list(
    blind_fit(y ~ x | 1, data, spatial = ~ long + lat),
    blind_fit(series ~ x | 1, data, serial = ~time)
  )
  peers <- list(
    nlme::gls(y ~ x, data, nlme::corExp(form = ~ long + lat, nugget = TRUE)),
    nlme::gls(series ~ x, data, nlme::corExp(form = ~time, nugget = TRUE))
  )
  for (k in 1:2) {
    expect_robust(slope_rows(coef_average(fits[[k]])), coef(summary(peers[[k]]))[2, 1:2])
  }
})

test_that("copies of a row count as so many rows", {
  cells <- aggregate(list(n = rep(1, 1000)), planned[c("event", "x", "g")], sum)
  fit <- blind_fit(event ~ x | g, cells, family = binomial(), weights = n)
  classical <- sandwich_of(glm(event ~ g * x, binomial, planned), c(`gb:x` = 1))
  expect_robust(slope_rows(coef_average(fit, by = g, reference = "a")), classical)
})

test_that("a hazard ratio has the robust error of `coxph()`", {
  skip_if_not_installed("survival")
  data <- transform(survival::rats, x = rx)
  peer <- survival::coxph(survival::Surv(time, status) ~ x, data, robust = TRUE)
  fit <- blind_fit(survival::Surv(time, status) ~ x | 1, data, family = "hazard")
  expect_robust(slope_rows(coef_average(fit)), c(coef(peer), sqrt(vcov(peer))))
})

test_that("a group without events is not taken for one without noise", {
  data <- data.frame(x = 0:1, g = rep(c("a", "b"), c(580, 20)))
  data$y <- withr::with_seed(1, rbinom(600, 1, 0.08)) * (data$g == "a")
  fit <- blind_fit(y ~ x | g, data, family = binomial())
  expected <- sqrt(2 / (10 * mean(data$y) * (1 - mean(data$y))))
  expect_gt(slope_rows(coef_average(fit, by = g))$std.error[[2]], 0.85 * expected)
  expect_gt(coef_average(fit, by = g, reference = "a")$conf.high[[1]], 0)
})

test_that("a Poisson model of a binary outcome has the narrower error of its risk ratio", {
  peer <- glm(event ~ x, poisson, planned)
  classical <- sandwich_of(peer, c(x = 1))
  expect_lt(classical[[2]], 0.75 * sqrt(vcov(peer)[2, 2]))
  expect_robust(slope_rows(coef_average(blind_fit(event ~ x | 1, family = poisson()))), classical)
})
