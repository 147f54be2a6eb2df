without_exchangeable <-
  "Give the subjects as `random = ~ 1 | id`, or use `correlation = \"independent\"`."

#' Refuse the combinations that the model does not define
#' @param family Object from `new_family()`.
#' @param call List of the logicals `exchangeable`, `variance`, `weights`, `trials` (has the outcome
#'   two columns?), `noisy`, `serial`, `spatial`, `sampled`, `grouped`, `shrunk` and `auto`, and of
#'   the expressions of the formula's `terms`.
#' @noRd
check_combination <- function(family, call) {
  if (isTRUE(call$sampled)) check_sampled_call(family, call)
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

#' Refuse what sampling weights do not go with
#' @inheritParams check_combination
#' @noRd
check_sampled_call <- function(family, call) {
  takers <- families_with(function(own) "sampling_weights" %in% own$takes)
  refuse_if(
    !family$name %in% takers, paste("sampling weights with the", family$name, "family"),
    paste0(
      "Its latent values have no exact law once the likelihood is raised to a power. These ",
      "families take such weights: ", toString(takers), "."
    )
  )
  refuse_if(
    call$serial, "sampling weights with `serial`",
    "Give just `subject`: the intervals then hold whatever the correlation within subjects."
  )
  refuse_if(
    call$spatial, "sampling weights with `spatial`",
    "Give areas as the design's clusters: the intervals then hold whatever the correlation in each."
  )
  refuse_if(
    call$noisy, "sampling weights with `measurement_error`",
    "The true covariates have no exact law once the likelihood is raised to a power."
  )
  refuse_if(
    call$grouped && call$variance, "sampling weights with both `random` and `variance`",
    "Drop `variance`: design-based intervals allow for errors of uneven size."
  )
  refuse_if(
    call$shrunk, "sampling weights with `shrink` or `roles = \"auto\"`",
    "Those would judge whether an effect is 0 without the design. Give a formula with `|`, and read
     the design-based intervals of summary()."
  )
}

#' Refuse what the model does not define
#' @param refused Logical.
#' @param what,alternative Strings.
#' @noRd
refuse_if <- function(refused, what, alternative) {
  if (refused) stop_input("The model does not define {what}.", i = "{alternative}")
}
