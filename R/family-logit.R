#' Events, with a logit link
#' @noRd
logit_family <- function() {
  new_family(
    for_events("logit", stats::dlogis, stats::plogis, spread = 2.4),
    known_as("logit"), asked_as = c("binomial(logit)", "binomial"),
    takes = c("weights", "sampling_weights"),
    check_call = function(call) {
      refuse_if(
        call$exchangeable, "exchangeable errors with the logit family",
        "Give the subjects as `random = ~ 1 | id`, or use `family = binomial(\"probit\")`."
      )
    },
    check_rows = check_events, error_sd = function(own, sigma, spec) pi / sqrt(3),
    errors = stats::rlogis, subjects = NULL
  )
}
