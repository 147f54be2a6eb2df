# Do the answers hold when the model does not? Every study and trap is asked every question, beside
# a classical fit that is told the true form, and has robust errors. `--only=<pattern>` picks cases
# by name, and `--families=gaussian,binomial` the studies' outcomes.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
for (part in c("", "-designs", "-traps", "-studies", "-tries")) {
  source(file.path(here, paste0("common", part, ".R")))
}
`%||%` <- rlang::`%||%`

#' A try with all that its questions need
#'
#' Groups are the rows above the median of the modifier that it goes `along`, and the others. A
#' contrast is from the first to the ninth decile of that, if it has so many values.
#' @param try List from `sprung()`.
with_questions <- function(try) {
  data <- try$arguments[[2]]
  try$along <- try$along %||% "z1"
  values <- as.double(data[[try$along]])
  data$upper <- values > if (length(unique(values)) == 2) min(values) else median(values)
  truth <- rep_len(try$truth, nrow(data))
  try$truths <- c(average = mean(truth), group = mean(truth[data$upper]))
  try$truths[["difference"]] <- try$truths[["group"]] - mean(truth[!data$upper])
  if (isTRUE(try$steps)) values <- as.double(data$upper)
  if (length(unique(values)) > 2) {
    try$ends <- quantile(values, c(0.1, 0.9), names = FALSE)
    try$truths[["contrast"]] <- diff(try$ends) * cov(truth, values) / var(values)
  }
  c(try, list(data = data, values = values, varies = var(truth) > 0))
}

#' Our answers, as a matrix with a row for each question
#' @param fit,overview A fit, and its summary.
#' @param try List from `with_questions()`.
our_answers <- function(fit, overview, try) {
  at <- function(end) replace(try$data[1, ], try$along, end)
  tables <- suppressMessages(list(
    overview$coefficients, coef_average(fit, try$data[try$data$upper, ]),
    coef_average(fit, try$data, by = "upper", reference = FALSE),
    if (!is.null(try$ends)) coef_contrast(fit, at(try$ends[[2]]), at(try$ends[[1]]))
  ))
  do.call(rbind, lapply(tables, function(table) {
    unlist(table[table$term == "x", c("estimate", "std.error", "conf.low", "conf.high")])
  }))
}

#' The classical estimate of one question, and half the width of its interval
#'
#' It is a mixed model where people drop out, and else has errors that are robust to any clusters.
#' @inheritParams our_answers
#' @param question String: a name of the try's `truths`.
classical_answer <- function(try, question) {
  data <- try$data
  shape <- cbind(rep(1, nrow(data)), if (try$varies) try$values, switch(question,
    average = NULL, contrast = try$values, data$upper
  ))
  parts <- qr(shape)
  shape <- shape[, parts$pivot[seq_len(parts$rank)], drop = FALSE]
  weights <- switch(question,
    average = colMeans(shape), group = colMeans(shape[data$upper, ]),
    difference = colMeans(shape[data$upper, ]) - colMeans(shape[!data$upper, ]),
    contrast = c(0, diff(try$ends))
  )
  data$columns <- cbind(shape * data$x, shape, if (length(try$known) > 1) try$known)
  formula <- as.formula(call("~", try$arguments[[1]][[2]], quote(0 + columns)))
  family <- try$arguments$family %||% gaussian()
  cluster <- try$cluster %||% data[["id"]] %||% seq_len(nrow(data))
  if (isTRUE(try$mixed)) {
    fit <- suppressMessages(suppressWarnings(
      lme4::glmer(update(formula, ~ . + (1 | id)), data, family)
    ))
    parts <- list(lme4::fixef(fit), as.matrix(vcov(fit)))
  } else {
    fit <- suppressWarnings(glm(formula, family, data))
    parts <- list(coef(fit), sandwich::vcovCL(fit, cluster, type = "HC1"))
  }
  own <- seq_along(weights)
  error <- sqrt(drop(weights %*% parts[[2]][own, own] %*% weights))
  c(sum(weights * parts[[1]][own]), error * qt(0.975, length(unique(cluster)) - 1))
}

#' The measures of one try, in the columns of `questions` and `verdicts`
#' @inheritParams with_questions
measure <- function(try) {
  try <- with_questions(try)
  doubted <- FALSE
  fit <- suppressMessages(suppressWarnings(withCallingHandlers(
    do.call(vcbart, c(try$arguments, chains = 2, burn = 300, draws = 500, cores = 1)),
    vcbart_doubt = function(warning) doubted <<- TRUE
  )))
  overview <- summary(fit)
  ours <- our_answers(fit, overview, try)
  theirs <- t(vapply(names(try$truths), classical_answer, double(2), try = try))
  answers <- matrix(NA, length(questions), 6)
  answers[seq_along(try$truths), ] <- cbind(
    covers(as.data.frame(ours), try$truths), ours[, 1] - try$truths, ours[, 2],
    ours[, 4] - ours[, 3], 2 * theirs[, 2], abs(theirs[, 1] - try$truths) <= theirs[, 2]
  )
  idle <- setdiff(names(fit$spec$modifiers), if (try$varies) try$along)
  picked <- overview$coefficients$modifiers[[2]]
  varies <- overview$variation$varies
  intercept <- if (isTRUE(try$flat)) varies[[1]] else NA
  c(answers, varies[[2]], mean(idle %in% picked), intercept, doubted)
}

