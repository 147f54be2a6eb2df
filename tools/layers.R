# Fails if a file in R/ uses something from a higher layer. CONTRIBUTING.md describes the layers.

layers <- c(
  "utils", "input", "RcppExports", "engine", "family", "model", "formula", "matrix", "draws",
  "results", "shards", "fit", "plot", "other", "fastVCBART"
)

definitions <- do.call(c, lapply(Sys.glob("R/*.R"), function(file) {
  calls <- Filter(function(call) is.call(call) && identical(call[[1]], quote(`<-`)), parse(file))
  lapply(calls, function(call) {
    code <- as.function(list(call[[3]]))
    list(name = as.character(call[[2]]), file = file, uses = codetools::findGlobals(code))
  })
}))
names <- vapply(definitions, `[[`, "", "name")
files <- vapply(definitions, `[[`, "", "file")
heights <- match(sub("[-.].*", "", basename(files)), layers)

faults <- c(
  sprintf("%s has no layer's prefix.", unique(files[is.na(heights)])),
  sprintf("%s is defined twice.", names[duplicated(names)]),
  unlist(Map(function(definition, height) {
    above <- which(names %in% definition$uses & heights > height)
    sprintf(
      "%s: %s uses %s, from %s.", definition$file, definition$name, names[above], files[above]
    )
  }, definitions, heights))
)
writeLines(faults)
quit(status = as.integer(length(faults) > 0))
