# The results of `ranef()` and `VarCorr()` as data frames, and in print.

# nolint start: object_name_linter.

#' @rdname vcbart-groups
#' @export
as.data.frame.vcbart_ranef <- function(x, row.names = NULL, optional = FALSE, ...) {
  tables <- Map(function(effects, name) {
    if (!is.data.frame(effects)) {
      stop_input("{.code drop = TRUE} loses the names of the effects, which a data frame needs.")
    }
    labels <- row.names(effects)
    table <- data.frame(
      grpvar = name, term = factor(rep(names(effects), each = length(labels)), names(effects)),
      # In order of the first effect, so that a plot of the groups is sorted.
      grp = factor(labels, labels[order(effects[[1]])]),
      condval = unlist(effects, use.names = FALSE)
    )
    covariances <- attr(effects, "postVar")
    if (!is.null(covariances)) {
      table$condsd <- sqrt(unlist(lapply(seq_along(effects), function(j) covariances[j, j, ])))
    }
    table
  }, x, names(x))
  stack_tables(tables, row.names)
}

#' @rdname vcbart-groups
#' @export
as.data.frame.vcbart_varcorr <- function(x, row.names = NULL, optional = FALSE, ...,
                                         order = c("cov.last", "lower.tri")) {
  order <- check_choice(order, "order", c("cov.last", "lower.tri"))
  tables <- Map(function(covariance, name) {
    at <- which(lower.tri(covariance, diag = TRUE), arr.ind = TRUE)
    if (order == "cov.last") at <- at[base::order(at[, 1] != at[, 2]), , drop = FALSE]
    own <- at[, 1] == at[, 2]
    effects <- rownames(covariance)
    table <- data.frame(
      grp = name, var1 = effects[at[, 2]], var2 = replace(effects[at[, 1]], own, NA),
      vcov = covariance[at], sdcor = attr(covariance, "correlation")[at]
    )
    table$sdcor[own] <- sqrt(table$vcov[own])
    # Effects in different terms have no covariance to estimate.
    table[own | table$vcov != 0, ]
  }, x, names(x))
  sigma <- attr(x, "sc")
  residual <- data.frame(grp = "Residual", var1 = NA, var2 = NA, vcov = sigma^2, sdcor = sigma)
  stack_tables(c(tables, if (attr(x, "useSc")) list(residual)), row.names)
}
# nolint end

#' Data frames one below the other
#' @param tables List of data frames.
#' @param names Character vector of row names, or `NULL`.
#' @noRd
stack_tables <- function(tables, names) {
  `row.names<-`(do.call(rbind, unname(tables)), names)
}

#' @rdname vcbart-groups
#' @export
print.vcbart_ranef <- function(x, ...) {
  print(lapply(x, `attr<-`, "postVar", NULL), ...)
  if (length(x) > 0 && !is.null(attr(x[[1]], "postVar"))) {
    cat("as.data.frame() adds the posterior sd of each effect.\n")
  }
  invisible(x)
}

#' @rdname vcbart-groups
#' @export
print.vcbart_varcorr <- function(x, digits = 4, comp = "Std.Dev.", ...) {
  digits <- check_count(digits, "digits", max = 22)
  comp <- vapply(comp, check_choice, "", "comp", c("Variance", "Std.Dev."))
  table <- as.data.frame(x)
  table <- table[is.na(table$var2), ]
  spreads <- list(Variance = table$vcov, Std.Dev. = table$sdcor)[comp]
  # Each effect's correlations with those above it.
  correlations <- unlist(lapply(x, function(covariance) {
    values <- attr(covariance, "correlation")
    text <- ifelse(values == 0, "     ", formatC(values, 2, 5, "f"))
    vapply(seq_len(nrow(text)), function(i) paste(text[i, seq_len(i - 1)], collapse = " "), "")
  }), use.names = FALSE)
  shown <- cbind(
    Groups = replace(table$grp, duplicated(table$grp), ""),
    Name = replace(table$var1, is.na(table$var1), ""),
    do.call(cbind, lapply(spreads, format, digits = digits)),
    Corr = if (any(nzchar(trimws(correlations)))) c(correlations, "")[seq_len(nrow(table))]
  )
  rownames(shown) <- rep("", nrow(shown))
  print(shown, quote = FALSE)
  invisible(x)
}
