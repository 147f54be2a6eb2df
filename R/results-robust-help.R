#' Answers that hold when the model does not
#'
#' A posterior is only as right as its model and its prior. The prior that makes a curve precise
#' shrinks differences between groups, and under confounding it biases an average. The model may
#' also be wrong about the errors. So the numbers that you would publish are corrected by default.
#'
#' @section Averages and differences:
#' Each draw takes one step towards the data, by a regression of its residuals on the covariates.
#' The result has about the centre of a classical estimate, and a variance that is robust to uneven
#' noise and to any correlation within *clusters*. With few clusters the intervals widen, as by a t
#' distribution. `vignette("model", "fastVCBART")` has the formulas.
#'
#' | The fit has | Its clusters are |
#' |---|---|
#' | no groups | the rows, or in a hazard model the people |
#' | `subject`, `random` or `serial` | the outermost groups of which there are ten or more |
#' | crossed groups | each such grouping |
#' | a survey design | those of the design |
#'
#' A spatial process, one long series, or fewer than ten groups count as the model has them.
#'
#' The price is width. A corrected difference between two groups is about as wide as that of a
#' regression with an interaction, where the plain one borrows strength from a constant effect. To
#' rank many small groups, `robust = FALSE` has the smaller errors.
#'
#' A result's column `robust` is `FALSE` where the data cannot support the step, and the row is then
#' the plain posterior's. That happens if the modifiers all but fix the covariate, as in a group
#' with no comparison rows, or if fewer than three clusters decide the answer. Such a row borrows
#' from the others, so do not read its narrow interval as evidence from its own group.
#'
#' @section What is corrected:
#' | Corrected | The plain posterior |
#' |---|---|
#' | [coef_average()], [coef_subgroups()] | `coef()`, [coef_draws()], `tidy()`, `plot()` |
#' | [coef_contrast()], [coef_partial()] | predictions, `loo()`, the checks and convergence |
#' | `summary()`, `fixef()`, `confint()`, `vcov()` | `as_draws()`, `as.matrix()` |
#' | [coef_variation()], [modifier_selection()] | emmeans and marginaleffects |
#'
#' So a difference between subgroups from emmeans or marginaleffects is shrunk towards 0, and its
#' interval trusts the model's errors. Report that of [coef_average()].
#'
#' Nothing is corrected with `measurement_error` or `roles = "auto"`, or in the matrix interface's
#' summary. Of a fit from shards, only the overall averages are. Groups that have their own random
#' effects in [coef_average()] are shrunk on purpose.
#'
#' @section Limits:
#' No correction removes the bias of a confounder that was not measured, or of a curve in a
#' covariate that the [guards][vcbart_guards] miss. The step and the propensity score add up the
#' modifiers' effects on a covariate. So where only their interaction drives it, the adjustment is
#' left to the trees. A contrast along a number is corrected by a line and one wave, so a sharp step
#' between two close values stays shrunk.
#'
#' @references Yiu, Fong, Holmes and Rousseau (2025). Semiparametric posterior corrections. *Journal
#'   of the Royal Statistical Society B*.
#' @examples
#' fit <- vcbart(len ~ supp | dose, ToothGrowth, seed = 1)
#' coef_average(fit, by = dose, reference = 2)
#' coef_average(fit, by = dose, reference = 2, robust = FALSE)
#' @name vcbart-robust
NULL
