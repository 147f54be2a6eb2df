# Rscript tools/dependencies.R list|install [fields of DESCRIPTION]
# Lists the Debian names of the R packages that are missing or too old, or installs them from CRAN.

#' The packages that are missing or too old
#' @param fields Character vector of fields of DESCRIPTION.
missing_packages <- function(fields) {
  entries <- unlist(strsplit(read.dcf("DESCRIPTION", fields), ","))
  entries <- trimws(entries[!is.na(entries)])
  packages <- sub("[ (].*", "", entries)
  least <- ifelse(grepl(">=", entries), sub(".*>= *([0-9.-]+).*", "\\1", entries), "0.0")
  present <- mapply(function(package, version) {
    nzchar(system.file(package = package)) && utils::packageVersion(package) >= version
  }, packages, least)
  unique(packages[!present])
}

arguments <- commandArgs(trailingOnly = TRUE)
fields <- c("Imports", "LinkingTo", arguments[-1])
wanted <- missing_packages(fields)

if (arguments[1] == "list") {
  cat(sprintf("r-cran-%s", tolower(wanted)))
} else {
  if (file.access(.libPaths()[1], 2) != 0) {
    personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
  if (length(wanted) > 0) {
    if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
    utils::install.packages(wanted, Ncpus = 2)
  }
  left <- missing_packages(fields)
  if (length(left) > 0) stop("Could not install: ", toString(left), call. = FALSE)
}
