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
  if (length(unique(values)) > 2) {
    try$ends <- quantile(values, c(0.1, 0.9), names = FALSE)
    try$truths[["contrast"]] <- diff(try$ends) * cov(truth, values) / var(values)
  }
  c(try, list(data = data, values = values, varies = var(truth) > 0))
}

#' Our answers, as a matrix with a row for each question
#' @param fit A fit.
#' @param try List from `with_questions()`.
our_answers <- function(fit, try) {
  at <- function(end) replace(try$data[1, ], try$along, end)
  tables <- suppressMessages(list(
    coef_average(fit), split(coef_average(fit, try$data, by = "upper"), ~upper)$`TRUE`,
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
  ours <- our_answers(fit, try)
  theirs <- t(vapply(names(try$truths), classical_answer, double(2), try = try))
  answers <- matrix(NA, length(questions), 6)
  answers[seq_along(try$truths), ] <- cbind(
    covers(as.data.frame(ours), try$truths), ours[, 1] - try$truths, ours[, 2],
    ours[, 4] - ours[, 3], 2 * theirs[, 2], abs(theirs[, 1] - try$truths) <= theirs[, 2]
  )
  picked <- split(modifier_selection(fit), ~term)$x
  idle <- !try$varies | picked$modifier != try$along
  varies <- split(coef_variation(fit), ~term)$x$varies
  c(answers, varies, mean(picked$selected[idle]), doubted, try$varies)
}

questions <- c("average", "group", "difference", "contrast")
verdicts <- c("called varying", "an idle modifier is picked", "warns", "does vary")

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

run_parts(list(
  studies = asking(in_families(studies)), large = asking(in_families(large_studies), 40),
  traps = asking(c(traps, linked_traps, harmless))
))
