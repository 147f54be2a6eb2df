# Random effects and serial errors, on real panels.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-timing.R"))
options(mc.cores = 2L) # The timings here are of one chain.

#' The estimates of a mixed model: its table of effects, and its variance components in our order
#' @param fit Object from `lme4::lmer()`.
from_lmer <- function(fit) {
  components <- as.data.frame(lme4::VarCorr(fit))
  names <- ifelse(is.na(components$var2),
    paste("sd", components$grp, components$var1, sep = "_"),
    paste("cor", components$grp, components$var1, components$var2, sep = "_")
  )
  names[components$grp == "Residual"] <- "sigma"
  list(effects = coef(summary(fit)), components = setNames(components$sdcor, names))
}

#' The same for exponential correlation with a nugget, and perhaps a random intercept
#' @param fit Object from `nlme::lme()` or `nlme::gls()`.
from_lme <- function(fit) {
  serial <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  list(effects = coef(summary(fit)), components = c(
    `sd_Cow_(Intercept)` = if (inherits(fit, "lme")) as.numeric(nlme::VarCorr(fit)[1, "StdDev"]),
    sigma = fit$sigma * sqrt(serial[["nugget"]]),
    sd_serial = fit$sigma * sqrt(1 - serial[["nugget"]]), phi = exp(-1 / serial[["range"]])
  ))
}

#' Our fit with constant coefficients, beside a classical one
#' @inheritParams score_fit
#' @param theirs List from `from_lmer()`.
compare_mixed <- function(fit, theirs) {
  ours <- summary(fit, level = 0.9)
  errors <- ours$errors[match(names(theirs$components), ours$errors$term), ]
  ratios <- ours$coefficients$std.error / theirs$effects[, 2]
  c(
    `largest gap, in SEs` = max(
      abs(ours$coefficients$estimate - theirs$effects[, 1]) / theirs$effects[, 2]
    ),
    `lowest sd / SE` = min(ratios), highest = max(ratios), components = nrow(errors),
    `inside 90%` = sum(errors$conf.low < theirs$components & theirs$components < errors$conf.high),
    `R-hat of sds` = max(errors$rhat[grepl("^sd_", errors$term)])
  )
}

classical <- function() {
  mixed <- function(fixed, random, data) {
    theirs <- lme4::lmer(eval(bquote(.(fixed[[2]]) ~ .(fixed[[3]]) + .(random[[2]]))), data)
    fit <- vcbart(eval(bquote(.(fixed[[2]]) ~ .(fixed[[3]]) | 1)), data, random = random, seed = 1)
    compare_mixed(fit, from_lmer(theirs))
  }
  milk <- as.data.frame(nlme::Milk)
  serial <- function(fitter, ...) {
    nugget <- nlme::corExp(form = ~ Time | Cow, nugget = TRUE)
    theirs <- from_lme(fitter(protein ~ Diet + Time, milk, ..., correlation = nugget))
    print(theirs$components)
    fit <- vcbart(protein ~ Diet + Time | 1, milk, ..., serial = ~ Time | Cow, seed = 1)
    compare_mixed(fit, theirs)
  }
  by_row(rbind(
    sleepstudy = mixed(Reaction ~ Days, ~ (Days | Subject), lme4::sleepstudy),
    Oxboys = mixed(height ~ age, ~ (age | Subject), as.data.frame(nlme::Oxboys)),
    Penicillin = mixed(diameter ~ 1, ~ (1 | plate) + (1 | sample), lme4::Penicillin),
    Pastes = mixed(strength ~ 1, ~ (1 | batch / cask), lme4::Pastes),
    Milk = serial(nlme::gls), `Milk, with an intercept` = serial(nlme::lme, random = ~ 1 | Cow)
  ))
}

# The modifier is drawn at random for each boy, so it modifies nothing.
false_variation <- function() {
  share <- over_data_sets(40, function() {
    boys <- as.data.frame(nlme::Oxboys)
    boys$z <- runif(nlevels(boys$Subject))[boys$Subject]
    fit <- suppressWarnings(vcbart(height ~ age | z, boys, random = ~ age | Subject))
    coef_variation(fit)$varies[[2]]
  })
  data.frame(tries = 40L, `called varying` = share, check.names = FALSE)
}

# The ten folds in the data, with a random polynomial and serial errors for each tract.
philadelphia <- function() {
  philly <- read_philadelphia()
  if (is.null(philly)) {
    return(NULL)
  }
  errors <- sapply(1:10, function(fold) {
    train <- philly$crime[philly$crime$fold != fold, ]
    test <- philly$crime[philly$crime$fold == fold, ]
    fit <- suppressWarnings(vcbart(y ~ poly(time, 4, raw = TRUE) | tract, train,
      adjacency = list(tract = philly$edges), random = ~ poly(time, 4, raw = TRUE) | tract,
      serial = ~ year | tract, seed = fold
    ))
    rmse(predict(fit, test, by_subject = TRUE), test$y)
  })
  data.frame(`test RMSE` = mean(errors), check.names = FALSE)
}

# Milliseconds per sweep, on the shape of the Health and Retirement Study and on ten times its size.
cost <- function() {
  for_cases(expand.grid(adaptive = c(TRUE, FALSE), times = c(1, 10)), function(adaptive, times) {
    set.seed(1)
    data <- survey_panel(times)
    sweep <- function(...) {
      prior <- vcbart_prior(adaptive = adaptive)
      fit <- fit_panel(data, prior = prior, chains = 1, burn = 120, draws = 1, ...)
      per_sweep(going_on(fit), 200 / times) * 1e3
    }
    ms <- c(exchangeable = sweep(subject = "subject"), random = sweep(random = ~ x1 | subject))
    c(ms, ratio = ms[[2]] / ms[[1]])
  })
}

storage <- function() {
  data <- simulate_vcbart(10000, 3, modifiers = 5)
  size <- function(...) as.double(object.size(vcbart(y ~ x1 | 1, data, burn = 10, ...))) / 1e6
  data.frame(
    `MB added` = size(random = ~ x1 | subject) - size(subject = "subject"), check.names = FALSE
  )
}

run_parts(list(
  classical = classical, false_variation = false_variation, philadelphia = philadelphia,
  cost = cost, storage = storage
))