questions <- c("average", "group", "difference", "contrast")
verdicts <- c("called varying", "an idle modifier is picked", "a flat intercept varies", "warns")

#' A part that tries some cases, and prints one table for the verdicts and one for the questions
#' @param cases Named list of functions that draw a try.
#' @param count Integer: the number of tries.
asking <- function(cases, count = 100) {
  function() {
    cases <- cases[grep(setting("only", ""), names(cases))]
    means <- lapply(cases, function(case) over_samples(count, function() measure(case())))
    judged <- t(vapply(means, utils::tail, double(length(verdicts)), length(verdicts)))
    print(knitr::kable(structure(judged, dimnames = list(names(cases), verdicts)), digits = 2))
    do.call(rbind, Map(function(own, case) {
      own <- matrix(utils::head(own, -length(verdicts)), length(questions))
      na.omit(data.frame(
        case, question = questions, covers = own[, 1], `bias, in sds` = own[, 2] / own[, 3],
        `width over classical` = own[, 4] / own[, 5], `classical covers` = own[, 6],
        check.names = FALSE
      ))
    }, means, names(cases)))
  }
}

#' Studies as cases, one for each family that they have
#' @param studies Named list of functions of a family.
in_families <- function(studies) {
  families <- strsplit(setting("families", "gaussian,binomial,poisson"), ",")[[1]]
  grid <- expand.grid(family = families, name = names(studies), stringsAsFactors = FALSE)
  cases <- Map(function(name, family) {
    function() studies[[name]](match.fun(family)())
  }, grid$name, grid$family)
  names(cases) <- paste0(grid$name, ", ", grid$family)
  Filter(function(case) !is.null(case()), cases)
}

# The sets of two competitions, from `--data=<folder>`. Errors are in sds of the outcome.
acic <- function() {
  read <- function(name, year) {
    read.csv(file.path(data_folder, "acic", paste0(name, "-", year, ".csv.xz")))
  }
  if (length(data_folder) == 0 || !has_peer("dbarts")) {
    return(NULL)
  }
  for_cases(data.frame(year = grep(setting("only", ""), 2016:2017, value = TRUE)), function(year) {
    traits <- read("traits", year)
    sets <- split(read("outcomes", year), ~ setting + try, drop = TRUE)
    means <- over_samples(length(sets), function(seed) causal_errors(sets[[seed]], traits), TRUE)
    c(
      sets = length(sets), `RMSE on the treated` = sqrt(means[[1]]), covers = means[[2]],
      `RMSE at the rows` = means[[3]], `over that of dbarts` = means[[3]] / means[[4]]
    )
  })
}

#' The squared error and the coverage of the average on the treated, and two errors at the rows
#' @param set Data frame of `t`, `y` and the true `effect`.
#' @param traits Data frame.
causal_errors <- function(set, traits) {
  data <- cbind(set[c("y", "t")], traits)
  fit <- suppressMessages(suppressWarnings(
    vcbart(y ~ t | ., data, chains = 2, burn = 1000, draws = 1000, thin = 2, cores = 1)
  ))
  average <- coef_average(fit, data[set$t == 1, ])[2, ]
  truth <- mean(set$effect[set$t == 1])
  x <- model.matrix(~., traits)[, -1]
  x <- cbind(x, colMeans(pnorm(dbarts::bart(x, set$t, verbose = FALSE)$yhat.train)))
  both <- rbind(cbind(t = 1, x), cbind(t = 0, x))
  peer <- dbarts::bart(cbind(t = set$t, x), set$y, both, nskip = 500, verbose = FALSE)
  peer <- drop(matrix(peer$yhat.test.mean, ncol = 2) %*% c(1, -1))
  errors <- c(rmse(coef(fit)[, "t"], set$effect), rmse(peer, set$effect)) / sd(set$y)
  c(((average$estimate - truth) / sd(set$y))^2, covers(average, truth), errors)
}

run_parts(list(
  studies = asking(in_families(studies)), large = asking(in_families(large_studies), 40),
  traps = asking(c(traps, linked_traps, harmless, `wages with a step` = wage_step)), acic = acic
))
