# Rscript tools/test.R [--not] <pattern>
# Runs the test files that match the pattern, or those that do not, against the installed package.

Sys.setenv(TESTTHAT_PARALLEL = "false") # The caller runs two of these at once.
arguments <- commandArgs(trailingOnly = TRUE)
testthat::test_dir("tests/testthat",
  filter = arguments[[length(arguments)]], invert = "--not" %in% arguments,
  package = "fastVCBART", load_package = "installed", reporter = "check"
)
