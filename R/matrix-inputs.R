# The arguments of the matrix interface, read into the inputs that both interfaces share.

#' Is it `NULL`, or the 1 x 1 zero matrix that older scripts pass for "none"?
#' @param block Any object.
#' @noRd
is_none <- function(block) {
  is.null(block) || is.matrix(block) && length(block) == 1 && isTRUE(block == 0)
}

#' A matrix, data frame or vector as a data frame with distinct names
#' @inheritParams is_none
#' @param arg String: the argument's name.
#' @param defaults Function of column positions that gives the names of unnamed columns.
#' @noRd
read_block <- function(block, arg, defaults) {
  block <- whole_numbers(block)
  load_methods(block, arg)
  if (inherits(block, "Matrix")) block <- as.matrix(block)
  columns <- if (is.data.frame(block)) {
    Filter(function(values) !inherits(values, "sfc"), unclass(as_plain_frame(block, arg)))
  } else if (is.matrix(block)) {
    stats::setNames(lapply(seq_len(ncol(block)), function(j) unname(block[, j])), colnames(block))
  } else if (is.atomic(block) && length(dim(block)) < 2 && !is.null(block)) {
    list(block)
  } else {
    stop_input("{.arg {arg}} must be a matrix, data frame or vector, not {describe_value(block)}.")
  }
  names <- rlang::names2(columns)
  names[names == ""] <- defaults(which(names == ""))
  new_frame(stats::setNames(columns, make.unique(names)), .set_row_names(NROW(block)))
}

#' A training block with `n` rows, as a list of columns
#' @inheritParams read_block
#' @inheritParams check_length
#' @param prefix String: the start of the names of unnamed columns.
#' @param before Integer: the number that those names count on from.
#' @noRd
training_block <- function(block, arg, n, prefix, before = 0) {
  if (is_none(block)) {
    return(list())
  }
  frame <- read_block(block, arg, function(at) sprintf("%s%d", prefix, at + before))
  hint <- separator_hint(frame)
  if (length(frame) == 1 && !is.null(hint)) {
    warn_input("{.arg {arg}} is one column of text.", i = hint)
  }
  as.list(check_length(frame, arg, n))
}

#' The training inputs of the matrix interface
#' @param args Named list: the arguments of `VCBART_cs()`.
#' @return A list of `inputs`, and of `layout`: the column names of `X`, `Z_cont` and `Z_cat`,
#'   the `units` of their columns if any has one, and the codes of any that are `labelled`.
#' @noRd
matrix_inputs <- function(args) {
  check_shape(args$Y_train, "Y_train", "outcome")
  outcome <- read_block(args$Y_train, "Y_train", function(at) rep("Y_train", length(at)))
  if (length(outcome) != 1) check_shape(as.matrix(outcome), "Y_train", "outcome")
  if (length(outcome) == 0) stop_input("{.arg Y_train} must have one column.")
  n <- nrow(outcome)
  x <- training_block(args$X_train, "X_train", n, "X")
  continuous <- training_block(args$Z_cont_train, "Z_cont_train", n, "Z")
  categorical <- training_block(args$Z_cat_train, "Z_cat_train", n, "Z", length(continuous))
  reserved <- grep("^[.]([.][.]|[.][0-9]+)?$", names(x), value = TRUE)
  if (length(reserved) > 0) {
    stop_input("R reserves the name {listing(reserved)}.", i = "Rename it in {.arg X_train}.")
  }
  layout <- lapply(list(X = x, Z_cont = continuous, Z_cat = categorical), rlang::names2)
  units <- lapply(list(X = x, Z_cont = continuous), unit_columns)
  if (any(lengths(units) > 0)) layout$units <- units
  columns <- list(
    outcome = outcome, covariates = x,
    modifiers = stats::setNames(c(continuous, categorical), layout_modifiers(layout)),
    subject = matrix_subjects(args$subj_id_train, args$ni_train, n)
  )
  labelled <- lapply(columns[c("covariates", "modifiers")], labelled_columns)
  if (any(lengths(labelled) > 0)) layout$labelled <- labelled
  inputs <- plain_inputs(new_inputs(columns, .set_row_names(n)))
  check_first_row(inputs)
  check_last_row(inputs)
  check_outcome_copies(inputs)
  list(inputs = inputs, layout = layout)
}

#' The names of all modifiers, continuous ones first
#' @param layout List of the column names of each block.
#' @noRd
layout_modifiers <- function(layout) {
  make.unique(c(layout$Z_cont, layout$Z_cat))
}

