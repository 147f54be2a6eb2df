# So many draws, rows and values of a variable are read.
role_sizes <- list(draws = 400L, rows = 150L, values = 10L, levels = 30L)
# A bend or an interaction counts if it is this share of the variable's effect, or so many error
# sds.
departure_rule <- list(share = 0.15, sds = 0.25)

#' Which variables are covariates, and which modifiers?
#'
#' Reads the fitted function of `vcbart(roles = "auto")`, or of any fit whose variables each enter
#' in one form. Is a variable unused, linear given the others, or not linear? And with which others
#' does it interact? `formula()` of the result is a model that you can fit and interpret.
#'
#' @section Automatic roles:
#' With `roles = "auto"`, every variable is a modifier. Every one that is a number or has two
#' values, and has no `NA`, is a covariate as well. Slopes always `shrink`. With p of them, a
#' slope's level has a prior sd of 0.5 and odds of `min(1, 4 / p)` of not being 0, and each of its
#' sums of trees has odds of `1 / p`. So many idle variables do not add up to a false signal.
#'
#' A variable on both sides can act through its own slope or through another coefficient. So single
#' coefficients are not identified, but the fitted function as a whole is. Predictions therefore
#' hold, and so do these summaries of the function, on the link scale:
#'
#' * [summary()], [confint()] and `as_draws()` give each number's average slope from its 10th to its
#'   90th percentile, and each level's contrast with the first, for up to 20 levels. The other
#'   variables keep their values in the training rows.
#' * [plot()] shows the curve of each variable that is in use, or of those in `along`, averaged in
#'   the same way. `by` gives a curve for each value of another.
#'
#' [coef()] and the other functions that report coefficients give a warning.
#'
#' Where variables are closely tied, the averages above pass through rows that are unlike any in the
#' data, and either variable may take the other's place.
#'
#' @section How roles are read:
#' To see what a variable does, it is set to 10 values across its distribution in each of 150 rows.
#' That gives a curve of the fitted function for each row. The variable's *effect* is the root mean
#' square of the changes along those curves. Its *bend* is the root mean square of their distances
#' from each row's own straight line. An interaction is the part of one variable's change that
#' depends on another. So that the noise of single draws does not count, each is measured in the
#' direction of its posterior mean.
#'
#' A variable is in use if its effect probably exceeds `size` error sds. So is one whose mean effect
#' exceeds a quarter of an error sd, since two that say the same share their probability. A bend or
#' an interaction must exceed `size` too, and either 15% of the effect or a quarter of an error sd.
#' A variable in use is `"nonlinear"` if it more likely bends than not, has more than two levels, or
#' has missing values. `"unused"` means that the data do not show an effect, and they may be too
#' few.
#'
#' @section The formula:
#' Linear variables go left of `|`, and non-linear ones right of it. Two linear ones that interact
#' also get their product, since the function is linear in each given the other. You may change
#' `role` or drop rows first.
#'
#' Intervals from a refit to the same data ignore that the data chose the formula, and so are too
#' narrow. To avoid that, choose on one part of the data and fit on the other.
#'
#' @param fit Object from [vcbart()].
#' @param threshold Number from 0 to below 1: the probability above which a variable is in use, or
#'   two interact.
#' @param size Positive number: the largest effect that is negligible, in error sds.
#' @return A data frame of class `vcbart_roles`, with `variable`, `role` (`"unused"`, `"linear"` or
#'   `"nonlinear"`), the posterior `probability` of that role, and `interacts_with`, a list of
#'   names.
#' @examples
#' # The timber in 31 cherry trees, from their girth and height.
#' fit <- vcbart(log(Volume) ~ ., trees, roles = "auto", seed = 1)
#' roles <- variable_roles(fit)
#' roles
#' formula(roles)
#' @export
variable_roles <- function(fit, threshold = 0.75, size = 0.05) {
  threshold <- check_number(threshold, "threshold", max = 1, closed = TRUE)
  expressions <- variable_expressions(check_fit(fit))
  total <- count_draws(fit)
  fit <- subset_draws(fit, evenly_spaced(role_sizes$draws, total))
  unit <- error_sds(fit) * fit$spec$scaling$y_sd
  least <- check_number(size, "size") * unit
  bound <- function(effect) {
    pmax(least, pmin(departure_rule$share * effect, departure_rule$sds * unit))
  }
  columns <- function_variables(fit)
  shapes <- Map(measure_shape, columns, names(columns), list(fit))
  chances <- vapply(shapes, function(shape) {
    used <- shape$effect > least
    bent <- used & shape$bend > bound(shape$effect)
    c(unused = mean(!used), linear = mean(used & !bent), nonlinear = mean(bent))
  }, double(3))
  large <- vapply(shapes, function(shape) mean(shape$effect / unit) > departure_rule$sds, NA)
  used <- 1 - chances["unused", ] > threshold | large
  role <- 1 + used + (used & chances["nonlinear", ] > chances["linear", ])
  result <- data.frame(
    variable = as.character(names(columns)), role = rownames(chances)[role],
    probability = chances[cbind(role, seq_along(role))]
  )
  partners <- find_interactions(fit, columns[used], function(sizes, pair) {
    mean(sizes > bound(do.call(pmin, lapply(shapes[pair], `[[`, "effect")))) > threshold
  })
  result$interacts_with <- lapply(result$variable, function(name) as.character(partners[[name]]))
  offsets <- fit$design$variables$offset
  structure(result, class = c("vcbart_roles", "data.frame"), model = list(
    outcome = fit_parts(fit)$outcome, variables = expressions, scope = fit$design$scope,
    offsets = offsets[names(offsets) != "(offset)"]
  ))
}

