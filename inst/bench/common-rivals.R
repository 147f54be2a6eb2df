# The tools that users have, as functions of training rows, test rows and a problem.

#' The outcome `y`, the covariates `x1`, ... and the modifiers `z1`, ... of a problem
#' @param problem List from `problem()`.
#' @param data Data frame.
plain_problem <- function(problem, data) {
  parts <- Formula::as.Formula(problem$formula)
  frame <- model.frame(parts, data)
  y <- Formula::model.part(parts, frame, lhs = 1)[[1]]
  x <- as.data.frame(model.matrix(parts, frame, rhs = 1)[, -1, drop = FALSE])
  z <- Formula::model.part(parts, frame, rhs = 2)
  data.frame(
    y = if (is.factor(y)) as.integer(y) - 1 else y,
    setNames(x, paste0("x", seq_along(x))), setNames(z, paste0("z", seq_along(z)))
  )
}

#' The linear terms, a smooth of each modifier with ten values or more, and one for each pair
#' @param data Data frame from `plain_problem()`.
smooth_formula <- function(data) {
  z <- grep("^z", names(data), value = TRUE)
  smooth <- Filter(function(name) is.numeric(data[[name]]) && length(unique(data[[name]])) >= 10, z)
  pairs <- expand.grid(z = smooth, x = grep("^x", names(data), value = TRUE))
  reformulate(c(
    setdiff(names(data), c("y", smooth)), sprintf("s(%s)", smooth),
    sprintf("s(%s, by = %s, k = 5)", pairs$z, pairs$x)
  ), "y")
}

rivals <- list(
  glm = function(train, test, problem) {
    predict(glm(y ~ ., problem$family, train), test, type = "response")
  },
  mgcv = function(train, test, problem) {
    fit <- mgcv::bam(smooth_formula(train), problem$family, train, select = TRUE)
    as.vector(predict(fit, test, type = "response"))
  },
  dbarts = function(train, test, problem) {
    fit <- dbarts::bart(train[-1], train$y, test[-1], verbose = FALSE)
    colMeans(if (is.null(fit$sigma)) pnorm(fit$yhat.test) else fit$yhat.test)
  }
)