#' The subject column, from ids, from the sizes of consecutive subjects, or from both
#' @param ids,sizes Vectors or `NULL`: `subj_id_train` and `ni_train`.
#' @inheritParams check_length
#' @noRd
matrix_subjects <- function(ids, sizes, n) {
  whole <- is.numeric(sizes) && isTRUE(all(sizes >= 0 & sizes == round(sizes)))
  if (!is.null(sizes) && !(whole && sum(sizes) == n)) {
    stop_input("{.arg ni_train} must be whole numbers that add up to the {n} rows.")
  }
  if (is.null(ids)) {
    return(if (!is.null(sizes)) list(subj_id_train = rep(seq_along(sizes), sizes)))
  }
  if (is.data.frame(ids)) ids <- as.matrix(data.frame(lapply(ids, plain_ids, "subj_id_train")))
  ids <- single_column(check_length(ids, "subj_id_train", n), "subj_id_train")
  if (!is.null(sizes) && !anyNA(ids)) check_sizes(sizes[sizes > 0], ids)
  list(subj_id_train = ids)
}

#' Refuse sizes that match the ids neither in their order of appearance nor in sorted order
#' @inheritParams matrix_subjects
#' @noRd
check_sizes <- function(sizes, ids) {
  distinct <- unique(ids)
  counts <- tabulate(match(ids, distinct))
  agrees <- function(counts) identical(as.integer(sizes), counts)
  if (!agrees(counts) && !agrees(counts[order(distinct)])) {
    stop_input(
      "{.arg ni_train} disagrees with the number of rows of each id in {.arg subj_id_train}.",
      i = "Leave it out: it is worked out from the ids."
    )
  }
}

#' A block of new rows, with its columns matched to the training ones by name or else by position
#' @inheritParams read_block
#' @param names Character vector: the training columns.
#' @noRd
new_block <- function(block, arg, names) {
  if (is.null(block)) {
    stop_input("{.arg {arg}} is needed, with the columns {listing(names, '`')}.")
  }
  # R drops a single row of a matrix to a vector.
  if (is.vector(block) && is.atomic(block) && length(names) > 1) block <- t(block)
  frame <- read_block(block, arg, function(at) c(names, "")[pmin(at, length(names) + 1)])
  if (!any(colnames(block) %in% names) && is.null(header_hint(frame, names))) {
    if (length(frame) != length(names)) {
      stop_input(
        "{.arg {arg}} has {length(frame)} column{?s}, but the fit has {length(names)}.",
        i = separator_hint(frame)
      )
    }
    if (!identical(names(frame), names)) {
      inform_input("{.arg {arg}} has other column names than in training: matched by position.")
    }
    names(frame) <- names
  }
  check_columns(setdiff(names, names(frame)), NULL, frame, arg)
  frame[names]
}

#' New rows of the matrix interface
#' @param blocks Named list of some of `X`, `Z_cont` and `Z_cat`.
#' @param design List with the `layout`, and what `encode_rows()` needs.
#' @param suffix String: what the arguments' names end in.
#' @noRd
matrix_rows <- function(blocks, design, suffix = "") {
  args <- paste0(names(blocks), suffix)
  wanted <- lengths(design$layout[names(blocks)]) > 0
  stray <- !wanted & !vapply(blocks, function(block) is_none(block) || NCOL(block) == 0, NA)
  if (any(stray)) {
    stop_input("{.arg {args[stray]}} was given, but the model was fitted without such columns.")
  }
  frames <- Map(new_block, blocks[wanted], args[wanted], design$layout[names(blocks)[wanted]])
  frames <- Map(
    conform_units, frames, lapply(names(frames), function(name) design$layout$units[[name]])
  )
  n <- if (any(wanted)) nrow(frames[[1]]) else 1L
  Map(check_length, frames, args[wanted], n)
  modifiers <- c(list(), frames$Z_cont, frames$Z_cat)
  names(modifiers) <- names(design$types$modifiers)
  columns <- list(covariates = frames[["X"]], modifiers = modifiers)
  for (role in names(design$layout$labelled)) {
    trained <- design$layout$labelled[[role]]
    columns[[role]] <- conform_codes(columns[[role]], trained, design$types[[role]])
  }
  inputs <- new_inputs(columns, .set_row_names(n))
  inputs <- check_complete(conform_inputs(inputs, design$types))
  encode_rows(inputs, design, covariates = "X" %in% names(blocks))
}
