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
#'
#' An S4 generic is neither: its environment holds its methods.
#' @param value Any object.
#' @noRd
is_user_function <- function(value) {
  rlang::is_closure(value) && !isS4(value) && !isNamespace(environment(value))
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
      scope[name] <- list(generic_address(value) %||% detach_value(value))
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
    if (is_user_function(value) && !is.null(attr(value, "generic"))) {
      # Fits of format 2 hold the attributes of a generic without its methods.
      value <- find_generic(as.vector(attr(value, "generic")), attr(value, "package"))
    } else if (inherits(value, "vcbart_generic")) {
      value <- find_generic(value$name, value$packages)
    } else if (is_user_function(value)) {
      environment(value) <- env
    }
    assign(name, value, env)
  }
  env
}

#' Where to find a package's S4 generic again; `NULL` for any other value
#'
#' Attaching Matrix puts such a generic in the place of `mean()`. The address names the package that
#' exports it, and then the one whose function it stands for, which serves if the first is gone.
#' @inheritParams is_user_function
#' @noRd
generic_address <- function(value) {
  if (!isS4(value) || !inherits(value, "genericFunction")) {
    return(NULL)
  }
  name <- as.vector(attr(value, "generic"))
  exporter <- Find(function(package) {
    name %in% getNamespaceExports(package) && identical(getExportedValue(package, name), value)
  }, sort(loadedNamespaces()))
  if (!is.null(exporter)) {
    packages <- union(exporter, attr(value, "package"))
    structure(list(name = name, packages = packages), class = "vcbart_generic")
  }
}

#' The function at an address from `generic_address()`, or else one that says that it is gone
#' @param name String: the function's name.
#' @param packages Character vector: where to look, in turn.
#' @noRd
find_generic <- function(name, packages) {
  force(name)
  for (package in packages) {
    found <- tryCatch(getExportedValue(package, name), error = function(error) NULL)
    if (is.function(found)) {
      return(found)
    }
  }
  function(...) {
    stop_input(
      "The formula needs {.fn {name}} from {.pkg {packages[[1]]}}, where it cannot be found.",
      i = "Install that package, or fit the model again."
    )
  }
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

#' An argument's expression, with the values of its constants in their place
#'
#' A variable with one value per row stays as it is, since it must go with the data.
#' @inheritParams column_argument
#' @noRd
inline_constants <- function(quosure, data) {
  expression <- rlang::quo_squash(quosure)
  names <- rlang::set_names(outside_names(expression, names(data)))
  constants <- Filter(function(value) {
    is.atomic(value) && !is.null(value) && NROW(value) != nrow(data)
  }, lapply(names, get0, rlang::quo_get_env(quosure)))
  do.call(substitute, list(expression, constants))
}

#' The variables of an expression that are not columns
#' @param expression Expression, or a value.
#' @param columns Character vector: the names of the data.
#' @noRd
outside_names <- function(expression, columns = NULL) {
  if (!is.language(expression)) {
    return(character())
  }
  setdiff(free_names(list(expression))$variables, columns)
}
