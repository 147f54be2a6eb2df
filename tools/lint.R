# Rscript tools/lint.R [files]
# Lints those files, or else the package, its tests, vignettes and benchmarks, and these tools.

# The linter must see the functions that tests and benchmarks share.
shared <- attach(NULL, name = "shared")
library(testthat)
helpers <- c(Sys.glob("tests/testthat/helper-*.R"), Sys.glob("inst/bench/common*.R"))
for (file in helpers) {
  for (call in parse(file)) {
    if (!identical(call[[1]], quote(`<-`))) next
    is_function <- is.call(call[[3]]) && identical(call[[3]][[1]], quote(`function`))
    value <- if (is_function) eval(call[[3]]) else function(...) NULL
    assign(as.character(call[[2]]), value, shared)
  }
}

files <- commandArgs(trailingOnly = TRUE)
lints <- if (length(files) > 0) {
  do.call(c, lapply(files, lintr::lint))
} else {
  c(lintr::lint_package(), lintr::lint_dir("tools"))
}
for (lint in lints) print(lint)
quit(status = as.integer(length(lints) > 0))
