# Each pupil meets three teachers, whose experience is a modifier.
pupils <- withr::with_seed(1, {
  data <- data.frame(id = rep(1:200, each = 3), teacher = sample(30, 600, TRUE))
  transform(data,
    years = runif(30)[teacher], girl = id %% 2, school = id %/% 20, time = 1:3,
    y = rnorm(200)[id] + rnorm(30)[teacher] + rnorm(600)
  )
})
named_terms <- function(...) {
  lapply(quick_fit(y ~ girl | years, pupils, ...)$spec$coefficients, `[[`, "group_term")
}

test_that("each coefficient moves with the crossed groups that its trees can single out", {
  crossed <- named_terms(random = ~ (1 | id) + (1 | teacher))
  expect_identical(crossed, list(`(Intercept)` = 2L, girl = NULL))
})

test_that("nested groups, and a serial process, need no choice", {
  expect_null(unlist(named_terms(random = ~ (1 | id) + (1 | school))))
  expect_null(unlist(named_terms(random = ~ (1 | id) + (1 | teacher), serial = ~ time | id)))
})
