#' @rdname vcbart-methods
#' @export
update.vcbart <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- check_fit(object)$call
  if (!missing(formula.)) {
    changed <- stats::update(Formula::as.Formula(object$formula), formula.)
    call$formula <- detach_value(stats::formula(changed))
  }
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  check_known(rlang::names2(changes), names(formals(vcbart)), "...", "an argument of vcbart()")
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (check_flag(evaluate, "evaluate")) eval(call, parent.frame()) else call
}
