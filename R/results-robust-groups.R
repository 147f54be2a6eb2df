# The step of an average over a group of rows. A coefficient depends on the modifiers alone, so the
# rows that count are those whose modifiers are like the group's. They are the rows within its
# *box*, which has the group's range of each ordered modifier, and its levels of each factor. If the
# modifiers define the group, those are its own rows. If it is the treated, they are the comparison
# rows too, weighted towards them.

#' A function of some groups and their plain averages: their `steps`, and which are `robust`
#' @inheritParams sandwich_variance
#' @inheritParams average_draws
#' @noRd
group_stepper <- function(design, rows, group) {
  design <- flattened_design(design)
  spec <- design$fit$spec
  map <- coefficient_map(spec$scaling)$map
  z <- rank_scale(rows$z, spec)
  counts <- counts_or_ones(spec, rows)
  members <- split(seq_len(rows$n), group)
  influence_on <- average_influence(design)
  function(wanted, plain) {
    steps <- array(flattening_steps(design, plain), dim(plain))
    plain <- plain + steps
    robust <- array(FALSE, dim(steps)[-1])
    parts <- lapply(members[as.character(wanted)], function(own) {
      if (isTRUE(sum(counts[own]) > 0)) influence_on(z[own, , drop = FALSE], counts[own])
    })
    known <- lengths(parts) > 0
    if (any(known)) {
      # Groups vary fastest.
      by_term <- as.vector(t(matrix(seq_len(sum(known) * ncol(map)), ncol(map))))
      field <- function(name) {
        do.call(cbind, lapply(parts[known], `[[`, name))[, by_term, drop = FALSE]
      }
      sums <- list(influence = field("influence"), loadings = field("loadings"))
      freedom <- sandwich_freedom(design, sums)
      robust[known, ] <- drop(field("supported")) & (freedom >= least_support$clusters) %in% TRUE
      drawn <- step_draws(design, sums, freedom, matrix(plain[, known, ], nrow(plain)))
      steps[, known, ] <- steps[, known, ] + as.vector(drawn)
    }
    list(steps = steps, robust = robust)
  }
}

#' A function of one group that gives the influence of the errors on its averages
#' @inheritParams sandwich_variance
#' @return It takes the group's modifiers on the trees' scale, and how often each row counts. Its
#'   result has a column for each coefficient in the user's units, in each of `influence`,
#'   `loadings` and `supported`. It is `NULL` if too few rows are like the group's.
#' @noRd
average_influence <- function(design) {
  spec <- design$fit$spec
  map <- coefficient_map(spec$scaling)$map
  uses <- lapply(unname(spec$coefficients), `[[`, "modifiers")
  likeness <- lapply(unique(uses), group_likeness, design)
  constant <- are_constant(spec)
  whole <- if (any(constant)) level_step(design)
  function(z, counts) {
    likes <- lapply(likeness, function(like) like(z, counts))
    if (any(lengths(likes) == 0)) {
      return(NULL)
    }
    likes <- likes[match(uses, unique(uses))]
    step <- newton_step(design, lapply(likes, `[[`, "shape"), lapply(likes, `[[`, "weights"))
    # A constant coefficient is the same in every group.
    parts <- list(own_part(design, step, map, !constant), own_part(design, whole, map, constant))
    parts <- Filter(length, parts)
    field <- function(name, join) Reduce(join, lapply(parts, `[[`, name))
    list(
      influence = field("influence", `+`), loadings = field("loadings", `+`),
      supported = field("supported", `&`)
    )
  }
}

#' What the first columns of some coefficients in a step add to such a result, or `NULL` if none
#' @inheritParams are_supported
#' @param map Matrix from `coefficient_map()`.
#' @param taken Logical vector: which coefficients.
#' @noRd
own_part <- function(design, step, map, taken) {
  if (any(taken)) {
    combinations <- map %*% (outer(seq_along(taken), step$owner, `==`) * taken)
    combinations[, duplicated(step$owner)] <- 0
    supported <- rbind(are_supported(design, step, combinations))
    c(step_sums(step, combinations), list(supported = supported))
  }
}

#' A function of one group, as above, that says which rows are like it in some modifiers
#' @inheritParams additive_basis
#' @inheritParams sandwich_variance
#' @return Its result has the `shape` and the `weights` of `newton_step()`: a column for the box,
#'   and one for any other rows. It is `NULL` if the box is all but empty.
#' @noRd
group_likeness <- function(modifiers, design) {
  spec <- design$fit$spec
  people <- rank_scale(design$people$z, spec)
  pieces <- rank_scale(design$rows$z, spec)
  sizes <- counts_or_ones(spec, design$people)
  basis <- additive_basis(spec, people, modifiers)
  function(z, counts) {
    bounded <- Filter(function(k) is_bounded(people, z, spec, k), modifiers)
    inside <- in_box(pieces, z, spec, bounded)
    alike <- in_box(people, z, spec, bounded) & sizes > 0
    if (anyNA(inside) || sum(inside) < least_support$clusters || !any(alike)) {
      return(NULL)
    }
    weights <- as.double(inside)
    means <- function(z, counts) colSums(z[, modifiers, drop = FALSE] * proportions(counts))
    own <- people[alike, , drop = FALSE]
    if (!isTRUE(all.equal(means(own, sizes[alike]), means(z, counts)))) {
      weights[inside] <- balancing_weights(basis, own, sizes[alike], z, counts)(
        pieces[inside, , drop = FALSE]
      )
    }
    others <- if (!all(inside)) !inside
    list(shape = cbind(inside + 0, others), weights = cbind(weights, others))
  }
}

#' Does a group keep to a part of one modifier, beyond the chance of a few rows to miss the rest?
#' @inheritParams in_box
#' @inheritParams basis_part
#' @noRd
is_bounded <- function(z, group, spec, k) {
  chance <- mean(in_box(z, group, spec, k))^nrow(group)
  length(unique(group[, k])) == 1 || !isTRUE(chance > 0.001)
}

#' Which rows lie in the box of a group? `NA` if it has a missing value that the trees cannot take
#' @param z,group Double matrices from `rank_scale()`.
#' @inheritParams additive_basis
#' @noRd
in_box <- function(z, group, spec, modifiers) {
  inside <- rep(TRUE, nrow(z))
  for (k in modifiers) {
    if (anyNA(group[, k]) && !k %in% modifiers_with_gaps(spec)) {
      return(NA)
    }
    values <- z[inside, k]
    known <- group[!is.na(group[, k]), k]
    spanned <- if (spec$modifiers[[k]]$kind == "ordered" && length(known) > 0) {
      values >= min(known) & values <= max(known)
    } else {
      values %in% known
    }
    inside[inside] <- ifelse(is.na(values), anyNA(group[, k]), spanned)
  }
  inside
}

#' A function of modifiers that weights some rows so that they have about the means of a group
#' @param basis List from `additive_basis()`.
#' @inheritParams in_box
#' @param sizes,counts Double vectors: how often each of those rows counts, and each of the group's.
#' @noRd
balancing_weights <- function(basis, z, sizes, group, counts) {
  columns <- basis_at(basis, z)
  centre <- colSums(columns * proportions(sizes))
  centred <- function(columns) sweep(columns, 2, centre)
  gap <- colSums(centred(basis_at(basis, group)) * proportions(counts))
  products <- crossprod(centred(columns) * sqrt(proportions(sizes)))
  prior <- prior_rows(basis_field(basis, "order")) / effective_rows(sizes)
  slopes <- solve(products + diag(prior, length(gap)), gap)
  function(z) pmax(1 + drop(centred(basis_at(basis, z)) %*% slopes), 0)
}
