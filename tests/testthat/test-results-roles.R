unlabelled <- withr::with_seed(1, {
  data <- data.frame(matrix(runif(3000), 600))
  names(data) <- c("a", "b", "c", "bent", "idle")
  data$sex <- sample(c("f", "m"), 600, TRUE)
  data$place <- factor(sample(c("east", "north", "west"), 600, TRUE))
  data$same <- 1
  data$y <- with(data, 2 * a + 6 * b * c + sin(6 * bent) * (1 + (sex == "m")) + (place == "west"))
  transform(data, y = y + rnorm(600, sd = 0.4))
})
auto_fit <- hushed(vcbart(y ~ ., unlabelled, roles = "auto", chains = 2, draws = 300, seed = 1))

test_that("roles and interactions are read from the function, and give a formula to refit", {
  roles <- variable_roles(auto_fit)
  expect_identical(roles$variable, setdiff(names(unlabelled), "y"))
  expect_identical(roles$role, c(
    "linear", "linear", "linear", "nonlinear", "unused", "linear", "nonlinear", "unused"
  ))
  none <- character()
  expect_identical(roles$interacts_with, list(none, "c", "b", "sex", none, "bent", none, none))
  expect_identical(deparse1(formula(roles)), "y ~ a + b + c + sex + b:c | bent + place")
  refit <- update(auto_fit, formula(roles), burn = 20, draws = 10)
  expect_identical(colnames(coef(refit)), c("(Intercept)", "a", "b", "c", "sexm", "b:c"))
  roles$role[roles$variable == "c"] <- "nonlinear"
  expect_identical(deparse1(formula(roles[2:3, ])), "y ~ b | c")
})

test_that("average effects are those of predictions with the variable set", {
  at <- function(...) rowMeans(posterior_epred.vcbart(auto_fit, transform(unlabelled, ...)))
  ends <- quantile(unlabelled$b, c(0.1, 0.9), type = 1, names = FALSE)
  draws <- as.matrix(auto_fit)
  expect_equal(draws[, "b"], (at(b = ends[2]) - at(b = ends[1])) / diff(ends))
  expect_equal(draws[, "placewest"], at(place = "west") - at(place = "east"))
  expect_identical(rownames(confint(auto_fit)), colnames(draws)[-1])
  expect_lt(max(abs(colMeans(draws)[c("a", "b", "placewest")] - c(2, 3, 1))), 0.25)
  # With few rows and a correction, the mean is still that over all rows.
  grid <- data.frame(b = ends)
  rough <- partial_function(auto_fit, grid, 1e6, function(draws) draws %*% c(-1, 1))
  expect_lt(abs(mean(rough) / diff(ends) - mean(draws[, "b"])), sd(draws[, "b"]) / 2)
})

test_that("the summary and the plot show variables, and coefficients come with a warning", {
  expect_output(print(summary(auto_fit)), "Not shown to matter: idle, same.*placewest")
  plot <- plot(auto_fit, along = c("a", "place"), by = "sex")
  expect_draws(plot)
  first <- transform(unlabelled, place = "west", sex = "m")
  expect_equal(plot$data$estimate[[nrow(plot$data)]], mean(predict(auto_fit, first)))
  expect_identical(levels(plot(auto_fit)$data$term), c("a", "b", "c", "bent", "sex", "place"))
  expect_draws(plot(auto_fit, "trace"))
  for (verb in list(coef, tidy, coef_average, coef_variation, modifier_selection)) {
    expect_warning(verb(auto_fit), "not\\s+identified")
  }
  expect_refusal(plot(auto_fit, terms = "a"), "along")
})

test_that("automatic roles go with offsets, groups, gaps, other families and odd names", {
  data <- outcomes[c("count", "x", "z", "g", "id", "exposure")]
  data$z[seq(1, 120, by = 7)] <- NA
  names(data)[[2]] <- "x {1}"
  fit <- quick_fit(count ~ . + offset(log(exposure)), data,
    family = poisson, random = ~ 1 | id, na.action = na.pass, roles = "auto", burn = 200
  )
  expect_identical(coefficient_names(fit), c("(Intercept)", "`x {1}`"))
  expect_match(deparse1(formula(variable_roles(fit))), "offset(log(exposure)) |", fixed = TRUE)
  expect_identical(predict(fit, data), fitted(fit))
  expect_identical(fitted(update(fit)), fitted(fit))
  expect_identical(names(model.frame(fit))[1:4], c("count", "x {1}", "z", "g"))
  expect_output(print(summary(extend(fit, 5))), "chosen by the data")
  skip_if_not_installed("loo")
  expect_true(all(is.finite(loo::kfold(fit, K = 2)$pointwise)))
})

test_that("roles are read from a given formula too, unless a variable has two forms", {
  roles <- variable_roles(quick_fit(y ~ x + w | z, burn = 300, draws = 100), size = 0.2)
  expect_identical(deparse1(formula(roles)), "y ~ x | z")
  expect_refusal(variable_roles(quick_fit(y ~ x + I(x^2) | z)), "more than one form")
  expect_refusal(quick_fit(y ~ x | z, roles = "auto"), "without")
  expect_refusal(quick_fit(y ~ x - 1, roles = "auto"), "intercept")
  expect_refusal(quick_fit(y ~ 1, roles = "auto"), "no variable")
  expect_refusal(quick_fit(y ~ x + z), "auto")
})

test_that("two variables that say the same are not both dropped", {
  twins <- transform(unlabelled, twin = a + idle / 1000, y = y - 6 * b * c)
  roles <- variable_roles(update(auto_fit, y ~ a + twin + bent + sex, data = twins))
  expect_true(any(roles$role[1:2] == "linear"))
})
