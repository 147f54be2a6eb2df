# Rscript tools/test.R <pattern>
# Runs the test files that match the pattern against the installed package.

testthat::test_dir("tests/testthat",
  filter = commandArgs(trailingOnly = TRUE), package = "fastVCBART", load_package = "installed",
  reporter = "check"
)
