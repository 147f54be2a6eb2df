# Traps: real covariates, and an outcome in which the effect of `x` does not vary with the
# modifiers, though something else is wrong with the plain model. Each is a function that draws a
# list of the `arguments` of `vcbart()`, and the true average effect.

#' One try of a trap
#' @param truth Number: the effect of `x`.
#' @param ... Arguments of `vcbart()`.
#' @param known Number, or one for each row: the rest of the linear predictor, for a classical fit.
sprung <- function(truth, ..., known = 0) list(truth = truth, arguments = list(...), known = known)

#' Some rows of a data set at random, with the columns that are named
#' @inheritParams real_data
#' @param columns Named character vector: its columns, and what to call them.
drawn_rows <- function(name, package, rows, columns) {
  data <- real_data(name, package)
  setNames(data[sample(nrow(data), min(rows, nrow(data))), columns], names(columns))
}

#' An outcome from its linear predictor
#' @param linear Double vector.
#' @param family Family object.
with_noise <- function(linear, family) {
  switch(family$family,
    gaussian = rnorm(length(linear), linear),
    binomial = rbinom(length(linear), 1, plogis(linear)),
    poisson = rpois(length(linear), exp(linear))
  )
}

# Each has an income or a size, and modifiers of which the first goes with it.
incomes <- list(
  schools = function() {
    drawn_rows("CASchools", "AER", 420, c(x = "income", z1 = "lunch", z2 = "expenditure"))
  },
  houses = function() {
    drawn_rows("Boston", "MASS", 506, c(x = "lstat", z1 = "rm", z2 = "age"))
  },
  diamonds = function() {
    drawn_rows("diamonds", "ggplot2", 1200, c(x = "price", z1 = "carat", z2 = "depth"))
  }
)

# Each has an age or an experience in `w`, a skewed outcome in `real`, and modifiers.
people <- list(
  wages = function(rows) {
    columns <- c(w = "experience", z1 = "education", z2 = "region", real = "wage")
    drawn_rows("CPS1988", "AER", rows, columns)
  },
  cards = function(rows) {
    columns <- c(w = "age", z1 = "months", z2 = "owner", real = "income")
    drawn_rows("CreditCard", "AER", rows, columns)
  }
)

patients <- list(
  elderly = function() {
    drawn_rows("NMES1988", "AER", 1200, c(y = "visits", z1 = "age", z2 = "income", z3 = "chronic"))
  },
  medicaid = function() {
    columns <- c(y = "visits", z1 = "age", z2 = "income", z3 = "health1")
    drawn_rows("Medicaid1986", "AER", 996, columns)
  }
)

# Each has an exposure that differs both between and within subjects.
cohorts <- list(
  men = function() {
    data <- real_data("Males", "plm")
    data.frame(id = data$nr, x = data$wage, z1 = data$exper, z2 = data$school)
  },
  pupils = function() {
    data <- real_data("MathAchieve", "nlme")
    data.frame(id = data$School, x = data$SES, z1 = data$Minority, z2 = data$Sex)
  }
)

#' The outcome is linear in the log of `x`. The truth is the least-squares slope of that curve
#' @param source String: a name of the list that the covariates come from.
#' @inheritParams with_noise
curved <- function(source, family = gaussian()) {
  function() {
    data <- incomes[[source]]()
    curve <- c(gaussian = 2, binomial = 2, poisson = 0.7)[[family$family]] * scale(log(data$x))[, 1]
    data$y <- with_noise(curve + (family$family == "poisson"), family)
    line <- lm(curve ~ data$x)
    sprung(coef(line)[[2]], y ~ x | z1 + z2, data, family = family, known = resid(line))
  }
}

#' The outcome is quadratic in a control, and so is the chance of treatment
#' @inheritParams curved
curved_control <- function(source) {
  function() {
    data <- people[[source]](1000)
    bow <- scale(resid(lm(-w^2 ~ w, data)))[, 1]
    data$x <- rbinom(1000, 1, plogis(bow))
    data$y <- rnorm(1000, 0.3 * data$x + 0.5 * scale(data$w)[, 1] + 0.55 * bow)
    sprung(0.3, y ~ x + w | z1 + z2, data, known = cbind(data$w, bow))
  }
}

