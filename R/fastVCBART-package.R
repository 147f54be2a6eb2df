#' @section Options:
#' * `mc.cores`: the number of threads.
#' * `fastVCBART.block_bytes`: the size of the blocks of draws that summaries work in. The default
#'   is 64 MB.
#' @keywords internal
#' @useDynLib fastVCBART, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom rlang .data %||%
#' @importFrom stats coef fitted formula gaussian nobs predict residuals sigma update
"_PACKAGE"
