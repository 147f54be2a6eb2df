# Spatial errors: beside gls(), in a trap, and against the spatial tools on real maps.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
for (part in c("", "-designs", "-rivals", "-timing", "-traps", "-studies", "-tries")) {
  source(file.path(here, paste0("common", part, ".R")))
}

# Default calls. The last three columns say whether gls()'s value is inside our 90% interval.
classical <- function() {
  meuse <- real_data("meuse", "sp")
  cases <- expand.grid(
    guard = c(TRUE, FALSE), covariates = c("sqrt(dist)", "dist + elev"), stringsAsFactors = FALSE
  )
  for_cases(cases, function(guard, covariates) {
    formula <- paste("log(zinc) ~", covariates)
    start <- nlme::corExp(c(200, 0.2), ~ x + y, nugget = TRUE)
    peer <- nlme::gls(as.formula(formula), meuse, start)
    fit <- vcbart(paste(formula, "| 1"), meuse, spatial = ~ x + y, seed = 1, guard = guard)
    own <- coef(peer$modelStruct$corStruct, unconstrained = FALSE)
    theirs <- c(peer$sigma * sqrt(c(own[["nugget"]], 1 - own[["nugget"]])), own[["range"]])
    ends <- confint(fit, c("sigma", "sd_spatial", "range"), 0.9)
    average <- coef_average(fit)
    errors <- sqrt(diag(vcov(peer)))
    c(
      `largest gap, in SE` = max(abs(average$estimate - coef(peer)) / errors),
      `slopes' sd / SE` = mean((average$std.error / errors)[-1]),
      ends[, 1] < theirs & theirs < ends[, 2]
    )
  })
}

# The effect is constant.
trap <- function() {
  cases <- data.frame(errors = rep(c("spatial", "independent"), 2), process = 1:4 <= 2)
  cases <- cases[strsplit(setting("cases", "1,2,3,4"), ",")[[1]], ]
  for_cases(cases, function(errors, process) {
    over_samples(100, function() {
      data <- draw_counties(errors)
      data$y <- 0.5 * data$x + data$error
      fit <- short_fit(y ~ x | long + lat, data, spatial = if (process) ~ long + lat else FALSE)
      checks <- vcbart_checks(fit)
      failed <- setdiff(checks$check[!checks$ok], "convergence")
      c(
        `called varying` = coef_variation(fit)$varies[[2]],
        `the average covers` = covers(coef_average(fit), 0.5)[[2]],
        `the surface covers` = mean(covers(split(tidy(fit, data[1:100 * 8, ]), ~term)$x, 0.5)),
        `"spatial" speaks` = "spatial" %in% failed, `another does` = any(failed != "spatial")
      )
    })
  })
}

#' The coefficients of geographically weighted regression, with an adaptive Gaussian kernel whose
#' bandwidth is chosen by cross-validation
#' @param formula Formula.
#' @param data Data frame.
#' @param places,at Numeric matrices: the coordinates of its rows, and those that are wanted.
gwr_coefficients <- function(formula, data, places, at = places) {
  share <- spgwr::gwr.sel(formula, data, places, adapt = TRUE, verbose = FALSE, tol = 0.002)
  fit <- spgwr::gwr(formula, data, places, adapt = share, fit.points = at)
  as.matrix(fit$SDF@data[1 + seq_len(length(all.vars(formula)))])
}

# The slope rises and falls over the map, with an sd of 0.25.
surface <- function() {
  by_row(rbind(smooth = over_samples(100, function() {
    data <- draw_counties()
    slope <- 0.5 + 0.25 * drop(scale(sin((data$long + 100) / 10) + (data$lat - 38) / 12))
    data$y <- slope * data$x + data$error
    fit <- short_fit(y ~ x | long + lat, data, spatial = ~ long + lat)
    own <- split(tidy(fit), ~term)$x
    smooth <- mgcv::bam(y ~ s(long, lat, k = 200) + s(long, lat, by = x), data = data)
    theirs <- predict(smooth, transform(data, x = 1), type = "terms")[, 2]
    c(
      found = coef_variation(fit)$varies[[2]], coverage = mean(covers(own, slope)),
      MSE = rmse(own$estimate, slope)^2, mgcv = rmse(theirs, slope)^2,
      GWR = rmse(gwr_coefficients(y ~ x, data, as.matrix(data[1:2]))[, 2], slope)^2
    )
  })))
}

