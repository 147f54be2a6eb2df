# The words on plots: titles for the coefficients, and captions.

#' A title for each coefficient, such as "union: yes vs no", named by coefficient
#' @inheritParams training_rows
#' @noRd
term_titles <- function(fit) {
  names <- coefficient_names(fit)
  first <- if (has_follow_up(fit$spec)) "Baseline hazard" else "Intercept"
  titles <- rlang::set_names(replace(names, names == "(Intercept)", first), names)
  factors <- attr(fit$design$terms, "factors")
  for (term in colnames(factors)) {
    used <- which(factors[, term] > 0)
    parts <- lapply(used, function(k) {
      column_titles(fit, k, rownames(factors)[[k]], factors[k, term] == 1 && fit$spec$intercept)
    })
    cross <- function(parts, mark) do.call(paste, c(unname(expand.grid(parts)), sep = mark))
    found <- match(names, cross(lapply(parts, names), ":"))
    titles[!is.na(found)] <- cross(parts, " \u00d7 ")[found[!is.na(found)]]
  }
  titles
}

#' Titles for the columns that one covariate may have, named as `model.matrix()` names them
#' @inheritParams training_rows
#' @param k Integer: the covariate's position.
#' @param prefix String: the start of its columns' names.
#' @param contrasted Logical: is a level of a factor left out?
#' @noRd
column_titles <- function(fit, k, prefix, contrasted) {
  name <- names(fit$design$types$covariates)[[k]]
  type <- fit$design$types$covariates[[k]]
  label <- variable_labels(fit, name)
  if (!has_levels(type) && (type$kind != "numeric" || is.null(type$labels))) {
    return(rlang::set_names(label, prefix))
  }
  parts <- rlang::set_names(type$labels)
  if (has_levels(type) && contrasted) {
    parts <- if (identical(unname(fit$design$contrasts[[name]]), "contr.treatment")) {
      rlang::set_names(paste(parts, "vs", parts[[1]]), parts)
    } else {
      c(.L = "linear trend", .Q = "quadratic trend", .C = "cubic trend")
    }
  }
  rlang::set_names(paste0(label, ": ", parts), paste0(prefix, names(parts)))
}

#' The name of the coefficients' axis or legend
#' @inheritParams training_rows
#' @noRd
coefficient_title <- function(fit) {
  on_link_scale(fit, "Coefficient")
}

#' The title of an axis of hazard ratios
#' @param terms Character vector: the coefficients that are shown.
#' @noRd
ratio_title <- function(terms) {
  baseline <- terms == "(Intercept)"
  if (all(baseline)) "Hazard" else if (any(baseline)) "Hazard, or its ratio" else "Hazard ratio"
}

#' A title that names any link
#' @inheritParams training_rows
#' @param title String.
#' @noRd
on_link_scale <- function(fit, title) {
  link <- family_of(fit$spec)$link
  paste0(title, if (link != "identity") paste0(" (", link, " scale)"))
}

#' Break long labels into lines, at spaces and punctuation where there are any
#' @param labels Character vector or factor.
#' @param width Integer: characters per line.
#' @noRd
wrap_labels <- function(labels, width = 20) {
  line <- sprintf("(.{1,%d}$|.{1,%d}[ _.:]|.{%d})", width, width - 1, width)
  sub("\n$", "", gsub(line, "\\1\n", as.character(labels), perl = TRUE))
}

#' A caption from sentences
#' @param ... Strings or `NULL`.
#' @noRd
caption <- function(...) {
  ggplot2::labs(caption = wrap_labels(paste(c(...), collapse = " "), 100))
}

#' One panel for each value of the column `term`
#' @param titles Named character vector, as from `term_titles()`. Other values keep their names.
#' @param scales String, as for [ggplot2::facet_wrap()].
#' @param notes Named character vector: a further line for each title, or `NULL`.
#' @noRd
term_panels <- function(titles, scales = "free_y", notes = NULL) {
  title <- function(terms) {
    width <- if (length(terms) == 1) 70 else if (length(terms) %in% c(2, 4)) 36 else 26
    text <- wrap_labels(ifelse(terms %in% names(titles), titles[terms], terms), width)
    if (is.null(notes)) text else paste0(text, "\n", notes[terms])
  }
  ggplot2::facet_wrap("term", scales = scales, labeller = ggplot2::as_labeller(title))
}
