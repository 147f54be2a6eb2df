# People who drop out because of their outcomes have fewer visits. Their mean of anything that moves
# with time then tells of those outcomes, and a group mean made of it would bias its slope. So the
# means are taken as of each person's first visit (Diggle, Heagerty, Liang and Zeger 2002).

# A trend has a line in each of up to so many stages of follow-up.
most_stages <- 12L

#' Standardised covariates, less their trends since each person's first visit
#'
#' A clock, such as time or age, is left with its first value.
#' @inheritParams describe_between
#' @noRd
baseline_covariates <- function(spec, rows, group) {
  x <- standardise(rows$x, spec$scaling)
  person <- finest_groups(rows, group)
  sizes <- tabulate(person)
  moving <- colSums(x != x[match(person, person), , drop = FALSE]) > 0
  if (any(sizes != sizes[[1]]) && any(moving)) {
    visits <- describe_visits(rows, person)
    x[, moving] <- x[, moving] -
      visit_trends(x[, moving, drop = FALSE], x[, !moving, drop = FALSE], visits)
  }
  x
}

#' The *persons*: the finest groups of several rows that lie within some groups
#' @inheritParams describe_between
#' @noRd
finest_groups <- function(rows, group) {
  nested <- lapply(seq_len(ncol(rows$groups) %||% 0), function(k) subject_codes(rows$groups[, k]))
  nested <- Filter(function(own) anyDuplicated(own) && lies_within(own, group), nested)
  nested <- c(list(group), nested)
  nested[[which.max(vapply(nested, max, 0))]]
}

#' When each row was taken
#' @inheritParams slice_rows
#' @param person Integer vector, numbered from 1 without gaps.
#' @return A list of vectors, by row: the `person` and their `size`; the `number` of the visit, and
#'   the position of the `first`; the time at the `start`, that `elapsed` since, and its `stage`.
#' @noRd
describe_visits <- function(rows, person) {
  columns <- cbind(rows$x, rows$z, rows$u, rows$spare)
  columns <- Filter(Negate(anyNA), split_columns(columns))
  time <- rows$time %||% Find(function(own) is_clock(own, person), columns)
  order <- time %||% Find(function(own) is_steady(own, person), columns) %||% seq_along(person)
  number <- visit_numbers(order, person)
  time <- time %||% number
  first <- which(number == 1)[match(person, person[number == 1])]
  elapsed <- signif(time - time[first], 8)
  ends <- sort(unique(elapsed))
  list(
    person = person, size = tabulate(person)[person], number = number, first = first,
    start = time[first], elapsed = elapsed,
    stage = findInterval(elapsed, ends[evenly_spaced(most_stages, length(ends))], left.open = TRUE)
  )
}

#' The rank of each value among its person's
#' @param values Double vector.
#' @inheritParams describe_visits
#' @noRd
visit_numbers <- function(values, person) {
  replace(person, order(person, values), sequence(tabulate(person)))
}

#' Is a variable a time of visits? It never repeats within a person, and all start at one value or
#' come back after the same spans
#' @inheritParams visit_numbers
#' @noRd
is_clock <- function(values, person) {
  sorted <- order(person, values)
  later <- duplicated(person[sorted])
  if (any(diff(values[sorted])[later[-1]] == 0)) {
    return(FALSE)
  }
  starts <- values[sorted][!later]
  spans <- signif(values[sorted] - starts[person[sorted]], 8)[later]
  all(starts == starts[[1]]) || length(unique(spans)) <= length(spans) / 4
}

#' Does a variable rise at one rate for everybody? Then it orders the visits, unless the rows do
#' @inheritParams visit_numbers
#' @noRd
is_steady <- function(values, person) {
  number <- visit_numbers(values, person)
  left <- function(along) unexplained(cbind(values), along, person)
  left(number) < left(number / (tabulate(person)[person] + 1)) / 2 &&
    left(visit_numbers(seq_along(person), person)) > left(0 * number) / 2
}

#' Columns less their persons' means
#' @param columns Double matrix.
#' @inheritParams describe_visits
#' @noRd
within_persons <- function(columns, person) {
  columns - means_by(columns, person)[person, , drop = FALSE]
}

#' The squares of some columns that are left within persons, beside a regression on others
#' @inheritParams within_persons
#' @param along Double vector or matrix.
#' @noRd
unexplained <- function(columns, along, person) {
  colSums(qr.resid(qr(within_persons(cbind(along), person)), within_persons(columns, person))^2)
}

#' How far some covariates are expected to have moved since the first visit: rows x covariates
#'
#' Each takes the best of three trends: none; one line; or in each stage a regression on what is
#' constant in a person, which follows curves and products such as `arm * factor(visit)`. It has
#' none if it runs over the same range in any number of rows, since those were merely sorted.
#' @param x Double matrix: the covariates that vary within persons.
#' @param constants Double matrix: the others.
#' @param visits List from `describe_visits()`.
#' @noRd
visit_trends <- function(x, constants, visits) {
  person <- visits$person
  elapsed <- within_persons(cbind(visits$elapsed), person)
  line <- outer(visits$elapsed, colSums(x * drop(elapsed)) / sum(elapsed^2))
  staged <- x - x[visits$first, , drop = FALSE]
  base <- cbind(1, constants, visits$start - mean(visits$start))
  ranks <- 0
  for (own in split(which(visits$number > 1), visits$stage[visits$number > 1])) {
    columns <- base[own, , drop = FALSE]
    regression <- qr(cbind(columns, columns * visits$elapsed[own]))
    staged[own, ] <- qr.fitted(regression, staged[own, , drop = FALSE])
    ranks <- ranks + regression$rank
  }
  trends <- list(0 * x, line, staged, 0 * x)
  squares <- cbind(
    do.call(cbind, lapply(trends[1:3], function(own) colSums(within_persons(x - own, person)^2))),
    unexplained(x, visits$number / (visits$size + 1), person)
  )
  # Each parameter must be worth two standard errors.
  freedom <- nrow(x) - max(person) - c(0, 1, ranks, 2)
  scores <- freedom[[1]] * log(squares + 1e-12 * squares[, 1]) +
    rep(ifelse(freedom > freedom[[1]] / 2, 4 * (freedom[[1]] - freedom), Inf), each = ncol(x))
  best <- apply(scores, 1, which.min)
  vapply(seq_len(ncol(x)), function(j) trends[[best[[j]]]][, j], double(nrow(x)))
}

#' A model whose rows have the `spare` columns of its data that could be times of visits
#'
#' They are there only while its guards are made.
#' @inheritParams with_guards
#' @param data Data frame: the data as they were given.
#' @noRd
with_spare_times <- function(model, data) {
  index <- match(row.names(model$inputs$outcome), row.names(data))
  if (length(level_groupings(model$spec, model$design)) == 0 || anyNA(index)) {
    return(model)
  }
  data <- data[!names(data) %in% all.vars(model$design$variables$outcome[[1]])]
  person <- subject_codes(model$rows$subject)
  columns <- Filter(function(own) {
    is.null(dim(own)) && (is.numeric(own) || inherits(own, c("Date", "POSIXct")))
  }, data)
  model$rows$spare <- Find(
    function(own) all(is.finite(own)) && is_clock(own, person),
    lapply(columns, function(own) as.double(unclass(own))[index])
  )
  model
}
