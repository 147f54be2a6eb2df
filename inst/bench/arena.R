# Five-fold cross-validation on real data, against the tools that users have. The loss is squared
# error, or log loss for a binary outcome. `paper` is the loss under the paper's prior, over the
# best rival's. On panels, the subject of a held-out row is known.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
source(file.path(here, "common-designs.R"))
source(file.path(here, "common-rivals.R"))

#' A rival's prediction as a covariate in `lmer`, with a random intercept and slope
#' @param rival Function from `rivals`, or `NULL` for the linear terms.
with_lmer <- function(rival) {
  function(train, test, problem) {
    both <- rbind(train, test)
    plain <- setdiff(names(both), c("slope", "subject"))
    if (!is.null(rival)) both$rival <- rival(train[plain], both[plain], problem)
    fixed <- if (is.null(rival)) plain[-1] else "rival"
    own <- seq_len(nrow(train))
    fit <- suppressMessages(
      lme4::lmer(reformulate(c(fixed, "(slope | subject)"), "y"), both[own, ])
    )
    predict(fit, both[-own, ], allow.new.levels = TRUE)
  }
}

#' The losses of one problem
#' @inheritParams plain_problem
#' @param auto Logical: let the data choose the roles, and leave out the paper's prior?
cross_validate <- function(problem, auto) {
  data <- problem$data()
  plain <- plain_problem(problem, data)
  set.seed(7)
  fold <- sample(rep_len(1:5, nrow(data)))
  loss <- function(method, data) {
    predicted <- unsplit(lapply(1:5, function(k) {
      unname(suppressWarnings(method(data[fold != k, ], data[fold == k, ], problem)))
    }), fold)
    binary <- problem$family$family == "binomial"
    if (binary) -mean(dbinom(plain$y, 1, predicted, log = TRUE)) else rmse(predicted, plain$y)^2
  }
  grouped <- !is.null(problem$random)
  ours <- function(...) {
    loss(function(train, test, problem) {
      fit <- vcbart(problem$formula, train, family = problem$family, random = problem$random, ...)
      predict(fit, test, by_subject = grouped)
    }, data)
  }
  methods <- rivals[c("glm", Filter(has_peer, c("mgcv", "dbarts")))]
  if (grouped) {
    plain[c("slope", "subject")] <- lapply(data[all.vars(problem$random)], as.vector)
    methods <- list(lmer = with_lmer(NULL), `mgcv + lmer` = with_lmer(rivals$mgcv))
  }
  theirs <- sapply(methods, loss, plain)
  if (auto) problem$formula[[3]][[1]] <- quote(`+`)
  if (auto) problem$formula <- formula(terms(problem$formula, simplify = TRUE))
  default <- ours(roles = if (auto) "auto" else "given")
  paper <- if (auto) NA else ours(prior = vcbart_prior(adaptive = FALSE), effort = 0)
  c(theirs, ours = default, `ours / best` = default / min(theirs), paper = paper / min(theirs))
}

#' A part that scores some problems, with their geometric means in the last row
#' @param problems Named list of `problem()`.
#' @inheritParams cross_validate
scoring <- function(problems, auto = FALSE) {
  function() {
    losses <- t(sapply(problems, cross_validate, auto))
    means <- replace(exp(colMeans(log(losses))), seq_len(ncol(losses) - 2), NA)
    by_row(rbind(losses, `geometric mean` = means))
  }
}

run_parts(list(
  main = scoring(problems), panels = scoring(panels), others = scoring(others),
  auto = scoring(problems, TRUE), auto_others = scoring(others, TRUE)
))
