#' Fit data that outgrow one machine
#'
#' Pass the result as the `data` of [vcbart()]. The rows are then fitted in *shards*, each on its
#' own. Their draws are averaged, and corrected for weak effects that only all the rows can show.
#' The posterior is approximate, so fit all the rows together if you can.
#' `vignette("shards", "fastVCBART")` has an example, and the costs.
#'
#' @section Where it runs:
#' On the current [future::plan()], such as `multisession` or Slurm. Without one, shard after shard.
#' Each shard gets `cores` threads. The workers need this package, and must all see `folder`. A seed
#' gives the same draws on any plan.
#'
#' Each finished shard is kept in `folder`. After Ctrl-C, the same call fits only the rest; so it
#' does after a crash, if you named the folder. A worker that dies is tried again once. A file
#' there that is damaged is named and made again. A shard whose rows change during the call stops
#' it.
#'
#' @section The shards:
#' A first pass reads every shard, and names any that is missing, is empty, or has other types of
#' column. The ids of subjects and groups must mean the same in all of them.
#' Averaging is right only if the shards are alike, and if all the rows of a subject or group are in
#' one of them. If they are sorted, or there is one for each region or year, they are dealt out
#' afresh. That puts a copy of the columns that the model uses in `folder`.
#'
#' Use as few shards as memory allows. Each needs every level of a covariate, and some dozens of
#' groups. The guards are decided on the first shard, for all.
#'
#' These are refused: survey designs, imputed data, crossed groups, a single `serial` series,
#' `measurement_error`, `roles = "auto"`, `shrink`, and terms such as `I(x - mean(x))` that
#' depend on the other rows. `scale()` and `poly()` get their constants from all rows, and splines
#' their knots from a random sample.
#'
#' @section The fit:
#' It needs neither the shards nor the folder. It keeps a random sample of the rows, as large as
#' one shard but of at most 10,000, and fewer draws as the shards grow in number, down to 400.
#'
#' | What | Covers |
#' |---|---|
#' | Average effects in `summary()`, `coef_average()`, `confint()` and `as_draws()` | all rows |
#' | Averages by group, [coef_variation()], the checks, plots, `model.frame()` | the sample |
#' | `coef()` and `tidy()` | `newdata`, or else the sample |
#' | `predict()`, `augment()`, `simulate()`, `log_lik()`, `posterior_predict()` | `newdata` only |
#' | `fitted()`, `residuals()`, `loo()`, `kfold()`, `extend()`, `c()` | refused |
#'
#' Random effects come from their own shard. If they would take over 250 MB, only those of the
#' sample's groups are kept. A known subject's exchangeable or serial errors cannot be predicted.
#'
#' @param x A data frame, to be dealt into `n` shards. Or a vector or list, such as the paths of
#'   files, of which `read` turns each element into a data frame.
#' @param n Whole number of shards, at least 2. For a vector or list, the default is its length.
#' @param read Function of one element of `x`. It runs on a worker, and must give the same rows in
#'   the same order each time. By default, an element that is a data frame is taken as it is.
#' @param folder String: the path of a folder for the work in progress, which is made if need be.
#'   Delete it when you have saved the fit. `NULL` takes a temporary one, which only workers on this
#'   machine can see.
#' @return An object of class `vcbart_shards`. Nothing is read until the fit.
#' @references Scott, Blocker, Bonassi, Chipman, George and McCulloch (2016). Bayes and big data:
#'   the consensus Monte Carlo algorithm. *International Journal of Management Science and
#'   Engineering Management*. \doi{10.1080/17509653.2016.1142191}
#' @examples
#' shards <- vcbart_shards(quakes, 2)
#' vcbart(mag ~ log(stations) | 1, shards, seed = 1)
#' @export
vcbart_shards <- function(x, n = NULL, read = readRDS, folder = NULL) {
  check_shardable(x)
  whole <- is.data.frame(x)
  parts <- if (whole) list(x) else shard_elements(x)
  lapply(parts, check_shardable)
  if (is.null(n) && length(parts) == 1) {
    stop_input("Give {.arg n}, the number of shards to deal the rows into.")
  }
  if (!is.function(read)) {
    stop_input("{.arg read} must be a function, such as {.code read.csv}.")
  }
  if (whole || missing(read) && all(vapply(parts, is.data.frame, NA))) read <- identity
  shards <- list(
    sources = Map(shard_source, unname(parts), seq_along(parts), rlang::names2(parts)),
    n = check_count(n %||% length(x), "n", min = 2, max = limits$shards),
    read = read, folder = check_folder(folder), whole = whole
  )
  structure(shards, class = "vcbart_shards")
}

#' Refuse the kinds of `data` that are more than their rows
#' @inheritParams vcbart_shards
#' @noRd
check_shardable <- function(x) {
  if (inherits(x, imputed_classes)) {
    stop_input(
      "Imputed data cannot be fitted in shards: each of their data sets holds the same rows.",
      i = "Give them to {.fn vcbart} as its {.arg data}. It fits one data set at a time."
    )
  }
  if (inherits(x, design_classes)) {
    stop_input(
      "A survey design cannot be fitted in shards: its intervals need all the rows together.",
      i = "Give it to {.fn vcbart} as its {.arg data}."
    )
  }
}

