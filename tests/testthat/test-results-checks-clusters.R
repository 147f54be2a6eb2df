local_fit_checks()

classes <- withr::with_seed(5, within(data.frame(class = sample(40, 600, TRUE)), {
  x <- rnorm(600)
  z <- runif(600)
  years <- runif(40, 0, 30)[class]
  ticket <- sample(60, 600, TRUE)
  plain <- x + rnorm(600)
  y <- plain + rnorm(40, 0, 0.6)[class]
}))[c("y", "plain", "x", "z", "years", "class", "ticket")]

clusters <- function(formula, data = classes, ...) {
  checks <- vcbart_checks(suppressWarnings(guarded_fit(formula, data, ...)))
  checks[checks$check == "clusters", ]
}

test_that("a grouping that was left out is named, with the term to add", {
  checks <- clusters(y ~ x | z)
  expect_identical(checks$term, c("class", "ticket"))
  expect_identical(checks$ok, c(FALSE, TRUE))
  within <- anova(lm(I(y - x) ~ factor(class), classes))$`Mean Sq`
  correlation <- diff(rev(within)) / (within[[1]] + 14 * within[[2]])
  expect_equal(checks$value[[1]], correlation, tolerance = 0.25)
  expect_match(checks$advice[[1]], "Use `random = ~ (1 | class)`", fixed = TRUE)
  expect_identical(clusters(y ~ x | z, random = ~ 1 | class)$term, "ticket")
  expect_match(
    clusters(y ~ x | z, subject = ticket)$advice, "~ (1 | ticket) + (1 | class)", fixed = TRUE
  )
  expect_false(clusters(y > 0 ~ x | z, family = binomial())$ok[[1]])
  expect_false(clusters(y ~ x | z, subject = class, correlation = "independent")$ok[[1]])
})

test_that("groups that the trees have learnt through a modifier are found too", {
  expect_identical(subset(clusters(y ~ x | years + z), !ok)$term, "class")
  shared <- clusters(y ~ x | years, classes[c("y", "x", "years")])
  expect_match(shared$advice, "~ (1 | years)", fixed = TRUE)
  expect_true(all(clusters(I(plain + 2 * (years > 12) + years / 10) ~ x | years)$ok))
})

test_that("columns that are no grouping raise no alarm", {
  data <- transform(classes, score = round(5 * plain), age = round(30 * pnorm(x)),
    few = (plain > 0) + 0, row = seq_along(x))
  data$list <- as.list(data$x)
  data$matrix <- cbind(data$class, data$class)
  checks <- clusters(plain ~ x | z, data)
  expect_setequal(checks$term, c("class", "ticket", "age"))
  expect_true(all(checks$ok))
})

test_that("a grouping is found in any kind of column, and blanks are no group", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  class <- classes$class
  kinds <- list(
    factor(class), as.Date("2020-01-01") + class, bit64::as.integer64(class) * 1000003L + 2^53,
    haven::labelled(class, c(first = 1)), replace(paste0("\xe9", class), 1:100, ""),
    replace(class, 1:100, NA)
  )
  for (kind in kinds) {
    data <- classes[c("y", "x", "z")]
    data$room <- kind
    expect_identical(subset(clusters(y ~ x | z, data, draws = 50), !ok)$term, "room")
  }
})

test_that("the test keeps its level with uneven groups and uneven, skewed errors", {
  withr::local_seed(1)
  for (sizes in list(rep(2, 200), rep(30, 12), c(200, rep(5, 40)))) {
    group <- rep(seq_along(sizes), sizes)
    p <- replicate(1500, {
      errors <- (rexp(length(group)) - 1) * (1 + group %% 2)
      test_clusters(list(group = group), cbind(errors))[["p"]]
    })
    expect_lt(mean(p < 0.02), 0.02 + 3 * sqrt(0.02 / 1500))
    expect_gt(mean(p < 0.2), 0.1)
  }
})

test_that("it follows the rows that were fitted, and takes any name as text", {
  data <- stats::setNames(classes, sub("class", "my {class}", names(classes)))
  data$`my {class}` <- paste("room", data$`my {class}`)
  data$x[1:20] <- NA
  expect_warning(
    guarded_fit(y ~ x | z, data, subset = z > 0.1, weights = rep(c(0, 1, 1), 200)),
    "`my\\s+\\{class\\}`", class = "vcbart_doubt"
  )
})
