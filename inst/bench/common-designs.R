# The simulated designs and the real data sets by which the defaults are judged.

#' A design with sigma = 1, uniform modifiers, and normal covariates with correlation 0.5^|j - k|
#' @param covariates,modifiers Integers.
#' @param beta Function of the data that returns the coefficients, the intercept first.
#' @param uses List with the numbers of each coefficient's modifiers.
small_design <- function(covariates, modifiers, beta, uses) {
  draw <- function(rows) {
    data <- simulate_vcbart(rows, 1, modifiers = 5)
    with_truth(data[c(paste0("x", seq_len(covariates)), paste0("z", seq_len(modifiers)))], beta)
  }
  list(draw = draw, beta = beta, uses = uses)
}

designs <- list(
  paper = list(
    draw = function(rows) simulate_vcbart(rows, 1), uses = list(1:2, 1, 1, NULL, 1:5, 1:4)
  ),
  modest = small_design(4, 5, function(d) {
    cbind(0.7 * sin(2 * pi * d$z1) + d$z2, 0.5, 0.8 * d$z1, 0.6 * (d$z3 > 0.6), 0)
  }, list(1:2, NULL, 1, 3, NULL)),
  null = small_design(3, 3, function(d) cbind(d$z1, 0.5, -0.3, 0), list(1, NULL, NULL, NULL))
)

#' Skew-normal errors with mean 0, sd 1 and a shape of 5
#' @param n Integer.
skewed <- function(n) (5 * (abs(rnorm(n)) - sqrt(2 / pi)) + rnorm(n)) / sqrt(26 - 50 / pi)

#' Rows of the modest design, with the outcome of a family
#' @param rows Integer.
#' @param family String: its name.
modest_rows <- function(rows, family) {
  data <- designs$modest$draw(rows)
  linear <- rowSums(cbind(1, numbered(data, "x")) * data$beta)
  ends <- exp(rnorm(rows, 1.2))
  hits <- rbinom(rows, 10, plogis(linear))
  data$y <- switch(family,
    poisson = rpois(rows, exp(linear)),
    negbin = rnbinom(rows, 2, mu = exp(linear)),
    binomial = cbind(hits, 10 - hits),
    ordinal = ordered(findInterval(data$y, c(-1, 0, 1.5, 2.5)), 0:4),
    lognormal = survival::Surv(pmin(exp(data$y), ends), exp(data$y) < ends),
    skew_normal = linear + skewed(rows),
    data$y
  )
  data
}

#' The F1 score of a fit's selection of modifiers
#' @inheritParams score_fit
#' @inheritParams small_design
selection_f1 <- function(fit, uses) {
  chosen <- modifier_selection(fit)
  used <- uses[match(chosen$term, unique(chosen$term))]
  f1_score(chosen$selected, mapply(`%in%`, chosen$modifier, lapply(used, sprintf, fmt = "z%d")))
}

#' A data set of a package, or some of its rows
#' @param name,package Strings.
#' @param rows Integer, or `NULL` for all.
real_data <- function(name, package, rows = NULL) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  if (isS4(found[[name]])) loadNamespace("sp")
  data <- as.data.frame(found[[name]])
  if (is.null(rows)) data else data[withr::with_seed(1, sort(sample(nrow(data), rows))), ]
}

#' A problem of prediction
#' @param formula Formula for `vcbart()`.
#' @param data Function that returns the data frame.
#' @param family Family object.
#' @param random Formula, `~ slope | subject`, or `NULL`.
problem <- function(formula, data, family = gaussian(), random = NULL) as.list(environment())

problems <- list(
  `lattice::ethanol` = problem(NOx ~ C | E, function() real_data("ethanol", "lattice")),
  `MASS::Boston` = problem(
    medv ~ rm + crim + ptratio + nox + tax | lstat + dis + age, function() MASS::Boston
  ),
  `AER::CPS1988` = problem(
    log(wage) ~ education + ethnicity | experience + region + smsa + parttime,
    function() real_data("CPS1988", "AER", 5000)
  ),
  `ggplot2::diamonds` = problem(
    log(price) ~ log(carat) | cut + color + clarity + depth + table,
    function() real_data("diamonds", "ggplot2", 3000)
  ),
  `MASS::Pima` = problem(
    type ~ glu + bmi + ped | age + npreg, function() rbind(MASS::Pima.tr, MASS::Pima.te), binomial()
  )
)

