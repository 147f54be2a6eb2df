#' @keywords internal
#' @useDynLib fastVCBART, .registration = TRUE
#' @importFrom Rcpp sourceCpp
"_PACKAGE"
