#' @export
print.summary.vcbart <- function(x, digits = 3, ...) {
  print_header(x$description)
  if (is.null(x$roles)) print_coefficients(x, digits) else print_variables(x, digits)
  if (nrow(x$errors) > 0) {
    own <- if (any(startsWith(x$errors$term, "cut_"))) "Cutpoints" else "Errors"
    grouped <- any(startsWith(setdiff(x$errors$term, "sd_spatial"), "sd_"))
    cat("\n", own, if (grouped) " and groups", ":\n", sep = "")
    print_estimates(x$errors, x$level, digits)
    if ("half_life" %in% x$errors$term) {
      cat("half_life has a long tail, so its Estimate is the median and its SD is mad().\n")
    }
  }
  failed <- x$checks[!x$checks$ok & !duplicated(x$checks$advice), ]
  advice <- c(sprintf("Check of %s: %s", failed$check, failed$advice), prior_advice(x$prior_share))
  if (!"convergence" %in% failed$check) advice <- c(advice, describe_slow(x$slow))
  for (paragraph in advice) cat("", strwrap(paragraph), sep = "\n")
  invisible(x)
}

#' Print the average coefficients, and how they vary
#' @param x Object from [summary.vcbart()].
#' @inheritParams print_estimates
#' @noRd
print_coefficients <- function(x, digits) {
  over <- if (is.null(x$effective_rows)) "rows" else "population"
  if (!is.null(x$ratios)) over <- if (over == "rows") "events" else "population's events"
  cat("\nAverage effects over the", over, "(R-hat and ESS also cover single rows):\n")
  print_estimates(x$coefficients, x$level, digits)
  if (NROW(x$ratios) > 0) print_ratios(x$ratios, x$level, digits)
  if (!is.null(x$few_groups)) {
    cat(strwrap(paste(
      "With only", x$few_groups, "groups, these intervals take them to differ as the model says."
    )), sep = "\n")
  }
  selected <- vapply(x$coefficients$modifiers, listing, "", quote = "", most = 12)
  if (is.null(x$variation)) {
    print_assumed_variation(x$coefficients, selected, digits)
  } else {
    print_variation(x$variation, selected, x$coefficients$negligible, digits)
  }
}

#' Print the variables' roles and average effects
#' @inheritParams print_coefficients
#' @noRd
print_variables <- function(x, digits) {
  cat("\nWhat each variable does:\n")
  used <- x$roles[x$roles$role != "unused", ]
  shown <- cbind(
    Role = used$role, Probability = sprintf("%.2f", used$probability),
    "Interacts with" = vapply(used$interacts_with, listing, "", quote = "", most = 6)
  )
  rownames(shown) <- used$variable
  if (nrow(used) > 0) print(shown, quote = FALSE)
  unused <- setdiff(x$roles$variable, used$variable)
  print_fields(c(
    "Not shown to matter" = if (length(unused) > 0) listing(unused, "", 30),
    "A formula to refit" = deparse1(formula(x$roles))
  ))
  if (nrow(x$coefficients) > 0) {
    cat("\nAverage slopes (10th to 90th percentile), and contrasts with the first level:\n")
    print_estimates(x$coefficients, x$level, digits)
  }
}

#' Print whether each coefficient varies, by how much, and with what
#' @param variation Data frame from `variation_table()`.
#' @param selected Character vector: each coefficient's modifiers.
#' @param negligible Logical vector: is its variation shown to be?
#' @inheritParams print_estimates
#' @noRd
print_variation <- function(variation, selected, negligible, digits) {
  verdicts <- ifelse(variation$varies, "yes", ifelse(negligible, "negligible", "not shown"))
  variation$verdict <- replace(verdicts, variation$sd == 0, "no")
  if (isTRUE(attr(variation, "spatial_intercept"))) {
    cat("\nThe intercept varies over the map as the spatial process does: see sd_spatial.\n")
    variation <- variation[-1, ]
    selected <- selected[-1]
  }
  if (nrow(variation) == 0) {
    return(invisible())
  }
  cat("\nDo they vary? (SD is over the rows, and At most is its 95% upper bound)\n")
  shown <- cbind(
    Varies = variation$verdict,
    Probability = sprintf("%.2f", variation$probability),
    SD = format_digits(variation$sd, digits), "At most" = format_digits(variation$sd.high, digits),
    With = format(ifelse(variation$varies & selected == "", "no one modifier clearly", selected))
  )
  rownames(shown) <- variation$term
  colnames(shown)[[5]] <- format("With", width = nchar(shown[[1, 5]], "width"))
  print(shown, quote = FALSE, right = TRUE)
  doubts <- unique(unlist(strsplit(stats::na.omit(variation$doubt), ", ")))
  if (length(doubts) > 0) {
    cat(strwrap(paste0(
      "These verdicts are in doubt, since a check has failed (", toString(doubts), "): see below."
    )), sep = "\n")
  }
  if ("not shown" %in% variation$verdict) {
    cat("Where variation is not shown, it could still be as large as that bound.\n")
  }
}

#' Print how the coefficients vary under the paper's prior
#' @inheritParams print_variation
#' @inheritParams print_estimates
#' @noRd
print_assumed_variation <- function(table, selected, digits) {
  cat("\nSpread (the sd of the estimates over the rows), and the modifiers that the trees use:\n")
  fields <- paste0(
    format_digits(table$spread, digits), "; ", ifelse(selected == "", "none", selected)
  )
  print_fields(stats::setNames(fields, table$term))
  cat(strwrap(assumed_variation), sep = "\n")
}

#' Print a table of a summary
#' @param table Data frame: the `coefficients` or `errors` of a summary.
#' @inheritParams predict.vcbart
#' @param digits Integer: significant digits.
#' @noRd
print_estimates <- function(table, level, digits) {
  tails <- paste0(signif(100 * interval_probs(level), 4), "%")
  labels <- c(
    estimate = "Estimate", std.error = "SD", conf.low = tails[[1]], conf.high = tails[[2]]
  )
  # An interval that is narrow beside its centre needs more digits.
  needed <- 2 + floor(log10(abs(table$estimate))) - floor(log10(table$std.error))
  located <- pmin(pmax(needed, digits, na.rm = TRUE), 15)
  numbers <- Map(function(values, name) {
    format_digits(values, if (name == "std.error") digits else located)
  }, table[names(labels)], names(labels))
  shown <- cbind(do.call(cbind, numbers), sprintf("%.2f", table$rhat), round(table$ess_bulk))
  dimnames(shown) <- list(table$term, c(unname(labels), "R-hat", "ESS"))
  print(shown, quote = FALSE, right = TRUE)
}

#' Numbers with the same count of significant digits, trailing zeros included
#' @param values Double vector.
#' @param digits Integer vector, which is recycled.
#' @noRd
format_digits <- function(values, digits) {
  decimals <- pmax(digits - 1 - floor(log10(abs(signif(values, digits)))), 0)
  decimals[!decimals %in% 0:20] <- 0
  unlist(Map(format, values, digits = digits, nsmall = decimals))
}

#' Print hazard ratios
#' @inheritParams print_estimates
#' @noRd
print_ratios <- function(table, level, digits) {
  cat("\nThe same as hazard ratios:\n")
  # A ratio near 1 needs more digits.
  needed <- pmin(pmax(2 - floor(log10(table$conf.high / table$conf.low - 1)), digits), 15)
  shown <- do.call(cbind, lapply(table[-1], format_digits, needed))
  tails <- paste0(signif(100 * interval_probs(level), 4), "%")
  dimnames(shown) <- list(table$term, c("Ratio", tails))
  print(shown, quote = FALSE, right = TRUE)
}