#' The effect of a treatment changes with a control, which goes with a modifier. The truth is the
#' least-squares slope
#' @inheritParams curved
omitted_product <- function(source) {
  function() {
    data <- setNames(incomes[[source]](), c("w", "z1", "z2"))
    data$x <- rbinom(nrow(data), 1, 0.5)
    mean <- data$x * (0.3 + scale(data$w)[, 1])
    data$y <- rnorm(nrow(data), mean)
    plane <- lm(mean ~ x + w, data)
    sprung(coef(plane)[["x"]], y ~ x + w | z1 + z2, data, known = cbind(data$w, resid(plane)))
  }
}

#' A treatment among real people
#' @inheritParams curved
#' @param chance,errors Functions of the data: the chance of treatment, and the errors.
treated <- function(source, chance = function(data) 0.5, errors = function(data) rnorm(1000)) {
  function() {
    data <- people[[source]](1000)
    data$expected <- scale(rank(data$z1))[, 1] / 2 + scale(data$w)[, 1] / 2
    data$x <- rbinom(1000, 1, chance(data))
    data$y <- 0.3 * data$x + data$expected + errors(data)
    sprung(0.3, y ~ x | w + z1 + z2, data[c("y", "x", "w", "z1", "z2")], known = data$expected)
  }
}

#' 15% are treated, and their errors have three times the sd
#' @inheritParams curved
noisy_treated <- function(source) {
  treated(source, function(data) 0.15, function(data) rnorm(1000, 0, 1 + 2 * data$x))
}

#' Real counts and a coin flip
#' @inheritParams curved
visits <- function(source) {
  function() {
    data <- patients[[source]]()
    data$x <- rbinom(nrow(data), 1, 0.5)
    sprung(0, y ~ x | z1 + z2 + z3, data, family = poisson())
  }
}

#' A subject's level goes with its mean exposure
#' @inheritParams curved
#' @param confounding Number: the effect between subjects less that within, in standard errors.
between <- function(source, confounding, family = gaussian()) {
  function() {
    data <- cohorts[[source]]()
    data <- data[data$id %in% sample(unique(data$id), 150), ]
    data <- data[ave(runif(nrow(data)), data$id, FUN = rank) <= 6, ]
    data$id <- as.integer(factor(data$id))
    data$x <- scale(data$x)[, 1]
    means <- tapply(data$x, data$id, mean)
    # That of one row's working response, about.
    variance <- c(gaussian = 1, binomial = 5, poisson = 0.7)[[family$family]]
    error <- sqrt(
      variance / sum((data$x - means[data$id])^2) + (0.25 + variance / 6) / (150 * var(means))
    )
    level <- confounding * error * means + rnorm(150, 0, 0.5)
    data$y <- with_noise(0.3 * data$x + level[data$id], family)
    sprung(0.3, y ~ x | z1 + z2, data, family = family, random = ~ 1 | id,
      known = means[data$id]
    )
  }
}

# These do the plain model no harm, and must not harm the guarded one.
harmless <- list(
  `treatment follows the outcome` = treated("wages", function(data) plogis(2 * data$expected)),
  `skewed wages` = function() {
    data <- people$wages(1000)
    data$x <- rbinom(1000, 1, 0.5)
    sprung(0, real ~ x | w + z1 + z2, data)
  },
  `wild records` = treated("wages", errors = function(data) {
    rnorm(1000, 0, ifelse(runif(1000) < 0.01, 15, 1))
  })
)

traps <- list(
  `curved, schools` = curved("schools"), `curved, houses` = curved("houses"),
  `curved control, wages` = curved_control("wages"),
  `curved control, cards` = curved_control("cards"),
  `noisy treated, wages` = noisy_treated("wages"), `noisy treated, cards` = noisy_treated("cards"),
  `visits, elderly` = visits("elderly"), `visits, medicaid` = visits("medicaid"),
  `between, men` = between("men", 8), `between, pupils` = between("pupils", 8),
  `product, schools` = omitted_product("schools"), `product, houses` = omitted_product("houses")
)

linked_traps <- list(
  `curved, binary, diamonds` = curved("diamonds", binomial()),
  `curved, binary, schools` = curved("schools", binomial()),
  `curved, counts` = curved("schools", poisson()),
  `between, binary` = between("men", 8, binomial()),
  `between, counts` = between("men", 8, poisson())
)
