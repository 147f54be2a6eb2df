# Do the intervals of averages, differences and whole curves cover the truth?
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))

#' The true slope. Its mean over the population is 0.5 + 1.2 / pi + 0.25
#' @param age Double vector, uniform from 0 to 1 in the population.
#' @param woman Logical vector.
true_slope <- function(age, woman) 0.5 + 0.6 * sin(pi * age) + 0.5 * woman

#' Do all the slope's intervals hold the truth?
#' @param table Data frame from `tidy()` or the like.
#' @param truth Double vector.
covers <- function(table, truth) {
  slope <- table[table$term == "x", ]
  all(slope$conf.low <= truth & truth <= slope$conf.high)
}

# Default calls on 100 subjects with 4 rows and a random intercept. Age and sex are the subject's.
coverage <- function() {
  shares <- over_data_sets(200, function() {
    people <- data.frame(id = 1:100, age = runif(100), woman = runif(100) < 0.5, level = rnorm(100))
    data <- cbind(people[rep(1:100, each = 4), ], x = rnorm(400))
    slope <- true_slope(data$age, data$woman)
    data$y <- data$age + 0.7 * data$level + slope * data$x + 0.7 * rnorm(400)
    fit <- suppressWarnings(vcbart(y ~ x | age + woman, data, subject = "id"))
    grid <- data.frame(age = seq(0.02, 0.98, length.out = 30), woman = TRUE)
    difference <- function(...) coef_average(fit, by = "woman", reference = FALSE, ...)
    population <- 0.75 + 1.2 / pi
    c(
      `difference, these rows` = covers(difference(), diff(tapply(slope, data$woman, mean))),
      `difference, population` = covers(difference(population = TRUE), 0.5),
      `average, population` = covers(coef_average(fit, population = TRUE), population),
      `the same, without population = TRUE` = covers(coef_average(fit), population),
      `whole curve` = covers(tidy(fit, grid, simultaneous = TRUE), true_slope(grid$age, TRUE)),
      `the same, pointwise` = covers(tidy(fit, grid), true_slope(grid$age, TRUE))
    )
  })
  by_row(cbind(coverage = shares))
}

run_parts(list(coverage = coverage))
