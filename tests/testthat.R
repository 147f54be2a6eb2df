library(testthat)
library(fastVCBART)

# CRAN allows two cores and a few minutes. A fit takes two threads, so there the files run one after
# another, and only these fast ones, none of which starts another process.
cran_files <- c(
  "draws-(stream|subjects)", "engine-(algebra|blocks|failures|mcse|random|stored)",
  "family-(densities|object)", "fit-(extend|finish|matrix)", "formula-(frame|newdata|parse)",
  "input-(labels|network|outcome|shards|types)", "matrix-.*", "model-(object|scaling)",
  "other-stats", "plot-fit", "results-(coefficients|methods|predict|summary)", "utils-arguments"
)

if (isTRUE(as.logical(Sys.getenv("NOT_CRAN")))) {
  test_check("fastVCBART")
} else {
  Sys.setenv(TESTTHAT_PARALLEL = "false")
  test_check("fastVCBART", filter = paste0("^(", paste(cran_files, collapse = "|"), ")$"))
}