map_rivals <- c(rivals[c("mgcv", "dbarts")], list(
  `mgcv, surfaces` = function(train, test, problem) {
    covariates <- grep("^x", names(train), value = TRUE)
    sizes <- pmin(c(200, 20), nrow(train) %/% c(3, 5 * length(covariates)))
    terms <- sprintf("s(z1, z2, by = %s, k = %d)", covariates, sizes[[2]])
    formula <- reformulate(c(sprintf("s(z1, z2, k = %d)", sizes[[1]]), terms), "y")
    as.vector(predict(mgcv::bam(formula, data = train), test))
  },
  GWR = function(train, test, problem) {
    covariates <- grep("^x", names(train), value = TRUE)
    places <- lapply(list(train, test), function(rows) as.matrix(rows[c("z1", "z2")]))
    beta <- gwr_coefficients(reformulate(covariates, "y"), train, places[[1]], places[[2]])
    rowSums(cbind(1, test[covariates]) * beta)
  }
))

# Squared error in the five folds of arena.R. Ours are default calls with `spatial`. The last
# columns count those of the five that warn of convergence, or of the model.
held_out <- function(problems) {
  for (peer in c("mgcv", "dbarts", "spgwr")) stopifnot(has_peer(peer))
  scores <- t(sapply(problems, function(problem) {
    data <- problem$data()
    plain <- plain_problem(problem, data)
    set.seed(7)
    fold <- sample(rep_len(1:5, nrow(data)))
    loss <- function(method, data) {
      rmse(plain$y, unsplit(lapply(1:5, function(k) {
        unname(suppressWarnings(method(data[fold != k, ], data[fold == k, ], problem)))
      }), fold))^2
    }
    warned <- character()
    ours <- loss(function(train, test, problem) {
      predict(withCallingHandlers(
        vcbart(problem$formula, train, spatial = call("~", problem$formula[[3]][[3]]), seed = 1),
        warning = function(warning) warned <<- c(warned, class(warning))
      ), test)
    }, data)
    theirs <- sapply(map_rivals, loss, plain)
    c(
      theirs, ours = ours, score = ours / min(theirs),
      unconverged = sum(warned == "vcbart_unconverged"), doubted = sum(warned == "vcbart_doubt")
    )
  }))
  means <- ifelse(colnames(scores) == "score", exp(colMeans(log(scores))), NA)
  by_row(rbind(scores, `geometric mean` = means))
}

# These were added once the four above had been measured.
more_maps <- list(
  `spData::boston` = problem(log(CMEDV) ~ RM + log(LSTAT) | LON + LAT, function() spData::boston.c),
  `spData::nydata` = problem(Z ~ PEXPOSURE + PCTAGE65P | X + Y, function() spData::nydata),
  `datasets::quakes` = problem(stations ~ mag + depth | long + lat, function() datasets::quakes)
)

# A sweep over one without `spatial`, on the same data: a unit square with rough spatial errors, and
# two slopes. With `| 1` they are constant, and there are no trees to set its cost against. With a
# `pilot`, the two fits may have different trees.
speed <- function() {
  cases <- data.frame(
    rows = rep(c(1e4, 1e5), each = 3), modifiers = rep(c("east + north", "1"), 2:1),
    pilot = c(FALSE, TRUE, TRUE)
  )
  for_cases(cases, function(rows, modifiers, pilot) {
    set.seed(1)
    data <- data.frame(east = runif(rows), north = runif(rows), x1 = rnorm(rows), x2 = rnorm(rows))
    # Waves whose frequencies come from the spectrum of exp(-distance / 0.1).
    process <- Reduce(function(total, wave) {
      frequency <- 10 * rnorm(2) / abs(rnorm(1))
      total + cos(frequency[[1]] * data$east + frequency[[2]] * data$north + runif(1, 0, 2 * pi))
    }, 1:500, 0) / sqrt(250)
    slopes <- if (modifiers == "1") 0.5 else cbind(sin(4 * data$east), data$north)
    data$y <- rowSums(slopes * data[c("x1", "x2")]) + process + sqrt(0.3) * rnorm(rows)
    sweeps <- lapply(list(~ east + north, FALSE), function(spatial) {
      going_on(suppressWarnings(vcbart(paste("y ~ x1 + x2 |", modifiers), data,
        spatial = spatial, chains = 1, burn = 250, draws = 5, seed = 1,
        prior = vcbart_prior(pilot = pilot)
      )))
    })
    count <- 120 * sqrt(1e5 / rows) %/% 1
    timings <- lapply(sweeps, function(run) function() per_sweep(run, count))
    times <- do.call(take_turns, c(timings, rounds = 3))
    c(ms = 1000 * times[[1]], `without, ms` = 1000 * times[[2]], ratio = times[[1]] / times[[2]])
  })
}

run_parts(list(
  classical = classical, trap = trap, surface = surface, speed = speed,
  held_out = function() {
    held_out(c(maps, further[c("sp::meuse", "spData::house", "spData::baltimore")]))
  },
  more_maps = function() held_out(more_maps)
))
