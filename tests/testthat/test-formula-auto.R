named <- cbind(panel[c("y", "x", "z", "g")], name = paste0("p", 1:120))

test_that("automatic roles leave out an id that differs in every row", {
  without <- quick_fit(y ~ ., named[1:4], roles = "auto")
  for (data in list(named, transform(named, name = factor(name)))) {
    expect_message(fit <- quick_fit(y ~ ., data, roles = "auto"), "Left out.*`name`")
    expect_identical(fit$chains, without$chains)
    expect_identical(predict(fit, panel), predict(without, panel))
  }
  expect_identical(kfold.vcbart(fit, K = 2)$pointwise, kfold.vcbart(without, K = 2)$pointwise)
  fit <- suppressMessages(quick_fit(y ~ x + z + g + name, named, roles = "auto"))
  expect_identical(suppressMessages(update(fit))$chains, without$chains)
})

test_that("regions on a network stay, and numbers read as text are still refused", {
  edges <- data.frame(from = named$name[-1], to = named$name[-120])
  fit <- quick_fit(y ~ ., named, roles = "auto", adjacency = list(name = edges))
  expect_true("name" %in% names(fit$spec$modifiers))
  text <- transform(named[1:4], z = sub(".", ",", z, fixed = TRUE))
  expect_refusal(quick_fit(y ~ ., text, roles = "auto"), "numbers as text")
})

test_that("with given roles such an id stays a modifier, with a message", {
  expect_message(fit <- quick_fit(y ~ x | ., named), "label of its own in `name`")
  expect_named(fit$spec$modifiers, c("z", "g", "name"))
})
