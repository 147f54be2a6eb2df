#' @keywords internal
#' @useDynLib fastVCBART, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom rlang .data %||%
#' @importFrom stats coef fitted formula gaussian nobs predict residuals sigma update
"_PACKAGE"
