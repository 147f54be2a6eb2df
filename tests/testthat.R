library(testthat)
library(fastVCBART)

test_check("fastVCBART")