#' The variables as the user wrote them, or an error if they cannot be set one at a time
#' @inheritParams training_rows
#' @noRd
variable_expressions <- function(fit) {
  columns <- function_variables(fit)
  if (length(columns) == 0) stop_input("The model has no variables.")
  expressions <- rlang::set_names(term_expressions(fit, names(columns)), names(columns))
  sources <- unlist(lapply(expressions, function(own) source_columns(fit, list(own))))
  tied <- c(sources[duplicated(sources)], names(Filter(is.matrix, columns)))
  if (length(tied) > 0) {
    stop_input(
      "{listing(unique(tied), '`')} enters the model in more than one form, so it has no one role.",
      i = "Name each variable once, and fit with {.code roles = \"auto\"}."
    )
  }
  expressions
}

#' Some `values` that stand for a variable's distribution, and their `weights`
#' @inheritParams spanning_values
#' @noRd
standing_values <- function(values) {
  values <- sort(values, na.last = TRUE)
  group <- match(values, unique(values))
  if (!is.factor(values) && max(group) > role_sizes$values) {
    # Equal shares of the rows, but a long run of ties is a group of its own.
    long <- tabulate(group)[group] > length(values) / role_sizes$values | is.na(values)
    shares <- floor(role_sizes$values * (match(values, values) - 1) / length(values))
    group <- cumsum(!duplicated(ifelse(long, -group, shares)))
  }
  sizes <- tabulate(group)
  kept <- utils::head(order(-sizes), role_sizes$levels)
  list(values = values[(cumsum(sizes) - sizes %/% 2)[kept]], weights = proportions(sizes[kept]))
}

#' The size of each draw of a pattern, along the posterior mean of that pattern
#' @param draws Double matrix, draws x cells.
#' @param weights Double vector that sums to 1.
#' @noRd
aligned_size <- function(draws, weights) {
  mean <- colMeans(draws)
  drop(draws %*% (weights * mean)) / max(sqrt(sum(weights * mean^2)), .Machine$double.xmin)
}