#' The elements of an `x` that is not a data frame, as a list
#' @inheritParams vcbart_shards
#' @noRd
shard_elements <- function(x) {
  if (length(x) == 0 || !(is.atomic(x) || is.list(x))) {
    stop_input(
      "{.arg x} must be a data frame, or a vector or list of shards, not {describe_value(x)}.",
      i = if (length(x) == 0) "If it came from {.fn list.files}, check the folder and the pattern."
    )
  }
  if (is.atomic(x) && anyDuplicated(x)) {
    stop_input("{.arg x} has {listing(unique(x[duplicated(x)]))} more than once.")
  }
  as.list(if (is.factor(x)) as.character(x) else x)
}

#' Check the `folder` argument
#' @inheritParams vcbart_shards
#' @noRd
check_folder <- function(folder) {
  if (!is.null(folder) && !(rlang::is_string(folder) && nzchar(folder))) {
    stop_input("{.arg folder} must be one path, not {describe_value(folder)}.")
  }
  folder
}

#' A *source*: one `element` of `x`, with its `number`, and the `label` that messages give it
#' @param element Any object.
#' @param number Integer.
#' @param name String, which may be empty.
#' @noRd
shard_source <- function(element, number, name) {
  label <- if (rlang::is_string(element)) element else name
  label <- if (nzchar(label)) listing(label) else as.character(number)
  list(element = element, number = number, label = label)
}

#' @export
print.vcbart_shards <- function(x, ...) {
  cat("Data for vcbart(), in", format_count(x$n), "shards\n")
  print_fields(c(
    From = if (x$whole) {
      paste("a data frame of", format_count(nrow(x$sources[[1]]$element)), "rows")
    } else {
      first_few(shard_labels(x$sources))
    },
    Folder = x$folder %||% "a temporary one"
  ))
  invisible(x)
}

#' The labels of some sources
#' @param sources List of `shard_source()`.
#' @noRd
shard_labels <- function(sources) {
  vapply(sources, `[[`, "", "label")
}

#' The rows of a source, as a plain data frame
#' @param source List from `shard_source()`.
#' @inheritParams vcbart_shards
#' @noRd
read_source <- function(source, read) {
  element <- source$element
  data <- tryCatch(read(element), error = function(error) {
    absent <- rlang::is_string(element) && !file.exists(element)
    stop_input(
      "It could not be read: {conditionMessage(error)}",
      i = if (absent) "There is no such file, as seen from {.path {getwd()}}.",
      i = if (!absent && identical(read, readRDS)) "For text files, give {.code read = read.csv}."
    )
  })
  if (!is.data.frame(data)) {
    stop_input("{.arg read} gave {describe_value(data)}, and not a data frame.")
  }
  if (nrow(data) == 0) stop_input("It is empty.")
  as_plain_frame(data, "data")
}

#' What each column holds, in words that are the same if two can be joined; `NA` if it is blank
#' @inheritParams column_labels
#' @noRd
column_contents <- function(data) {
  vapply(data, function(values) {
    if (is_blank(values)) {
      NA_character_
    } else if (is.ordered(values)) {
      paste("the ordered levels", listing(levels(values), most = Inf))
    } else if (is.factor(values) || rlang::is_bare_character(values)) {
      "text"
    } else if (inherits(values, c("units", "difftime"))) {
      paste("numbers in", as.character(units(values)))
    } else if (is.object(values) || !is.numeric(values)) {
      paste(utils::tail(class(values), 1), "values")
    } else {
      if (is.matrix(values)) paste(ncol(values), "columns of numbers") else "numbers"
    }
  }, "")
}

#' The rows of several data frames, whose columns have the same names and contents
#' @param frames List of data frames.
#' @noRd
bind_frames <- function(frames) {
  new_frame(lapply(rlang::set_names(names(frames[[1]])), function(name) {
    parts <- lapply(frames, `[[`, name)
    blank <- vapply(parts, is_blank, NA)
    parts[blank] <- lapply(parts[blank], function(values) {
      take_rows(parts[[which.min(blank)]], rep(NA_integer_, NROW(values)))
    })
    if (any(vapply(parts, is.factor, NA))) {
      labels <- unlist(lapply(parts, as.character))
      return(factor(labels, joint_levels(parts), ordered = is.ordered(parts[[1]])))
    }
    do.call(rbind, lapply(parts, function(values) new_frame(list(values = values))))$values
  }))
}

#' The levels of several factors: in the order of one that has them all, or else sorted
#' @param parts List of factors or character vectors.
#' @noRd
joint_levels <- function(parts) {
  all <- unique(unlist(lapply(parts, function(values) levels(as.factor(values)))))
  full <- Find(function(values) nlevels(values) == length(all), parts)
  levels(full) %||% all[order(suppressWarnings(as.numeric(all)), all)]
}
