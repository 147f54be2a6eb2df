# Random slopes on variables whose 0 is far away, such as calendar years. A group's intercept is its
# effect there, and so is all but fixed by its slope.

#' Say how to centre such variables
#' @param terms List of the group terms of a design.
#' @param columns Data frame of the conformed variables of random effects.
#' @noRd
check_slope_origins <- function(terms, columns) {
  with_intercept <- Filter(function(term) "(Intercept)" %in% term$columns, terms)
  for (term in Filter(Negate(is_serial), terms)) {
    if (!any(vapply(with_intercept, function(own) setequal(own$by, term$by), NA))) next
    variables <- term_variables(term$terms)
    for (name in intersect(names(variables), gsub("`", "", term$columns, fixed = TRUE))) {
      centred <- centred_term(variables[[name]], columns[[name]])
      if (!is.null(centred)) report_origin(term, name, deparse1(centred))
    }
  }
}

#' A variable less a round value near its mean, as an expression; `NULL` if 0 is near enough
#' @inheritParams outside_names
#' @inheritParams modifier_values
#' @noRd
centred_term <- function(expression, values) {
  numbers <- as_measure(values)
  kind <- column_kind(values)
  spreads <- if (kind %in% c("date", "time")) 3 else 10
  if (is.null(numbers) || abs(mean(numbers)) <= spreads * stats::sd(numbers)) {
    return(NULL)
  }
  if (rlang::is_call(expression, "I")) expression <- expression[[2]]
  centre <- round(mean(numbers), -floor(log10(stats::sd(numbers))))
  switch(kind,
    date = bquote(as.numeric(.(expression) - as.Date(.(format(mean(values), "%Y-%m-%d"))))),
    time = bquote(I(as.numeric(.(expression)) - .(centre))),
    call("I", call(if (centre > 0) "-" else "+", expression, abs(centre)))
  )
}

#' The words for one of them. Without a correlation, the origin changes the model
#' @inheritParams is_single_series
#' @inheritParams learn_type
#' @param centred String: the code to type.
#' @noRd
report_origin <- function(term, name, centred) {
  advice <- "Centre it: in {.arg random}, write {.code {centred}} in its place."
  if ("(Intercept)" %in% term$columns) {
    inform_input(
      "The intercepts of {.var {term$name}} are at a {.var {name}} of 0, far from the data. So their
       sd and their correlation with the slopes say little.",
      i = advice
    )
  } else {
    warn_input(
      "The slopes of {.var {term$name}} are uncorrelated with their intercepts at a {.var {name}} of
       0, far from the data. That leaves the slopes almost no room to differ.",
      i = advice
    )
  }
}