#' A variable's `effect` and `bend` in each draw
#' @inheritParams learn_type
#' @inheritParams training_rows
#' @noRd
measure_shape <- function(values, name, fit) {
  index <- standing_rows(fit, role_sizes$rows)
  grid <- standing_values(values[standing_rows(fit, function_sizes$most_rows)])
  changes <- rlang::set_names(list(rep(grid$values, each = length(index))), name)
  draws <- function_draws(fit, rep(index, length(grid$weights)), changes)
  weights <- as.vector(outer(proportions(attr(index, "counts")), grid$weights))
  beyond <- function(design) {
    root <- sqrt(grid$weights)
    left <- qr.resid(qr(root * design), diag(root, length(root))) / root
    aligned_size(matrix(matrix(draws, ncol = length(root)) %*% t(left), nrow(draws)), weights)
  }
  ones <- cbind(rep(1, length(grid$weights)))
  effect <- beyond(ones)
  if (anyNA(values) || nlevels(values) > 2) {
    return(list(effect = effect, bend = Inf))
  }
  place <- modifier_values(grid$values)
  list(effect = effect, bend = beyond(cbind(ones, place - mean(place))))
}

#' For each variable, those with which it interacts
#' @inheritParams training_rows
#' @param columns Named list of training columns.
#' @param counts Function of an interaction's size in each draw, and of the two names.
#' @noRd
find_interactions <- function(fit, columns, counts) {
  rows <- 2 * role_sizes$rows
  index <- standing_rows(fit, rows, (1 + sqrt(5)) / 2)
  # Each variable of a pair is replaced from other rows.
  others <- lapply(sqrt(2:3), function(step) lapply(columns, `[`, standing_rows(fit, rows, step)))
  alone <- lapply(others, function(own) {
    lapply(names(own), function(name) function_draws(fit, index, own[name]))
  })
  start <- function_draws(fit, index)
  partners <- list()
  for (a in seq_along(columns)) {
    for (b in seq_len(a - 1)) {
      both <- function_draws(fit, index, c(others[[1]][a], others[[2]][b]))
      sizes <- aligned_size((both - alone[[1]][[a]] - alone[[2]][[b]] + start) / 2, 1 / rows)
      pair <- names(columns)[c(a, b)]
      if (counts(sizes, pair)) partners[pair] <- Map(c, partners[pair], rev(pair))
    }
  }
  partners
}

#' @rdname variable_roles
#' @param x Result of `variable_roles()`.
#' @param ... Must be empty.
#' @export
formula.vcbart_roles <- function(x, ...) {
  rlang::check_dots_empty()
  model <- attr(x, "model")
  if (is.null(model) || !all(x$role %in% c("unused", "linear", "nonlinear"))) {
    stop_input("{.arg x} must keep the columns and the kinds of role of {.fn variable_roles}.")
  }
  linear <- x$variable[x$role == "linear"]
  products <- lapply(seq_along(linear), function(k) {
    partners <- intersect(linear[-seq_len(k)], x$interacts_with[[match(linear[[k]], x$variable)]])
    own <- model$variables[[linear[[k]]]]
    lapply(model$variables[partners], function(other) call(":", own, other))
  })
  side <- function(terms) if (length(terms) > 0) sum_of(unname(terms)) else 1
  left <- side(c(model$variables[linear], unlist(products), model$offsets))
  right <- side(model$variables[x$variable[x$role == "nonlinear"]])
  env <- parent.frame()
  if (length(model$scope) > 0) env <- scope_environment(model$scope, env)
  as_given_formula(call("~", model$outcome, call("|", left, right)), env, "formula")
}

#' Warn that the coefficients of a fit with automatic roles mean nothing alone, and return it
#' @inheritParams training_rows
#' @noRd
check_identified <- function(fit) {
  if (is_auto(fit)) {
    warn_input(
      "With {.code roles = \"auto\"}, single coefficients are not identified: a variable is both a
       covariate and a modifier, so one function can be split among them in many ways.",
      i = "Read {.fn summary}, {.fn plot} and {.fn variable_roles}. For coefficients, fit
           {.code formula(variable_roles(fit))}."
    )
  }
  fit
}
