# The generics are in a package that is not imported, so lintr does not see that these are methods.
# nolint start: object_name_linter.

#' @rdname vcbart-summaries
#' @method pp_check vcbart
#' @exportS3Method bayesplot::pp_check vcbart
pp_check.vcbart <- function(object, type = NULL, ndraws = NULL, ..., group = NULL, x = NULL,
                            re_formula = NULL) {
  plots <- sub("^ppc_", "", as.character(bayesplot::available_ppc()))
  kind <- check_fit(object)$design$types$outcome[[1]]$kind
  type <- type %||% if (kind %in% c("binary", "ordered")) "bars" else "dens_overlay"
  if (!rlang::is_string(type)) stop_input("{.arg type} must be one string.")
  type <- check_known(sub("^ppc_", "", type), plots, "type", "a plot of bayesplot")
  panels <- grepl("^(hist|dens|freqpoly|boxplot|scatter|error_(hist|scatter|binned))", type) &&
    !grepl("avg", type)
  usual <- if (grepl("overlay", type)) 50 else if (panels) 8 else 500
  rows <- training_rows(object, covariates = FALSE)
  check_single_rows(object, rows, "pp_check")
  if (any(rows$y < rows$latest)) {
    stop_input(
      "Censored times cannot be set beside simulated ones, which are not censored.",
      i = "Compare {.code predict(fit, times = )} with {.fn survival::survfit}."
    )
  }
  data <- training_data(object)
  kept <- which((rows$weights %||% rep(1, rows$n)) > 0)
  named <- Filter(Negate(is.null), list(group = group, x = x))
  columns <- Map(function(name, arg) {
    if (!rlang::is_string(name)) stop_input("{.arg {arg}} must be one string: a column's name.")
    check_known(name, names(data), arg, "a column that the fit uses")
    plain_column(data[[name]], name)[kept]
  }, named, names(named))
  simulated <- posterior_predict.vcbart(object,
    ndraws = ndraws %||% min(usual, count_draws(object)), re_formula = re_formula
  )
  plot <- getExportedValue("bayesplot", paste0("ppc_", type))
  y <- as.double(if (kind == "trials") round(rows$y * rows$trials) else rows$y)[kept]
  do.call(plot, c(list(y, simulated[, kept, drop = FALSE]), columns, list(...)))
}
# nolint end
