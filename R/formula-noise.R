# The argument `measurement_error`.

#' Check `measurement_error`, and return it as a named list of numbers and names of columns
#' @inheritParams vcbart
#' @noRd
read_noise <- function(measurement_error, data) {
  if (is.atomic(measurement_error)) measurement_error <- as.list(measurement_error)
  noise <- check_named_list(measurement_error, "measurement_error", "list(income = 0.3)")
  Map(function(sd, name) {
    if (rlang::is_string(sd)) {
      hint <- file_hint(data, sd)
      return(check_known(sd, names(data), "measurement_error", "a column of `data`", hint))
    }
    if (!is_number(sd) || sd < 0) {
      stop_input(
        "The {.arg measurement_error} of {.var {name}} must be one sd, or the name of a column of
         them as a string, not {describe_value(sd)}."
      )
    }
    as.double(sd)
  }, noise, names(noise))
}

#' Refuse a noisy covariate unless it is a plain number that enters the model once
#' @param frame List from `formula_frame()`.
#' @noRd
check_noisy_covariates <- function(frame) {
  covariates <- frame$variables$covariates
  sources <- function(variables) unlist(lapply(variables, all.vars))
  check_known(
    names(frame$noise), union(names(covariates), sources(covariates)), "measurement_error",
    "a covariate"
  )
  factors <- attr(frame$terms, "factors") > 0
  for (name in names(frame$noise)) {
    k <- which(names(covariates) == name)
    own <- intersect(c(name, sources(covariates[k])), names(frame$data))
    enters <- function(variables) any(own %in% sources(variables))
    places <- c(
      "a transformation" = enters(covariates[names(covariates) != name]),
      "a product" = any(colSums(factors)[factors[k, ]] > 1),
      "the modifiers" = enters(frame$variables$modifiers),
      "an offset or a random slope" = enters(unlist(frame$variables[c("offset", "random")]))
    )
    if (any(places)) {
      stop_input(
        "{.var {name}} has {.arg measurement_error}, so it cannot enter
         {names(which(places))[[1]]}.",
        i = "Its true value is drawn as that of one linear term. Elsewhere the recorded value would
             stand in for it, and the bias would stay."
      )
    }
    values <- frame$inputs$covariates[[name]]
    if (!rlang::is_bare_numeric(values) || NCOL(values) > 1 || length(unique(values)) < 3) {
      stop_input(
        "{.var {name}} must be one continuous number to have {.arg measurement_error}.",
        i = "A wrong category is not a normal error."
      )
    }
  }
}
