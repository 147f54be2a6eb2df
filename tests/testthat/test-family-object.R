test_that("a family that lacks a member cannot be built, nor asked for one", {
  members <- unclass(gaussian_family())
  expect_error(new_family(members[names(members) != "density"]), "density")
  expect_error(new_family(members, densty = 1), "densty")
  expect_error(gaussian_family()$dens, "no member dens")
  expect_error(gaussian_family()[["hazard"]], "no member hazard")
})

test_that("a stored family that is not known is never taken for another", {
  fit <- quick_fit()
  fit$spec$family <- "tweedie"
  for (method in list(predict, summary, residuals, extend)) expect_refusal(method(fit), "tweedie")
})

test_that("each family's members agree with each other", {
  for (family in all_families()) {
    expect_identical(is.null(family$slopes), family$plain)
    expect_identical(is.null(family$as_normal), !family$plain)
    expect_identical(!is.null(family$subjects), "exchangeable" %in% family$takes)
    expect_identical(!is.null(family$interval), length(family$predictable) > 0)
    advised <- setdiff(family$checks(list(trials = 2)), "variance")
    expect_setequal(c(advised, "skew"["tails" %in% advised]), as.character(names(family$advice)))
    for (name in family$asked_as) expect_identical(read_family(name)$name, family$name)
  }
})
