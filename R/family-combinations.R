without_exchangeable <-
  "Give the subjects as `random = ~ 1 | id`, or use `correlation = \"independent\"`."

#' Refuse the combinations that the model does not define
#' @param family Object from `new_family()`.
#' @param call List of the logicals `exchangeable`, `variance`, `weights`, `trials` (has the outcome
#'   two columns?), `noisy` and `serial`, and of the expressions of the formula's `terms`.
#' @noRd
check_combination <- function(family, call) {
  family$check_call(call)
  lacks <- function(feature) call[[feature]] && !feature %in% family$takes
  with_family <- function(feature) paste(feature, "with the", family$name, "family")
  refuse_if(
    lacks("exchangeable"), with_family("exchangeable errors"),
    "Give the subjects as `random = ~ 1 | id`."
  )
  refuse_if(
    lacks("variance"), with_family("`variance`"),
    "Drop `variance`, and use those variables as modifiers."
  )
  refuse_if(
    lacks("weights"), with_family("`weights`"),
    "Drop `weights`. If they count people, give each person a row."
  )
  refuse_if(
    call$exchangeable && call$noisy, "`measurement_error` with exchangeable errors",
    without_exchangeable
  )
  refuse_if(
    call$noisy && call$serial, "`measurement_error` with `serial`",
    "Drop `serial`, and give a random slope in time."
  )
}

#' Refuse what the model does not define
#' @param refused Logical.
#' @param what,alternative Strings.
#' @noRd
refuse_if <- function(refused, what, alternative) {
  if (refused) stop_input("The model does not define {what}.", i = "{alternative}")
}
