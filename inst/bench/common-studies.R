# Ordinary studies in which the model is wrong, or its prior pulls against the question. Each is a
# function of a family that draws one try, as a trap does. `x` is the treatment or the exposure, and
# errors have an sd of 1. Modifiers that a study does not name do nothing.

#' One try of a study
#' @param formula,family,... Arguments of `vcbart()`.
#' @param data Data frame. It gets the outcome `y`, unless it has one.
#' @param truth Number, or one for each row: the effect of `x`.
#' @param known Number, or one for each row: the part of the linear predictor that the classical fit
#'   is told the form of.
#' @param hidden Likewise: the part that no fit is told.
study <- function(formula, data, family, truth, known = 0, hidden = 0, ...) {
  if (is.null(data[["y"]])) data$y <- with_noise(truth * data$x + known + hidden, family)
  flat <- all(known + hidden == 0) && is.null(data[["id"]])
  c(sprung(truth, formula, data, family = family, ..., known = known), flat = flat)
}

#' People with a coin flip, and three uniform modifiers
#' @param count Integer.
#' @param chance Number: that of treatment.
trial <- function(count, chance = 0.5) {
  data.frame(x = rbinom(count, 1, chance), z1 = runif(count), z2 = runif(count), z3 = runif(count))
}

#' A trial in which the effect differs in the group with `z1 = 1`
#' @inheritParams trial
#' @param share Number: that group's.
#' @param effects Two numbers: the effect in the others, and in that group.
two_groups <- function(count, share, effects, chance = 0.5) {
  function(family) {
    data <- transform(trial(count, chance), z1 = rbinom(count, 1, share), z4 = runif(count))
    scale <- error_scale(family)
    study(y ~ x | z1 + z2 + z3 + z4, data, family, scale * effects[data$z1 + 1])
  }
}

#' About the sd of one row's working response, by which effects are scaled so as to be as plain
#' @inheritParams study
error_scale <- function(family) if (family$family == "binomial") 2 else 1

#' The effect rises with `z1`, by so many standard errors of that trend
#' @param errors Number.
weak_trend <- function(errors) {
  function(family) {
    data <- trial(800)
    slope <- errors / sqrt(800 / 4 / 12)
    study(y ~ x | z1 + z2 + z3, data, family, error_scale(family) * (0.2 + slope * (data$z1 - 0.5)))
  }
}

#' 400 people have up to five visits, and leave after a high outcome. `x` does nothing
#' @param exposure Function of the data, with their `time` and their `age` at entry.
dropout <- function(exposure) {
  function(family) {
    data <- data.frame(id = rep(1:400, each = 5), time = 0:4)
    data$age <- rnorm(400, 50, 3)[data$id]
    data$x <- exposure(data)
    level <- rnorm(400, 0, if (family$family == "poisson") 0.5 else 1)
    data$y <- with_noise(level[data$id], family)
    leaves <- runif(2000) < plogis(2 * (data$y - mean(data$y)) / sd(data$y) * sqrt(2) - 2)
    kept <- ave(leaves, data$id, FUN = function(own) cumsum(c(0, own[-5]))) == 0
    data <- data.frame(data[c("id", "x", "y")], z1 = runif(400)[data$id])[kept, ]
    c(study(y ~ x | z1, data, family, 0, random = ~ 1 | id), mixed = TRUE)
  }
}

dropouts <- list(
  `dropout, time` = dropout(function(data) data$time),
  `dropout, age` = dropout(function(data) data$age + data$time),
  `dropout, drift` = dropout(function(data) rnorm(400)[data$id] + data$time / 2 + rnorm(2000))
)

#' 800 county centres, with their college attainment standardised as `x`, and some errors
#' @param errors String. `"spatial"` has the covariance `exp(-degrees / 3)`, and a nugget of 0.3.
draw_counties <- local({
  counties <- real_data("elect80", "spData", 800)
  counties <- data.frame(counties[c("long", "lat")], x = drop(scale(counties$pc_college)))
  root <- chol(exp(-as.matrix(dist(counties[1:2])) / 3) + diag(0.3, 800))
  function(errors = "spatial") {
    noise <- rnorm(800)
    cbind(counties, error = if (errors == "spatial") drop(noise %*% root) else sqrt(1.3) * noise)
  }
})

