# A small panel in which the slope of `x` steps from 1 to 3 at z = 0.5, and `g` moves the intercept.
make_panel <- function(subjects = 30, rows = 4, seed = 1) {
  withr::local_seed(seed)
  n <- subjects * rows
  data <- data.frame(
    id = rep(seq_len(subjects), each = rows), x = rnorm(n), w = rnorm(n), z = runif(n),
    g = factor(sample(c("east", "north", "west"), n, replace = TRUE))
  )
  signal <- data$x * (1 + 2 * (data$z > 0.5)) + (data$g == "north")
  data$y <- signal + 0.5 * rnorm(subjects)[data$id] + 0.5 * rnorm(n)
  data$event <- data$y > 0.5
  data
}

panel <- make_panel()

# Short runs, for tests that do not need the chains to converge.
quick_fit <- function(formula = y ~ x | z + g, data = panel, ..., chains = 2, burn = 20, draws = 15,
                      seed = 1, prior = vcbart_prior(trees = 10)) {
  hushed(vcbart(formula, data, ...,
    chains = chains, burn = burn, draws = draws, seed = seed, prior = prior
  ))
}

paper_prior <- function(trees = 10, ...) vcbart_prior(trees, ..., adaptive = FALSE)

quick_matrix_fit <- function(data = panel, ..., fitter = VCBART_ind) {
  withr::local_seed(1)
  args <- list(
    Y_train = data$y, subj_id_train = data$id, X_train = data["x"], Z_cont_train = data["z"],
    Z_cat_train = data["g"], M = 10, nd = 15, burn = 20, verbose = FALSE
  )
  args[names(list(...))] <- list(...)
  do.call(fitter, args)
}

# Both interfaces behind one face, so that a test of input runs on each.
interfaces <- list(
  formula = list(
    fit = function(data) quick_fit(data = data, subject = "id"),
    predict = function(fit, data) unname(predict(fit, data))
  ),
  matrix = list(
    fit = function(data) quick_matrix_fit(data, fitter = VCBART_cs),
    predict = function(fit, data) predict(fit, data["x"], data["z"], data["g"])
  )
)

test_both <- function(description, code) {
  code <- substitute(code)
  caller <- parent.frame()
  for (name in names(interfaces)) {
    face <- interfaces[[name]]
    env <- rlang::env(
      caller,
      fit_to = face$fit, predict_at = face$predict,
      fitted_to = function(data) face$predict(face$fit(data), data)
    )
    eval(bquote(test_that(.(paste0(description, " (", name, ")")), .(code))), env)
  }
}

# The panel with some columns replaced.
panel_with <- function(...) {
  data <- panel
  data[names(list(...))] <- list(...)
  data
}

# Messages wrap, so any space in the pattern may be a line break.
expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, gsub(" ", "\\s+", pattern, fixed = TRUE), class = "vcbart_error")
}

# Make the streaming helper use tiny blocks.
local_small_blocks <- function(env = parent.frame()) {
  withr::local_options(fastVCBART.block_bytes = 4000, .local_envir = env)
}

# One small tree cannot follow a strong signal, and each chain stays with its own attempt.
stuck_fit <- function(..., seed = 1) {
  data <- panel_with(y = 100 * sin(12 * panel$z) + 50 * (panel$w > 0) + panel$y)
  vcbart(y ~ 1 | z + w, data, prior = vcbart_prior(1, "hard"), seed = seed, guard = FALSE, ...)
}

expect_draws <- function(plot) {
  withr::local_pdf(NULL)
  testthat::expect_silent(print(plot))
}

# Unit squares in a row, at the positions that are named by their regions.
square_map <- function(...) {
  squares <- lapply(c(...), function(x) {
    sf::st_polygon(list(cbind(x + c(0, 1, 1, 0, 0), c(0, 0, 1, 1, 0))))
  })
  sf::st_sf(g = names(squares), geometry = sf::st_sfc(unname(squares), crs = 4326))
}

local_replaced <- function(name, value, env = parent.frame()) {
  before <- utils::getFromNamespace(name, "fastVCBART")
  set <- function(value) {
    rlang::env_binding_unlock(asNamespace("fastVCBART"), name)
    assign(name, value, asNamespace("fastVCBART"))
  }
  set(value)
  withr::defer(set(before), env)
}

# Most tests use runs that are far too short to converge, and need not be told so each time, nor
# what the checks make of them. These two let such warnings through again.
local_run_warnings <- function(env = parent.frame()) {
  withr::local_options(fastVCBART.tests.unconverged = TRUE, .local_envir = env)
}
local_fit_checks <- function(env = parent.frame()) {
  withr::local_options(fastVCBART.tests.doubt = TRUE, .local_envir = env)
}

# Without its source, failures are reported where they are in the tests.
hushed <- utils::removeSource(function(code) {
  hush <- function(option) {
    function(warning) if (!getOption(option, FALSE)) invokeRestart("muffleWarning")
  }
  withCallingHandlers(code,
    vcbart_unconverged = hush("fastVCBART.tests.unconverged"),
    vcbart_doubt = hush("fastVCBART.tests.doubt")
  )
})

# Every test is hushed, except within its expectations of warnings.
test_that <- function(desc, code) {
  eval(bquote(testthat::test_that(.(desc), {
    hushed(.(substitute(code)))
  })), parent.frame())
}

local_plan <- function(..., env = parent.frame()) {
  previous <- future::plan(...)
  withr::defer(future::plan(previous), env)
}
