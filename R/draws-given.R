#' Which group effects count
#'
#' With groups in the model, a prediction may be for a group that was seen, such as this child in
#' this school, or for a typical one. Every function that predicts lets you choose in the same way.
#' Use whichever of these you are used to:
#'
#' | Effects that count | Ours | As in lme4 | As in brms |
#' |---|---|---|---|
#' | All | `by_subject = TRUE` | `re.form = NULL` | `re_formula = NULL` |
#' | None | `by_subject = FALSE` | `re.form = NA` | `re_formula = NA` |
#' | Some | | `re.form = ~ (1 \| school)` | `re_formula = ~ (1 \| school)` |
#'
#' An effect that does not count is 0 in a mean. In a prediction interval or a simulated outcome,
#' it is that of a new group. The defaults follow the packages that the functions come from:
#'
#' | Function | Default |
#' |---|---|
#' | `predict()`, `fitted()`, `residuals()`, `augment()` | none |
#' | `posterior_epred()`, `posterior_linpred()`, `posterior_predict()`, `simulate()` | all |
#' | `predictive_interval()`, `bayes_R2()`, `pp_check()`, marginaleffects | all |
#' | `log_lik()`, `loo()`, `waic()` | all, always |
#' | emmeans | none, always |
#'
#' @section Serial and exchangeable errors:
#' A `serial` process counts when all effects do.
#'
#' `subject` without `random` gives exchangeable errors. Those are part of the errors, so `NULL` and
#' the default of "all" leave them out. To predict a further row of a known subject, given that
#' subject's training rows, say `by_subject = TRUE`, or `re.form = ~ (1 | id)`.
#'
#' @section A spatial process:
#' A `spatial` process counts by default in every function above but emmeans, whatever `by_subject`
#' is. Only `re.form = NA` leaves it out, and `newdata` then needs no coordinates. At a new place it
#' is predicted from the places nearby, and intervals allow for what those leave unknown.
#'
#' @section New groups:
#' A group that was not in the training rows is allowed, unless `allow.new.levels = FALSE`. In
#' `predict()` its effects are 0, and its intervals are wider. `posterior_epred()` and
#' `posterior_predict()` draw effects for it.
#'
#' @param by_subject Logical: do all the group effects count, or none? See [vcbart-effects].
#' @param re.form,re_formula The same choice as lme4 and brms have it: `NULL` for all the terms of
#'   `random` and `serial`, `NA` or `~ 0` for none, or a formula with some terms of `random`.
#' @param allow.new.levels Logical: may `newdata` have groups that the training rows lack?
#' @examples
#' fit <- vcbart(height ~ age | 1, nlme::Oxboys, random = ~ age | Subject, seed = 1)
#' boy <- data.frame(Subject = "10", age = 1)
#' predict(fit, boy)
#' predict(fit, boy, by_subject = TRUE)
#' predict(fit, boy, re.form = NULL)
#' @name vcbart-effects
NULL

#' Which group effects a call asks for
#' @inheritParams training_rows
#' @param frame Environment of a method that has the arguments of [vcbart-effects]. Its default is
#'   that of `re_formula`.
#' @return A logical vector with an element for each group term, or one for exchangeable errors. Its
#'   attribute `new` says whether new groups are allowed, and `process` whether a spatial one
#'   counts.
#' @noRd
given_groups <- function(fit, frame) {
  was_given <- function(name) !eval(call("missing", as.name(name)), frame)
  asked <- mget(Filter(was_given, c("re.form", "re_formula")), frame)
  answers <- Map(given_terms, list(fit)[length(asked) > 0], asked, names(asked))
  if (was_given("by_subject") && !is.null(frame$by_subject)) {
    answers <- c(answers, list(given_subject(fit, frame$by_subject)))
  } else if (fit$spec$exchangeable && any(vapply(asked, is.null, NA))) {
    check_left_out(frame)
  }
  if (length(unique(answers)) > 1) {
    stop_input(
      "{.arg by_subject}, {.arg re.form} and {.arg re_formula} say the same thing: give only one."
    )
  }
  given <- if (length(answers) > 0) answers[[1]] else given_terms(fit, frame$re_formula)
  structure(given,
    new = check_flag(frame$allow.new.levels %||% TRUE, "allow.new.levels"),
    process = !any(vapply(asked, asks_for_none, NA))
  )
}

#' Does a call leave out some group term, or the spatial process?
#' @inheritParams training_rows
#' @param given Logical vector from `given_groups()`.
#' @noRd
leaves_out_effects <- function(fit, given) {
  length(fit$spec$groups) > 0 && !all(given) || has_process(fit$spec) && !counts_process(given)
}

#' Say that `NULL` leaves out exchangeable errors, where the user must have typed it to get them
#' @inheritParams given_groups
#' @noRd
check_left_out <- function(frame) {
  if (!is.null(formals(rlang::frame_fn(frame))$re_formula)) {
    inform_input(
      "Exchangeable errors are not a term of {.arg random}, so they do not count here.",
      i = "To predict for a known subject, use {.code by_subject = TRUE}."
    )
  }
}

#' What `by_subject` asks for
#' @inheritParams training_rows
#' @inheritParams vcbart-effects
#' @noRd
given_subject <- function(fit, by_subject) {
  if (check_flag(by_subject, "by_subject") && !has_subjects(fit) && !has_process(fit$spec)) {
    stop_input(
      "{.code by_subject = TRUE} needs a model that was fitted with {.arg subject}, {.arg random} or
       {.arg serial}."
    )
  }
  rep(by_subject, length(fit$spec$groups) + fit$spec$exchangeable)
}

#' Is `re_formula` `NA` or `~ 0`?
#' @inheritParams given_subject
#' @noRd
asks_for_none <- function(re_formula) {
  identical(re_formula, NA) || rlang::is_formula(re_formula) && length(all.vars(re_formula)) == 0
}

#' What `re_formula` asks for
#' @inheritParams given_subject
#' @param arg String: the name under which it was given.
#' @noRd
given_terms <- function(fit, re_formula, arg = "re_formula") {
  exchangeable <- fit$spec$exchangeable
  none <- asks_for_none(re_formula)
  if (is.null(re_formula) || none) {
    return(c(rep(!none, length(fit$spec$groups)), FALSE[exchangeable]))
  }
  key <- function(term) {
    columns <- if (!is_serial(term)) c(attr(term$terms, "intercept"), sort(labels(term$terms)))
    paste(c(columns, "|", sort(term$by)), collapse = " ")
  }
  read_bars(re_formula, arg, "~ (1 | school)")
  wanted <- vapply(read_groups(re_formula, NULL)$terms, key, "")
  keys <- vapply(fit$design$groups, key, "")
  if (exchangeable) keys <- paste("1 |", names(fit$inputs$subject))
  if (!all(wanted %in% keys)) {
    stop_input(
      "{.arg {arg}} must be NULL, NA, or some of the terms of the fit's {.arg random}.",
      i = if (exchangeable) "For a known subject, use {.code by_subject = TRUE}."
    )
  }
  keys %in% wanted
}
