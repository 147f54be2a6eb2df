# The guard "spatial": modifiers that are evidently a map give their errors a spatial process.

# A map needs so many places for the range of its errors to show.
fewest_mapped_places <- 20L

#' The formula of `spatial`, or `NULL` if that only turns the guard off
#' @inheritParams vcbart
#' @noRd
asked_map <- function(spatial) {
  if (!isFALSE(spatial)) spatial
}

#' A frame with the coordinates that `spatial` would give it, and `mapped`, if it has such a map
#' @inheritParams formula_options
#' @param guards Character vector from `check_guard()`.
#' @param options List of the `family`, and of whether the roles are `auto`.
#' @noRd
with_evident_map <- function(frame, spatial, guards, correlation, options) {
  wanted <- is.null(spatial) && "spatial" %in% guards && !options$auto
  names <- if (wanted && can_be_mapped(frame, correlation, options$family)) evident_map(frame)
  places <- function(own) as.list(own$inputs$modifiers[names])
  same <- vapply(frame$others, function(own) identical(places(own), places(frame)), NA)
  if (length(names) == 0 || !all(same)) {
    return(frame)
  }
  mapped <- function(own) {
    own$inputs$coordinates <- own$inputs$modifiers[names]
    own$variables$coordinates <- own$variables$modifiers[names]
    replace(own, "mapped", TRUE)
  }
  if (!is.null(frame$others)) frame$others <- lapply(frame$others, mapped)
  mapped(frame)
}

#' Would a spatial process leave a frame's model its meaning?
#' @inheritParams formula_options
#' @noRd
can_be_mapped <- function(frame, correlation, family) {
  # It would turn exchangeable errors into random effects.
  exchangeable <- is_exchangeable(frame, correlation)
  # The copies of a row share its place and its outcome, which the process would then fit exactly.
  copied <- !family$has_sigma && length(frame$inputs$weights) > 0
  # Without a slope, the map of the intercept is all that is asked for.
  sloped <- length(frame$variables$covariates) > 0
  sloped && !exchangeable && !copied && is.null(frame$shards) && is.null(frame$survey)
}

#' The names of two modifiers that are plain columns of longitude and latitude, or `NULL`
#'
#' An `x` and a `y` may be anything, such as the sizes of a diamond.
#' @inheritParams formula_options
#' @noRd
evident_map <- function(frame) {
  plain <- names(Filter(is.name, frame$modifiers))
  named <- plain[!is.na(named_axes(plain, sub("^[xy][|]", "", axis_names)))]
  columns <- evident_coordinates(as.list(frame$inputs$modifiers)[named])
  map <- if (length(columns) > 0) guessed_map(columns)
  if (!is.null(map) && nrow(distinct_places(map$coordinates)) >= fewest_mapped_places) {
    names(columns)
  }
}