# With a link, an effect within groups differs from that across them, unless it is 0. So where a
# study hides effects of groups or places, its effect is then 0.
studies <- c(dropouts, list(
  `planned difference` = two_groups(800, 0.3, c(0.2, 0.5)),
  `small group` = two_groups(2000, 0.1, c(0.2, 0.65)),
  `groups of 15 rows` = two_groups(300, 0.05, c(0.2, 0.65)),
  `weak trend, 2 standard errors` = weak_trend(2),
  `weak trend, 3.5 standard errors` = weak_trend(3.5),
  `many confounders` = function(family) {
    traits <- matrix(rnorm(500 * 20), 500, dimnames = list(NULL, paste0("z", 1:20)))
    sum <- rowSums(traits) / sqrt(20)
    study(y ~ x | ., data.frame(x = rbinom(500, 1, pnorm(sum)), traits), family, 0.3, -sum)
  },
  `own slopes` = function(family) {
    data <- data.frame(id = rep(1:80, each = 12), x = as.vector(scale(1:12)))
    data$z1 <- runif(80, 20, 80)[data$id]
    hidden <- (rnorm(80, 0, 0.5)[data$id] + rnorm(80, 0, 0.5)[data$id] * data$x)
    truth <- if (family$family == "gaussian") 0.5 else 0
    study(y ~ x | z1, data, family, truth, hidden = hidden, random = ~ 1 | id)
  },
  `placebo law` = function(family) {
    guns <- real_data("Guns", "AER")
    data <- data.frame(id = guns$state, z1 = as.integer(guns$year))
    data$x <- 1 * (data$z1 >= ifelse(runif(51) < 0.5, sample(4:20, 51, TRUE), Inf)[data$id])
    data$y <- switch(family$family,
      gaussian = log(guns$violent), poisson = round(guns$violent),
      binomial = guns$violent > ave(guns$violent, guns$state, FUN = median)
    )
    known <- model.matrix(~ state + year, guns)[, -1]
    study(y ~ x | z1, data, family, 0, known, random = ~ 1 | id)
  },
  map = function(family) {
    data <- draw_counties()
    truth <- if (family$family == "gaussian") 0.5 else 0
    if (truth > 0) data$y <- truth * data$x + data$error
    try <- study(y ~ x | long + lat, data[names(data) != "error"], family, truth, 0, data$error)
    c(try, along = "long", list(cluster = paste(data$long %/% 9, data$lat %/% 6)))
  },
  clinics = function(family) clinics(20, family),
  `12 clinics` = function(family) clinics(12, family),
  entangled = function(family) {
    data <- data.frame(z1 = rnorm(800))
    data$x <- 0.7 * data$z1 + sqrt(0.51) * rnorm(800)
    truth <- error_scale(family) * (0.2 + 0.2 * data$z1)
    study(y ~ x | z1, data, family, truth, 0.3 * data$z1)
  },
  # These have one kind of outcome each.
  `noisy group` = function(family) {
    data <- transform(trial(1000), x = rnorm(1000), z1 = rep(0:1, 500))
    data$y <- (1 + 3 * data$z1) * (data$x + rnorm(1000))
    if (family$family == "gaussian") study(y ~ x | z1 + z2, data, family, 1 + 3 * data$z1)
  },
  litters = function(family) {
    data <- trial(300)
    means <- plogis(0.5 * data$x - 0.5)
    data$y <- rbinom(300, 30, rbeta(300, 4 * means, 4 * (1 - means)))
    if (family$family == "binomial") study(cbind(y, 30 - y) ~ x | z1 + z2, data, family, 0.5)
  }
))

#' Whole clinics of 40 are randomised
#' @inheritParams trial
#' @inheritParams study
clinics <- function(count, family) {
  data <- data.frame(id = rep(seq_len(count), each = 40), z1 = runif(40 * count, 20, 80))
  data$x <- data$id %% 2
  truth <- if (family$family == "binomial") 0 else 0.3
  hidden <- rnorm(count, 0, 0.4)[data$id]
  study(y ~ x | z1, data, family, truth, hidden = hidden, random = ~ 1 | id)
}

#' A coin flip among 1,500 real wages, whose effect steps by five standard errors with experience
wage_step <- function() {
  columns <- c(y = "wage", z1 = "experience", z2 = "education", z3 = "region", z4 = "smsa")
  data <- drawn_rows("CPS1988", "AER", 1500, c(columns, z5 = "parttime"))
  data$x <- rbinom(1500, 1, 0.5)
  late <- data$z1 > median(data$z1)
  told <- lm(log(y) ~ x * late + poly(z1, 2) + z2 + z3 + z4 + z5, data)
  truth <- 0.1 + 5 * coef(summary(told))["x:lateTRUE", 2] * late
  data$y <- log(data$y) + truth * data$x
  known <- model.matrix(~ poly(z1, 2) + z2 + z3 + z4 + z5, data)[, -1]
  c(sprung(truth, y ~ x | ., data, known = known), steps = TRUE)
}

large_studies <- list(
  `small effect` = two_groups(60000, 0.5, c(0, 0.1)),
  `no effect` = two_groups(60000, 0.5, c(0, 0)),
  `rare exposure` = two_groups(40000, 0.5, c(0.2, 0.6), 0.015)
)
