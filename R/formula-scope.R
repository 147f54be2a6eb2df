# A fit must predict in a new R process, yet hold no caller's environment. So it keeps a *scope*: a
# plain list of just those constants and functions that its formula refers to.

#' The names that expressions or a function take from outside
#' @param code List of expressions, or a function.
#' @return A list of two character vectors, `functions` and `variables`.
#' @noRd
free_names <- function(code) {
  if (!is.function(code)) {
    if (all(vapply(code, is.name, NA))) {
      return(list(functions = character(), variables = unique(vapply(code, as.character, ""))))
    }
    code <- as.function(list(as.call(c(as.name("{"), unname(code)))), baseenv())
  }
  suppressWarnings(codetools::findGlobals(code, merge = FALSE))
}

#' Is it a function that the user wrote, and not one from a package?
#' @param value Any object.
#' @noRd
is_user_function <- function(value) {
  rlang::is_closure(value) && !isNamespace(environment(value))
}

#' Collect what code refers to, and what the user's functions in it refer to in turn
#' @inheritParams free_names
#' @param env Environment in which to look.
#' @param columns Character vector: variables that the data supply.
#' @param scope Named list: what has been collected so far.
#' @noRd
capture_scope <- function(code, env, columns = character(), scope = list()) {
  free <- free_names(code)
  for (name in union(free$functions, setdiff(free$variables, columns))) {
    value <- get0(name, env, mode = if (name %in% free$functions) "function" else "any")
    if (!name %in% names(scope) && !identical(value, get0(name, baseenv()))) {
      scope[name] <- list(detach_value(value))
      if (is_user_function(value)) scope <- capture_scope(value, environment(value), scope = scope)
    }
  }
  scope
}

#' The environment in which a fit's expressions are evaluated
#' @inheritParams capture_scope
#' @param parent Environment for all else.
#' @noRd
scope_environment <- function(scope, parent = baseenv()) {
  env <- new.env(parent = parent)
  for (name in names(scope)) {
    value <- scope[[name]]
    if (is_user_function(value)) environment(value) <- env
    assign(name, value, env)
  }
  env
}

#' A value without the environments and pointers that it holds
#' @inheritParams is_user_function
#' @noRd
detach_value <- function(value) {
  if (is_user_function(value)) {
    value <- utils::removeSource(value)
    environment(value) <- globalenv()
  } else if (is.call(value)) {
    parts <- as.list(unclass(value))
    if (rlang::is_call(value, "function")) parts <- parts[1:3] # The fourth is its source file.
    value <- as.call(lapply(parts, detach_value))
  } else if (is.data.frame(value)) {
    value <- as_plain_frame(value, "data")
  } else if (rlang::is_bare_list(value)) {
    value[] <- lapply(value, detach_value)
  }
  value
}
