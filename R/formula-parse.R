# Reading formulas.

#' Split a model formula into its variables, by role
#' @param formula Formula: `outcome ~ covariates | modifiers`.
#' @param data Data frame.
#' @param taken Character vector: the columns that other arguments use.
#' @return A list of `formula` with `.` written out, the covariates' `terms`, and `variables`:
#'   named lists of expressions, by role.
#' @noRd
read_formula <- function(formula, data, taken) {
  parts <- formula_parts(formula)
  dotted <- vapply(parts[-1], function(part) "." %in% all.vars(part), NA)
  if (all(dotted)) {
    stop_input("{.arg formula} may have {.code .} on only one side of {.code |}.")
  }
  if (any(dotted)) {
    single <- vapply(data, function(x) NCOL(x) == 1 && (is.atomic(x) || inherits(x, "POSIXlt")), NA)
    free <- setdiff(names(data)[single], c(all.vars(formula), taken, ""))
    parts[-1] <- lapply(parts[-1], expand_dot, lapply(free, as.name))
  }
  left <- side_terms(parts$covariates)
  variables <- term_variables(left)
  terms <- side_terms(drop_offsets(parts$covariates))
  list(
    formula = as_formula(call("~", parts$outcome, call("|", parts$covariates, parts$modifiers))),
    terms = terms,
    variables = list(
      outcome = name_expressions(list(parts$outcome)),
      covariates = term_variables(terms),
      modifiers = side_variables(parts$modifiers),
      offset = variables[attr(left, "offset")]
    )
  )
}

#' A formula that may have been given as a string or a quoted call; anything else stays as it is
#' @param formula Any object.
#' @param env Environment in which its variables are looked up.
#' @param arg String: the argument's name.
#' @noRd
as_given_formula <- function(formula, env, arg) {
  if (rlang::is_string(formula)) {
    formula <- tryCatch(str2lang(formula), error = function(error) {
      stop_input("The text of {.arg {arg}} is not a formula.", parent = error)
    })
  }
  if (!rlang::is_call(formula, "~") || inherits(formula, "formula")) {
    return(formula)
  }
  structure(formula, class = "formula", .Environment = env)
}

#' Is a term written as lme4 writes a random effect, such as `(1 | id)`? Within `I()`, `|` is "or"
#' @param side Expression: one side of a formula.
#' @noRd
has_random_effect <- function(side) {
  if (rlang::is_call(side, c("(", "+", "-", "*", ":", "/"))) {
    return(any(vapply(as.list(side)[-1], has_random_effect, NA)))
  }
  rlang::is_call(side, c("|", "||"))
}

#' The three expressions of a model formula
#' @inheritParams read_formula
#' @noRd
formula_parts <- function(formula) {
  parts <- if (inherits(formula, "formula")) Formula::as.Formula(formula)
  if (any(vapply(attr(parts, "rhs"), has_random_effect, NA))) {
    stop_input("{.arg formula} cannot have random effects.", i = "Put them in {.arg random}.")
  }
  if (!identical(length(parts), c(1L, 2L))) {
    stop_input(
      "{.arg formula} must have the form {.code outcome ~ covariates | modifiers}.",
      i = "Write {.code 1} for a side with no variables, as in {.code y ~ 1 | age}.",
      i = "To let the data choose, use {.code roles = \"auto\"} and no {.code |}."
    )
  }
  sides <- c(attr(parts, "lhs"), lapply(attr(parts, "rhs"), read_specials))
  rlang::set_names(sides, c("outcome", "covariates", "modifiers"))
}

#' Write out `.`
#' @inheritParams side_terms
#' @inheritParams sum_of
#' @noRd
expand_dot <- function(side, expressions) {
  do.call(substitute, list(side, list(. = sum_of(expressions))))
}

#' One side of a formula without its offsets
#' @inheritParams side_terms
#' @noRd
drop_offsets <- function(side) {
  if (rlang::is_call(side, "offset")) {
    return(quote(NULL))
  }
  if (rlang::is_call(side, c("+", "-", "("))) {
    return(as.call(c(side[[1]], lapply(as.list(side)[-1], drop_offsets))))
  }
  side
}

#' The variables that a list of modifiers names; trees find their interactions unasked
#' @inheritParams side_terms
#' @noRd
side_variables <- function(side) {
  terms <- side_terms(side)
  if (!is.null(attr(terms, "offset"))) {
    stop_input("An offset cannot be a modifier.", i = "Put it on the left of {.code |}.")
  }
  factors <- attr(terms, "factors")
  term_variables(terms)[if (length(factors) > 0) rowSums(factors) > 0]
}

#' The variables of a one-sided formula, in which `.` is every modifier
#' @param formula Any object.
#' @param modifiers Named list of expressions.
#' @param arg String: the argument's name.
#' @noRd
one_sided_variables <- function(formula, modifiers, arg) {
  formula <- as_given_formula(formula, globalenv(), arg)
  if (!rlang::is_formula(formula, lhs = FALSE)) {
    stop_input("{.arg {arg}} needs a one-sided formula, such as {.code ~ age + sex}.")
  }
  side_variables(expand_dot(read_specials(formula[[2]]), modifiers))
}

#' The modifiers that each coefficient may use
#' @param x Matrix from `covariate_matrix()`.
#' @param narrowed List: the `modifiers` argument of `vcbart()`.
#' @inheritParams term_variables
#' @inheritParams one_sided_variables
#' @noRd
allowed_modifiers <- function(x, narrowed, terms, modifiers) {
  coefficients <- colnames(x)
  labels <- c("(Intercept)", attr(terms, "term.labels"))[attr(x, "assign") + 1]
  unquote <- function(names) gsub("`", "", names, fixed = TRUE)
  keys <- unquote(names(narrowed))
  check_known(keys, unquote(union(labels, coefficients)), "modifiers", "a coefficient or a term")
  chosen <- lapply(narrowed, function(formula) {
    variables <- one_sided_variables(formula, modifiers, "modifiers")
    check_known(
      names(variables), names(modifiers), "modifiers", "on the right of `|` in the formula"
    )
  })
  # A coefficient's own entry goes before that of its term.
  entry <- match(unquote(coefficients), keys)
  entry[is.na(entry)] <- match(unquote(labels), keys)[is.na(entry)]
  allowed <- lapply(entry, function(at) if (is.na(at)) names(modifiers) else chosen[[at]])
  rlang::set_names(allowed, coefficients)
}

#' Say what is not identified when a variable is both a covariate and a modifier
#' @param variables List of named lists of expressions, by role.
#' @param columns Character vector: the names of the data.
#' @noRd
check_overlap <- function(variables, columns) {
  used <- lapply(variables, function(role) intersect(unlist(lapply(role, all.vars)), columns))
  outcome <- names(variables$outcome)
  if (outcome %in% names(c(variables$covariates, variables$modifiers))) {
    stop_input("The outcome {.var {outcome}} cannot also be a covariate or a modifier.")
  }
  both <- intersect(used$covariates, used$modifiers)
  if (length(both) > 0) {
    inform_input(
      "Both a covariate and a modifier: {listing(both, '`')}.",
      i = "Its coefficient is not identified apart from a coefficient that varies with it, such
           as the intercept. Predictions are identified."
    )
  }
}