panels <- list(
  `nlme::Milk` = problem(
    protein ~ Diet | Time, function() real_data("Milk", "nlme"), random = ~ Time | Cow
  ),
  `datasets::ChickWeight` = problem(
    weight ~ Diet | Time, function() real_data("ChickWeight", "datasets"), random = ~ Time | Chick
  ),
  `nlme::MathAchieve` = problem(
    MathAch ~ SES + Minority + Sex | MEANSES, function() real_data("MathAchieve", "nlme"),
    random = ~ SES | School
  )
)

# These played no part in the choice of the defaults.
others <- list(
  `AER::CASchools` = problem(
    read ~ expenditure + english | income + lunch, function() real_data("CASchools", "AER")
  ),
  `datasets::quakes` = problem(stations ~ mag | lat + long + depth, function() quakes),
  `MASS::birthwt` = problem(bwt ~ smoke + ht + ui | age + lwt, function() MASS::birthwt),
  `AER::SwissLabor` = problem(
    participation ~ income + youngkids + foreign | age + education,
    function() real_data("SwissLabor", "AER"), binomial()
  )
)

cross_sections <- c(problems, others, list(
  `AER::HousePrices` = problem(
    log(price) ~ log(lotsize) + bedrooms + aircon | prefer + stories + bathrooms,
    function() real_data("HousePrices", "AER")
  ),
  `AER::NMES1988` = problem(
    visits ~ chronic + insurance | age + income + health,
    function() real_data("NMES1988", "AER", 2000), poisson()
  ),
  `AER::CPS1985` = problem(
    log(wage) ~ education + gender | experience + union, function() real_data("CPS1985", "AER")
  ),
  `datasets::airquality` = problem(Ozone ~ Wind + Solar.R | Temp, function() airquality),
  `AER::Affairs` = problem(
    affairs > 0 ~ rating + religiousness | age + yearsmarried,
    function() real_data("Affairs", "AER"), binomial()
  ),
  `AER::CollegeDistance` = problem(
    education ~ distance + score | urban + income + unemp,
    function() real_data("CollegeDistance", "AER", 2000)
  )
))

maps <- list(
  `spData::elect80` = problem(
    pc_turnout ~ pc_college + pc_homeownership + pc_income | long + lat,
    function() real_data("elect80", "spData")
  )
)

crossed <- list(
  `mlmRev::star` = problem(
    math ~ cltype + sx + ses | gr + eth + schtype + exp, function() real_data("star", "mlmRev"),
    random = ~ (1 | id) + (1 | sch) + (1 | tch)
  )
)

# Convergence is judged on these too. They were picked before the stopping rule was made.
further <- c(
  list(
    `spData::house` = problem(
      log(price) ~ log(TLA) + age | long + lat, function() real_data("house", "spData", 3000)
    ),
    `spData::baltimore` = problem(
      log(PRICE) ~ log(SQFT) + AGE | X + Y, function() real_data("baltimore", "spData")
    ),
    `sp::meuse` = problem(log(zinc) ~ dist + elev | x + y, function() real_data("meuse", "sp")),
    `plm::Males` = problem(
      wage ~ union + married + school | exper, function() real_data("Males", "plm"),
      random = ~ 1 | nr
    ),
    `mlmRev::ScotsSec` = problem(
      attain ~ verbal + sex | social, function() real_data("ScotsSec", "mlmRev"),
      random = ~ (1 | primary) + (1 | second)
    )
  ),
  cross_sections[c(
    "datasets::quakes", "AER::CASchools", "AER::HousePrices", "AER::NMES1988", "AER::SwissLabor"
  )]
)
